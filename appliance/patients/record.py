"""A patient's stored record: one file each, in the folder `patients` of a kit or a stick. Imports no numpy.

A change to several records is first written whole to `CHANGE_FILE`, and only then to each record's own file. While that
file exists, its contents override the records. After a power cut, the change has therefore happened either entirely or
not at all.
"""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import msgspec

from appliance import json_file
from appliance.patients.visit import Visit
from appliance.recordings.receipt import FOLDER_NAME
from appliance.recordings.recording import Patient, Recording, summarised
from appliance.recordings.stored import StoredRecording

RECORDS_FOLDER = "patients"
CHANGE_FILE = "unfinished-change.json"


@dataclass(frozen=True)
class ListedRecording:
    """A recording's entry in its patient's record."""

    name: str  # see `StoredRecording.name`
    number: int
    # recording.json in brief, so that the findings still count if the recording is deleted, damaged or not copied.
    notes: Recording | None
    revision: int = 0  # rises when the recording moves to another patient or gets new findings

    @classmethod
    def of(cls, stored: StoredRecording) -> "ListedRecording":
        """Make a recording's entry. It omits the patient's details, which the record already has."""
        nobody = Patient("", None)
        notes = stored.recording and replace(summarised(stored.recording).of(nobody), patient_id=None, bands=())
        return cls(stored.name, stored.number, notes, stored.revision)


@dataclass(frozen=True)
class PatientRecord:
    """Who a patient is, and every recording that they have had."""

    patient: Patient
    recordings: tuple[ListedRecording, ...] = ()
    may_lack_recordings: bool = False
    joined_to: str | None = None  # the patient who has taken over all their recordings
    revision: int = 0  # rises with each change to `patient`, so that pooling can tell the newer of two sticks' records

    @classmethod
    def of(cls, visit: Visit) -> "PatientRecord":
        listed = map(ListedRecording.of, visit.recordings)
        return cls(visit.patient, tuple(listed), visit.may_lack_recordings, revision=visit.revision)


def file_name(patient_id: str) -> str:
    return f"{hashlib.sha256(os.fsencode(patient_id)).hexdigest()[:16]}.json"


def encode(records: PatientRecord | list[PatientRecord]) -> bytes:
    return msgspec.json.encode(records) + b"\n"


def read_records(directory: Path, patient_ids: Iterable[str] | None = None) -> dict[str, PatientRecord]:
    """Return records by the patient's id.

    Without `patient_ids`, all are read. With them, the result has at least those patients, and any to whom they were
    joined.
    """
    records = {record.patient.id: record for record in unfinished_change(directory)}
    if patient_ids is None:
        return {record.patient.id: record for record in each_record(directory)} | records
    wanted = {*patient_ids, *filter(None, (record.joined_to for record in records.values()))}
    while wanted:
        patient_id = wanted.pop()
        if patient_id not in records and (record := _read(directory, file_name(patient_id))):
            records[patient_id] = record
            wanted.update(filter(None, [record.joined_to]))
    return records


def each_record(directory: Path) -> Iterator[PatientRecord]:
    """Yield the records in the patients' own files. Damaged files and an unfinished change are ignored."""
    with suppress(OSError):
        for name in sorted(os.listdir(directory / RECORDS_FOLDER)):  # noqa: PTH208 (thrice as fast)
            if record := _read(directory, name):
                yield record


def is_stored(directory: Path, patient_id: str) -> bool:
    """Whether the patient has a record file, even one that cannot be read."""
    return os.path.lexists(directory / RECORDS_FOLDER / file_name(patient_id))


def unfinished_change(directory: Path) -> list[PatientRecord]:
    """Return the records of a change that was interrupted, if there is one."""
    path = directory / RECORDS_FOLDER / CHANGE_FILE
    with suppress(OSError, ValueError):
        if json_file.is_plain_file(path):  # no size limit, because it may contain a whole archive's records
            return list(filter(_is_safe, json_file.decode(path.read_bytes(), list[PatientRecord])))
    return []


def _read(directory: Path, name: str) -> PatientRecord | None:
    with suppress(ValueError):
        record = json_file.decode(json_file.plain_contents(directory / RECORDS_FOLDER / name), PatientRecord)
        if name == file_name(record.patient.id) and _is_safe(record):
            return record
    return None


def _is_safe(record: PatientRecord) -> bool:
    """Whether the recordings' names are safe to use as paths. A record on a stick is not trusted."""
    return all(FOLDER_NAME.fullmatch(listed.name) for listed in record.recordings)
