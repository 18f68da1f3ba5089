"""A stick's patients in the order in which a doctor wants them, each as one line of the list."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from appliance.errors import StethoError
from appliance.export.pages import StickPages, visit_id
from appliance.patients.outcome import Outcome
from appliance.patients.visit import Visit
from appliance.recordings.receipt import REPORT_FILE
from appliance.recordings.recording import Recording
from appliance.report import captions
from appliance.report.building import refusing_absurd_findings
from appliance.report.section import grounds_of, sections_of
from appliance.text import reports as report_words

OUTCOMES: tuple[Outcome, ...] = ("flagged", "incomplete", "nothing found")


@dataclass(frozen=True, slots=True)
class PatientRow:
    visit: Visit
    id: str
    recording: Recording  # that gives the kit and the date
    day: str  # in the kit's time zone, and with a remark if it is not to be trusted
    grounds: list[str]
    warnings: list[str]
    page: str | None
    reports: list[tuple[int, str, bool]]  # each recording's number, its folder, and whether it has its report
    has_twin: bool = False  # from another kit of the same name, and of a release that had no codes

    @property
    def kit(self) -> tuple[str, str]:
        """Its name and its code."""
        return self.recording.kit, self.visit.patient.kit_id or ""


def patient_rows(visits: Iterable[Visit], pages: StickPages) -> list[PatientRow]:
    """By outcome, then the latest day first, and within it as they came."""
    rows = [_row(visit, pages) for visit in visits]
    names = Counter((row.recording.kit, captions.visit_name(row.visit)) for row in rows)
    rows = [replace(row, has_twin=names[row.recording.kit, captions.visit_name(row.visit)] > 1) for row in rows]
    rows.sort(key=lambda row: (row.kit, row.visit.patient.number or 0, row.visit.recordings[0].number))
    rows.sort(key=day_order, reverse=True)
    return sorted(rows, key=lambda row: OUTCOMES.index(row.visit.assessment.outcome))


def day_order(row: PatientRow) -> tuple[bool, str]:
    return row.recording.local_time() is not None, row.day


def _row(visit: Visit, pages: StickPages) -> PatientRow:
    try:
        with refusing_absurd_findings():
            grounds = [line.text for line in grounds_of(visit, sections_of(visit))]
            identity = visit_id(visit)
    except StethoError:  # one patient's absurd findings must not cost the list
        blank = (
            replace(one.with_findings(None), state="damaged", damage=one.damage or "notes unreadable")
            for one in visit.recordings
        )
        return _row(replace(visit, recordings=tuple(blank)), pages)
    recording = captions.dated(visit)
    day = f"{moment:%Y-%m-%d}" if (moment := recording.local_time()) else report_words.DATE_UNKNOWN()
    if moment and not captions.date_source(recording):
        day += f" ({report_words.CLOCK_NOT_SET()})"
    warnings = [
        report_words.ABOUT(subject=captions.recording_name(one), text=text)
        for one in visit.recordings
        for text in captions.losses(one)
    ]
    reports = [(one.number, one.name, REPORT_FILE in pages.copies[one.name].pages) for one in visit.present]
    return PatientRow(visit, identity, recording, day, grounds, warnings, pages.path_of(visit), reports)
