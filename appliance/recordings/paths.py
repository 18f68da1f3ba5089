"""Works out what a path from the user refers to: a file, a recording, or a folder of either."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from appliance.errors import StethoError
from appliance.formats import detect, wfdb
from appliance.recordings.recording import METADATA_FILE, SOUND_FILE, exported_sound_files


@dataclass(frozen=True)
class PathListing:
    """The contents of one folder, or the single file that was named. Each path begins as the user typed it."""

    given: str
    files: tuple[str, ...] = ()  # sound files and recordings' folders, sorted by name
    skipped: tuple[str, ...] = ()  # files that hold no sound
    folders: tuple[str, ...] = ()  # subfolders that are not recordings
    problem: str | None = None


def is_recording(folder: Path) -> bool:
    # os.path answers False where pathlib raises, as for a folder that may not be entered.
    has = {name: os.path.isfile(folder / name) for name in (METADATA_FILE, SOUND_FILE)}  # noqa: PTH113
    return has[METADATA_FILE] or (has[SOUND_FILE] and bool(re.fullmatch(r"[0-9]{6,}", folder.absolute().name)))


def recording_folder(path: Path) -> Path | None:
    """Return the recording's folder, if `path` is that folder, its sound file or its metadata file."""
    is_its_file = path.name in (SOUND_FILE, METADATA_FILE) or path.name in exported_sound_files(path.parent)
    folder = path.parent if is_its_file else path
    return folder if is_recording(folder) else None


def listings(given: str, *, recursive: bool = False) -> Iterator[PathListing]:
    """Yield the listing of `given`, and with `recursive` those of all its subfolders.

    No folder is listed twice, even through a link. If no sound is found anywhere, a last listing reports that problem.
    """
    waiting, seen, has_sound = [given], set(), False
    while waiting:
        found = listing(waiting.pop())
        has_sound = has_sound or bool(found.files or found.problem)
        yield found
        if recursive:
            seen.add(os.path.realpath(found.given))
            by_real_path = {os.path.realpath(folder): folder for folder in found.folders[::-1]}
            waiting += sorted((folder for real, folder in by_real_path.items() if real not in seen), reverse=True)
            seen |= by_real_path.keys()
    if not has_sound:
        hint = " For the folders inside it, add --recursive." if found.folders and not recursive else ""
        yield PathListing(given, problem=f"{given} holds no sound files and no recordings.{hint}")


def listing(given: str) -> PathListing:
    """List one folder without descending. Any other path, including a recording, is listed as a single file."""
    folder = Path(given)
    if not given or not os.path.isdir(given) or is_recording(folder):  # noqa: PTH112
        return PathListing(given, (given,))
    try:
        # Sorted as text, since paths have another order on Windows.
        entries = sorted((entry for entry in folder.iterdir() if not entry.name.startswith(".")), key=str)
    except OSError as error:
        return PathListing(given, problem=f"Cannot read {given}: {error.strerror}.")
    covered = {name for entry in entries if detect.is_wfdb_header(entry) for name in _covered_by(entry)}
    files: list[str] = []
    skipped: list[str] = []
    folders: list[str] = []
    for entry in entries:
        path = os.path.join(given, entry.name)  # noqa: PTH118 (pathlib would respell what the user typed)
        if os.path.isdir(entry):  # noqa: PTH112
            (files if is_recording(entry) else folders).append(path)
        elif entry.name not in covered:
            (files if detect.looks_like_sound(entry) else skipped).append(path)
    return PathListing(given, tuple(files), tuple(skipped), tuple(folders))


def _covered_by(header: Path) -> list[str]:
    """Return the names to hide, so that a WFDB record is listed only once.

    The record is listed as its header, unless the header only points to one WAV file, which is then listed instead.
    """
    try:
        names = wfdb.signal_files(header) if header.is_file() else []
        if not all((header.parent / name).is_file() for name in names):
            return []
    except (OSError, ValueError, StethoError):
        return []
    if len(names) == 1 and names[0].lower().endswith(".wav"):
        return [header.name]
    # A WAV file of the same name is the same record, also where the header keeps its samples in a file of its own.
    return [*names, f"{header.stem}.wav"] if names else []
