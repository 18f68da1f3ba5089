"""Removes labels, class lists and all typed text from an export for research, because they may contain names."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from appliance.errors import StethoError
from appliance.patients import notes_files
from appliance.patients.answers import DoctorAnswer
from appliance.patients.programme import Programme
from appliance.patients.visit import Visit
from appliance.recordings.recording import Mark, Recording

_NOTE = "\u2026"  # replaces a doctor's note, so that the patient still counts as reviewed


def visits(programme: Programme) -> list[Visit]:
    """Return the visits without labels or class lists. Each links to the child's previous visit by `recheck_of`."""
    found = []
    for child in programme.participants():
        previous_id = None
        for reviewed in child.visits:
            patient = replace(reviewed.visit.patient, label=None, class_list=None)
            patient = replace(patient, recheck_of=previous_id or patient.recheck_of)
            listed = (
                replace(stored, recording=stored.recording and metadata(stored.recording).of(patient))
                for stored in reviewed.visit.recordings
            )
            found.append(replace(reviewed.visit, patient=patient, recordings=tuple(listed)))
            previous_id = patient.id
    return found


def metadata(recording: Recording) -> Recording:
    """Return the metadata without the text of its marks. The marks keep their times."""

    def blank(marks: Iterable[Mark]) -> tuple[Mark, ...]:
        return tuple(replace(mark, note="") for mark in marks)

    return replace(recording, marks=blank(recording.marks), lost_marks=blank(recording.lost_marks))


def answer(given: DoctorAnswer) -> DoctorAnswer:
    return replace(given, note=given.note and _NOTE)


def refuse_if_labelled(dest: Path, existing: Programme) -> None:
    """Raise StethoError if the destination already contains a label, a class list or any typed text."""
    recordings = [
        stored.recording for visit in existing.visits.values() for stored in visit.recordings if stored.recording
    ]
    if (
        existing.class_lists
        or notes_files.find(dest)
        or any(visit.patient.label for visit in existing.visits.values())
        or any(metadata(recording) != recording for recording in recordings)
        or any(answer(given) != given for given in existing.answers)
    ):
        raise StethoError(f"{dest} already holds labels or notes. Name an empty folder for a copy with no labels.")
