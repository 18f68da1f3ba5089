"""The class lists of a kit or a stick: one file each, in the folder `class-lists`. Imports no numpy.

A kit keeps its earlier lists, so that it can return to a school. Functions that write may raise OSError.
"""

import hashlib
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import msgspec

from appliance import durable, json_file
from appliance.patients.class_list import ClassList
from appliance.patients.labels import label_key

FOLDER = "class-lists"
_IN_USE_FILE = "in-use"
_ID = re.compile(r"[0-9a-f]{16}")


def file_name(list_id: str) -> str:
    return f"{list_id}.json"


def encode(class_list: ClassList) -> bytes:
    return msgspec.json.encode(class_list) + b"\n"


def read_all(directory: Path) -> dict[str, ClassList]:
    """Return the stored lists by their ids. Damaged files are skipped."""
    with suppress(OSError):
        found = (_read(directory, path.stem) for path in sorted((directory / FOLDER).iterdir()))
        return {stored.id: stored for stored in found if stored}
    return {}


def in_use(directory: Path) -> ClassList | None:
    return _read(directory, json_file.plain_contents(directory / FOLDER / _IN_USE_FILE).decode(errors="replace"))


def take_into_use(directory: Path, kit_id: str, new: ClassList) -> None:
    """Store a list and make it the one in use.

    If the kit has had this list or a version of it before, the list keeps its id, so the children already seen or
    absent stay that way.
    """
    with durable.locked_folder(directory / FOLDER):
        if old := next((stored for stored in read_all(directory).values() if new.is_version_of(stored)), None):
            is_changed = old.is_closed or new.children != old.children
            revision = old.revision + 1 if is_changed else old.revision
            new = replace(old, children=new.children, is_closed=False, revision=revision)
        else:
            new = replace(new, id=hashlib.sha256(kit_id.encode() + encode(new)).hexdigest()[:16])
        _write(directory, new)
        _switch_to(directory, new.id)


def close_current(directory: Path) -> None:
    """Close the list in use, so that the kit uses none."""
    with durable.locked_folder(directory / FOLDER):
        _switch_to(directory, "")


def mark_absent(directory: Path, list_id: str, label: str) -> None:
    with durable.locked_folder(directory / FOLDER):
        if class_list := _read(directory, list_id):
            _write(directory, with_absent(class_list, label))


def with_absent(class_list: ClassList, label: str) -> ClassList:
    return replace(class_list, absent=tuple(sorted({*class_list.absent, label_key(label)})))


def erase_unused(directory: Path, needed: Collection[str | None]) -> set[str]:
    """Erase every list except the one in use and those with the `needed` ids. Returns the erased ids."""
    with durable.locked_folder(directory / FOLDER):
        current = in_use(directory)
        kept = {*needed, current.id if current else None}
        unused = {list_id for list_id in read_all(directory) if list_id not in kept}
        for list_id in unused:
            (directory / FOLDER / file_name(list_id)).unlink()
    return unused


def _switch_to(directory: Path, list_id: str) -> None:
    before = in_use(directory)
    durable.replace(directory / FOLDER / _IN_USE_FILE, list_id.encode())
    if before and before.id != list_id:
        _write(directory, replace(before, is_closed=True, revision=before.revision + 1))


def _read(directory: Path, list_id: str) -> ClassList | None:
    if _ID.fullmatch(list_id):  # the id comes from an untrusted file, and becomes part of a path
        with suppress(ValueError):
            found = json_file.decode(json_file.plain_contents(directory / FOLDER / file_name(list_id)), ClassList)
            return found if found.id == list_id else None
    return None


def _write(directory: Path, class_list: ClassList) -> None:
    durable.replace(directory / FOLDER / file_name(class_list.id), encode(class_list))
