"""Reads the recordings on a stick, whichever kit and release exported them."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast, get_args

from appliance import json_file
from appliance.errors import StethoError
from appliance.recordings import catalog
from appliance.recordings.receipt import FOLDER_NAME, PAGE_FILES, PageStamp, Receipt, exported_name, read_receipt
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
    """A recording on a stick, with its pages. It is small enough for a Pi to keep tens of thousands in memory."""

    stored: StoredRecording
    pages: dict[str, PageStamp]  # by file name, for the pages that exist
    rotted: bool = False  # see `Receipt.rotted`


def signal_names(folder_name: str) -> tuple[str, ...]:
    """Return every name that a recording's sound or ECG files can have, in any export format."""
    records = (f"{folder_name}.{suffix}" for suffix in ("hea", "dat", "atr", "edf"))
    return SOUND_FILE, ECG_FILE, "sound.flac", "ecg.flac", *records


def read_exported(folder: Path) -> ExportedRecording | None:
    """Read an exported recording. Returns None if the copy stopped before the metadata, which follows the sound."""
    receipt, recording = read_receipt(folder), _decode_brief(json_file.plain_contents(folder / METADATA_FILE))
    if receipt is None and recording is None:
        return None
    receipt = receipt or receipt_of(folder, recording)
    recording = recording or _decode_brief(receipt.notes.encode())
    name = folder.name
    if not FOLDER_NAME.fullmatch(name) and receipt.number and recording and recording.id:  # the folder was renamed
        name = exported_name(recording.kit, receipt.number, recording.id.encode())
    damage = _damage(receipt, recording)
    state: State = "complete" if recording and recording.ended else "interrupted"
    if damage:
        state = "damaged"
    duration_s = recording.duration_s if recording else 0.0
    stored = StoredRecording(folder, receipt.number, state, duration_s, recording, damage, name=name)
    # A page that the receipt does not list was made by release 0.1, or has been corrupted.
    pages = (page for page in PAGE_FILES if json_file.is_plain_file(folder / page))
    return ExportedRecording(stored, {page: receipt.pages.get(page, PageStamp()) for page in pages}, receipt.rotted)


def receipt_of(folder: Path, recording: Recording | None) -> Receipt:
    """Return the folder's receipt. If it is lost, return a substitute, which has checksums only for WAV files."""
    named, stated = FOLDER_NAME.fullmatch(folder.name), recording.sha256 if recording else {}
    sha256 = {name: sha for name, sha in stated.items() if name in (SOUND_FILE, ECG_FILE)}
    existing = {name: sha for name, sha in sha256.items() if os.path.lexists(folder / name)}
    return read_receipt(folder) or Receipt(int(named[1]) if named else 0, sha256=existing)


def escaping_files(folder: Path) -> list[str]:
    """Return the names of files that could lead a reader out of the recording's folder.

    These are links, and a WFDB header that names another file. The readers of sound open files by path and would follow
    them.
    """
    from appliance.formats import wfdb  # imported late, because it imports numpy

    paths = (folder / name for name in (*signal_names(folder.name), METADATA_FILE))
    found = [path.name for path in paths if os.path.lexists(path) and not json_file.is_plain_file(path)]
    header = folder / f"{folder.name}.hea"
    with suppress(OSError, StethoError):
        if json_file.is_plain_file(header) and set(wfdb.signal_files(header)) - {f"{folder.name}.dat"}:
            found.append(header.name)
    return found


def sound_damage(stored: StoredRecording) -> Damage | None:
    """Verify an exported recording's sound. Returns the damage that it has suffered since it was copied, if any."""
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


def _decode_brief(data: bytes) -> Recording | None:
    with suppress(ValueError, StethoError):
        return replace(summarised(decode(data, brief=True)), bands=())
    return None


def _damage(receipt: Receipt, recording: Recording | None) -> Damage | None:
    """Return the damage that the receipt and the metadata show, without reading the sound."""
    if receipt.warnings and receipt.warnings[0] in get_args(Damage):
        return cast(Damage, receipt.warnings[0])
    if recording is None or (receipt.warnings and not recording.id):
        return "notes unreadable"
    if receipt.warnings:  # release 0.1 wrote sentences, and set a cut copy's duration to what was left
        analysed_s = recording.findings.duration_s if recording.findings else 0.0
        return "sound cut" if analysed_s > recording.duration_s + 0.01 else "sound changed"
    return "notes rebuilt" if recording.rebuilt else None
