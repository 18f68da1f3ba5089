"""Brings class lists and doctors' answers onto a stick. Nothing that the stick has is lost by it."""

from collections.abc import Iterable
from dataclasses import replace

from appliance.export.destination import Folder
from appliance.patients import answers, class_list_files
from appliance.patients.class_list import ClassList
from appliance.patients.programme import Programme


def merged_lists(versions: Iterable[ClassList]) -> dict[str, ClassList]:
    """The latest correction of each, with every absence that any version knows."""
    found: dict[str, ClassList] = {}
    for one in sorted(versions, key=lambda one: (one.revision, class_list_files.encode(replace(one, absent=())))):
        absent = {*one.absent, *found.get(one.id, one).absent}
        found[one.id] = replace(one, absent=tuple(sorted(absent)))
    return found


def write(destination: Folder, programme: Programme) -> None:
    lists = {
        class_list_files.file_name(key): class_list_files.encode(one) for key, one in programme.class_lists.items()
    }
    given = {one.file_name: programme.pinned(one).encode() for one in programme.answers}
    for folder_name, files in ((class_list_files.FOLDER, lists), (answers.FOLDER, given)):
        if files:
            with destination.inner(folder_name) as folder:
                for name, data in files.items():
                    folder.update(name, data)
