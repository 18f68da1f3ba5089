"""The quiz as a web page."""

import base64
import io
import re

import numpy as np
import pytest
import soundfile

from appliance.generator.cases import CASES
from appliance.generator.heart import generate
from appliance.generator.quiz import QUIZ_CASES, questions
from appliance.text import teaching
from tests.cli.invoking import stetho
from tests.report.browser import logged_result, needs

# Answers every third question wrongly, using only the elements that are visible.
PUPIL = """<script>
(async () => {
  const inSight = (selector) => [...document.querySelectorAll(selector)].filter((each) => each.checkVisibility());
  const seen = { verdicts: [], lengths: [], spoilt: false, overflows: false };
  for (let asked = 0; inSight(".question").length === 1; asked++) {
    const [question] = inSight(".question");
    const audio = question.querySelector("audio");
    await audio.play();
    seen.lengths.push(audio.duration);
    seen.spoilt ||= inSight(".verdict, svg, .next").length > 0;
    inSight(".choices button").find((each) => (each.value === question.dataset.case) === (asked % 3 > 0)).click();
    seen.verdicts.push(inSight(".verdict span").map((each) => each.className).join());
    seen.overflows ||= document.documentElement.scrollWidth > innerWidth;
    inSight(".next")[0].click();
  }
  seen.score = inSight("h2")[0].textContent;
  seen.review = inSight("h3").map((each) => each.textContent);
  inSight(".next")[0].click();
  seen.again = [inSight(".label")[0].textContent, ...new Set(inSight(".choices button").map((each) => each.disabled))];
  seen.fetched = performance.getEntriesByType("resource").length;
  console.log(`seen ${JSON.stringify(seen)} end`);
})();
</script>"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("quiz") / "quiz.html"
    assert stetho("generate", "--quiz", "--seed", "7", "-o", path).exit_code == 0
    return path


def test_each_question_plays_the_case_that_it_calls_right(page):
    cards = re.findall(r'data-case="([\w-]+)".*?base64,([^"]+)', page.read_text(), re.DOTALL)
    assert [case for case, _ in cards] == [question.case for question in questions(7)]
    last = questions(7)[-1]
    heard = soundfile.read(io.BytesIO(base64.b64decode(cards[-1][1])))[0]
    assert np.corrcoef(heard, generate(last.case, bpm=last.bpm, seed=last.seed).sound)[0, 1] > 0.999
    assert list(teaching.CASES) == list(CASES)
    assert list(teaching.LESSONS) == list(CASES)


@needs("chromium")
def test_pupil_clicks_through_it_in_a_narrow_browser(page, tmp_path):
    (tmp_path / "a.html").write_text(page.read_text() + PUPIL)
    seen = logged_result(tmp_path / "a.html")
    assert seen.pop("lengths") == pytest.approx([10.5] * len(QUIZ_CASES), abs=0.5)
    assert seen == {
        "verdicts": ["wrong", "right", "right"] * 6,
        "score": "12 of 18 correct",
        "review": [teaching.CASES[question.case]() for question in questions(7)[::3]],
        "again": ["Question 1 of 18", False],
        "spoilt": False,
        "overflows": False,
        "fetched": 0,
    }


def test_page_speaks_the_language_asked_for(tmp_path):
    stetho("generate", "--quiz", "--language", "es", "-o", tmp_path / "a.html")
    assert ">Estenosis aórtica</button>" in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("normal", "--quiz takes only"),
        ("--seconds 10", "--quiz takes only"),
        ("--to speaker", "--quiz takes only"),
        ("-o a.wav", "must end in .html"),
    ],
)
def test_quiz_takes_no_option_that_it_would_ignore(words, complaint):
    result = stetho("generate", "--quiz", *words.split())
    assert result.exit_code == 2
    assert complaint in result.stderr
