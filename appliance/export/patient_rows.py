"""Builds one row for each patient on a stick, for the index page and the spreadsheets."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

from appliance.errors import StethoError
from appliance.export.pages import StickPages
from appliance.patients.labels import label_key
from appliance.patients.outcome import SOUGHT_SOUNDS, Outcome
from appliance.patients.participant import Participant, ReviewedVisit
from appliance.patients.programme import Programme
from appliance.patients.visit import Visit
from appliance.recordings.receipt import REPORT_FILE
from appliance.recordings.recording import Recording
from appliance.report import captions
from appliance.report.building import reporting_corrupt_findings
from appliance.report.section import grounds_of, sections_of
from appliance.text import reports as report_words

OUTCOMES: tuple[Outcome, ...] = ("flagged", "incomplete", "nothing found")
_MOST_NAMESAKES = 3


@dataclass(frozen=True, slots=True)
class PatientRow:
    """Everything that the index page and the spreadsheets show about one visit."""

    visit: Visit
    id: str
    recording: Recording  # the metadata that gives the visit's kit and date
    day: str
    grounds: list[str]
    warnings: list[str]
    page: str | None
    reports: list[tuple[int, str, bool]]  # each recording's number, its folder, and whether it has its report
    participant: Participant
    list_name: str
    has_twin: bool = False  # another row has the same name, from a kit of the same name that had no code
    namesakes: str = ""  # other patients with the same label, who may be the same child

    @property
    def kit(self) -> tuple[str, str]:
        """The kit's name and its code."""
        return self.recording.kit, self.visit.patient.kit_id or ""

    @property
    def reviewed(self) -> ReviewedVisit:
        return self.participant.own(self.visit)

    @property
    def visit_number(self) -> int:
        """Which of the child's visits this is, counting from 1."""
        return [reviewed.visit.patient.id for reviewed in self.participant.visits].index(self.visit.patient.id) + 1

    @property
    def absent_findings(self) -> list[str]:
        """The sounds for which a search such as "no murmur" or "no wheeze" finds this patient."""
        return [kind for kind in SOUGHT_SOUNDS if self.visit.assessment.lacks(kind)]


def patient_rows(programme: Programme, pages: StickPages) -> list[PatientRow]:
    """Return the rows sorted by outcome, then by day with the latest first, then by kit and patient number.

    `programme` must have been passed through `showable_programme`.
    """
    rows = [_row(visit, programme, pages) for visit in programme.visits.values()]
    rows.sort(key=lambda row: (row.kit, row.visit.patient.number or 0, row.visit.recordings[0].number))
    names = Counter((row.recording.kit, captions.visit_name(row.visit)) for row in rows)
    by_label = defaultdict(list)
    for row in rows:
        by_label[label_key(row.visit.patient.label)].append(row.visit)
    rows = [
        replace(
            row,
            has_twin=names[row.recording.kit, captions.visit_name(row.visit)] > 1,
            namesakes=_namesakes(row, by_label[label_key(row.visit.patient.label)]) if row.visit.patient.label else "",
        )
        for row in rows
    ]
    rows.sort(key=day_order, reverse=True)
    return sorted(rows, key=lambda row: OUTCOMES.index(row.visit.assessment.outcome))


def day_order(row: PatientRow) -> tuple[bool, str]:
    return row.recording.local_time() is not None, row.day


def showable_programme(programme: Programme) -> Programme:
    return replace(programme, visits={key: showable_visit(visit) for key, visit in programme.visits.items()})


def showable_visit(visit: Visit) -> Visit:
    """Return the visit, with its recordings marked as damaged if their findings are too corrupt to be shown.

    One patient's corrupt findings must not prevent the whole list from being written.
    """
    try:
        with reporting_corrupt_findings():
            grounds_of(visit, sections_of(visit))
    except StethoError:
        blank = (
            replace(stored.with_findings(None), state="damaged", damage=stored.damage or "notes unreadable")
            for stored in visit.recordings
        )
        return replace(visit, recordings=tuple(blank))
    return visit


def _row(visit: Visit, programme: Programme, pages: StickPages) -> PatientRow:
    recording = captions.dated(visit)
    return PatientRow(
        visit=visit,
        id=visit.id,
        recording=recording,
        day=captions.day(recording),
        grounds=[line.text for line in grounds_of(visit, sections_of(visit))],
        warnings=[
            report_words.ABOUT(subject=captions.recording_name(stored), text=text)
            for stored in visit.recordings
            for text in captions.losses(stored)
        ],
        page=pages.path_of(visit),
        reports=[
            (stored.number, stored.name, REPORT_FILE in pages.copies[stored.name].pages) for stored in visit.present
        ],
        participant=programme.participant_of(visit),
        list_name=programme.list_name(visit.patient),
    )


def _namesakes(row: PatientRow, labelled_alike: list[Visit]) -> str:
    """List the other patients who have the row's label, and who may or may not be the same child.

    Visits that are already linked to this child are left out. So are two patients who are both on class lists: if they
    were the same child, they would be linked.
    """
    linked = {reviewed.visit.patient.id for reviewed in row.participant.visits}
    is_listed = row.visit.patient.class_list
    others = (
        visit
        for visit in labelled_alike
        if visit.patient.id not in linked and not (is_listed and visit.patient.class_list)
    )
    return captions.listed([captions.visit_name(visit) for visit in others], _MOST_NAMESAKES)
