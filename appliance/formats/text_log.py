"""Reads samples from CSV and other text, as an oscilloscope, a serial monitor or a spreadsheet saves them."""

import re
from collections.abc import Generator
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
from appliance.formats.text_layout import TextLayout, layout_of
from appliance.formats.timestamps import RESTART_S
from appliance.text_encoding import WIDE_BOMS, encoding_of

MAX_BYTES = 2**30
_KEPT_BYTES = 2**22  # a file up to this size is parsed only once
_CHUNK_CHARACTERS = 2**16  # this is also the longest line
_HEAD_CHUNKS = 3
_MAX_TEXT_SHARE = 0.02  # this share of the rows may be messages or garbled, and they are skipped
_ALLOWED_TEXT_ROWS = 20  # this many such rows are always allowed, for a footer
_REPLACEMENTS = {"\u2212": "-", "\uff0e": ".", "\0": "", "\x1a": "", "\ufeff": "", "\u200b": ""}
_LONG_ROW = 200  # a line with more numbers than this is a whole signal written as one row


@dataclass(frozen=True)
class _LogFile:
    """A text file, read in chunks of whole lines."""

    path: Path
    encoding: str
    inline_separator: str = ""  # if all the samples are in one line, the separator between them

    def open(self) -> TextIO:
        return self.path.open(encoding=self.encoding, errors="replace")

    def chunks(self, max_chunks: int | None = None) -> Generator[str, None, None]:
        """Yields chunks of whole lines, each without its final line break."""
        rest = ""
        with self.open() as file:
            for chunk in islice(iter(partial(file.read, _CHUNK_CHARACTERS), ""), max_chunks):
                for odd, plain in _REPLACEMENTS.items():
                    chunk = chunk.replace(odd, plain)
                if self.inline_separator:
                    chunk = re.sub(r"[][]", "", chunk).replace(self.inline_separator, "\n")
                lines, found, rest = (rest + chunk).rpartition("\n")
                if found:
                    yield lines
                # This line is too long for a row of samples. Only its start is kept, for the error message.
                if len(rest) > _CHUNK_CHARACTERS:
                    rest = rest[:80] + "?"
            if not file.read(1):
                yield rest

    def head(self) -> str:
        return "\n".join(self.chunks(_HEAD_CHUNKS))


def is_wide_text(head: bytes) -> bool:
    """Whether the file begins with the byte order mark of UTF-16 or UTF-32, which libsndfile can mistake for MP3."""
    return any(head.startswith(bom) for bom, _ in WIDE_BOMS)


def holds_samples(path: Path) -> bool:
    """Whether the file is a log with at least a second of samples, and not a table of labels or notes."""
    try:
        text, layout = _open_log(path)
    except StethoError:
        return True  # try it, so that the user sees the error
    if layout is None:
        return False
    numbers, is_sample, _ = layout.read(layout.dialect.rows(text.head()))
    numbers = numbers[is_sample]
    if len(numbers) < MIN_RATE_HZ and path.stat().st_size < _HEAD_CHUNKS * _CHUNK_CHARACTERS:
        return False
    if len(layout.columns) < 2 or len(numbers) < 2:
        return True
    # In a file of labels, the first two columns are the starts and the ends of intervals that follow one another.
    starts, ends = numbers[:, 0], numbers[:, 1]
    is_interval = (starts[:-1] < ends[:-1]) & (ends[:-1] <= starts[1:] + 1e-3)
    return bool(np.mean(is_interval) < 0.9)


def channels(path: Path, given: GivenRate) -> list[Channel] | None:
    """Returns the log's channels, or None if the file is not a table of numbers."""
    text, layout = _open_log(path)
    if layout is None:
        return None
    blocks = partial(_blocks, text, layout)
    if path.stat().st_size <= _KEPT_BYTES:
        blocks = partial(_cached_blocks, list(blocks()))
    found = table.channels(path, table.NumberTable(layout.names, blocks, layout.stated_rate_hz), given)
    if not found:
        raise StethoError(f"{path} has no column of sound: its numbers only count or tell the time.")
    return found


def _open_log(path: Path) -> tuple[_LogFile, TextLayout | None]:
    """Finds the file's encoding and layout. The layout is None if the file is not a table of numbers."""
    text = _LogFile(path, _encoding(path))
    with text.open() as file:
        start = file.read(_CHUNK_CHARACTERS)
    if start.startswith("# Created by Octave"):
        raise StethoError(f"{path} is in Octave's text format. Save it with `save -v7`.")
    longest = max(start.split("\n"), key=len)  # the whole signal may be written in one line
    separator = next(
        (separator for separator in ("\t", ";", ", ", " ", ",") if longest.count(separator) > _LONG_ROW), None
    )
    if separator and len(longest) > len(start) / 3:
        text = _LogFile(path, text.encoding, separator.strip(" ") or " ")
    layout = layout_of(text.head())
    if layout and path.stat().st_size > MAX_BYTES:
        raise StethoError(f"{path} is too large: the limit for text is {MAX_BYTES >> 30} GiB. Split it into parts.")
    if layout and text.inline_separator and _count_long_lines(text) > 1:
        raise StethoError(f"{path} has its signals in rows. Save it with a column for each.")
    return text, layout


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        return encoding_of(file.read(4096))


def _count_long_lines(text: _LogFile) -> int:
    """The number of lines that are long enough to be a whole signal."""
    count = 0
    is_line_start = True
    with text.open() as file:
        while piece := file.readline(_CHUNK_CHARACTERS):
            if is_line_start and len(piece) > 2 * MIN_RATE_HZ:
                count += 1
            is_line_start = piece.endswith("\n")
    return count


def _cached_blocks(blocks: list[Floats]) -> Generator[Floats, None, None]:
    yield from blocks


def _blocks(text: _LogFile, layout: TextLayout) -> Generator[Floats, None, None]:
    """Yields the rows of samples, with a gap between LabChart's blocks.

    Raises at the end if too many rows were text.
    """
    line_count = sample_count = text_count = 0
    first_text = ""
    intervals: set[str] = set()
    gap = np.broadcast_to(np.nan, (round(RESTART_S * (layout.stated_rate_hz or MIN_RATE_HZ)), len(layout.columns)))
    with closing(text.chunks()) as chunks:
        for chunk in chunks:
            if line_count >= layout.title_lines and (plain := layout.read_if_plain(chunk)) is not None:
                line_count += chunk.count("\n") + 1
                sample_count += len(plain)
                yield plain
                continue
            numbers, is_sample, is_text = layout.read(layout.dialect.rows(chunk))
            title = max(0, layout.title_lines - line_count)
            is_sample[:title] = is_text[:title] = False
            block_starts = _block_starts(chunk, ~is_sample)
            intervals.update(block_starts.values())
            if len(intervals) > 1:
                raise labchart.rates_differ_error(text.path)
            if is_text.any() and not first_text:
                index = int(is_text.argmax())
                line = chunk.split("\n")[index]
                first_text = f"line {line_count + index + 1}, '{line[:60]}'"
            line_count += len(numbers)
            sample_count += is_sample.sum()
            text_count += is_text.sum()
            yield from _with_gaps(numbers, is_sample, [start for start in block_starts if start >= title], gap)
    if text_count > max(_ALLOWED_TEXT_ROWS, _MAX_TEXT_SHARE * sample_count):
        raise StethoError(
            f"{text.path} has {text_count} lines that are not like its rows of numbers; the first is {first_text}. "
            "Save it with one row for each sample."
        )


def _with_gaps(
    numbers: Floats, is_sample: NDArray[np.bool_], gap_lines: list[int], gap: Floats
) -> Generator[Floats, None, None]:
    """Yields the rows that are samples, and inserts `gap` before each of `gap_lines`."""
    done = 0
    for line in gap_lines:
        yield numbers[done:line][is_sample[done:line]]
        yield gap
        done = line
    yield numbers[done:][is_sample[done:]]


def _block_starts(chunk: str, is_no_sample: NDArray[np.bool_]) -> dict[int, str]:
    """The lines at which one of LabChart's blocks begins, each with the block's sample interval."""
    lines = chunk.split("\n")
    intervals = {index: text_titles.block_interval(lines[index]) for index in np.flatnonzero(is_no_sample).tolist()}
    return {index: interval for index, interval in intervals.items() if interval}
