"""What a data directory holds, and removing recordings from it. Imports no numpy."""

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

Stamp = tuple[int, ...]

SUMMARIES_FILE = ".summaries.json"
_HEADER_BYTES = 44
_IDENTITY_BYTES = 2**18
_DELETING = ".deleting-"
_CHECKED_BYTES = 2**25  # of sound that was written to after its checksum, in one look at the directory


@dataclass(frozen=True)
class _Summary:
    stamp: Stamp
    recording: Recording


def read_all(directory: Path, *, keep_summaries: bool = False) -> list[StoredRecording]:
    """Every recording, oldest first, whatever state it is in. Their findings lack the average beat.

    What was whole when it was last read, and has not been touched since, comes from a file of summaries. Only the
    daemon keeps that, and it is never needed: the recordings are the truth.
    """
    known, fresh, found, unchecked = _summaries(directory), {}, [], _CHECKED_BYTES
    for folder in reversed(folders(directory)):
        now, summary = stamp(folder), known.get(folder.name)
        if summary and summary.stamp == now:
            one = StoredRecording(folder, int(folder.name), "complete", summary.recording.duration_s, summary.recording)
            one = _named(one)
        else:
            suspect = bool(now) and is_sound_newer(folder)
            unchecked -= now[2] if suspect else 0
            one = read_stored(folder, verify=suspect and unchecked >= 0)
            one = replace(one, recording=one.recording and summarised(one.recording))
        if one.state == "complete" and one.recording:
            fresh[folder.name] = _Summary(now, one.recording)
        found.append(one)
    if keep_summaries and fresh != known:
        with suppress(OSError):
            durable.replace(directory / SUMMARIES_FILE, msgspec.json.encode({__version__: fresh}))
    # A daemon writes only to the newest. An older one that never ended was left by a power cut.
    if found and _unfinished(found[0]) and lock.in_use(directory):
        found[0] = replace(found[0], state="recording", damage=None, problem=None)
    return found[::-1]


def read_stored(folder: Path, *, verify: bool = False) -> StoredRecording:
    """With `verify`, its sound is held against its checksums. `folder` need not be named by a number."""
    return _named(_examined(folder, verify))


def _named(one: StoredRecording) -> StoredRecording:
    """One that has lost its random identity goes by its first sound."""
    if not one.is_on_kit:
        return replace(one, name=one.folder.name)
    recording = one.recording or Recording()
    identity = recording.id.encode()
    if not identity:
        with suppress(OSError), (one.folder / SOUND_FILE).open("rb") as file:
            file.seek(_HEADER_BYTES)  # a repair changes the header
            identity = file.read(_IDENTITY_BYTES)
    return replace(one, name=exported_name(recording.kit, one.number, identity))


def _examined(folder: Path, verify: bool) -> StoredRecording:
    number = int(folder.name) if folder.name.isdecimal() else 0
    recording, unreadable = None, None
    try:
        recording = load(folder, brief=True)
    except StethoError as error:
        unreadable = str(error)
    sound = folder / SOUND_FILE
    try:
        held_s = max(0, sound.stat().st_size - _HEADER_BYTES) / 2 / SOUND_RATE_HZ
    except OSError as error:
        return StoredRecording(
            folder, number, "damaged", 0.0, recording, "sound missing", f"Cannot read {sound}: {error.strerror}."
        )

    def damaged(damage: Damage, problem: str | None) -> StoredRecording:
        return StoredRecording(folder, number, "damaged", held_s, recording, damage, problem)

    if recording is None:
        return damaged("notes unreadable", unreadable)
    if recording.ended is None:
        return StoredRecording(folder, number, "interrupted", held_s, recording)
    if held_s < recording.duration_s - 0.001:
        return damaged("sound cut", f"{sound} is cut off: it holds {held_s:.1f} s of {recording.duration_s:.1f} s.")
    if verify and (changed := _changed(folder, recording)):
        return damaged("sound changed", f"{changed} has changed since it was recorded: the checksum is wrong.")
    if recording.rebuilt:
        return damaged("notes rebuilt", f"{folder / METADATA_FILE} was damaged and has been made anew.")
    return StoredRecording(folder, number, "complete", recording.duration_s, recording)


def stamp(folder: Path) -> Stamp:
    """The size and the time of its notes and of its sound, which change whenever it does."""
    try:
        notes, sound = (folder / METADATA_FILE).stat(), (folder / SOUND_FILE).stat()
    except OSError:
        return ()
    return notes.st_size, notes.st_mtime_ns, sound.st_size, sound.st_mtime_ns


def delete(folder: Path) -> None:
    """Its patient's record must list it by now, as `patients.editing.delete` sees to.

    It is renamed first, so that an interruption never leaves half a recording in the list.
    """
    directory = folder.parent
    try:
        for leftover in directory.glob(f"{_DELETING}*"):
            with suppress(OSError):
                _remove(leftover)
        _remove(system.retry_while_open(lambda: folder.rename(directory / f"{_DELETING}{folder.name}")))
    except OSError as error:
        raise StethoError(f"Cannot delete {folder}: {error.strerror}.") from error


def _remove(folder: Path) -> None:
    if folder.is_symlink():
        folder.unlink()
    else:
        shutil.rmtree(folder)


def _summaries(directory: Path) -> dict[str, _Summary]:
    with suppress(OSError, ValueError):
        return json_file.decode((directory / SUMMARIES_FILE).read_bytes(), dict[str, dict[str, _Summary]]).get(
            __version__, {}
        )
    return {}


def _changed(folder: Path, recording: Recording) -> Path | None:
    for name in (SOUND_FILE, ECG_FILE):
        try:
            if name in recording.sha256 and checksum(folder / name) != recording.sha256[name]:
                return folder / name
        except OSError:
            return folder / name
    return None


def _unfinished(one: StoredRecording) -> bool:
    if one.recording:
        return one.recording.ended is None
    with suppress(OSError):
        return not (one.folder / METADATA_FILE).exists()  # the folder has only just been made
    return False
