"""Builds `recordings.csv` and `patients.csv`. Programs read them, so headings and codes are never translated."""

import codecs
import csv
import io
from collections.abc import Iterable
from operator import itemgetter

from appliance.analysis.findings import LUNG_SOUNDS, Findings
from appliance.export.patient_rows import PatientRow
from appliance.formats.spreadsheet import MultilineText, cell
from appliance.patients.visit import metadata_of
from appliance.recordings.recording import Recording
from appliance.recordings.stored import StoredRecording
from appliance.report import captions, findings_table, history, lung_table
from appliance.report.section import as_shown, signed_clock
from appliance.text import reports as words

RECORDINGS_SIGNATURE, PATIENTS_SIGNATURE = b"kit,number,started_utc,", b"patient,kit,outcome,flags,patient_number,"
# Columns that have been released keep their positions, so they are all spelt out. Add new columns at the end.
_LUNG_COLUMNS = ("wheeze", "wheeze_probability", "crackles", "crackles_probability", "lungs_reason", "breaths_per_min")
_RECORDING_COLUMNS = (
    "kit", "number", "started_utc", "time_trusted", "duration_s", "exam", "site", "heart_rate_bpm", "reason",
    "irregular", "beat_count", "quality", "murmur", "murmur_probability", "murmur_phase", "murmur_timing", "gaps_s",
    "marks", "ended", "warnings", "folder",
    "patient", "patient_number", "age_group", "organ", "started_local", "date_source", "damage", "lost_before_s",
    "continues", "counted", "model", "murmur_loudness", "murmur_certainty", "rhythm", "pause_s", "kit_id",
    *_LUNG_COLUMNS, "after_rest", "synthetic",
)  # fmt: skip
_PATIENT_COLUMNS = (
    "patient", "kit", "outcome", "flags", "patient_number", "label", "age_group", "started_local", "started_utc",
    "date_source", "heart_rate_bpm", "reason", "rhythm", "murmur", "murmur_probability", "murmur_phase",
    "murmur_timing", "murmur_loudness", "murmur_certainty", "murmur_sites", "missing_sites", "summary", "damage",
    "warnings", "recordings", "page", "id", "kit_id",
    *_LUNG_COLUMNS, "wheeze_sites", "crackles_sites",
    "rate_after_rest_bpm", "class_list", "group", "visit", "first_visit_id", "opinion", "result", "note", "answers",
    "follow_up", "synthetic",
)  # fmt: skip


def recordings(rows: Iterable[PatientRow]) -> bytes:
    listed = []
    for row in rows:
        counted = {stored.number for chain in row.visit.counted for stored in chain}
        for stored in row.visit.present:
            order = row.recording.kit, stored.number, stored.folder.name
            listed.append((order, stored, stored.number in counted))
    listed.sort(key=itemgetter(0))
    columns = (*_RECORDING_COLUMNS, *findings_table.columns(Findings()), *lung_table.columns(None, None))
    return _table(columns, (_recording(stored) | {"counted": is_counted} for _, stored, is_counted in listed))


def patients(rows: Iterable[PatientRow]) -> bytes:
    return _table((*_PATIENT_COLUMNS, *lung_table.columns(None, None)), map(_patient, rows))


def _table(columns: Iterable[str], rows: Iterable[dict[str, object]]) -> bytes:
    """Return a CSV file. A column that is named twice keeps its first position, so only a new finding's comes last."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(columns)))
    writer.writeheader()
    writer.writerows({name: cell(value) for name, value in row.items()} for row in rows)
    return codecs.BOM_UTF8 + text.getvalue().encode()  # without the BOM, Excel assumes a legacy code page


def _recording(stored: StoredRecording) -> dict[str, object]:
    recording = stored.metadata
    findings = as_shown(recording.findings or Findings(), recording)
    known = stored.damage != "notes unreadable" and not recording.rebuilt
    fields = ("kit", "time_trusted", "duration_s", "exam", "site", "ended", "patient", "patient_number", "age_group")
    marks = (*recording.lost_marks, *recording.marks)
    return {
        **{name: getattr(recording, name) for name in (*fields, "continues", "kit_id", "after_rest", "synthetic")},
        **findings_table.columns(findings),
        **lung_table.columns(findings.lungs, recording.breaths_per_min),
        **_dates(recording),
        "number": stored.number,
        "organ": recording.organ if known else None,
        "gaps_s": sum(gap.duration_s for gap in recording.gaps) if known else None,
        "lost_before_s": recording.lost_before_s if known else None,
        "marks": " | ".join(f"{mark.note or words.MARK().lower()} (at {signed_clock(mark.at_s)})" for mark in marks),
        "damage": stored.damage,
        "warnings": " ".join(captions.losses(stored)),
        "model": findings.model,
        "folder": stored.folder.name,
    }


def _patient(row: PatientRow) -> dict[str, object]:
    visit, patient, assessment = row.visit, row.visit.patient, row.visit.assessment
    lungs_only = bool(visit.counted) and all(metadata_of(chain).organ == "lung" for chain in visit.counted)
    murmur = ("probability", "phase", "timing", "loudness", "certainty")
    return {
        "patient": patient.name,
        "kit": row.recording.kit,
        "outcome": assessment.outcome,
        "flags": ", ".join(assessment.flags),
        "patient_number": patient.number,
        "label": patient.label,
        "age_group": patient.age_group,
        **_dates(row.recording),
        "heart_rate_bpm": assessment.heart_rate_bpm,
        "reason": "lung mode" if lungs_only else assessment.reason,
        "rhythm": assessment.rhythm,
        "murmur": assessment.murmur.verdict,
        **{f"murmur_{name}": getattr(assessment.murmur, name) for name in murmur},
        "murmur_sites": ", ".join(assessment.sites_with("murmur")),
        "missing_sites": ", ".join(assessment.sites_with("not recorded")),
        "summary": " | ".join(row.grounds),
        "damage": ", ".join(dict.fromkeys(stored.damage for stored in visit.recordings if stored.damage)),
        "warnings": " ".join(row.warnings),
        "recordings": " ".join(str(stored.number) for stored in visit.recordings),
        "page": row.page,
        "id": row.id,
        "kit_id": patient.kit_id,
        **lung_table.columns(assessment.lungs, assessment.breaths_per_min),
        **{f"{kind}_sites": ", ".join(assessment.sites_with(kind)) for kind in LUNG_SOUNDS},
        "rate_after_rest_bpm": assessment.rate_after_rest_bpm,
        **_programme(row),
        "synthetic": visit.is_synthetic,
    }


def _programme(row: PatientRow) -> dict[str, object]:
    """Return the columns about the class list, the child's visits and the doctors.

    Conflicting answers are all listed.
    """
    reviewed = row.reviewed
    waiting, need = row.participant.follow_up or (None, None)
    return {
        "class_list": row.list_name,
        "group": row.visit.patient.group,
        "visit": row.visit_number,
        "first_visit_id": row.participant.visits[0].visit.id,
        "opinion": " | ".join(reviewed.opinions),
        "result": " | ".join(reviewed.results),
        "note": MultilineText(" | ".join(answer.note for answer in reviewed.answers if answer.note)),
        "answers": " | ".join(answer.heading for answer in history.answers_of(reviewed)),
        "follow_up": need if waiting and waiting.patient == row.visit.patient else None,
    }


def _dates(recording: Recording) -> dict[str, object]:
    utc, local = recording.start_time(), recording.local_time()
    return {
        "started_utc": utc and f"{utc:%Y-%m-%d %H:%M:%S}",
        "started_local": local and f"{local:%Y-%m-%d %H:%M:%S}",
        "date_source": captions.date_source(recording),
    }
