"""Merges class lists and doctors' answers onto a stick, without losing any that the stick already has."""

from collections.abc import Iterable
from dataclasses import replace

from appliance.export.destination import DestinationFolder
from appliance.patients import answers, class_list_files
from appliance.patients.class_list import ClassList
from appliance.patients.programme import Programme


def merged_lists(versions: Iterable[ClassList]) -> dict[str, ClassList]:
    """Return the latest revision of each list, with the absences from all of its versions."""
    found: dict[str, ClassList] = {}
    for version in sorted(
        versions, key=lambda version: (version.revision, class_list_files.encode(replace(version, absent=())))
    ):
        absent = {*version.absent, *found.get(version.id, version).absent}
        found[version.id] = replace(version, absent=tuple(sorted(absent)))
    return found


def write(destination: DestinationFolder, programme: Programme) -> None:
    lists = {
        class_list_files.file_name(key): class_list_files.encode(item) for key, item in programme.class_lists.items()
    }
    given = {item.file_name: programme.pinned(item).encode() for item in programme.answers}
    for folder_name, files in ((class_list_files.FOLDER, lists), (answers.FOLDER, given)):
        if files:
            with destination.inner(folder_name) as folder:
                for name, data in files.items():
                    folder.update(name, data)
