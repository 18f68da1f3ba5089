"""The fonts, and that no text is clipped or overdrawn whatever it says."""

import itertools
import string
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from appliance.analysis.findings import Evidence
from appliance.constants import MODE_BANDS_HZ
from appliance.text import screens as words
from appliance.ui import widgets
from appliance.ui.screen import views
from appliance.ui.screen.canvas import LINE_S, WIDTH
from appliance.ui.screen.font import BIG, MEDIUM, SMALL, TINY
from appliance.ui.screen.views import (
    Banner,
    ButtonLabel,
    ChargeSign,
    Choices,
    HeartResult,
    Message,
    Row,
    View,
    short_duration,
)
from tests.ui.screen import hearts
from tests.ui.screen.scenes import NAMES, scene
from tests.ui.screen.spy import legible_text

LABELS = (ButtonLabel("BACK"), ButtonLabel("+"), ButtonLabel(), ButtonLabel("OK"))
any_text = st.text(max_size=200) | st.text(string.printable + "W" * 20, max_size=400)
elapsed = st.floats(0, 1e7)
banners = st.none() | st.builds(Banner, any_text, elapsed, st.none() | st.floats(-1, 2))


def same(font, text, other):
    return np.array_equal(font.bitmap(text), font.bitmap(other))


def test_every_ascii_character_has_a_shape_of_its_own():
    characters = [chr(code) for code in range(32, 127)] + ["\N{REPLACEMENT CHARACTER}"]
    assert len({(SMALL.width(letter), SMALL.bitmap(letter).tobytes()) for letter in characters}) == len(characters)


@pytest.mark.parametrize("font", [TINY, SMALL, MEDIUM, BIG])
def test_digits_are_equally_wide_so_that_numbers_do_not_jump(font):
    assert len({font.width(digit) for digit in string.digits}) == 1


def test_each_accented_letter_has_a_shape_of_its_own():
    letters = "aáàâãcçeéèêëiíîïnñoóôõuúùüAÁÃCÇEÉIÍOÓUÚ"
    assert len({SMALL.bitmap(letter).tobytes() for letter in letters}) == len(letters)


def test_unknown_characters_become_plainer_or_a_box():
    assert same(SMALL, "Pǫ \u2013 \u201cA\u201d", 'Po - "A"')
    assert same(SMALL, "e\u0301\tx", "é x")
    assert same(SMALL, "心\x00\udcff", "\N{REPLACEMENT CHARACTER}" * 3)
    assert same(TINY, "Détail, cœur", "DETAIL, COEUR")


@given(any_text, st.integers(24, WIDTH))
def test_wrapping_loses_nothing_and_no_line_is_too_wide(text, width):
    lines = SMALL.wrap(text, width)
    for line in lines:
        assert SMALL.width(line) <= width
    assert "".join("".join(lines).split()) == "".join(text.split())


def test_a_long_path_breaks_after_a_slash():
    assert SMALL.wrap("/boot/firmware/stetho.toml", 80) == ("/boot/firmware/", "stetho.toml")


def test_a_long_fault_is_shown_whole_page_by_page():
    sentence = " ".join(f"word{number}" for number in range(70))
    pages = [legible_text(views.fault(sentence, (page + 0.5) * 7 * LINE_S)) for page in range(4)]
    assert pages[0][-1].endswith("…")
    assert set(" ".join(itertools.chain(*pages)).replace("…", "").split()) == {"⚠", *sentence.split()}


@pytest.mark.parametrize(
    ("seconds", "text"), [(0, "0:00"), (59.9, "0:59"), (3599, "59:59"), (3600, "1h00"), (359999, "99h59"), (4e5, "4d")]
)
def test_a_duration_takes_at_most_five_characters(seconds, text):
    assert short_duration(seconds) == text


@pytest.mark.parametrize("name", ["listening", "ecg"])
def test_nothing_is_clipped_on_the_listening_screen_at_any_value(name):
    view = scene(name)
    murmurs = [replace(hearts.murmur("systolic"), phase=phase) for phase in ("systolic", "diastolic", "both", None)]
    findings = [(rate, widgets.murmur_in_brief(murmur), True) for murmur in murmurs for rate in (30, 240)]
    findings += [
        (99, "No murmur", False),
        *((None, why(), False) for why in (*words.NO_RATE.values(), words.NO_ANALYSIS)),
    ]
    modes = [*(words.MODES[mode]() for mode in MODE_BANDS_HZ), "2000 Hz"]
    for (rate, finding, emphasised), mode, recorded_s, irregular in itertools.product(
        findings, modes, (None, 3599, 359999, 8e8), (False, True)
    ):
        live = replace(
            view.body, rate_bpm=rate, finding=finding, emphasised=emphasised, mode=mode, recorded_s=recorded_s
        )
        live = replace(live, alert="rhythm" if irregular and rate else None, battery=ChargeSign(100), warning=True)
        text = legible_text(replace(view, body=live))
        assert {str(rate or "--"), finding, mode} <= set(text)
        assert any(line.startswith("IRREG") for line in text) == bool(live.alert)


@pytest.mark.parametrize("name", NAMES)
def test_a_banner_fits_on_every_screen(name):
    view = scene(name)
    if view.labels:
        assert "Stop recording first" in legible_text(replace(view, banner=Banner("Stop recording first")))


@st.composite
def evidence(draw):
    cycle_s = draw(st.floats(0.25, 2.5))
    span = st.tuples(st.floats(-0.1, 2.6), st.floats(-0.1, 2.6))
    level_db = draw(st.lists(st.floats(-200, 0), max_size=100))
    return Evidence(tuple(level_db), cycle_s, draw(span), draw(span), tuple(draw(st.lists(span, max_size=3))))


@st.composite
def choices(draw):
    row = st.builds(Row, any_text, st.sampled_from(["", "Diast. murmur"]), st.sampled_from(["", "--", "240"]))
    rows = tuple(draw(st.lists(row, min_size=1, max_size=views.LIST_ROWS)))
    first = draw(st.integers(0, 10**6)) if len(rows) == views.LIST_ROWS else 0
    return Choices(draw(any_text), "BPM", rows, first, first + draw(st.integers(0, len(rows) - 1)), first + len(rows))


@settings(max_examples=150)
@given(
    st.builds(Message, any_text, any_text, st.just("● REC"), st.none() | st.floats(-1, 2), st.booleans())
    | st.builds(HeartResult, any_text, st.just("99h59"), st.integers(1, 999), any_text, st.none() | evidence())
    | choices(),
    banners,
    elapsed,
)
def test_no_text_is_clipped_whatever_it_says(body, banner, elapsed_s):
    legible_text(View(body, LABELS, banner, elapsed_s))


@given(any_text, elapsed)
def test_splash_and_fault_take_any_text(text, elapsed_s):
    assert "1.0" in legible_text(views.splash(text, "1.0"))
    assert any("⚠" in line for line in legible_text(views.fault(text)))
    legible_text(views.fault(text, elapsed_s))


def test_the_longest_kit_name_is_shown_whole():
    assert "".join(legible_text(views.splash("W" * 64, "1.0"))).count("W") == 64
