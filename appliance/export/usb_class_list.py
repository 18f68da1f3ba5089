"""Loads a class list from the stick that is plugged in."""

from contextlib import suppress
from pathlib import Path

from appliance import json_file
from appliance.errors import StethoError
from appliance.formats.saved_table import SUFFIXES, read_text
from appliance.patients import class_list, class_list_files, kit_identity
from appliance.recordings.receipt import STICK_FOLDER
from appliance.text import class_lists as problem_words
from appliance.text import screens as words

_WORKBOOK_SUFFIXES = (".xlsx", ".xls", ".ods")


def load(stick: Path, directory: Path) -> str:
    """Store the stick's class list on the kit, and return a message for the LCD, or "" if the stick has no list.

    A list that is refused changes nothing.
    """
    # A workbook is found too, so that the user is told how to save it.
    if not (found := _files(stick, SUFFIXES) or _files(stick, _WORKBOOK_SUFFIXES)):
        return ""
    try:
        if len(found) > 1:
            raise StethoError(problem_words.SEVERAL_FILES())
        listed = class_list.parse(found[0].name, read_text(found[0], class_list.MAX_BYTES))
        class_list_files.take_into_use(directory, kit_identity.kit_id(directory), listed)
    except (StethoError, OSError) as error:
        return words.LIST_REFUSED(problem=error if isinstance(error, StethoError) else problem_words.NOT_STORED())
    taken = words.LIST_LOADED(len(listed.children), name=listed.name)
    return taken if listed.has_ages else f"{taken} {words.NO_AGES()}"


def _files(stick: Path, suffixes: tuple[str, ...]) -> list[Path]:
    named: list[Path] = []
    for folder in (stick, stick / STICK_FOLDER):
        with suppress(OSError):
            named += (path for path in folder.iterdir() if class_list.FILE_PREFIX.match(path.name))
    return [path for path in named if path.suffix.lower() in suffixes and json_file.is_plain_file(path)]
