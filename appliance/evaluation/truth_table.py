"""Reads the researcher's table of files and the truth about each."""

import os
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from appliance.analysis.findings import LungSound
from appliance.errors import StethoError
from appliance.formats import saved_table
from appliance.formats.beat_labels import BeatLabels, read_labels

Finding = Literal["murmur", LungSound]
FINDINGS: tuple[Finding, ...] = ("murmur", "wheeze", "crackles")
MAX_BYTES = 2**23
_HEADINGS = {
    "file": ("file", "filename", "file name", "path"),
    "subject": ("subject", "subject id", "patient", "patient id"),
    "heart_rate_bpm": ("heart rate bpm", "heart rate", "hr", "bpm"),
    "murmur": ("murmur", "murmurs"),
    "wheeze": ("wheeze", "wheezes"),
    "crackles": ("crackles", "crackle"),
    "labels": ("labels",),
}
# These include a spreadsheet's words for true and false in each of stetho's languages.
_PRESENT = re.compile(r"pr[eé]sente?s?|yes|y|s[ií]m?|oui|true|verdade[i]?ro|vrai|positive|1([.,]0*)?")
_ABSENT = re.compile(r"a[bu]sente?s?|non?|n|n[aã]o|false|falso|faux|negative|0([.,]0*)?")
_NOT_LABELLED = ("", "unknown", "?", "na", "n/a", "#n/a", "nan", "<na>", "null")
_RATE = re.compile(r"(\d+(?:[.,]\d*)?(?:e\+?\d+)?) ?(?:bpm|/min)?")
_RATE_BPM = (10, 400)


@dataclass(frozen=True)
class Truth:
    """One row of the table. An empty cell becomes None, or is left out of `findings`."""

    file: str  # as the table spells it
    path: Path
    subject: str | None
    heart_rate_bpm: float | None
    findings: Mapping[Finding, bool]
    labels: BeatLabels | None

    def __str__(self) -> str:
        return self.file

    @property
    def person(self) -> str:
        """A key that is the same for all the files of one subject. A file with no subject counts as its own person."""
        return "subject " + unicodedata.normalize("NFC", self.subject).casefold() if self.subject else str(self.path)

    @property
    def is_of_heart(self) -> bool:
        return "murmur" in self.findings or self.heart_rate_bpm is not None or self.labels is not None

    @property
    def is_of_lungs(self) -> bool:
        return "wheeze" in self.findings or "crackles" in self.findings


def read_truths(path: Path) -> list[Truth]:
    """Read the table and every label file that it names, so that any mistake is reported before the analysis starts."""
    try:
        table = saved_table.parse(saved_table.read_text(path, MAX_BYTES), _HEADINGS, ["file"])
    except StethoError as error:
        raise StethoError(f"{path}: {error}") from error
    if table is None:
        raise StethoError(f'{path}: No column has the heading "file".')
    truths = []
    first_rows: dict[str, int] = {}
    for number, cells in table.rows:
        try:
            truths.append(_truth(cells, path.parent))
        except StethoError as error:
            raise StethoError(f"{path}: Row {number}: {error}") from error
        first = first_rows.setdefault(os.path.realpath(truths[-1].path), number)
        if first != number:
            raise StethoError(f"{path}: Row {number}: {cells['file']} is also in row {first}.")
    truths = [truth for truth in truths if truth.is_of_heart or truth.is_of_lungs]
    if not truths:
        columns = ", ".join(name for name in _HEADINGS if name not in ("file", "subject"))
        raise StethoError(f"{path} gives no truth to compare with. Fill in at least one of the columns {columns}.")
    return truths


def _truth(cells: Mapping[str, str], folder: Path) -> Truth:
    def given(column: str) -> str | None:
        return None if cells[column].lower() in _NOT_LABELLED else cells[column]

    if not cells["file"]:
        raise StethoError("the file is not named.")
    rate, labels = given("heart_rate_bpm"), given("labels")
    return Truth(
        file=cells["file"],
        path=_find_file(cells["file"], folder),
        subject=cells["subject"] or None,
        heart_rate_bpm=_rate_bpm(rate) if rate else None,
        findings={name: _is_present(name, cell) for name in FINDINGS if (cell := given(name))},
        labels=read_labels(_find_file(labels, folder)) if labels else None,
    )


def _find_file(name: str, folder: Path) -> Path:
    """Find a file beside the table or in the current folder.

    The table may come from Windows or from a Mac, which write separators and accents in their own ways.
    """
    spellings = [name, *(unicodedata.normalize(form, name.replace("\\", "/")) for form in ("NFC", "NFD"))]
    places = (base / spelling for base in (folder, Path()) for spelling in spellings)
    if (path := next(filter(os.path.exists, places), None)) is None:
        raise StethoError(f"there is no file {folder / name}.")
    return path


def _rate_bpm(cell: str) -> float:
    found = _RATE.fullmatch(cell.lower())
    if found and _RATE_BPM[0] <= (rate_bpm := float(found[1].replace(",", "."))) <= _RATE_BPM[1]:
        return rate_bpm
    raise StethoError(f'the heart rate "{cell}" is not a number from {_RATE_BPM[0]} to {_RATE_BPM[1]}.')


def _is_present(column: str, cell: str) -> bool:
    word = unicodedata.normalize("NFC", cell).lower()
    if _PRESENT.fullmatch(word) or _ABSENT.fullmatch(word):
        return bool(_PRESENT.fullmatch(word))
    raise StethoError(f'{column} is "{cell}". Write present or absent, or leave the cell empty.')
