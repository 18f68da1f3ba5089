"""Remembers which recordings are safely on a stick, and so may be deleted from the kit. Imports no numpy."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import msgspec

from appliance import durable, json_file
from appliance.recordings.catalog import Stamp, stamp
from appliance.recordings.stored import StoredRecording

_FILE = ".on-stick.json"


def note(directory: Path, stamps: Mapping[int, Stamp]) -> None:
    """Replace the list of copied recordings. `stamps` are by recording number, and were taken before the copy."""
    with suppress(OSError):  # if this fails, nothing is offered for deletion
        durable.replace(directory / _FILE, msgspec.json.encode(stamps))


def forget(directory: Path) -> None:
    """Erase the list. Call this before each copy, because a stick that then fails may be the one that was listed."""
    with suppress(OSError):  # a disk that cannot do this cannot delete a recording either
        (directory / _FILE).unlink()
        durable.sync_folder(directory)


def copied(directory: Path, found: Iterable[StoredRecording]) -> list[StoredRecording]:
    """Return the recordings that are complete, and have not changed since they were copied."""
    with suppress(OSError, ValueError):
        stamps = json_file.read(directory / _FILE, dict[int, Stamp])
        return [
            stored
            for stored in found
            if stored.state == "complete" and stamps.get(stored.number) == stamp(stored.folder)
        ]
    return []
