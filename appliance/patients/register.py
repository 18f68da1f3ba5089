"""The patients of a data directory or a stick: their records, set against the recordings that are there.

Reading changes nothing. Where a record is lacking, as for an earlier release, it is worked out from the recordings.
Imports no numpy.
"""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from appliance.errors import StethoError
from appliance.patients import kit_identity
from appliance.patients.record import RECORDS_FOLDER, ListedRecording, PatientRecord, is_stored, read_records
from appliance.patients.unlisted import patients_of
from appliance.patients.visit import Visit, notes_of
from appliance.recordings import catalog, exported
from appliance.recordings.receipt import FOLDER_NAME, INDEX_FILE, RECEIPT_FILE, STICK_FOLDER
from appliance.recordings.recording import METADATA_FILE, SOUND_FILE, Patient, folder_name, folders
from appliance.recordings.stored import SOUND_DAMAGES, StoredRecording

Records = Mapping[str, PatientRecord]


def read_visits(directory: Path, found: Sequence[StoredRecording], also: Iterable[str] = ()) -> list[Visit]:
    """The patients of the recordings that were `found` there, and those with the ids in `also`."""
    return assemble(directory, records_for(directory, found, also), found)


def records_for(directory: Path, found: Sequence[StoredRecording], also: Iterable[str] = ()) -> Records:
    """A kit keeps records for ever, so only those that its recordings name are read, if all of them name one."""
    named = [notes_of([one]).patient_id if one.is_on_kit else None for one in found if not one.is_empty]
    return read_records(directory, None if None in named else {*also, *filter(None, named)})


def with_context(directory: Path, numbers: Iterable[int]) -> list[StoredRecording]:
    """These recordings of a kit. If one of them is too old or too damaged to say whose it is, all the others too."""
    there = filter(Path.is_dir, (directory / folder_name(number) for number in numbers))
    found = list(map(catalog.read_stored, there))
    return (
        found
        if all(notes_of([one]).kit_id and not one.lost_its_notes for one in found)
        else catalog.read_all(directory)
    )


def is_stick(directory: Path) -> bool:
    """Whether an export made it, and no kit records to it."""
    with suppress(OSError, StethoError):
        names = os.listdir(directory)  # noqa: PTH208 (thrice as fast)
        has_lists = INDEX_FILE in names and "recordings.csv" in names
        is_exported = has_lists or RECORDS_FOLDER in names or any(map(FOLDER_NAME.fullmatch, names))
        return is_exported and not (folders(directory) or kit_identity.is_stored(directory))
    return False


def export_in(directory: Path) -> Path:
    """The folder itself, or where it is the top of a stick, the one that kits export to."""
    inner = directory / STICK_FOLDER
    with suppress(StethoError):
        if is_stick(inner) and not (is_stick(directory) and read_any(directory)) and not folders(directory):
            return inner
    return directory


def read_recordings(directory: Path) -> list[StoredRecording]:
    """Of a kit or of a stick."""
    return read_any(directory) if is_stick(directory) else catalog.read_all(directory)


def read_any(directory: Path) -> list[StoredRecording]:
    """A kit's own recordings, and those that were exported or renamed."""
    own = catalog.read_all(directory)
    known = {one.folder for one in own}
    entries = sorted(directory.iterdir(), key=str)
    others = (folder for folder in entries if folder not in known and not folder.name.startswith("."))
    return [*own, *filter(None, map(read_one, others))]


def read_one(folder: Path) -> StoredRecording | None:
    """A recording of either kind. None for whatever else."""
    has_notes, has_receipt, has_sound = (
        os.path.lexists(folder / name) for name in (METADATA_FILE, RECEIPT_FILE, SOUND_FILE)
    )
    if folder.name.isdecimal() or (has_notes and has_sound and not (has_receipt or FOLDER_NAME.fullmatch(folder.name))):
        return catalog.read_stored(folder) if has_notes or has_sound else None
    found = exported.read_exported(folder)
    return found.stored if found else catalog.read_stored(folder) if has_notes else None


def checked(one: StoredRecording) -> StoredRecording:
    """With its sound held against its checksums."""
    if one.damage in SOUND_DAMAGES or one.state == "recording":
        return one
    if one.is_on_kit:
        now = catalog.read_stored(one.folder, verify=True)
        damage, problem = now.damage, now.problem
    else:
        damage, problem = exported.sound_damage(one), None
    return replace(one, state="damaged", damage=damage, problem=problem) if damage in SOUND_DAMAGES else one


def assemble(directory: Path, records: Records, found: Sequence[StoredRecording]) -> list[Visit]:
    """In the order in which the patients came. A record decides who a patient is, whatever their recordings say."""
    is_kit = any(one.is_on_kit for one in found) or kit_identity.is_stored(directory)
    names = {listed.number: listed.name for record in records.values() for listed in record.recordings}
    unclaimed = {
        (names.get(one.number, one.name) if one.is_on_kit and one.lost_its_notes else one.name): one for one in found
    }
    patients = {key: record.patient for key, record in records.items()}
    doubted = {key for key, record in records.items() if record.may_lack_recordings}
    theirs: dict[str, list[StoredRecording]] = defaultdict(list)
    for key, record in records.items():
        for listed in record.recordings:
            if (one := unclaimed.pop(listed.name, None)) is None:
                one = _missing(directory / (folder_name(listed.number) if is_kit else listed.name), listed)
            theirs[key].append(_as_listed(one, listed))

    unlisted = [one for one in unclaimed.values() if not one.is_empty]
    for one, named in patients_of(unlisted):
        key = heir(records, named.id)
        theirs[key].append(one)
        patients[key] = _updated(patients.get(key, named), named, has_record=key in records)
        was_listed = one.findings and notes_of([one]).kit_id  # its record is written before its findings are
        if was_listed or (key not in records and is_stored(directory, key)):
            doubted.add(key)

    # A recording that has lost its notes, and that no record lists, may belong to the patient before or after it.
    beside_strays = {one.number + side for one in unlisted if one.lost_its_notes for side in (-1, 1)}
    kit_id = kit_identity.kit_id(directory) if is_kit and not all(one.kit_id for one in patients.values()) else None
    visits = []
    for key, recordings in theirs.items():
        patient = replace(patients[key], kit_id=patients[key].kit_id or kit_id)
        recordings.sort(key=lambda one: (one.number, one.name))
        may_lack = key in doubted or any(one.number in beside_strays for one in recordings)
        named_alike = (replace(one, recording=one.recording and one.recording.of(patient)) for one in recordings)
        visits.append(Visit(patient, tuple(named_alike), may_lack, records[key].revision if key in records else 0))
    return sorted(visits, key=lambda visit: (visit.recordings[0].number, visit.recordings[0].name))


def heir(records: Records, patient_id: str) -> str:
    """Whose this patient's recordings are, after any number of joins."""
    for _ in records:
        if patient_id not in records or (joined_to := records[patient_id].joined_to) is None:
            break
        patient_id = joined_to
    return patient_id


def _missing(folder: Path, listed: ListedRecording) -> StoredRecording:
    duration_s = listed.notes.duration_s if listed.notes else 0.0
    problem = f"{folder} is missing: it was deleted, or has not been copied."
    return StoredRecording(folder, listed.number, "damaged", duration_s, None, "recording missing", problem)


def _as_listed(one: StoredRecording, listed: ListedRecording) -> StoredRecording:
    """The record stands in for notes that are lost. On a stick it is written first, so its findings are the newer."""
    notes, findings = listed.notes, listed.notes and listed.notes.findings
    if notes and one.lost_its_notes:
        one = replace(one, recording=replace(notes, findings=findings or one.findings))
    elif findings and findings != one.findings and not (one.is_on_kit and one.findings):
        one = one.with_findings(findings)
    return replace(one, name=listed.name, revision=listed.revision)


def _updated(known: Patient, named: Patient, *, has_record: bool) -> Patient:
    """Without a record, the latest that any recording says of the patient holds."""
    if has_record:
        return replace(known, label=known.label or named.label)
    return replace(
        named,
        label=named.label or known.label,
        age_group=named.age_group or known.age_group,
        recheck_of=named.recheck_of or known.recheck_of,
        referred=named.referred or known.referred,
    )
