"""Puts one recording's sound and notes into its folder on a stick. A damaged original never replaces a good copy."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from appliance import json_file
from appliance.errors import StethoError
from appliance.export import unlabelled
from appliance.export.destination import Folder
from appliance.export.signal_files import WRITERS, Files, copied
from appliance.formats.signals import naming_failures
from appliance.patients import register
from appliance.recordings.exported import escaping_files, signal_names
from appliance.recordings.file_analysis import analyze_source
from appliance.recordings.receipt import PAGE_FILES, RECEIPT_FILE, UNREADABLE_FILE, Receipt, read_receipt
from appliance.recordings.recording import (
    DAMAGED_FILE,
    ECG_FILE,
    METADATA_FILE,
    SOUND_FILE,
    Patient,
    Recording,
    encode,
    load,
)
from appliance.recordings.sources import Source, open_source
from appliance.recordings.stored import SOUND_DAMAGES, StoredRecording

_NOTES_DAMAGES = ("notes unreadable", "notes rebuilt")


@dataclass(frozen=True)
class CopyResult:
    wrote: bool
    problem: str | None = None  # what is wrong with the original, even if the copy is good
    unreadable: bool = False  # so that no sound could be made of it


def update_copy(
    original: StoredRecording, patient: Patient, folder: Folder, format: str, *, with_labels: bool = True
) -> CopyResult:
    """Write what the copy lacks. Its receipt then lists only files that have just been read back."""
    source, unreadable = _opened(original)
    notes = _notes(original, folder).of(patient)
    notes = notes if with_labels else unlabelled.notes(notes)
    fingerprint = hashlib.sha256(encode(notes) + str(original.duration_s).encode()).hexdigest()
    old = read_receipt(folder.path) or Receipt()
    stated = {name: notes.sha256[name] for name in (SOUND_FILE, ECG_FILE) if name in notes.sha256}
    found = {name: folder.checksum(name) for name in (*old.sha256, *stated)}
    intact = {name: sha for name, sha in old.sha256.items() if found[name] == sha}
    wanted = {*_signals(original, source, notes, folder, format, old), METADATA_FILE, *old.sha256}
    was_damaged = any(code in SOUND_DAMAGES for code in old.warnings)  # the original may be whole again
    if old.source == fingerprint and wanted <= intact.keys() and not was_damaged:
        return CopyResult(wrote=False)

    checked = register.checked(original)
    damage = "sound changed" if unreadable and checked.damage not in SOUND_DAMAGES else checked.damage
    if source and notes.ended is None:
        notes = notes.cut_to(source.sound.duration_s or 0.0)
    if source and not notes.findings:
        notes = replace(notes, findings=analyze_source(source))
    # The recording's own checksums let an interrupted copy keep its sound.
    sha256 = {name: sha for name, sha in intact.items() if name in PAGE_FILES}
    sha256 |= {name: sha for name, sha in stated.items() if found[name] == sha}
    signals = {name: sha for name, sha in old.sha256.items() if name in signal_names(folder.path.name)}
    if damage and signals and not old.warnings and signals.items() <= intact.items():
        damage, sha256 = None, signals | sha256
    else:
        sha256 |= intact if old.source == fingerprint and old.warnings == (damage,) * bool(damage) else {}
        for name, chunks in _signals(original, source, notes, folder, format, old).items():
            sha256[name] = sha256.get(name) or folder.write(name, chunks)
        is_converted = source and not (original.folder / SOUND_FILE).exists()  # from a stick in another format
        if damage not in _NOTES_DAMAGES and SOUND_FILE in sha256 and stated and not is_converted:  # it can be checked
            damage = None if stated.items() <= sha256.items() else damage or "sound changed"
    wrote = any(sha != found.get(name) for name, sha in sha256.items())
    for name, data in (*(_damaged_notes(original) if with_labels else ()), (METADATA_FILE, encode(notes))):
        wrote |= folder.update(name, data)
        sha256[name] = hashlib.sha256(data).hexdigest()
    pages = {name: made for name, made in old.pages.items() if name in sha256}
    receipt = Receipt(original.number, fingerprint, sha256, (damage,) if damage else (), pages)
    wrote |= folder.update(RECEIPT_FILE, receipt.encode())
    return CopyResult(wrote, checked.problem or unreadable, unreadable=source is None)


def _opened(original: StoredRecording) -> tuple[Source | None, str | None]:
    """Its sound, or why there is none. Raises StethoError if it has no notes either."""
    if not original.is_on_kit and (links := escaping_files(original.folder)):
        raise StethoError(f"{original.folder / links[0]} leads out of its folder.")
    try:
        if not (source := open_source(original.folder)).sound.duration_s:
            raise StethoError(f"{original.folder / SOUND_FILE} holds no sound.")
    except StethoError as error:
        if original.recording is None:
            raise
        return None, str(error)
    return replace(source, recording=source.recording or original.recording), None


def _notes(original: StoredRecording, folder: Folder) -> Recording:
    """In full. Where the original has lost them, those of an earlier copy will do, or else the record's brief ones."""
    if original.damage not in _NOTES_DAMAGES:
        with suppress(StethoError):
            return load(original.folder)
    if original.recording and not original.recording.rebuilt and json_file.is_plain_file(folder.path / METADATA_FILE):
        with suppress(StethoError):
            return load(folder.path)
    return original.recording or Recording(ended="unknown", duration_s=original.duration_s)


def _damaged_notes(original: StoredRecording) -> Iterator[tuple[str, bytes]]:
    """A person may still make out the marks in them."""
    is_kept = (original.folder / UNREADABLE_FILE).exists()  # by the export that made this original
    unreadable = (
        {UNREADABLE_FILE: UNREADABLE_FILE if is_kept else METADATA_FILE}
        if original.damage == "notes unreadable"
        else {}
    )
    for name, own_name in ({DAMAGED_FILE: DAMAGED_FILE} | unreadable).items():
        if data := json_file.plain_contents(original.folder / own_name):
            yield name, data


def _signals(
    original: StoredRecording, source: Source | None, notes: Recording, folder: Folder, format: str, old: Receipt
) -> Files:
    """In `format` and any that the copy has already. What cannot be read as sound goes as it is."""
    files: Files = {}
    for name, writer in WRITERS.items():
        made = writer(folder.path.name, source, notes) if source else {}
        if name == format or old.sha256.keys() & made.keys() - {ECG_FILE}:
            files |= made
    unread = (SOUND_FILE, ECG_FILE) if source is None else () if source.ecg else (ECG_FILE,)
    return files | {name: _as_it_is(path) for name in unread if (path := original.folder / name).is_file()}


def _as_it_is(path: Path) -> Iterator[bytes]:
    with naming_failures(path):  # or the stick would get the blame
        yield from copied(path)
