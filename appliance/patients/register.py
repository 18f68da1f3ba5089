"""Reads the visits of a kit or a stick, by matching the patients' records with the recordings that are there.

Nothing in this module writes. If a record is missing, as in data from an earlier release, it is inferred from the
recordings. Imports no numpy.
"""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from appliance.errors import StethoError
from appliance.patients import kit_identity
from appliance.patients.inferred_patients import patients_of
from appliance.patients.record import RECORDS_FOLDER, ListedRecording, PatientRecord, is_stored, read_records
from appliance.patients.visit import Visit
from appliance.recordings import catalog, exported
from appliance.recordings.receipt import FOLDER_NAME, INDEX_FILE, RECEIPT_FILE, STICK_FOLDER
from appliance.recordings.recording import METADATA_FILE, SOUND_FILE, Patient, folder_name, folders
from appliance.recordings.stored import SOUND_DAMAGES, StoredRecording

Records = Mapping[str, PatientRecord]


def read_visits(directory: Path, found: Sequence[StoredRecording], also: Iterable[str] = ()) -> list[Visit]:
    """Return the visits of the recordings that were `found`, and of the patients whose ids are in `also`."""
    return assemble(directory, records_for(directory, found, also), found)


def records_for(directory: Path, found: Sequence[StoredRecording], also: Iterable[str] = ()) -> Records:
    """Read the records that are needed for the recordings that were `found`, and for the patients in `also`.

    A kit keeps its records for ever, so reading all of them is avoided if every recording names its patient.
    """
    named = [stored.metadata.patient_id if stored.is_on_kit else None for stored in found if not stored.is_empty]
    if None in named:
        return read_records(directory)
    return read_records(directory, {*also, *filter(None, named)})


def read_numbered(directory: Path, numbers: Iterable[int]) -> list[StoredRecording]:
    """Read these recordings of a kit. If any is too old or too damaged to name its patient, read all the kit's."""
    existing = filter(Path.is_dir, (directory / folder_name(number) for number in numbers))
    found = list(map(catalog.read_stored, existing))
    if all(stored.metadata.kit_id and not stored.lost_its_metadata for stored in found):
        return found
    return catalog.read_all(directory)


def is_stick(directory: Path) -> bool:
    """Whether the directory was made by an export, and is not a kit's data directory."""
    with suppress(OSError, StethoError):
        names = os.listdir(directory)  # noqa: PTH208 (thrice as fast)
        has_lists = INDEX_FILE in names and "recordings.csv" in names
        is_exported = has_lists or RECORDS_FOLDER in names or any(map(FOLDER_NAME.fullmatch, names))
        return is_exported and not (folders(directory) or kit_identity.is_stored(directory))
    return False


def export_in(directory: Path) -> Path:
    """Return the folder that contains the export: `directory` itself, or its `STICK_FOLDER` if it is a stick's top."""
    inner = directory / STICK_FOLDER
    with suppress(StethoError):
        if is_stick(inner) and not (is_stick(directory) and read_any(directory)) and not folders(directory):
            return inner
    return directory


def read_recordings(directory: Path) -> list[StoredRecording]:
    """Read the recordings of a kit or of a stick."""
    return read_any(directory) if is_stick(directory) else catalog.read_all(directory)


def read_any(directory: Path) -> list[StoredRecording]:
    """Read every recording in a directory: a kit's own, and those that were exported or renamed."""
    own = catalog.read_all(directory)
    known = {stored.folder for stored in own}
    entries = sorted(directory.iterdir(), key=str)
    others = (folder for folder in entries if folder not in known and not folder.name.startswith("."))
    return [*own, *filter(None, map(read_one, others))]


def read_one(folder: Path) -> StoredRecording | None:
    """Read a kit's recording or an exported one. Returns None if the folder is neither."""
    has_metadata, has_receipt, has_sound = (
        os.path.lexists(folder / name) for name in (METADATA_FILE, RECEIPT_FILE, SOUND_FILE)
    )
    looks_exported = has_receipt or FOLDER_NAME.fullmatch(folder.name)
    if folder.name.isdecimal() or (has_metadata and has_sound and not looks_exported):
        return catalog.read_stored(folder) if has_metadata or has_sound else None
    if found := exported.read_exported(folder):
        return found.stored
    return catalog.read_stored(folder) if has_metadata else None


def with_sound_verified(stored: StoredRecording) -> StoredRecording:
    """Verify a recording's sound against its checksums. If that fails, return the recording as damaged."""
    if stored.damage in SOUND_DAMAGES or stored.state == "recording":
        return stored
    if stored.is_on_kit:
        now = catalog.read_stored(stored.folder, verify=True)
        damage, problem = now.damage, now.problem
    else:
        damage, problem = exported.sound_damage(stored), None
    return replace(stored, state="damaged", damage=damage, problem=problem) if damage in SOUND_DAMAGES else stored


def assemble(directory: Path, records: Records, found: Sequence[StoredRecording]) -> list[Visit]:
    """Assign the recordings that were `found` to patients, and return the visits in the order of their recordings.

    A record takes precedence over what its recordings say about the patient.
    """
    is_kit = any(stored.is_on_kit for stored in found) or kit_identity.is_stored(directory)
    patients = {patient_id: record.patient for patient_id, record in records.items()}
    may_lack = {patient_id for patient_id, record in records.items() if record.may_lack_recordings}

    # First, each record claims the recordings that it lists. One that is not found stays in the visit as missing.
    unclaimed = _by_listed_name(found, records)
    by_patient: dict[str, list[StoredRecording]] = defaultdict(list)
    for patient_id, record in records.items():
        for listed in record.recordings:
            if (stored := unclaimed.pop(listed.name, None)) is None:
                stored = _missing(directory / (folder_name(listed.number) if is_kit else listed.name), listed)
            by_patient[patient_id].append(_as_listed(stored, listed))

    # The remaining recordings go to the patients whom their own metadata names.
    unlisted = [stored for stored in unclaimed.values() if not stored.is_empty]
    for stored, named in patients_of(unlisted):
        patient_id = current_patient_id(records, named.id)
        has_record = patient_id in records
        by_patient[patient_id].append(stored)
        patients[patient_id] = _updated(patients.get(patient_id, named), named, has_record=has_record)
        # A record is written before its recording's findings. If the recording has findings and no record lists it, or
        # if the record cannot be read, then a record was lost. It may have listed other recordings too.
        was_listed = stored.findings and stored.metadata.kit_id
        if was_listed or (not has_record and is_stored(directory, patient_id)):
            may_lack.add(patient_id)

    # A recording that has lost its metadata, and that no record lists, may belong to the patient before or after it.
    beside_strays = {stored.number + side for stored in unlisted if stored.lost_its_metadata for side in (-1, 1)}
    needs_kit_id = is_kit and not all(patient.kit_id for patient in patients.values())
    kit_id = kit_identity.kit_id(directory) if needs_kit_id else None
    visits = []
    for patient_id, recordings in by_patient.items():
        patient = replace(patients[patient_id], kit_id=patients[patient_id].kit_id or kit_id)
        recordings.sort(key=lambda stored: (stored.number, stored.name))
        is_beside_stray = any(stored.number in beside_strays for stored in recordings)
        updated = (
            replace(stored, recording=stored.recording and stored.recording.of(patient)) for stored in recordings
        )
        revision = records[patient_id].revision if patient_id in records else 0
        visits.append(Visit(patient, tuple(updated), patient_id in may_lack or is_beside_stray, revision))
    return sorted(visits, key=lambda visit: (visit.recordings[0].number, visit.recordings[0].name))


def _by_listed_name(found: Sequence[StoredRecording], records: Records) -> dict[str, StoredRecording]:
    """Index recordings by name. The name depends on the metadata, so a kit's that lost it is matched by number."""
    names = {listed.number: listed.name for record in records.values() for listed in record.recordings}
    by_name = {}
    for stored in found:
        is_matched_by_number = stored.is_on_kit and stored.lost_its_metadata
        by_name[names.get(stored.number, stored.name) if is_matched_by_number else stored.name] = stored
    return by_name


def current_patient_id(records: Records, patient_id: str) -> str:
    """Return the id of the patient who now has this patient's recordings, after any number of joins."""
    for _ in records:  # bounded, in case damaged records form a cycle
        if patient_id not in records or (joined_to := records[patient_id].joined_to) is None:
            break
        patient_id = joined_to
    return patient_id


def _missing(folder: Path, listed: ListedRecording) -> StoredRecording:
    duration_s = listed.notes.duration_s if listed.notes else 0.0
    problem = f"{folder} is missing: it was deleted, or has not been copied."
    return StoredRecording(folder, listed.number, "damaged", duration_s, None, "recording missing", problem)


def _as_listed(stored: StoredRecording, listed: ListedRecording) -> StoredRecording:
    """Complete a recording from its entry in the record.

    The entry replaces metadata that was lost. On a stick the entry's findings also take precedence, because an export
    writes the records first.
    """
    metadata = listed.notes
    findings = metadata and metadata.findings
    if metadata and stored.lost_its_metadata:
        stored = replace(stored, recording=replace(metadata, findings=findings or stored.findings))
    elif findings and findings != stored.findings and not (stored.is_on_kit and stored.findings):
        stored = stored.with_findings(findings)
    return replace(stored, name=listed.name, revision=listed.revision)


def _updated(known: Patient, named: Patient, *, has_record: bool) -> Patient:
    """Merge what a recording says about its patient (`named`) into what is already `known`.

    A record only gains a missing label. Without a record, the latest value that any recording gives is used.
    """
    if has_record:
        return replace(known, label=known.label or named.label)
    return replace(
        named,
        label=named.label or known.label,
        age_group=named.age_group or known.age_group,
        recheck_of=named.recheck_of or known.recheck_of,
        referred=named.referred or known.referred,
    )
