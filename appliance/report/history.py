"""Describes a child's visits and the doctors' answers about them."""

from dataclasses import dataclass, replace

from appliance.patients.answers import DoctorAnswer
from appliance.patients.participant import ReviewedVisit
from appliance.patients.visit import Visit
from appliance.report import captions
from appliance.report.section import grounds_of, sections_of
from appliance.text import findings as finding_words
from appliance.text import lungs as lung_words
from appliance.text import programme as words
from appliance.text import reports as report_words
from appliance.text.phrase import worded
from appliance.text.plain import capital, printable


@dataclass(frozen=True)
class AnswerText:
    """A doctor's answer, in words."""

    verdict: str  # the opinion and the result
    remark: str  # the date, and whether the answer is out of date
    note: str  # with its line breaks
    is_changed: bool = False  # the doctor has since replaced this answer

    @property
    def heading(self) -> str:
        return " ".join(filter(None, (self.verdict, self.remark and f"({self.remark})")))

    @property
    def text(self) -> str:
        return "\n".join(filter(None, (self.heading, self.note)))


@dataclass(frozen=True)
class VisitText:
    """A summary of one visit, in words."""

    visit: Visit
    name: str
    date: str
    outcome: str
    lines: list[str]  # the grounds and the rates
    answers: list[AnswerText]
    has_conflict: bool

    @property
    def in_a_line(self) -> str:
        verdicts = (answer.verdict for answer in self.answers if not answer.is_changed)
        texts = (self.name, self.date, self.outcome, *verdicts, *self.lines)
        return report_words.ABOUT(subject=words.OTHER_VISITS(), text=" \u00b7 ".join(filter(None, texts)))


def answer_text(answer: DoctorAnswer, *remarks: str) -> AnswerText:
    texts = worded(words.OPINIONS, answer.opinion), worded(words.RESULTS, answer.result)
    note = "\n".join(map(printable, answer.note.expandtabs().splitlines()))
    remark = ", ".join(filter(None, (printable(answer.noted_utc[:10]), *remarks)))
    return AnswerText(" \u00b7 ".join(filter(None, texts)), remark, note)


def answers_of(reviewed: ReviewedVisit) -> list[AnswerText]:
    """Describe all the answers that stand, even if they conflict, and then those that their doctor has replaced."""
    texts = []
    for answer in reviewed.answers:
        is_outdated = answer.visit_id != reviewed.visit.id
        texts.append(answer_text(answer, words.BEFORE_CHANGE() if is_outdated else ""))
    for answer in reviewed.changed:
        texts.append(replace(answer_text(answer, words.CHANGED_SINCE()), note="", is_changed=True))
    return texts


def visit_text(reviewed: ReviewedVisit) -> VisitText:
    visit, assessment = reviewed.visit, reviewed.visit.assessment
    lines = (
        lung_words.LUNGS_ONLY() if assessment.is_of_lungs_only else "",
        finding_words.RATE(bpm=assessment.heart_rate_bpm) if assessment.heart_rate_bpm else "",
        lung_words.PER_MINUTE(rate=assessment.breaths_per_min) if assessment.breaths_per_min else "",
        *(line.text for line in grounds_of(visit, sections_of(visit))),
    )
    outcome = capital(finding_words.OUTCOMES[assessment.outcome]())
    name, date = captions.visit_name(visit), captions.day(captions.dated(visit))
    return VisitText(visit, name, date, outcome, list(filter(None, lines)), answers_of(reviewed), reviewed.has_conflict)
