"""What the storage's processes do. Each answer is small, since the process that carries the sound must unpack it."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from appliance.analysis.findings import Findings, without_beats
from appliance.patients import editing, register
from appliance.patients.visit import Visit, VisitSummary
from appliance.recordings import catalog, on_stick

_CHECKED_S = 1800


def finish(folder: Path) -> tuple[Findings, str | None]:
    """The findings without their beats, and why they could not be stored, if they could not."""
    from appliance.recordings import finishing  # which imports the analysis

    findings, sha256 = finishing.analysed(folder)
    brief = without_beats(findings)
    try:
        editing.store_findings(folder, findings, sha256)
    except OSError as error:
        return brief, f"Cannot write to {folder}: {error.strerror}."
    return brief, None


def look_over(directory: Path, before: int) -> tuple[list[Path], int]:
    """The recordings under that number that still need a repair or findings, newest first; and the highest patient."""
    found = catalog.read_all(directory, keep_summaries=True)
    wanting = [one.folder for one in reversed(found) if one.number < before and not one.findings]
    return wanting, max((one.recording.patient_number or 0 for one in found if one.recording), default=0)


def list_patients(directory: Path, unsaved: Collection[str] = ()) -> tuple[tuple[VisitSummary, ...], int]:
    """Newest first, and how many recordings are safely on a stick. See `load` for `unsaved`."""
    found = catalog.read_all(directory, keep_summaries=True)
    visits = (_doubted(visit, unsaved) for visit in reversed(register.read_visits(directory, found)) if visit.present)
    return tuple(map(VisitSummary.of, visits)), len(on_stick.copied(directory, found))


def load(directory: Path, patient_id: str, numbers: tuple[int, ...], unsaved: Collection[str]) -> Visit | None:
    """One patient, who is known to have at least those recordings. The sound of a few short ones is checked too.

    `unsaved` are the patients who have sound or an edit that the disk has not taken.
    """
    records = register.records_for(directory, (), [patient_id])
    patient_id = register.heir(records, patient_id)
    if patient_id in records:
        found = register.with_context(directory, {*numbers, *(one.number for one in records[patient_id].recordings)})
    else:
        found = catalog.read_all(directory)
    visits = register.read_visits(directory, found, [patient_id])
    if (visit := next((visit for visit in visits if visit.patient.id == patient_id), None)) is None:
        return None
    if sum(one.duration_s for one in visit.present) < _CHECKED_S:
        visit = visit.with_each(register.checked)
    return _doubted(visit, unsaved)


def delete_copied(directory: Path) -> None:
    editing.delete(directory, on_stick.copied(directory, catalog.read_all(directory)))


def _doubted(visit: Visit, unsaved: Collection[str]) -> Visit:
    return replace(visit, may_lack_recordings=True) if visit.patient.id in unsaved else visit
