"""A class list names the children who are to be screened. This module parses it from a CSV file. Imports no numpy."""

import re
from bisect import bisect
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

from appliance.constants import AGE_GROUPS, AgeGroup
from appliance.errors import StethoError
from appliance.formats import saved_table
from appliance.patients.labels import MAX_LABEL, first_label_key, label_key
from appliance.text import class_lists as words
from appliance.text.plain import printable

MAX_BYTES, MAX_CHILDREN = 2**19, 2000
FILE_PREFIX = re.compile(r"^class[-_ ]?list[-_ ]*", re.IGNORECASE)  # a kit finds the file on a stick by this
_MAX_AGE_YEARS = 120
_GROUPS_BEGIN_AT_YEARS = (1, 3, 6, 12, 18)  # for each of AGE_GROUPS after the first
_MIN_SHARED_ROWS = 0.75  # two versions of one list must share this much of the shorter list's rows
_YEARS = ("y", "yr", "yrs", "year", "years", "in years", "an", "ans", "ano", "anos", "año", "años")
_MONTHS = ("mo", "month", "months", "mois", "mes", "mês", "meses")
_AGE = re.compile(r"(\d{1,3}(?:[.,]\d+)?)\s*(\w*)\.?")
_NO_AGES = ("", "-", "?", "na", "n/a", "unknown")
_TOTAL = re.compile(r"total\b[:\s\d]*", re.IGNORECASE)  # a spreadsheet's last row
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d+")  # a long barcode that a spreadsheet has turned into 1.23E+12
_AGE_HEADINGS = ("age", "edad", "idade")
_COPY_SUFFIX = re.compile(r"( ?\(\d+\)| - cop\w+)+$", re.IGNORECASE)  # as a browser or Windows names a second file
_HEADINGS = {
    "label": ("label", "labels", "etiqueta", "etiquette"),
    "age": [f"{age} {unit}".strip() for age in _AGE_HEADINGS for unit in ("", *_YEARS)],
    "age in months": [f"{age} {unit}" for age in _AGE_HEADINGS for unit in ("in months", *_MONTHS)],
    "group": ("group", "class", "grupo", "groupe", "clase", "classe", "turma"),
}


@dataclass(frozen=True)
class ListedChild:
    """One row of a class list."""

    label: str
    age_years: float | None = None
    group: str | None = None

    @property
    def age_group(self) -> AgeGroup | None:
        return None if self.age_years is None else AGE_GROUPS[bisect(_GROUPS_BEGIN_AT_YEARS, self.age_years)]

    def agrees_with(self, other: "ListedChild") -> bool:
        """Whether the age and the group match. A value that only one of the two rows has counts as a match."""
        same_age = self.age_years == other.age_years or None in (self.age_years, other.age_years)
        return same_age and (label_key(self.group) == label_key(other.group) or None in (self.group, other.group))


@dataclass(frozen=True)
class ClassList:
    """The children to be screened at one school, and which of them are absent."""

    name: str  # the file's name, without FILE_PREFIX and the extension
    children: tuple[ListedChild, ...]
    title: str = ""
    id: str = ""  # given by the kit that stores it, and kept when the list is corrected
    revision: int = 0  # rises with each correction, and when it is closed or loaded again
    is_closed: bool = False  # its kit now uses another list, or none
    absent: tuple[str, ...] = ()  # the `label_key` of each absent child; ignored once the child is seen

    @cached_property
    def by_key(self) -> dict[str, ListedChild]:
        return {label_key(child.label): child for child in self.children}

    @cached_property
    def has_ages(self) -> bool:
        return any(child.age_years is not None for child in self.children)

    def find(self, label: str | None) -> ListedChild | None:
        """Return the child with this label. For a patient with several joined labels, the first label is used."""
        return self.by_key.get(label_key(label)) or self.by_key.get(first_label_key(label))

    def is_version_of(self, other: "ClassList") -> bool:
        """Whether this list and `other` are copies or corrections of the same list.

        Two schools may use the same labels, and treating their lists as one would count unseen children as seen. The
        name, the title and most of the rows must therefore all agree.
        """
        if (label_key(self.name), label_key(self.title)) != (label_key(other.name), label_key(other.title)):
            return False
        kept = sum(child.agrees_with(other.by_key[key]) for key, child in self.by_key.items() if key in other.by_key)
        return kept >= _MIN_SHARED_ROWS * min(len(self.children), len(other.children))


def parse(file_name: str, text: str) -> ClassList:
    """Parse the text of a class list. Raises StethoError, which names the first row that is wrong."""
    if (table := saved_table.parse(text, _HEADINGS, ["label"])) is None:
        raise StethoError(words.NO_HEADING())
    rows = [(row, cells) for row, cells in table.rows if not _TOTAL.fullmatch(cells["label"])]
    if not rows:
        raise StethoError(words.NO_CHILDREN())
    if len(rows) > MAX_CHILDREN:
        raise StethoError(words.TOO_MANY_CHILDREN(row=rows[MAX_CHILDREN][0], most=MAX_CHILDREN))
    children = []
    first_rows: dict[str, int] = {}
    for row, cells in rows:
        child = _child(row, cells)
        children.append(child)
        first = first_rows.setdefault(label_key(child.label), row)
        if first != row:
            raise StethoError(words.LABEL_TWICE(row=row, label=child.label, first=first))
    stem = _COPY_SUFFIX.sub("", PurePath(file_name).stem)
    name = printable(FILE_PREFIX.sub("", stem) or stem)[:MAX_LABEL]
    return ClassList(name, tuple(children), printable(table.title))


def _child(row: int, cells: dict[str, str]) -> ListedChild:
    if any("\n" in cell for cell in cells.values()):
        raise StethoError(words.LINE_BREAK(row=row))
    if long := next((column for column, cell in cells.items() if len(cell) > MAX_LABEL), None):
        raise StethoError(words.TOO_LONG(row=row, column=long, most=MAX_LABEL))
    label, group = (printable(" ".join(cells[column].split())) for column in ("label", "group"))
    if not label:
        raise StethoError(words.NO_LABEL(row=row))
    if _ROUNDED.fullmatch(label):
        raise StethoError(words.ROUNDED_LABEL(row=row, label=label))
    age_years = _age_years(row, cells["age"], "years")
    if age_years is None:
        age_years = _age_years(row, cells["age in months"], "months")
    return ListedChild(label, age_years, group or None)


def _age_years(row: int, text: str, column_unit: str) -> float | None:
    """Parse an age such as "7", "7,5" or "18 months". A number without a unit is in `column_unit`."""
    if text.lower() in _NO_AGES:
        return None
    if (age := _AGE.fullmatch(text.lower())) and (unit := age[2] or column_unit) in (*_YEARS, *_MONTHS):
        years = float(age[1].replace(",", ".")) / (12 if unit in _MONTHS else 1)
        if years <= _MAX_AGE_YEARS:
            return round(years, 2)
    raise StethoError(words.BAD_AGE(row=row, age=printable(text)))
