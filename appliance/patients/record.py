"""A patient's record as it is stored: one file each, in the folder `patients` of a kit or a stick. Imports no numpy.

A change to several records is first written whole into one file, and only then into theirs. Readers lay that file over
the records, so after a power cut the change has happened either entirely or not at all.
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
    name: str  # see `StoredRecording.name`
    number: int
    notes: Recording | None  # in brief. They keep its findings in the outcome if it is deleted, damaged or not copied.
    revision: int = 0  # rises when it goes to another patient or gets new findings

    @classmethod
    def of(cls, one: StoredRecording) -> "ListedRecording":
        """The patient is named once in their record, and not again in each recording's notes."""
        nobody = Patient("", None)
        notes = one.recording and replace(summarised(one.recording).of(nobody), patient_id=None, bands=())
        return cls(one.name, one.number, notes, one.revision)


@dataclass(frozen=True)
class PatientRecord:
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
    """By the patient's id: all of them, or at least these and those that they were joined to."""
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
    with suppress(OSError):
        for name in sorted(os.listdir(directory / RECORDS_FOLDER)):  # noqa: PTH208 (thrice as fast)
            if record := _read(directory, name):
                yield record


def is_stored(directory: Path, patient_id: str) -> bool:
    """Also where it cannot be read."""
    return os.path.lexists(directory / RECORDS_FOLDER / file_name(patient_id))


def unfinished_change(directory: Path) -> list[PatientRecord]:
    path = directory / RECORDS_FOLDER / CHANGE_FILE
    with suppress(OSError, ValueError):
        if json_file.is_plain_file(path):  # it has no limit to its size, since it may hold a whole archive's records
            return list(filter(_is_safe, json_file.decode(path.read_bytes(), list[PatientRecord])))
    return []


def _read(directory: Path, name: str) -> PatientRecord | None:
    with suppress(ValueError):
        record = json_file.decode(json_file.plain_contents(directory / RECORDS_FOLDER / name), PatientRecord)
        if name == file_name(record.patient.id) and _is_safe(record):
            return record
    return None


def _is_safe(record: PatientRecord) -> bool:
    """The names in a stranger's record become paths."""
    return all(FOLDER_NAME.fullmatch(one.name) for one in record.recordings)
