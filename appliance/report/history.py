"""A child's visits and the doctors' answers, in words."""

from dataclasses import dataclass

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
class ShownAnswer:
    verdict: str  # the opinion and the result
    remark: str  # the date, and whether it still holds
    note: str  # with its line breaks
    is_changed: bool = False

    @property
    def heading(self) -> str:
        return " ".join(filter(None, (self.verdict, self.remark and f"({self.remark})")))

    @property
    def text(self) -> str:
        return "\n".join(filter(None, (self.heading, self.note)))


@dataclass(frozen=True)
class ShownVisit:
    visit: Visit
    name: str
    date: str
    outcome: str
    lines: list[str]  # the grounds and the rates
    answers: list[ShownAnswer]
    has_conflict: bool

    @property
    def in_a_line(self) -> str:
        verdicts = (one.verdict for one in self.answers if not one.is_changed)
        said = (self.name, self.date, self.outcome, *verdicts, *self.lines)
        return report_words.ABOUT(subject=words.OTHER_VISITS(), text=" \u00b7 ".join(filter(None, said)))


def shown_answer(answer: DoctorAnswer, *remarks: str) -> ShownAnswer:
    said = worded(words.OPINIONS, answer.opinion), worded(words.RESULTS, answer.result)
    note = "\n".join(map(printable, answer.note.expandtabs().splitlines()))
    remark = ", ".join(filter(None, (printable(answer.noted_utc[:10]), *remarks)))
    return ShownAnswer(" \u00b7 ".join(filter(None, said)), remark, note)


def answers_of(reviewed: ReviewedVisit) -> list[ShownAnswer]:
    """All that stand, even where they conflict, and then those that their doctor has changed."""
    shown = [shown_answer(one, words.BEFORE_CHANGE() * (one.visit_id != reviewed.visit.id)) for one in reviewed.answers]
    changed = (shown_answer(one, words.CHANGED_SINCE()) for one in reviewed.changed)
    return shown + [ShownAnswer(one.verdict, one.remark, "", is_changed=True) for one in changed]


def shown_visit(reviewed: ReviewedVisit) -> ShownVisit:
    visit, assessment = reviewed.visit, reviewed.visit.assessment
    lines = (
        lung_words.LUNGS_ONLY() if assessment.is_of_lungs_only else "",
        finding_words.RATE(bpm=assessment.heart_rate_bpm) if assessment.heart_rate_bpm else "",
        lung_words.PER_MINUTE(rate=assessment.breaths_per_min) if assessment.breaths_per_min else "",
        *(line.text for line in grounds_of(visit, sections_of(visit))),
    )
    outcome = capital(finding_words.OUTCOMES[assessment.outcome]())
    name, date = captions.visit_name(visit), captions.day(captions.dated(visit))
    return ShownVisit(
        visit, name, date, outcome, list(filter(None, lines)), answers_of(reviewed), reviewed.has_conflict
    )
