"""The functions that run in the job queues' child processes.

Each result is kept small, because unpickling it holds up the main process, which also plays the sound.
"""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from appliance.analysis.findings import Findings, without_beats
from appliance.patients import editing, register
from appliance.patients.visit import Visit, VisitSummary
from appliance.recordings import catalog, on_stick

_CHECKED_S = 1800  # `load` verifies a patient's sound files only if they are shorter than this in total


def analyse_recording(folder: Path) -> tuple[Findings, str | None]:
    """Analyses a recording and stores its findings.

    Returns the findings without their beats, and an error message if they could not be stored.
    """
    from appliance.recordings import final_analysis  # imported here, because it loads the analysis

    findings, sha256 = final_analysis.findings_and_checksums(folder)
    brief = without_beats(findings)
    try:
        editing.store_findings(folder, findings, sha256)
    except OSError as error:
        return brief, f"Cannot write to {folder}: {error.strerror}."
    return brief, None


def scan_directory(directory: Path, before: int) -> tuple[list[Path], int]:
    """Scans the data directory after a start.

    Returns the recordings numbered below `before` that still need a repair or findings, newest first, and the highest
    patient number in use.
    """
    found = catalog.read_all(directory, keep_summaries=True)
    unfinished = [stored.folder for stored in reversed(found) if stored.number < before and not stored.findings]
    patient_numbers = (stored.recording.patient_number or 0 for stored in found if stored.recording)
    return unfinished, max(patient_numbers, default=0)


def list_patients(directory: Path, unsaved: Collection[str] = ()) -> tuple[tuple[VisitSummary, ...], int]:
    """Returns the visits, newest first, and the number of recordings that are safely on a stick.

    `unsaved` has the same meaning as for `load`.
    """
    found = catalog.read_all(directory, keep_summaries=True)
    visits = (
        _with_doubt(visit, unsaved) for visit in reversed(register.read_visits(directory, found)) if visit.present
    )
    return tuple(map(VisitSummary.of, visits)), len(on_stick.copied(directory, found))


def load(directory: Path, patient_id: str, numbers: tuple[int, ...], unsaved: Collection[str]) -> Visit | None:
    """Reads one patient's visit, which is known to include the recordings `numbers`.

    `unsaved` are the ids of the patients whose sound or edits have not reached the disk yet. They cannot be cleared.
    """
    records = register.records_for(directory, (), [patient_id])
    patient_id = register.current_patient_id(records, patient_id)
    if patient_id in records:
        found = register.read_numbered(
            directory, {*numbers, *(stored.number for stored in records[patient_id].recordings)}
        )
    else:
        found = catalog.read_all(directory)
    visits = register.read_visits(directory, found, [patient_id])
    if (visit := next((visit for visit in visits if visit.patient.id == patient_id), None)) is None:
        return None
    if sum(stored.duration_s for stored in visit.present) < _CHECKED_S:
        visit = visit.with_each(register.with_sound_verified)
    return _with_doubt(visit, unsaved)


def delete_copied(directory: Path) -> None:
    """Deletes the recordings that are safely on a stick."""
    editing.delete(directory, on_stick.copied(directory, catalog.read_all(directory)))


def _with_doubt(visit: Visit, unsaved: Collection[str]) -> Visit:
    return replace(visit, may_lack_recordings=True) if visit.patient.id in unsaved else visit
