"""Reads doctors' answers from the notes files that a stick's index page saves.

A notes file is a CSV file. It is still understood after a spreadsheet has saved it again.
"""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from appliance import json_file
from appliance.errors import StethoError
from appliance.formats import saved_table
from appliance.patients.answers import OPINIONS, RESULTS, DoctorAnswer
from appliance.patients.labels import label_key
from appliance.recordings.receipt import FOLDER_NAME, STICK_FOLDER
from appliance.text.plain import printable
from appliance.text_encoding import encoding_of

_MAX_BYTES, _HEAD_BYTES = 2**23, 2**12
_COLUMNS = ("id", "recordings", "opinion", "result", "note", "noted_utc", "note_id", "patient_number", "kit_id")
_HEADINGS = {column: [column.replace("_", " ")] for column in _COLUMNS}
_REQUIRED_COLUMNS = ("id", "opinion", "noted_utc")

Code = TypeVar("Code", bound=str)


def find(directory: Path) -> list[Path]:
    """Return the notes files in an export's folder, recognised by their contents and not by their names.

    If the folder is the one that a kit makes on a stick, the top of the stick is searched too.
    """
    found: list[Path] = []
    absolute = directory.absolute()
    for folder in (absolute, absolute.parent) if absolute.match(STICK_FOLDER) else (absolute,):
        with suppress(OSError):
            found += filter(_is_notes_file, sorted(folder.iterdir(), key=str))
    return found


def read(directory: Path) -> tuple[list[DoctorAnswer], list[str]]:
    """Return the answers in all the notes files, and a message for each problem.

    A bad row does not affect the others.
    """
    answers, problems = [], []
    for path in find(directory):
        try:
            for answer_or_problem in _answers_in(path):
                if isinstance(answer_or_problem, DoctorAnswer):
                    answers.append(answer_or_problem)
                else:
                    problems.append(f"{path}, {answer_or_problem} That answer is not taken in.")
        except StethoError as error:
            problems.append(f"{path} is not taken in. {error}")
    return answers, list(map(printable, problems))


def _is_notes_file(path: Path) -> bool:
    if path.suffix.lower() in saved_table.SUFFIXES and not path.name.startswith("."):
        with suppress(OSError):
            if json_file.is_plain_file(path):
                with path.open("rb") as file:
                    head = file.read(_HEAD_BYTES)
                return "noted_utc" in head.decode(encoding_of(head), errors="replace").lower().replace(" ", "_")
    return False


def _answers_in(path: Path) -> Iterator[DoctorAnswer | str]:
    """Yield each row's answer, or a message that says what is wrong with the row."""
    if (table := saved_table.parse(saved_table.read_text(path, _MAX_BYTES), _HEADINGS, _REQUIRED_COLUMNS)) is None:
        raise StethoError(f"It needs the columns {', '.join(_REQUIRED_COLUMNS)}.")
    for row, cells in table.rows:
        try:
            yield _answer(cells)
        except ValueError as error:
            yield f"row {row}: {error}."


def _answer(cells: dict[str, str]) -> DoctorAnswer:
    recordings = tuple(filter(FOLDER_NAME.fullmatch, cells["recordings"].lower().split()))
    if not (recordings or cells["id"]):
        raise ValueError("the id and the recordings are both missing")
    return DoctorAnswer(
        visit_id=cells["id"].lower(),
        recordings=recordings,
        opinion=_code(cells["opinion"], OPINIONS),
        result=_code(cells["result"], RESULTS),
        note=cells["note"],
        noted_utc=_timestamp(cells["noted_utc"]),
        note_id=cells["note_id"].lower(),
        patient="-".join(filter(None, (cells["patient_number"], cells["kit_id"]))),
    )


def _code(text: str, codes: tuple[Code, ...]) -> Code | None:
    """Return the code that `text` spells, or None for an empty cell. Raises ValueError for any other text."""
    if text and label_key(text) not in codes:
        raise ValueError(f'"{text}" is none of {", ".join(codes)}')
    return next((code for code in codes if code == label_key(text)), None)


def _timestamp(text: str) -> str:
    """Normalise a time that begins with the year. Anything else gives "", since 03/04/2026 could be March or April."""
    try:
        return f"{datetime.fromisoformat(text.replace('/', '-')):%Y-%m-%d %H:%M:%S}"
    except ValueError:
        return ""
