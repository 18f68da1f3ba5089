"""Lists the recordings in a data directory, finds damage in them, and deletes them. Imports no numpy."""

import shutil
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import msgspec

from appliance import __version__, durable, json_file, system
from appliance.constants import SOUND_RATE_HZ
from appliance.errors import StethoError
from appliance.recordings import lock
from appliance.recordings.receipt import exported_name
from appliance.recordings.recording import (
    ECG_FILE,
    METADATA_FILE,
    SOUND_FILE,
    Recording,
    checksum,
    folders,
    is_sound_newer,
    load,
    summarised,
)
from appliance.recordings.stored import Damage, StoredRecording

Stamp = tuple[int, ...]  # see `stamp`

SUMMARIES_FILE = ".summaries.json"
_HEADER_BYTES = 44  # the same as `formats.wav.HEADER_BYTES`, whose module imports numpy
_IDENTITY_BYTES = 2**18  # how much sound identifies a recording that has lost its id
_DELETING_PREFIX = ".deleting-"
_VERIFY_BUDGET_BYTES = 2**25  # the most sound that one `read_all` verifies, among files modified after their metadata


@dataclass(frozen=True)
class _CachedSummary:
    """A complete recording's metadata in brief, which is valid for as long as its stamp is unchanged."""

    stamp: Stamp
    recording: Recording


def read_all(directory: Path, *, keep_summaries: bool = False) -> list[StoredRecording]:
    """Return every recording, oldest first, whatever its state. The findings lack the average beat.

    A recording that was complete when it was last read, and has not changed since, is taken from `SUMMARIES_FILE`. That
    file is only a cache. Only the daemon updates it, by passing `keep_summaries`.
    """
    cached = _summaries(directory)
    summaries, newest_first = {}, []
    budget_bytes = _VERIFY_BUDGET_BYTES
    for folder in reversed(folders(directory)):
        current_stamp, summary = stamp(folder), cached.get(folder.name)
        if summary and summary.stamp == current_stamp:
            metadata = summary.recording
            stored = _with_name(StoredRecording(folder, int(folder.name), "complete", metadata.duration_s, metadata))
        else:
            is_suspect = bool(current_stamp) and is_sound_newer(folder)
            if is_suspect:
                _, _, sound_bytes, _ = current_stamp
                budget_bytes -= sound_bytes
            stored = read_stored(folder, verify=is_suspect and budget_bytes >= 0)
            stored = replace(stored, recording=stored.recording and summarised(stored.recording))
        if stored.state == "complete" and stored.recording:
            summaries[folder.name] = _CachedSummary(current_stamp, stored.recording)
        newest_first.append(stored)
    if keep_summaries and summaries != cached:
        with suppress(OSError):
            durable.replace(directory / SUMMARIES_FILE, msgspec.json.encode({__version__: summaries}))
    # A daemon writes only to the newest recording. An older one that never ended was interrupted by a power cut.
    if newest_first and _is_unfinished(newest_first[0]) and lock.in_use(directory):
        newest_first[0] = replace(newest_first[0], state="recording", damage=None, problem=None)
    return newest_first[::-1]


def read_stored(folder: Path, *, verify: bool = False) -> StoredRecording:
    """Read one recording. With `verify`, also check its checksums. The folder's name need not be a number."""
    return _with_name(_inspect(folder, verify))


def _with_name(stored: StoredRecording) -> StoredRecording:
    """Add the name that the recording has on a stick. If it has lost its id, its first samples serve instead."""
    if not stored.is_on_kit:
        return replace(stored, name=stored.folder.name)
    recording = stored.metadata
    identity = recording.id.encode()
    if not identity:
        with suppress(OSError), (stored.folder / SOUND_FILE).open("rb") as file:
            file.seek(_HEADER_BYTES)  # a repair changes the header
            identity = file.read(_IDENTITY_BYTES)
    return replace(stored, name=exported_name(recording.kit, stored.number, identity))


def _inspect(folder: Path, verify: bool) -> StoredRecording:
    """Work out a recording's state, and any damage, from its metadata and the size of its sound file."""
    number = int(folder.name) if folder.name.isdecimal() else 0
    recording, unreadable = None, None
    try:
        recording = load(folder, brief=True)
    except StethoError as error:
        unreadable = str(error)
    sound = folder / SOUND_FILE
    try:
        on_disk_s = max(0, sound.stat().st_size - _HEADER_BYTES) / 2 / SOUND_RATE_HZ
    except OSError as error:
        return StoredRecording(
            folder, number, "damaged", 0.0, recording, "sound missing", f"Cannot read {sound}: {error.strerror}."
        )

    def damaged(damage: Damage, problem: str | None) -> StoredRecording:
        return StoredRecording(folder, number, "damaged", on_disk_s, recording, damage, problem)

    if recording is None:
        return damaged("notes unreadable", unreadable)
    if recording.ended is None:
        return StoredRecording(folder, number, "interrupted", on_disk_s, recording)
    if on_disk_s < recording.duration_s - 0.001:
        return damaged("sound cut", f"{sound} is cut off: it holds {on_disk_s:.1f} s of {recording.duration_s:.1f} s.")
    if verify and (changed := _changed_file(folder, recording)):
        return damaged("sound changed", f"{changed} has changed since it was recorded: the checksum is wrong.")
    if recording.rebuilt:
        return damaged("notes rebuilt", f"{folder / METADATA_FILE} was damaged and has been rebuilt.")
    return StoredRecording(folder, number, "complete", recording.duration_s, recording)


def stamp(folder: Path) -> Stamp:
    """Return the sizes and modification times of the metadata and the sound, or () if either file is missing."""
    try:
        metadata, sound = (folder / METADATA_FILE).stat(), (folder / SOUND_FILE).stat()
    except OSError:
        return ()
    return metadata.st_size, metadata.st_mtime_ns, sound.st_size, sound.st_mtime_ns


def delete(folder: Path) -> None:
    """Delete a recording. Its patient's record must already list it; `patients.editing.delete` ensures that.

    The folder is renamed first, so that an interruption never leaves half a recording in the list.
    """
    directory = folder.parent
    try:
        for leftover in directory.glob(f"{_DELETING_PREFIX}*"):
            with suppress(OSError):
                _remove(leftover)
        _remove(system.retry_while_open(lambda: folder.rename(directory / f"{_DELETING_PREFIX}{folder.name}")))
    except OSError as error:
        raise StethoError(f"Cannot delete {folder}: {error.strerror}.") from error


def _remove(folder: Path) -> None:
    if folder.is_symlink():
        folder.unlink()
    else:
        shutil.rmtree(folder)


def _summaries(directory: Path) -> dict[str, _CachedSummary]:
    with suppress(OSError, ValueError):
        by_version = json_file.decode((directory / SUMMARIES_FILE).read_bytes(), dict[str, dict[str, _CachedSummary]])
        return by_version.get(__version__, {})
    return {}


def _changed_file(folder: Path, recording: Recording) -> Path | None:
    """Return the first signal file that is unreadable or fails its checksum, if there is one."""
    for name in (SOUND_FILE, ECG_FILE):
        try:
            if name in recording.sha256 and checksum(folder / name) != recording.sha256[name]:
                return folder / name
        except OSError:
            return folder / name
    return None


def _is_unfinished(stored: StoredRecording) -> bool:
    if stored.recording:
        return stored.recording.ended is None
    with suppress(OSError):
        return not (stored.folder / METADATA_FILE).exists()  # the folder has only just been made
    return False
