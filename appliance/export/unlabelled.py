"""A copy for research: no label, no class list, and nothing else that anybody typed, since that may hold a name."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from appliance.errors import StethoError
from appliance.patients import notes_files
from appliance.patients.answers import DoctorAnswer
from appliance.patients.programme import Programme
from appliance.patients.visit import Visit
from appliance.recordings.recording import Mark, Recording

_NOTE = "\u2026"  # stands for a doctor's note, so that the patient still counts as reviewed


def visits(programme: Programme) -> list[Visit]:
    """Visits that only a class list linked stay linked."""
    found = []
    for child in programme.participants():
        before = None
        for one in child.visits:
            patient = replace(one.visit.patient, label=None, class_list=None)
            patient = replace(patient, recheck_of=before or patient.recheck_of)
            listed = (
                replace(r, recording=r.recording and notes(r.recording).of(patient)) for r in one.visit.recordings
            )
            found.append(replace(one.visit, patient=patient, recordings=tuple(listed)))
            before = patient.id
    return found


def notes(recording: Recording) -> Recording:
    """Marks keep their times."""

    def blank(marks: Iterable[Mark]) -> tuple[Mark, ...]:
        return tuple(replace(mark, note="") for mark in marks)

    return replace(recording, marks=blank(recording.marks), lost_marks=blank(recording.lost_marks))


def answer(given: DoctorAnswer) -> DoctorAnswer:
    return replace(given, note=given.note and _NOTE)


def refuse_if_labelled(dest: Path, there: Programme) -> None:
    recordings = [one.recording for visit in there.visits.values() for one in visit.recordings if one.recording]
    if (
        there.class_lists
        or notes_files.find(dest)
        or any(visit.patient.label for visit in there.visits.values())
        or any(notes(one) != one for one in recordings)
        or any(answer(one) != one for one in there.answers)
    ):
        raise StethoError(f"{dest} already holds labels or notes. Name an empty folder for a copy with no labels.")
