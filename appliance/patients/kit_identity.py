"""The kit's code and the last numbers that it gave, which together make patients' numbers unique. Imports no numpy."""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path

from appliance import durable, json_file
from appliance.errors import StethoError
from appliance.patients.record import each_record
from appliance.recordings.directory import DataDirectory
from appliance.recordings.recording import Recording, folder_name, load, numbers

_FILE = "kit-id"
# No digits, which could be confused with the patient's number, and no vowels, which could spell a word.
_LETTERS, _LENGTH = "BCDFGHJKLMNPQRSTVWXZ", 4
_NEWEST_TO_SCAN = 32  # how many recordings are read if a counter is lost; few enough not to delay the boot


def kit_id(directory: Path) -> str:
    """Return the kit's code: the stored one, or else the one in its newest recording or its patients' records.

    If there is none, the code is derived from the oldest recording's id, so that every command arrives at the same
    code. A kit without recordings gets a random code.
    """
    if stored := _stored_code(directory):
        return stored
    for newest in _load_metadata(directory, slice(-1, None)):
        if newest.kit_id:
            return newest.kit_id
    if listed := next(filter(None, (record.patient.kit_id for record in each_record(directory))), None):
        return listed
    oldest = next((metadata.id for metadata in _load_metadata(directory, slice(2)) if metadata.id), None)
    seed = hashlib.sha256(oldest.encode()).digest() if oldest else os.urandom(_LENGTH)
    return "".join(_LETTERS[byte % len(_LETTERS)] for byte in seed[:_LENGTH])


def is_stored(directory: Path) -> bool:
    return _stored_code(directory) is not None


def store(directory: Path, code: str) -> None:
    """Store the code, unless the kit already has one. Raises OSError."""
    if not is_stored(directory):
        durable.replace(directory / _FILE, f"{code}\n".encode())


def last_numbers(directory: Path) -> tuple[int, int]:
    """Return the highest patient number that was used, and a lower bound for the last recording number.

    The newest recording is always checked against the counter. If a counter file is lost, more recordings and all the
    records are read. The second number is the highest that those records list, or 0 if they were not read.
    """
    counters = DataDirectory(directory)
    patient, recording = counters.last_patient(), 0
    counter_is_lost = not counters.has_counters()
    for metadata in _load_metadata(directory, slice(-_NEWEST_TO_SCAN if counter_is_lost else -1, None)):
        patient = max(patient, metadata.patient_number or 0)
    for record in each_record(directory) if counter_is_lost else ():
        patient = max(patient, record.patient.number or 0)
        recording = max([recording, *(listed.number for listed in record.recordings)])
    return patient, recording


def _stored_code(directory: Path) -> str | None:
    code = json_file.plain_contents(directory / _FILE).decode(errors="replace").strip()
    return code if re.fullmatch(f"[A-Z]{{{_LENGTH}}}", code) else None


def _load_metadata(directory: Path, which: slice) -> list[Recording]:
    """Load a slice of the recordings, oldest first. Those that cannot be read are skipped."""
    found = []
    with suppress(OSError):
        for number in numbers(directory)[which]:
            with suppress(StethoError):
                found.append(load(directory / folder_name(number), brief=True))
    return found
