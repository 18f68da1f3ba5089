"""The recordings that a stick holds, from whichever kit and release."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast, get_args

from appliance import json_file
from appliance.errors import StethoError
from appliance.recordings import catalog
from appliance.recordings.receipt import FOLDER_NAME, PAGE_FILES, Receipt, Rendering, exported_name, read_receipt
from appliance.recordings.recording import (
    ECG_FILE,
    METADATA_FILE,
    SOUND_FILE,
    Recording,
    checksum,
    decode,
    exported_sound_files,
    summarised,
)
from appliance.recordings.stored import Damage, State, StoredRecording


@dataclass(frozen=True, slots=True)
class ExportedRecording:
    """Small enough for a Pi to hold tens of thousands."""

    stored: StoredRecording
    pages: dict[str, Rendering]  # those that are there
    rotted: bool = False


def signal_names(folder_name: str) -> tuple[str, ...]:
    """Of the files that hold sound or ECG, in any format."""
    records = (f"{folder_name}.{suffix}" for suffix in ("hea", "dat", "atr", "edf"))
    return SOUND_FILE, ECG_FILE, "sound.flac", "ecg.flac", *records


def read_exported(folder: Path) -> ExportedRecording | None:
    """None for one that was cut short before its notes, which follow the sound."""
    receipt, recording = read_receipt(folder), _brief(json_file.plain_contents(folder / METADATA_FILE))
    if receipt is None and recording is None:
        return None
    receipt = receipt or receipt_of(folder, recording)
    recording = recording or _brief(receipt.notes.encode())
    name = folder.name
    if not FOLDER_NAME.fullmatch(name) and receipt.number and recording and recording.id:  # somebody renamed it
        name = exported_name(recording.kit, receipt.number, recording.id.encode())
    damage = _damage(receipt, recording)
    state: State = "damaged" if damage else "complete" if recording and recording.ended else "interrupted"
    duration_s = recording.duration_s if recording else 0.0
    stored = StoredRecording(folder, receipt.number, state, duration_s, recording, damage, name=name)
    # A page that the receipt does not know was made by release 0.1, or has rotted.
    pages = (page for page in PAGE_FILES if json_file.is_plain_file(folder / page))
    return ExportedRecording(stored, {page: receipt.pages.get(page, Rendering()) for page in pages}, receipt.rotted)


def receipt_of(folder: Path, recording: Recording | None) -> Receipt:
    """With a stand-in for one that is lost. Only a WAV file can then still be checked."""
    named, stated = FOLDER_NAME.fullmatch(folder.name), recording.sha256 if recording else {}
    sha256 = {name: sha for name, sha in stated.items() if name in (SOUND_FILE, ECG_FILE)}
    there = {name: sha for name, sha in sha256.items() if os.path.lexists(folder / name)}
    return read_receipt(folder) or Receipt(int(named[1]) if named else 0, sha256=there)


def leading_elsewhere(folder: Path) -> list[str]:
    """The links and the WFDB header that the readers of sound, which go by path, would follow out of the stick."""
    from appliance.formats import wfdb  # which imports numpy

    paths = (folder / name for name in (*signal_names(folder.name), METADATA_FILE))
    found = [path.name for path in paths if os.path.lexists(path) and not json_file.is_plain_file(path)]
    header = folder / f"{folder.name}.hea"
    with suppress(OSError, StethoError):
        if json_file.is_plain_file(header) and set(wfdb.signal_files(header)) - {f"{folder.name}.dat"}:
            found.append(header.name)
    return found


def sound_damage(stored: StoredRecording) -> Damage | None:
    """What has befallen the sound since it was copied."""
    folder = stored.folder
    if not any(json_file.is_plain_file(folder / name) for name in (SOUND_FILE, *exported_sound_files(folder))):
        return "sound missing"
    listed = receipt_of(folder, stored.recording).sha256
    if all(_has_checksum(folder / name, listed[name]) for name in signal_names(folder.name) if name in listed):
        return None
    is_cut = json_file.is_plain_file(folder / SOUND_FILE) and catalog.read_stored(folder).damage == "sound cut"
    return "sound cut" if is_cut else "sound changed"


def _has_checksum(path: Path, sha256: str) -> bool:
    with suppress(OSError):
        return json_file.is_plain_file(path) and checksum(path) == sha256
    return False


def _brief(data: bytes) -> Recording | None:
    with suppress(ValueError, StethoError):
        return replace(summarised(decode(data, brief=True)), bands=())
    return None


def _damage(receipt: Receipt, recording: Recording | None) -> Damage | None:
    if receipt.warnings and receipt.warnings[0] in get_args(Damage):
        return cast(Damage, receipt.warnings[0])
    if recording is None or (receipt.warnings and not recording.id):
        return "notes unreadable"
    if receipt.warnings:  # release 0.1 gave a cut copy the length that was left of it
        was_s = recording.findings.duration_s if recording.findings else 0.0
        return "sound cut" if was_s > recording.duration_s + 0.01 else "sound changed"
    return "notes rebuilt" if recording.rebuilt else None
