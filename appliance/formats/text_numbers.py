"""Parses numbers as text logs write them, such as `1.234,5`, `pcg:512`, `0.5 V`, `12:30:07.250` or `#N/A`."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from appliance.dsp.arrays import Floats

_SPACERS = "'\u2019 \u00a0\u202f"  # between thousands
_CELL = re.compile(
    rf"(?P<label>b'|(?:.{{0,40}}[:=])?\W{{0,4}}?)(?:[-+]?[.,]?\d(?:[.,{_SPACERS}]?\d){{0,40}}(?:[eE][-+]?\d+)?)"
    r"(?P<unit>\D{0,6})"
)
_MISSING = frozenset(
    {"", "-", "--", "?", "na", "n/a", "#n/a", "#nv", "null", "none", "ovf", "#div/0!", "#num!", "#value!"}
)
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][A-Za-z]{3,9}[- ]\d{2,4}|[A-Z][a-z]{2,8} \d\d?,? \d{4}|\d+ days"
_CLOCK = re.compile(
    rf"\[?(?<![\w:])(?:(?:{_DATE})[ T])?"
    r"(?:(\d\d?):(?=\d\d:)|(?=\d\d?:\d\d[.,]\d))(\d\d?):(\d\d)"
    r"(?:[.:](\d{1,9})|,(\d{1,9})(?=[^\d,.\n]))?(?: ?[AP]M|Z|[-+]\d\d:?\d\d)?"
    r"(?: [A-Z]{1,3}T(?=[,;\t|\]]))?"  # a zone, whose name changes with summer time
    r"(\] ?| ?-> ?)?"
)


def has_clock(text: str) -> bool:
    """Whether the text contains a time of day."""
    return _CLOCK.search(text) is not None


def without_clocks(text: str, separator: str) -> str:
    """Replaces each time of day by a cell of whole microseconds, which has no decimal mark that could be misread."""

    def cell(found: re.Match[str]) -> str:
        hours, minutes, seconds, after_point, after_comma, arrow = found.groups()
        rest = ""
        if after_comma and separator == ",":
            after_comma, rest = None, f",{after_comma}"
        whole_s = (int(hours or 0) * 60 + int(minutes)) * 60 + int(seconds)
        return f"{whole_s}{(after_point or after_comma or '')[:6]:0<6}us{rest}{separator if arrow else ''}"

    return _CLOCK.sub(cell, text)


def is_number(cell: str) -> bool:
    return _CELL.fullmatch(cell.strip()) is not None


@dataclass(frozen=True)
class NumberFormat:
    """How the numbers of one column are written."""

    label: str = ""  # the text before each number, such as `pcg:`
    unit: str = ""  # the text after each number, such as ` V`
    grouping: str = ""  # the characters that separate thousands

    @classmethod
    def of(cls, cells: Sequence[str]) -> "NumberFormat":
        """Infers the format from a column's cells."""
        found = (_CELL.fullmatch(cell.strip()) for cell in cells[:: len(cells) // 100 + 1])
        around = Counter((match["label"], match["unit"]) for match in found if match)
        label, unit = around.most_common(1)[0][0] if around else ("", "")
        text = "\n".join(cls(label, unit)._bare(cells))
        grouping = [mark for mark in _SPACERS if re.search(rf"\d{mark}\d{{3}}", text)]
        grouping += [mark for mark in ".," if _is_thousands_separator(mark, text)]
        return cls(label, unit, "".join(grouping))

    def read(self, cells: Sequence[str]) -> tuple[Floats, NDArray[np.bool_]]:
        """Returns the cells' numbers, with NaN where there is none, and which cells contain other text."""
        text = "\n".join(self._bare(cells))
        for mark in self.grouping:
            text = text.replace(mark, "")
        plain = text.replace(",", ".").split("\n")
        is_text = np.zeros(len(plain), bool)
        try:
            return np.array(list(map(float, plain))), is_text
        except ValueError:
            values = np.full(len(plain), np.nan)
        for index, cell in enumerate(plain):
            try:
                values[index] = float(cell)
            except ValueError:
                is_text[index] = cell.strip().lower() not in _MISSING
        return values, is_text

    def _bare(self, cells: Sequence[str]) -> Sequence[str]:
        """The cells without the label and the unit."""
        if not (self.label or self.unit):
            return cells
        return [cell.strip().removeprefix(self.label).removesuffix(self.unit) for cell in cells]


def _is_thousands_separator(mark: str, text: str) -> bool:
    """Whether `mark`, a point or a comma, separates thousands in this column.

    The other cells decide: 1,023 is above a thousand beside 998 and 999, but is a decimal fraction beside 0,998.
    """
    if mark not in text:
        return False
    sign = re.escape(mark)
    # A cell such as `0,5`, `1234,5` or `1,25` shows that the mark is a decimal mark.
    if re.search(rf"(?m)^\s*[-+]?(?:0|\d{{4,}})?{sign}\d|{sign}(?!\d{{3}}(?![\deE]))\d", text):
        return False
    # A cell such as `1,234.5`, or a cell without the mark, shows that it separates thousands.
    return re.search(rf"(?m){sign}\d{{3}}[.,]\d|^ *[-+]?\d+(?:[^\d\n{sign}]\d+)? *$", text) is not None
