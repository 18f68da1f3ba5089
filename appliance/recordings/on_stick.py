"""Which recordings are safely on a stick, as they are now, and so may be deleted from the device. Imports no numpy."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import msgspec

from appliance import durable, json_file
from appliance.recordings.catalog import Stamp, stamp
from appliance.recordings.stored import StoredRecording

_FILE = ".on-stick.json"


def note(directory: Path, stamps: Mapping[int, Stamp]) -> None:
    """`stamps` are by number, and were taken before the copy was made. It replaces what was noted before."""
    with suppress(OSError):  # then nothing is offered for deletion
        durable.replace(directory / _FILE, msgspec.json.encode(stamps))


def forget(directory: Path) -> None:
    """Before each copy. If that fails, the last stick may be the very one that is failing."""
    with suppress(OSError):  # a disk that cannot do this cannot delete a recording either
        (directory / _FILE).unlink()
        durable.sync_folder(directory)


def copied(directory: Path, found: Iterable[StoredRecording]) -> list[StoredRecording]:
    with suppress(OSError, ValueError):
        stamps = json_file.read(directory / _FILE, dict[int, Stamp])
        return [one for one in found if one.state == "complete" and stamps.get(one.number) == stamp(one.folder)]
    return []
