"""Copies one recording's sound and metadata to its folder on a stick. A damaged original never replaces a good copy."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from appliance import json_file
from appliance.errors import StethoError
from appliance.export import unlabelled
from appliance.export.destination import DestinationFolder
from appliance.export.signal_files import WRITERS, Files, read_chunks
from appliance.formats.signals import reporting_read_errors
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
from appliance.recordings.sources import SoundSource, open_source
from appliance.recordings.stored import SOUND_DAMAGES, Damage, StoredRecording

_METADATA_DAMAGES = ("notes unreadable", "notes rebuilt")


@dataclass(frozen=True)
class CopyResult:
    """What `update_copy` did."""

    wrote: bool
    problem: str | None = None  # what is wrong with the original, even if the copy is good
    unreadable: bool = False  # the original's sound could not be opened


def update_copy(
    original: StoredRecording, patient: Patient, folder: DestinationFolder, format: str, *, with_labels: bool = True
) -> CopyResult:
    """Write whatever the copy lacks. Afterwards, its receipt lists only files that have just been read back.

    The signals are written first, then the metadata, and the receipt last.
    """
    source, open_error = _open_original(original)
    metadata = _full_metadata(original, folder).of(patient)
    if not with_labels:
        metadata = unlabelled.metadata(metadata)
    fingerprint = hashlib.sha256(encode(metadata) + str(original.duration_s).encode()).hexdigest()

    # Each of these maps a file's name to its checksum.
    old = read_receipt(folder.path) or Receipt()
    as_recorded = {name: metadata.sha256[name] for name in (SOUND_FILE, ECG_FILE) if name in metadata.sha256}
    on_stick = {name: folder.checksum(name) for name in (*old.sha256, *as_recorded)}
    intact = {name: sha for name, sha in old.sha256.items() if on_stick[name] == sha}

    wanted = {*_signal_files(original, source, metadata, folder, format, old), METADATA_FILE, *old.sha256}
    was_damaged = any(code in SOUND_DAMAGES for code in old.warnings)  # if so, retry: the original may be whole again
    if old.source == fingerprint and wanted <= intact.keys() and not was_damaged:
        return CopyResult(wrote=False)

    checked = register.with_sound_verified(original)
    damage = "sound changed" if open_error and checked.damage not in SOUND_DAMAGES else checked.damage
    if source and metadata.ended is None:
        metadata = metadata.cut_to(source.sound.duration_s or 0.0)
    if source and not metadata.findings:
        metadata = replace(metadata, findings=analyze_source(source))

    # `sha256` collects the files for the new receipt. A file that is already in it is not written again. The
    # recording's own checksums let it include the sound of a copy that was interrupted before its receipt.
    sha256 = {name: sha for name, sha in intact.items() if name in PAGE_FILES}
    sha256 |= {name: sha for name, sha in as_recorded.items() if on_stick[name] == sha}
    old_signals = {name: sha for name, sha in old.sha256.items() if name in signal_names(folder.path.name)}
    has_good_copy = old_signals and not old.warnings and old_signals.items() <= intact.items()
    if damage and has_good_copy:
        damage = None
        sha256 = old_signals | sha256
    else:
        if old.source == fingerprint and old.warnings == _warnings(damage):
            sha256 |= intact
        for name, chunks in _signal_files(original, source, metadata, folder, format, old).items():
            sha256[name] = sha256.get(name) or folder.write(name, chunks)
        is_converted = source and not (original.folder / SOUND_FILE).exists()  # from a stick in another format
        can_verify = damage not in _METADATA_DAMAGES and SOUND_FILE in sha256 and as_recorded and not is_converted
        if can_verify:
            is_as_recorded = as_recorded.items() <= sha256.items()
            damage = None if is_as_recorded else damage or "sound changed"

    wrote = any(sha != on_stick.get(name) for name, sha in sha256.items())
    for name, data in (*(_damaged_metadata_files(original) if with_labels else ()), (METADATA_FILE, encode(metadata))):
        wrote |= folder.update(name, data)
        sha256[name] = hashlib.sha256(data).hexdigest()
    pages = {name: stamp for name, stamp in old.pages.items() if name in sha256}
    receipt = Receipt(original.number, fingerprint, sha256, _warnings(damage), pages)
    wrote |= folder.update(RECEIPT_FILE, receipt.encode())
    return CopyResult(wrote, checked.problem or open_error, unreadable=source is None)


def _warnings(damage: Damage | None) -> tuple[str, ...]:
    return (damage,) if damage else ()


def _open_original(original: StoredRecording) -> tuple[SoundSource | None, str | None]:
    """Return the opened sound, or None and the error. Raises StethoError if the metadata is missing as well."""
    if not original.is_on_kit and (links := escaping_files(original.folder)):
        raise StethoError(f"{original.folder / links[0]} leads out of its folder.")
    try:
        source = open_source(original.folder)
        if not source.sound.duration_s:
            raise StethoError(f"{original.folder / SOUND_FILE} holds no sound.")
    except StethoError as error:
        if original.recording is None:
            raise
        return None, str(error)
    return replace(source, recording=source.recording or original.recording), None


def _full_metadata(original: StoredRecording, folder: DestinationFolder) -> Recording:
    """Load the full metadata. If the original has lost it, use the stick's copy, or else the record's brief version."""
    if original.damage not in _METADATA_DAMAGES:
        with suppress(StethoError):
            return load(original.folder)
    if original.recording and not original.recording.rebuilt and json_file.is_plain_file(folder.path / METADATA_FILE):
        with suppress(StethoError):
            return load(folder.path)
    return original.recording or Recording(ended="unknown", duration_s=original.duration_s)


def _damaged_metadata_files(original: StoredRecording) -> Iterator[tuple[str, bytes]]:
    """Yield the name and contents of any damaged metadata files. A person may still be able to read their marks."""
    source_names = {DAMAGED_FILE: DAMAGED_FILE}  # by the name on the stick
    if original.damage == "notes unreadable":
        was_exported = (original.folder / UNREADABLE_FILE).exists()
        source_names[UNREADABLE_FILE] = UNREADABLE_FILE if was_exported else METADATA_FILE
    for name, source_name in source_names.items():
        if data := json_file.plain_contents(original.folder / source_name):
            yield name, data


def _signal_files(
    original: StoredRecording,
    source: SoundSource | None,
    metadata: Recording,
    folder: DestinationFolder,
    format: str,
    old: Receipt,
) -> Files:
    """Return the signal files in `format`, and in any other format that the copy already has.

    A WAV file that cannot be read as sound is copied byte for byte.
    """
    files: Files = {}
    for name, writer in WRITERS.items():
        made = writer(folder.path.name, source, metadata) if source else {}
        # An unreadable ecg.wav is copied in any format, so it does not show that the copy has the format "wav".
        is_on_stick = old.sha256.keys() & (made.keys() - {ECG_FILE})
        if name == format or is_on_stick:
            files |= made
    unread = [SOUND_FILE] if source is None else []
    if source is None or not source.ecg:
        unread.append(ECG_FILE)
    for name in unread:
        if (original.folder / name).is_file():
            files[name] = _raw_bytes(original.folder / name)
    return files


def _raw_bytes(path: Path) -> Iterator[bytes]:
    with reporting_read_errors(path):  # otherwise a read error would be blamed on the stick
        yield from read_chunks(path)
