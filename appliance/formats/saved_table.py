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
_END = "\uffff"  # a sentinel row that is added after the text; no real text has this character
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx and ods; xls
_INVISIBLE = re.compile("[\ufeff\u200b\x1a\0]")

Headings = Mapping[str, Collection[str]]  # each column's accepted headings, in the form that `_normalised` gives


@dataclass(frozen=True)
class SavedTable:
    """A parsed table. Each row maps the name of a column to the text of its cell."""

    title: str  # all the text above the headings
    rows: list[tuple[int, dict[str, str]]]  # the rows that are not empty, each with its row number in a spreadsheet


def read_text(path: Path, max_bytes: int) -> str:
    """Reads a text file in whatever encoding it has. The errors do not name the file, so the caller should."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise StethoError(f"{error.strerror}.") from error
    if data.startswith(_WORKBOOKS):
        raise StethoError(words.IS_WORKBOOK())
    if len(data) > max_bytes:
        raise StethoError(words.TOO_LARGE(kilobytes=max_bytes // 1024))
    return data.decode(encoding_of(data + b"\n" * 2), errors="replace")


def parse(text: str, headings: Headings, needed: Collection[str]) -> SavedTable | None:
    """Finds the row of headings and the separator, and reads the rows below. Unknown columns are ignored.

    Returns None unless one of the first 30 rows has a heading for each of the `needed` columns.
    """
    text = _INVISIBLE.sub("", text)
    separator, heading_row, columns = None, 0, list[str]()
    for candidate in _SEPARATORS:  # the separator that gives the most columns wins
        if found := _find_headings(text, candidate, headings, needed):
            candidate_row, candidate_columns = found
            if separator is None or len(candidate_columns) > len(columns):
                separator, heading_row, columns = candidate, candidate_row, candidate_columns
    if separator is None:
        return None
    rows: list[list[str]] = []
    try:
        rows.extend([cell.strip() for cell in row] for row in _reader(f"{text}\n{_END}", separator))
    except csv.Error as error:
        raise StethoError(words.OPEN_QUOTE(row=len(rows) + 1)) from error
    if rows.pop() != [_END]:  # a quotation mark was never closed, so its cell swallowed the rest of the text
        raise StethoError(words.OPEN_QUOTE(row=len(rows) + 1))
    if twice := next((name for name in headings if columns.count(name) > 1), None):
        raise StethoError(words.COLUMN_TWICE(row=heading_row + 1, column=twice))
    body = []
    for number, row in enumerate(rows[heading_row + 1 :], heading_row + 2):
        if any(row[len(columns) :]):
            raise StethoError(words.TOO_MANY_CELLS(row=number))
        is_comment = any(row) and row[0].startswith("# ") and not any(row[1:])
        if any(row) and row != rows[heading_row] and not is_comment:
            cells = {name: unguarded(cell) for name, cell in zip(columns, row, strict=False) if name}
            body.append((number, dict.fromkeys(headings, "") | cells))
    title = (cell for row in rows[:heading_row] for cell in row if cell and not cell.lower().startswith("sep="))
    return SavedTable(" ".join(title), body)


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)


def _find_headings(
    text: str, separator: str, headings: Headings, needed: Collection[str]
) -> tuple[int, list[str]] | None:
    """Returns the index of the row of headings, and the column name for each of its cells ("" if it is unknown)."""
    names = {heading: name for name, spellings in headings.items() for heading in spellings}
    with suppress(csv.Error):
        for heading_row, row in enumerate(islice(_reader(text, separator), _TITLE_ROWS)):
            columns = [names.get(_normalised(cell), "") if not set(cell) & set(_SEPARATORS) else "" for cell in row]
            if set(needed) <= set(columns):
                return heading_row, columns
    return None


def _normalised(heading: str) -> str:
    """A heading in lower case, without accents or punctuation: `Âge (ans)` gives `age ans`."""
    letters = (letter for letter in unicodedata.normalize("NFKD", heading) if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))
