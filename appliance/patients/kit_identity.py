"""What makes a patient's number unique: the kit's code, and the last numbers that the kit gave. Imports no numpy."""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path

from appliance import durable, json_file
from appliance.errors import StethoError
from appliance.patients.record import each_record
from appliance.recordings.directory import Directory
from appliance.recordings.recording import Recording, folder_name, load, numbers

_FILE = "kit-id"
_LETTERS, _LENGTH = "BCDFGHJKLMNPQRSTVWXZ", 4  # no digit to mix up with the number, and no vowel to spell a word
_NEWEST = 32  # recordings that are looked at for a lost counter, few enough not to hold up the boot


def kit_id(directory: Path) -> str:
    """The stored code, or else the one that the recordings and records bear.

    A kit that has none yet takes it from its oldest recording, so that every command gives it the same one.
    """
    if stored := _stored(directory):
        return stored
    for newest in _notes(directory, slice(-1, None)):
        if newest.kit_id:
            return newest.kit_id
    if listed := next(filter(None, (record.patient.kit_id for record in each_record(directory))), None):
        return listed
    oldest = next((one.id for one in _notes(directory, slice(2)) if one.id), None)
    seed = hashlib.sha256(oldest.encode()).digest() if oldest else os.urandom(_LENGTH)
    return "".join(_LETTERS[byte % len(_LETTERS)] for byte in seed[:_LENGTH])


def is_stored(directory: Path) -> bool:
    return _stored(directory) is not None


def store(directory: Path, code: str) -> None:
    """Unless the kit has one. Raises OSError."""
    if not is_stored(directory):
        durable.replace(directory / _FILE, f"{code}\n".encode())


def last_numbers(directory: Path) -> tuple[int, int]:
    """The highest numbers of a patient and of a listed recording. They do not rest on the counters alone."""
    counters = Directory(directory)
    patient, recording, lost = counters.last_patient(), 0, not counters.has_counters()
    for notes in _notes(directory, slice(-_NEWEST if lost else -1, None)):
        patient = max(patient, notes.patient_number or 0)
    for record in each_record(directory) if lost else ():
        patient = max(patient, record.patient.number or 0)
        recording = max([recording, *(one.number for one in record.recordings)])
    return patient, recording


def _stored(directory: Path) -> str | None:
    code = json_file.plain_contents(directory / _FILE).decode(errors="replace").strip()
    return code if re.fullmatch(f"[A-Z]{{{_LENGTH}}}", code) else None


def _notes(directory: Path, which: slice) -> list[Recording]:
    found = []
    with suppress(OSError):
        for number in numbers(directory)[which]:
            with suppress(StethoError):
                found.append(load(directory / folder_name(number), brief=True))
    return found
