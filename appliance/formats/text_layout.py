"""How a text log is laid out, judged from its first lines: the separator, the header, and the columns of numbers."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

import numpy as np
from numpy.typing import NDArray

from appliance.dsp.arrays import Floats
from appliance.formats import names, text_titles
from appliance.formats.limits import MAX_CHANNELS
from appliance.formats.text_numbers import Spelling, has_clock, is_number, without_clocks
from appliance.formats.timestamps import is_rising

_JUDGED_ROWS = 60
_MAX_TITLE_ROWS = 500
_HEADER_REACH = 5  # lines above the first three good rows
_NO_SEPARATOR = "\x1f"
_UNIT = re.compile(
    r"[(\[]?(?:[mnuµμ]?(?:v(?:olts?)?|s|sec(?:ond)?s?)|sequence|counts?|pa|a\.?u\.?)?[)\]]?", re.IGNORECASE
)


@dataclass(frozen=True)
class Dialect:
    separator: str  # a space stands for any run of blanks
    clocks: bool  # times of day

    def rows(self, text: str) -> list[list[str]]:
        """One for each line."""
        if self.clocks:
            text = without_clocks(text, self.separator)
        if self.separator == " ":
            return [line.split() for line in re.sub(r"(?<=[:=]) +", "", text).replace('"', "").split("\n")]
        if '"' not in text:
            return [line.split(self.separator) for line in text.split("\n")]
        # A line at a time, so that a stray quote cannot swallow the lines after it. pandas writes a lone NaN as "".
        lines = ("nan" if line == '""' else line for line in text.split("\n"))
        return [next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), []) for line in lines]


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    columns: dict[int, Spelling]  # those that hold numbers, by their place in a row
    width: int  # a row with more cells is two lines run together
    title_lines: int = 0  # with the header
    names: tuple[str, ...] = ()
    stated_rate_hz: float | None = None

    def read_if_plain(self, text: str) -> Floats | None:
        """Several times as fast as `read`, for lines that hold nothing but whole rows of bare numbers."""
        separator = self.dialect.separator
        if self.dialect.clocks or set(self.columns.values()) != {Spelling()} or not text.strip():
            return None
        lines = (text if separator == "," else text.replace(",", ".")).split("\n")
        try:
            numbers = np.loadtxt(lines, delimiter=None if separator == " " else separator, comments=None, ndmin=2)
        except ValueError:
            return None
        return numbers if numbers.shape[1] == self.width == len(self.columns) else None

    def read(self, rows: Sequence[Sequence[str]]) -> tuple[Floats, NDArray[np.bool_], NDArray[np.bool_]]:
        """A row of numbers for each, which of the rows are samples, and which are text. The rest are empty."""
        cells = list(zip_longest(*(row[: self.width + 1] for row in rows), fillvalue=""))
        cells += [("",) * len(rows)] * (self.width + 1 - len(cells))
        values, texts = zip(*(spelling.read(cells[place]) for place, spelling in self.columns.items()), strict=True)
        numbers, is_text = np.column_stack(values), np.any(texts, axis=0)
        if any(cells[self.width]):
            is_text |= [is_number(cell) for cell in cells[self.width]]
        is_sample = ~is_text
        for index in np.flatnonzero(np.isnan(numbers).all(axis=1) & is_sample):
            is_sample[index] = any(cells[place][index].strip() for place in self.columns)
        return numbers, is_sample, is_text


def layout_of(head: str) -> Layout | None:
    """None unless most of the lines are rows of numbers."""
    lines = [line for line in head.split("\n") if line.strip(' \t,;|"')]
    body = lines[min(len(lines) // 4, _MAX_TITLE_ROWS) :]
    judged = body[:: len(body) // _JUDGED_ROWS + 1]
    if len(judged) < 2:
        return None
    dialect = _dialect(judged, lines)
    rows, some = dialect.rows(head), dialect.rows("\n".join(judged))
    width = Counter(map(len, some)).most_common(1)[0][0]
    later = rows[min(len(rows) // 4, _MAX_TITLE_ROWS) :]
    columns = {}
    for place in range(min(width, 2 * MAX_CHANNELS)):
        spelling = Spelling.of([row[place] for row in later if len(row) > place] or [""])
        cells = [cell for row in some if len(row) > place and (cell := row[place].strip())]
        if len(cells) > len(some) / 10 and spelling.read(cells)[1].mean() < 0.6:
            columns[place] = spelling
    if not columns:
        return None
    layout = Layout(dialect, columns, width)
    if layout.read(some)[1].mean() < 0.4:
        return None
    return _with_header(layout, head.split("\n"), rows)


def _dialect(judged: list[str], lines: list[str]) -> Dialect:
    clocks = sum(map(has_clock, judged)) > len(judged) / 2
    bare = [re.sub(r'"[^"]*"', "0", line) for line in judged]
    usual = [mark for mark in "\t;|, " if sum(mark in line.strip(" ") for line in bare) > len(bare) / 2]

    def digits_read(separator: str) -> int:
        cells = (cell.strip() for row in Dialect(separator, clocks).rows("\n".join(judged)) for cell in row)
        # Only beside a tab or a semicolon can a space be trusted to set thousands apart.
        numbers = (cell for cell in cells if is_number(cell) and (separator != "," or not re.search(r"\d \d", cell)))
        return sum(character.isdigit() for cell in numbers for character in cell)

    dialect = Dialect(max(usual, key=digits_read, default=_NO_SEPARATOR), clocks)
    if dialect.separator == "," and _is_decimal_comma(judged, lines):
        return Dialect(_NO_SEPARATOR, clocks)
    return dialect


def _is_decimal_comma(judged: list[str], lines: list[str]) -> bool:
    """Whether lines such as `1,65` are one column and not two."""
    number = re.compile(r"\s*([-+]?\d+)(?:,(\d+)(?:[eE][-+]?\d+)?)?\s*")
    found = [match for line in judged if (match := number.fullmatch(line))]
    if len(found) < 0.9 * len(judged):
        return False
    if any(match[1] == "-0" or re.match(r"0\d", match[2] or "") for match in found):
        return True
    first = next(index for index, line in enumerate(lines) if number.fullmatch(line))
    wholes = np.array([float(match[1]) for match in found])
    return first > 0 and "," not in lines[first - 1] and not is_rising(wholes)


def _with_header(layout: Layout, lines: list[str], rows: list[list[str]]) -> Layout:
    numbers, is_sample, _ = layout.read(rows[: 2 * _MAX_TITLE_ROWS])
    # A title can hold a number too, but then not in every column, or not in three lines running.
    filled = np.flatnonzero([any(cell.strip() for cell in row) for row in rows[: len(numbers)]])
    good = np.append(is_sample[filled], [True, True])
    start = int(filled[np.argmax(good[:-2] & good[1:-1] & good[2:])])
    if layout.width > 1 and [cell for cell in rows[start] if cell] == [
        str(n) for n in range(sum(map(bool, rows[start])))
    ]:
        start += 1  # the header that pandas gives to columns with no names
    if text_titles.ends_with_sample_counts(lines[: start + 1]):
        start += 1
    above = [line for line in lines[:start] if line.strip(' \t,;|"')]
    headers = [
        _header_cells(layout, line) for line in above[-_HEADER_REACH:] if not text_titles.stated_rates_hz([line])
    ]
    # A spoilt row among the first is no header, though an oscilloscope may call its channels 1 and 2.
    wordy = [cells for cells in headers if not any(is_number(_cell(cells, place)) for place in layout.columns)]
    headers = (wordy or headers)[-2:]
    if len(headers) == 2 and not all(_UNIT.fullmatch(_cell(headers[1], place)) for place in layout.columns):
        del headers[0]  # only a line of units continues the one above it
    column_names = [
        " ".join(filter(None, (spelling.unit, spelling.label, *(_cell(cells, place) for cells in headers))))
        for place, spelling in layout.columns.items()
    ]
    if 0 < len(listed := text_titles.channel_names(lines[:start])) <= len(column_names):
        column_names[-len(listed) :], headers = listed, []
    # An oscilloscope, or a spreadsheet, may put a figure under its name.
    cut = [layout.dialect.rows(line.lstrip("#% "))[0] for line in (*above[-2:], *lines[start : start + 1])]
    stacked = [
        f"{name}: {figure}"
        for upper, lower in pairwise(cut)
        for name, figure in zip(upper, lower, strict=False)
        if not re.fullmatch(r"t ?s|dt|sample ?time", names.words(name))  # these name a time column as often
    ]
    rates_hz = text_titles.stated_rates_hz(above) or text_titles.stated_rates_hz(stacked)
    return replace(
        layout,
        width=max([layout.width, *map(len, headers)]),
        title_lines=start,
        names=tuple(name.strip(" :=>'[({") for name in column_names),
        stated_rate_hz=rates_hz.pop() if len(rates_hz) == 1 else None,
    )


def _header_cells(layout: Layout, line: str) -> list[str]:
    """Empty if the line is only a title."""
    line = line.lstrip("#%/ ") if not line.startswith(f"#{layout.dialect.separator.strip() or ','}") else line
    spaced = re.findall(r"\S+(?: ?[(\[][^)\]]*[)\]])?", line)  # `time (ms)` is one name
    splits = [] if layout.dialect.separator == " " else [layout.dialect.rows(line)[0]]
    splits += [cells for cells in (re.split(r"\s*[,;\t]\s*|  +", line.strip()), spaced) if len(cells) == layout.width]
    # Only the first column, which may number the rows, can do without a name.
    named = list(layout.columns)[1:] or list(layout.columns)
    return next((cells for cells in splits if all(_cell(cells, place) for place in named)), [])


def _cell(cells: list[str], place: int) -> str:
    return cells[place].strip(' "') if place < len(cells) else ""
