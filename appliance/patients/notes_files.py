"""Finds and reads the CSV files that the stick's page saves, also after a spreadsheet has saved them again."""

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
_NEEDED = ("id", "opinion", "noted_utc")

Code = TypeVar("Code", bound=str)


def find(directory: Path) -> list[Path]:
    """Whatever they are called, in the export's folder and, where a kit made that, at the top of the stick."""
    found: list[Path] = []
    absolute = directory.absolute()
    for folder in (absolute, absolute.parent) if absolute.match(STICK_FOLDER) else (absolute,):
        with suppress(OSError):
            found += filter(_is_notes_file, sorted(folder.iterdir(), key=str))
    return found


def read(directory: Path) -> tuple[list[DoctorAnswer], list[str]]:
    """The answers in all of them, and what could not be read. A bad row costs no other."""
    answers, problems = [], []
    for path in find(directory):
        try:
            for one in _answers_in(path):
                if isinstance(one, DoctorAnswer):
                    answers.append(one)
                else:
                    problems.append(f"{path}, {one} That answer is not taken in.")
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
    if (table := saved_table.parse(saved_table.read_text(path, _MAX_BYTES), _HEADINGS, _NEEDED)) is None:
        raise StethoError(f"It needs the columns {', '.join(_NEEDED)}.")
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
        noted_utc=_moment(cells["noted_utc"]),
        note_id=cells["note_id"].lower(),
        patient="-".join(filter(None, (cells["patient_number"], cells["kit_id"]))),
    )


def _code(text: str, codes: tuple[Code, ...]) -> Code | None:
    if text and label_key(text) not in codes:
        raise ValueError(f'"{text}" is none of {", ".join(codes)}')
    return next((code for code in codes if code == label_key(text)), None)


def _moment(text: str) -> str:
    """A spreadsheet may have written it as 03/04/2026, which could be March or April."""
    try:
        return f"{datetime.fromisoformat(text.replace('/', '-')):%Y-%m-%d %H:%M:%S}"
    except ValueError:
        return ""
