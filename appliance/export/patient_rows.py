"""A stick's patients in the order in which a doctor wants them, each as one line of the list."""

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
from appliance.report.building import refusing_absurd_findings
from appliance.report.section import grounds_of, sections_of
from appliance.text import reports as report_words

OUTCOMES: tuple[Outcome, ...] = ("flagged", "incomplete", "nothing found")
_MOST_NAMESAKES = 3


@dataclass(frozen=True, slots=True)
class PatientRow:
    visit: Visit
    id: str
    recording: Recording  # that gives the kit and the date
    day: str
    grounds: list[str]
    warnings: list[str]
    page: str | None
    reports: list[tuple[int, str, bool]]  # each recording's number, its folder, and whether it has its report
    participant: Participant
    list_name: str
    has_twin: bool = False  # from another kit of the same name, and of a release that had no codes
    namesakes: str = ""  # the patients who have the same label, and may or may not be the same child

    @property
    def kit(self) -> tuple[str, str]:
        """Its name and its code."""
        return self.recording.kit, self.visit.patient.kit_id or ""

    @property
    def reviewed(self) -> ReviewedVisit:
        return self.participant.own(self.visit)

    @property
    def visit_number(self) -> int:
        """Counted from 1 among the child's visits."""
        return [one.visit.patient.id for one in self.participant.visits].index(self.visit.patient.id) + 1

    @property
    def absent_findings(self) -> list[str]:
        """Those that a search for "no murmur" or "no wheeze" may count this patient under."""
        return [kind for kind in SOUGHT_SOUNDS if self.visit.assessment.lacks(kind)]


def patient_rows(programme: Programme, pages: StickPages) -> list[PatientRow]:
    """By outcome, then the latest day first, and within it as they came. `programme` must be a sane one."""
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


def sane_programme(programme: Programme) -> Programme:
    return replace(programme, visits={key: sane(visit) for key, visit in programme.visits.items()})


def sane(visit: Visit) -> Visit:
    """One patient's absurd findings must not cost the list, so they count as unreadable."""
    try:
        with refusing_absurd_findings():
            grounds_of(visit, sections_of(visit))
    except StethoError:
        blank = (
            replace(one.with_findings(None), state="damaged", damage=one.damage or "notes unreadable")
            for one in visit.recordings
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
            report_words.ABOUT(subject=captions.recording_name(one), text=text)
            for one in visit.recordings
            for text in captions.losses(one)
        ],
        page=pages.path_of(visit),
        reports=[(one.number, one.name, REPORT_FILE in pages.copies[one.name].pages) for one in visit.present],
        participant=programme.participant_of(visit),
        list_name=programme.list_name(visit.patient),
    )


def _namesakes(row: PatientRow, labelled_alike: list[Visit]) -> str:
    """Two children of different class lists are known to be two."""
    linked, is_listed = {one.visit.patient.id for one in row.participant.visits}, row.visit.patient.class_list
    others = (
        one for one in labelled_alike if one.patient.id not in linked and not (is_listed and one.patient.class_list)
    )
    return captions.listed([captions.visit_name(one) for one in others], _MOST_NAMESAKES)
