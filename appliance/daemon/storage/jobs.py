"""What the storage's processes do. Each answer is small, since the process that carries the sound must unpack it."""

from dataclasses import replace
from pathlib import Path

from appliance.analysis.findings import Findings
from appliance.recordings import catalog, on_stick
from appliance.recordings.directory import Directory
from appliance.recordings.patients import Listed, visits
from appliance.recordings.recording import Patient, folder_name, update
from appliance.recordings.stored import StoredRecording

_CHECKED_S = 1800


def finish(folder: Path) -> tuple[Findings, str | None]:
    """The findings without their beats, and why they could not be stored, if they could not."""
    from appliance.recordings import finishing  # which imports the analysis

    findings, sha256 = finishing.analysed(folder)
    brief = replace(findings, sounds=(), beats=(), ecg=findings.ecg and replace(findings.ecg, qrs_s=()))
    try:
        finishing.store(folder, findings, sha256)
    except OSError as error:
        return brief, f"Cannot write to {folder}: {error.strerror}."
    return brief, None


def look_over(directory: Path, before: int) -> tuple[list[Path], int]:
    """The recordings under that number that still need a repair or findings, newest first; and the highest patient."""
    found = catalog.entries(directory, keep_summaries=True)
    wanting = [one.folder for one in reversed(found) if one.number < before and not one.findings]
    return wanting, max((one.recording.patient_number or 0 for one in found if one.recording), default=0)


def list_patients(directory: Path) -> tuple[tuple[Listed, ...], int]:
    """Newest first, and how many recordings are safely on a stick."""
    found = [one for one in catalog.entries(directory, keep_summaries=True) if one.state != "recording"]
    return tuple(map(Listed.of, reversed(visits(found)))), len(on_stick.copied(directory, found))


def load(directory: Path, numbers: tuple[int, ...]) -> tuple[StoredRecording, ...]:
    """The sound of a few short ones is checked too."""
    found = [catalog.entry(directory / folder_name(number)) for number in numbers]
    if sum(one.duration_s for one in found) < _CHECKED_S:
        return tuple(catalog.entry(one.folder, verify=True) for one in found)
    return tuple(found)


def reassign(directory: Path, numbers: tuple[int, ...], patient: Patient) -> None:
    Directory(directory).note_patient(patient.number)
    for number in numbers:
        update(directory / folder_name(number), lambda recording: recording.of(patient))


def delete_copied(directory: Path) -> None:
    for one in on_stick.copied(directory, catalog.entries(directory)):
        catalog.delete(one.folder)
