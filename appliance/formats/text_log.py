"""CSV and other text, as an oscilloscope, a serial monitor or a spreadsheet saves it."""

import re
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from appliance.constants import MIN_RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.errors import StethoError
from appliance.formats import labchart, table, text_titles
from appliance.formats.channel import Channel
from appliance.formats.limits import GivenRate
from appliance.formats.text_layout import Layout, layout_of
from appliance.formats.timestamps import RESTART_S
from appliance.text_encoding import WIDE_MARKS, encoding_of

MAX_BYTES = 2**30
_KEPT_BYTES = 2**22  # a file up to this size is parsed only once
_CHUNK = 2**16  # characters; also the longest line
_HEAD_CHUNKS = 3
_TEXT_SHARE = 0.02  # of the rows may be messages or garbled, and are passed over
_TEXT_ROWS = 20  # and so many in any case, for a footer
_TIDIED = {"\u2212": "-", "\uff0e": ".", "\0": "", "\x1a": "", "\ufeff": "", "\u200b": ""}
_LONG_ROW = 200  # numbers in a line


@dataclass(frozen=True)
class _Text:
    path: Path
    encoding: str
    row_mark: str = ""  # where all the samples are in one line, what separates them

    def open(self) -> TextIO:
        return self.path.open(encoding=self.encoding, errors="replace")

    def chunks(self, most: int | None = None) -> Generator[str, None, None]:
        """Whole lines, without the last one's end."""
        rest = ""
        with self.open() as file:
            for chunk in islice(iter(partial(file.read, _CHUNK), ""), most):
                for odd, plain in _TIDIED.items():
                    chunk = chunk.replace(odd, plain)
                if self.row_mark:
                    chunk = re.sub(r"[][]", "", chunk).replace(self.row_mark, "\n")
                lines, found, rest = (rest + chunk).rpartition("\n")
                if found:
                    yield lines
                if len(rest) > _CHUNK:  # no row of samples; its start will do to say so
                    rest = rest[:80] + "?"
            if not file.read(1):
                yield rest

    def head(self) -> str:
        return "\n".join(self.chunks(_HEAD_CHUNKS))


def is_wide_text(head: bytes) -> bool:
    """libsndfile would take the mark of UTF-16 for the start of an MP3 frame."""
    return any(head.startswith(bom) for bom, _ in WIDE_MARKS)


def holds_samples(path: Path) -> bool:
    """Whether it is a log of at least a second, and no table of labels or notes."""
    try:
        text, layout = _laid_out(path)
    except StethoError:
        return True  # numbers that cannot be read deserve their error
    if layout is None:
        return False
    numbers, is_sample, _ = layout.read(layout.dialect.rows(text.head()))
    numbers = numbers[is_sample]
    if len(numbers) < MIN_RATE_HZ and path.stat().st_size < _HEAD_CHUNKS * _CHUNK:
        return False
    if len(layout.columns) < 2 or len(numbers) < 2:
        return True
    starts, ends = numbers[:, 0], numbers[:, 1]
    return bool(np.mean((starts[:-1] < ends[:-1]) & (ends[:-1] <= starts[1:] + 1e-3)) < 0.9)


def channels(path: Path, given: GivenRate) -> list[Channel] | None:
    """None if the file is no table of numbers."""
    text, layout = _laid_out(path)
    if layout is None:
        return None
    blocks = partial(_blocks, text, layout)
    if path.stat().st_size <= _KEPT_BYTES:
        blocks = partial(_again, list(blocks()))
    found = table.channels(path, table.Columns(layout.names, blocks, layout.stated_rate_hz), given)
    if not found:
        raise StethoError(f"{path} has no column of sound: its numbers only count or tell the time.")
    return found


def _laid_out(path: Path) -> tuple[_Text, Layout | None]:
    text = _Text(path, _encoding(path))
    with text.open() as file:
        start = file.read(_CHUNK)
    if start.startswith("# Created by Octave"):
        raise StethoError(f"{path} is in Octave's text format. Save it with `save -v7`.")
    longest = max(start.split("\n"), key=len)
    mark = next((mark for mark in ("\t", ";", ", ", " ", ",") if longest.count(mark) > _LONG_ROW), None)
    if mark and len(longest) > len(start) / 3:
        text = _Text(path, text.encoding, mark.strip(" ") or " ")
    layout = layout_of(text.head())
    if layout and path.stat().st_size > MAX_BYTES:
        raise StethoError(f"{path} is too large: the limit for text is {MAX_BYTES >> 30} GiB. Split it into parts.")
    if layout and text.row_mark and sum(_long_lines(text)) > 1:
        raise StethoError(f"{path} has its signals in rows. Save it with a column for each.")
    return text, layout


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        return encoding_of(file.read(4096))


def _long_lines(text: _Text) -> Iterator[bool]:
    begins = True
    with text.open() as file:
        while part := file.readline(_CHUNK):
            yield begins and len(part) > 2 * MIN_RATE_HZ
            begins = part.endswith("\n")


def _again(blocks: list[Floats]) -> Generator[Floats, None, None]:
    yield from blocks


def _blocks(text: _Text, layout: Layout) -> Generator[Floats, None, None]:
    lines = samples = texts = 0
    first_text = ""
    intervals: set[str] = set()
    gap = np.broadcast_to(np.nan, (round(RESTART_S * (layout.stated_rate_hz or MIN_RATE_HZ)), len(layout.columns)))
    with closing(text.chunks()) as chunks:
        for chunk in chunks:
            if lines >= layout.title_lines and (plain := layout.read_if_plain(chunk)) is not None:
                lines, samples = lines + chunk.count("\n") + 1, samples + len(plain)
                yield plain
                continue
            numbers, is_sample, is_text = layout.read(layout.dialect.rows(chunk))
            title = max(0, layout.title_lines - lines)
            is_sample[:title] = is_text[:title] = False
            block_starts = _block_starts(chunk, ~is_sample)
            intervals.update(block_starts.values())
            if len(intervals) > 1:
                raise labchart.rates_differ(text.path)
            if is_text.any() and not first_text:
                index = int(is_text.argmax())
                first_text = f"line {lines + index + 1}, '{chunk.split(chr(10))[index][:60]}'"
            lines, samples, texts = lines + len(numbers), samples + is_sample.sum(), texts + is_text.sum()
            yield from _with_gaps(numbers, is_sample, [start for start in block_starts if start >= title], gap)
    if texts > max(_TEXT_ROWS, _TEXT_SHARE * samples):
        raise StethoError(
            f"{text.path} has {texts} lines that are not like its rows of numbers; the first is {first_text}. "
            "Save it with one row for each sample."
        )


def _with_gaps(
    numbers: Floats, is_sample: NDArray[np.bool_], gap_lines: list[int], gap: Floats
) -> Generator[Floats, None, None]:
    """The lines that are samples, with the gap put in before each of `gap_lines`."""
    done = 0
    for line in gap_lines:
        yield numbers[done:line][is_sample[done:line]]
        yield gap
        done = line
    yield numbers[done:][is_sample[done:]]


def _block_starts(chunk: str, is_no_sample: NDArray[np.bool_]) -> dict[int, str]:
    """The lines at which one of LabChart's blocks begins, each with the block's sample interval."""
    lines = chunk.split("\n")
    return {
        at: found for at in np.flatnonzero(is_no_sample).tolist() if (found := text_titles.block_interval(lines[at]))
    }
