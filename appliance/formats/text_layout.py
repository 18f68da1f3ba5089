"""Works out a text log's layout from its first lines: the separator, the header, and the columns of numbers."""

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
from appliance.formats.text_numbers import NumberFormat, has_clock, is_number, without_clocks
from appliance.formats.timestamps import is_rising

_SAMPLED_ROWS = 60
_MAX_TITLE_ROWS = 500
_MAX_HEADER_DISTANCE = 5  # the header is at most this many lines above the first rows of samples
_MAX_TEXT_SHARE = 0.6  # a column with this share of text cells or more is not a column of numbers
_MIN_SAMPLE_SHARE = 0.4  # a file with a smaller share of sample rows is not a log
_NO_SEPARATOR = "\x1f"  # for a single column; no log contains this character
_UNIT = re.compile(
    r"[(\[]?(?:[mnuµμ]?(?:v(?:olts?)?|s|sec(?:ond)?s?)|sequence|counts?|pa|a\.?u\.?)?[)\]]?", re.IGNORECASE
)


@dataclass(frozen=True)
class TextDialect:
    """How the lines of a text log are split into cells."""

    separator: str  # a space stands for any run of blanks
    has_clocks: bool  # whether the lines have times of day, such as 12:30:07.250

    def rows(self, text: str) -> list[list[str]]:
        """Splits the text into a list of cells for each line."""
        if self.has_clocks:
            text = without_clocks(text, self.separator)
        if self.separator == " ":
            return [line.split() for line in re.sub(r"(?<=[:=]) +", "", text).replace('"', "").split("\n")]
        if '"' not in text:
            return [line.split(self.separator) for line in text.split("\n")]
        # A line at a time, so that a stray quote cannot swallow the lines after it. pandas writes a lone NaN as "".
        lines = ("nan" if line == '""' else line for line in text.split("\n"))
        return [next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), []) for line in lines]


@dataclass(frozen=True)
class TextLayout:
    """Where the numbers are in a text log, and what its header says about them."""

    dialect: TextDialect
    columns: dict[int, NumberFormat]  # the columns of numbers, by their position in a row
    width: int  # a row with more cells is two lines run together
    title_lines: int = 0  # the number of lines before the first row of samples, including the header
    names: tuple[str, ...] = ()
    stated_rate_hz: float | None = None

    def read_if_plain(self, text: str) -> Floats | None:
        """Parses text that has only complete rows of bare numbers, and returns None for any other text.

        This is several times as fast as `read`.
        """
        separator = self.dialect.separator
        if self.dialect.has_clocks or set(self.columns.values()) != {NumberFormat()} or not text.strip():
            return None
        lines = (text if separator == "," else text.replace(",", ".")).split("\n")
        try:
            numbers = np.loadtxt(lines, delimiter=None if separator == " " else separator, comments=None, ndmin=2)
        except ValueError:
            return None
        return numbers if numbers.shape[1] == self.width == len(self.columns) else None

    def read(self, rows: Sequence[Sequence[str]]) -> tuple[Floats, NDArray[np.bool_], NDArray[np.bool_]]:
        """Parses rows of cells, and returns their numbers, which rows are samples, and which rows are text.

        A row that is neither a sample nor text is empty.
        """
        cells = list(zip_longest(*(row[: self.width + 1] for row in rows), fillvalue=""))
        cells += [("",) * len(rows)] * (self.width + 1 - len(cells))
        values, texts = zip(
            *(number_format.read(cells[position]) for position, number_format in self.columns.items()), strict=True
        )
        numbers, is_text = np.column_stack(values), np.any(texts, axis=0)
        if any(cells[self.width]):
            is_text |= [is_number(cell) for cell in cells[self.width]]
        is_sample = ~is_text
        for index in np.flatnonzero(np.isnan(numbers).all(axis=1) & is_sample):
            is_sample[index] = any(cells[position][index].strip() for position in self.columns)
        return numbers, is_sample, is_text


def layout_of(head: str) -> TextLayout | None:
    """Works out the layout from the start of a file. Returns None if too few of its lines are rows of numbers."""
    lines = [line for line in head.split("\n") if line.strip(' \t,;|"')]
    # The first lines may be a title, so the layout is judged from a sample of the later ones.
    body = lines[min(len(lines) // 4, _MAX_TITLE_ROWS) :]
    sampled_lines = body[:: len(body) // _SAMPLED_ROWS + 1]
    if len(sampled_lines) < 2:
        return None
    dialect = _dialect(sampled_lines, lines)
    rows, sampled_rows = dialect.rows(head), dialect.rows("\n".join(sampled_lines))
    width = Counter(map(len, sampled_rows)).most_common(1)[0][0]
    later = rows[min(len(rows) // 4, _MAX_TITLE_ROWS) :]
    columns = {}
    for position in range(min(width, 2 * MAX_CHANNELS)):
        number_format = NumberFormat.of([row[position] for row in later if len(row) > position] or [""])
        cells = [cell for row in sampled_rows if len(row) > position and (cell := row[position].strip())]
        if len(cells) > len(sampled_rows) / 10:
            _, is_text = number_format.read(cells)
            if is_text.mean() < _MAX_TEXT_SHARE:
                columns[position] = number_format
    if not columns:
        return None
    layout = TextLayout(dialect, columns, width)
    _, is_sample, _ = layout.read(sampled_rows)
    if is_sample.mean() < _MIN_SAMPLE_SHARE:
        return None
    return _with_header(layout, head.split("\n"), rows)


def _dialect(sampled_lines: list[str], lines: list[str]) -> TextDialect:
    """Picks the separator with which the most digits are read as parts of numbers."""
    has_clocks = sum(map(has_clock, sampled_lines)) > len(sampled_lines) / 2
    bare = [re.sub(r'"[^"]*"', "0", line) for line in sampled_lines]
    frequent = [mark for mark in "\t;|, " if sum(mark in line.strip(" ") for line in bare) > len(bare) / 2]

    def digits_read(separator: str) -> int:
        cells = (
            cell.strip() for row in TextDialect(separator, has_clocks).rows("\n".join(sampled_lines)) for cell in row
        )
        # Only beside a tab or a semicolon can a space be trusted to set thousands apart.
        numbers = (cell for cell in cells if is_number(cell) and (separator != "," or not re.search(r"\d \d", cell)))
        return sum(character.isdigit() for cell in numbers for character in cell)

    dialect = TextDialect(max(frequent, key=digits_read, default=_NO_SEPARATOR), has_clocks)
    if dialect.separator == "," and _is_decimal_comma(sampled_lines, lines):
        return TextDialect(_NO_SEPARATOR, has_clocks)
    return dialect


def _is_decimal_comma(sampled_lines: list[str], lines: list[str]) -> bool:
    """Whether lines such as `1,65` are one column and not two."""
    number = re.compile(r"\s*([-+]?\d+)(?:,(\d+)(?:[eE][-+]?\d+)?)?\s*")
    found = [match for line in sampled_lines if (match := number.fullmatch(line))]
    if len(found) < 0.9 * len(sampled_lines):
        return False
    if any(match[1] == "-0" or re.match(r"0\d", match[2] or "") for match in found):
        return True  # `-0,5` and `1,05` are not pairs of integers
    # Otherwise it is one column if the heading above has no comma, and the integer parts are not a time or an index.
    first = next(index for index, line in enumerate(lines) if number.fullmatch(line))
    integer_parts = np.array([float(match[1]) for match in found])
    return first > 0 and "," not in lines[first - 1] and not is_rising(integer_parts)


def _first_sample_line(layout: TextLayout, lines: list[str], rows: list[list[str]]) -> int:
    """The index of the line at which the samples begin."""
    numbers, is_sample, _ = layout.read(rows[: 2 * _MAX_TITLE_ROWS])
    # A title can contain a number too, but not in every column of three consecutive lines.
    filled = np.flatnonzero([any(cell.strip() for cell in row) for row in rows[: len(numbers)]])
    good = np.append(is_sample[filled], [True, True])
    start = int(filled[np.argmax(good[:-2] & good[1:-1] & good[2:])])
    cells = [cell for cell in rows[start] if cell]
    if layout.width > 1 and cells == [str(n) for n in range(len(cells))]:
        start += 1  # pandas gives the header 0, 1, 2 and so on to columns without names
    if text_titles.ends_with_sample_counts(lines[: start + 1]):
        start += 1
    return start


def _with_header(layout: TextLayout, lines: list[str], rows: list[list[str]]) -> TextLayout:
    """Adds what the lines above the samples give: their count, the columns' names and any stated sample rate."""
    start = _first_sample_line(layout, lines, rows)
    above = [line for line in lines[:start] if line.strip(' \t,;|"')]
    headers = [
        _header_cells(layout, line) for line in above[-_MAX_HEADER_DISTANCE:] if not text_titles.stated_rates_hz([line])
    ]
    # Prefer lines without numbers, because a garbled row of samples is not a header. A line with numbers is the
    # fallback, since an oscilloscope may call its channels 1 and 2.
    textual = [cells for cells in headers if not any(is_number(_cell(cells, position)) for position in layout.columns)]
    headers = (textual or headers)[-2:]
    if len(headers) == 2 and not all(_UNIT.fullmatch(_cell(headers[1], position)) for position in layout.columns):
        del headers[0]  # only a line of units continues the one above it
    column_names = [
        " ".join(
            filter(None, (number_format.unit, number_format.label, *(_cell(cells, position) for cells in headers)))
        )
        for position, number_format in layout.columns.items()
    ]
    listed = text_titles.channel_names(lines[:start])
    if 0 < len(listed) <= len(column_names):
        column_names[-len(listed) :] = listed
        headers = []
    # An oscilloscope or a spreadsheet may put the sample rate in the cell below its name.
    last_rows = [layout.dialect.rows(line.lstrip("#% "))[0] for line in (*above[-2:], *lines[start : start + 1])]
    stacked = [
        f"{name}: {figure}"
        for upper, lower in pairwise(last_rows)
        for name, figure in zip(upper, lower, strict=False)
        # These names are just as often those of a time column.
        if not re.fullmatch(r"t ?s|dt|sample ?time", names.words(name))
    ]
    rates_hz = text_titles.stated_rates_hz(above) or text_titles.stated_rates_hz(stacked)
    return replace(
        layout,
        width=max([layout.width, *map(len, headers)]),
        title_lines=start,
        names=tuple(name.strip(" :=>'[({") for name in column_names),
        stated_rate_hz=rates_hz.pop() if len(rates_hz) == 1 else None,
    )


def _header_cells(layout: TextLayout, line: str) -> list[str]:
    """Splits a line into the columns' names. Returns an empty list if the line is only a title."""
    line = line.lstrip("#%/ ") if not line.startswith(f"#{layout.dialect.separator.strip() or ','}") else line
    spaced = re.findall(r"\S+(?: ?[(\[][^)\]]*[)\]])?", line)  # `time (ms)` is one name
    splits = [] if layout.dialect.separator == " " else [layout.dialect.rows(line)[0]]
    splits += [cells for cells in (re.split(r"\s*[,;\t]\s*|  +", line.strip()), spaced) if len(cells) == layout.width]
    # Only the first column, which may number the rows, can do without a name.
    named = list(layout.columns)[1:] or list(layout.columns)
    return next((cells for cells in splits if all(_cell(cells, position) for position in named)), [])


def _cell(cells: list[str], position: int) -> str:
    return cells[position].strip(' "') if position < len(cells) else ""
