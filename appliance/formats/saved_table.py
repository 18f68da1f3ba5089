"""Reads a small table with headings, as a spreadsheet saves it or a person types it. This module imports no numpy."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from appliance.errors import StethoError
from appliance.formats.spreadsheet import unguarded
from appliance.text import class_lists as words
from appliance.text_encoding import encoding_of

SUFFIXES = (".csv", ".tsv", ".txt")
_SEPARATORS = "\t,;|"  # the tab is first, so that a table of one column is not split at its commas
_TITLE_ROWS = 30
_END = "\uffff"  # no text has this character
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx and ods; xls
_INVISIBLE = re.compile("[\ufeff\u200b\x1a\0]")

Headings = Mapping[str, Collection[str]]  # for each column, the headings that it may have, as `_plain` spells them


@dataclass(frozen=True)
class SavedTable:
    title: str  # all that stands above the headings
    rows: list[tuple[int, dict[str, str]]]  # those that are not empty, each with its number in a spreadsheet


def read_text(path: Path, most_bytes: int) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise StethoError(f"{error.strerror}.") from error
    if data.startswith(_WORKBOOKS):
        raise StethoError(words.IS_WORKBOOK())
    if len(data) > most_bytes:
        raise StethoError(words.TOO_LARGE(kilobytes=most_bytes // 1024))
    return data.decode(encoding_of(data + b"\n" * 2), errors="replace")


def parse(text: str, headings: Headings, needed: Collection[str]) -> SavedTable | None:
    """None unless some row near the top has the headings of the `needed` columns. Other columns are passed over."""
    text = _INVISIBLE.sub("", text)
    found = [(separator, *place) for separator in _SEPARATORS if (place := _find(text, separator, headings, needed))]
    if not found:
        return None
    separator, at, columns = max(found, key=lambda one: len(one[2]))
    rows: list[list[str]] = []
    try:
        rows.extend([cell.strip() for cell in row] for row in _reader(f"{text}\n{_END}", separator))
    except csv.Error as error:
        raise StethoError(words.OPEN_QUOTE(row=len(rows) + 1)) from error
    if rows.pop() != [_END]:  # it went into a cell, with all the rows since that cell's opening quotation mark
        raise StethoError(words.OPEN_QUOTE(row=len(rows) + 1))
    if twice := next((name for name in headings if columns.count(name) > 1), None):
        raise StethoError(words.COLUMN_TWICE(row=at + 1, column=twice))
    body = []
    for number, row in enumerate(rows[at + 1 :], at + 2):
        if any(row[len(columns) :]):
            raise StethoError(words.TOO_MANY_CELLS(row=number))
        if any(row) and row != rows[at] and not (row[0].startswith("# ") and not any(row[1:])):
            cells = {name: unguarded(cell) for name, cell in zip(columns, row, strict=False) if name}
            body.append((number, dict.fromkeys(headings, "") | cells))
    title = (cell for row in rows[:at] for cell in row if cell and not cell.lower().startswith("sep="))
    return SavedTable(" ".join(title), body)


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)


def _find(text: str, separator: str, headings: Headings, needed: Collection[str]) -> tuple[int, list[str]] | None:
    """The place of the row of headings, and which column each of its cells begins, or ""."""
    names = {heading: name for name, spellings in headings.items() for heading in spellings}
    with suppress(csv.Error):
        for at, row in enumerate(islice(_reader(text, separator), _TITLE_ROWS)):
            columns = [names.get(_plain(cell), "") if not set(cell) & set(_SEPARATORS) else "" for cell in row]
            if set(needed) <= set(columns):
                return at, columns
    return None


def _plain(heading: str) -> str:
    """`Âge (ans)` gives `age ans`."""
    letters = (one for one in unicodedata.normalize("NFKD", heading) if not unicodedata.combining(one))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))
