"""Columns of numbers, from a text log, a MATLAB file or a NumPy file, as channels. One column may be the time."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from appliance.constants import MIN_ECG_RATE_HZ, MIN_RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.errors import StethoError
from appliance.formats import names
from appliance.formats.channel import Channel, in_blocks, is_constant
from appliance.formats.limits import ABSURD, GivenRate, check_duration, check_rate, check_width
from appliance.formats.timestamps import Stride, TimeColumn, is_rising

_HEAD_ROWS = 2**16  # these decide which column is the time, and what it counts in
_AGREEMENT = 1.5  # a logger can fall this far short of the rate that it was meant to have
_MOST_THINNED = 96  # an index rises by this much a row where 192 kHz was thinned to 2 kHz


@dataclass(frozen=True)
class Columns:
    names: Sequence[str]  # "" where there is none
    blocks: Callable[[], Generator[Floats, None, None]]  # of any number of rows, with a column for each name
    stated_rate_hz: float | None = None
    no_rate_because: str = "it has no time column"


def channels(path: Path, table: Columns, given: GivenRate) -> list[Channel]:
    """Columns that only count or tell the time are no channels, and have no number."""
    with closing(_blocks(table)) as blocks:
        head = next(in_blocks(blocks, _HEAD_ROWS), None)
    if head is None:
        raise StethoError(f"{path} is empty: it has a header and no samples. Record or copy it again.")
    rising = [n for n, name in enumerate(table.names) if is_rising(head[:, n], loosely=names.is_time(name))]
    signals = [n for n, name in enumerate(table.names) if n not in rising and not names.is_time(name)]
    if any(is_rising(-head[:, n]) for n, name in enumerate(table.names) if n == 0 or names.is_time(name)):
        raise StethoError(f"{path} runs backwards in time. Sort its rows with the oldest first.")
    if not signals:
        return []
    check_width(path, len(signals))
    is_ecg_alone = all(names.is_ecg(table.names[n]) or names.is_other(table.names[n]) for n in signals)
    clock, doubt = _time_column(table, head, rising, given.hz, MIN_ECG_RATE_HZ if is_ecg_alone else MIN_RATE_HZ)
    rate_hz = clock.rate_hz if clock else table.stated_rate_hz or given.needed(path, doubt)
    if given.forced:
        rate_hz = given.needed(path)
        clock = clock and TimeColumn.at_rate(clock.column, clock.stride, rate_hz)
    check_rate(path, rate_hz, MIN_ECG_RATE_HZ)
    count, lows, highs = _survey(path, table, clock, rate_hz)
    return [
        Channel(
            rate_hz,
            count / rate_hz,
            partial(_samples, table, clock, n, lows[n], highs[n]),
            table.names[n],
            may_be_anything=True,
            rate_doubt=doubt if clock else "",
        )
        for n in signals
    ]


def _time_column(
    table: Columns, head: Floats, rising: list[int], given_hz: float | None, least_hz: int
) -> tuple[TimeColumn | None, str]:
    """With it, what had to be assumed. With None, why there is no such column."""
    named = [n for n in rising if names.may_be_time(table.names[n])]
    # The logger's own clock is finer than that of the computer which took the rows in.
    strides = sorted(((Stride.of(head[:, n]), n) for n in named or rising), key=lambda found: found[0].repeats)
    stated_hz, doubt = table.stated_rate_hz, table.no_rate_because
    counters: list[tuple[Stride, int]] = []
    assumed: tuple[TimeColumn, str] | None = None
    for stride, n in strides:
        name = table.names[n]
        if unit_s := names.time_unit_s(name):
            return TimeColumn(n, unit_s, stride), ""
        label = f"its column '{name}'" if name else f"its column {n + 1}"
        # pandas and R leave the index, and nothing else, without a name.
        is_index = names.is_counter(name) or (not name and any(table.names) and stride.may_count)
        if is_index or (stride.counts_by_one and not (stride.repeats and (named or n == 0))):
            doubt = doubt if is_index else f"{label} may count samples or milliseconds"
            counters.append((stride, n))
        elif (unit_s := stride.only_unit_s(least_hz)) is None:
            doubt = f"{label} rises by {stride.step:.3g} a row, which is too slow in seconds and has no unit"
        elif not named and stride.may_count and stride.tick <= _MOST_THINNED:
            counters.append((stride, n))
            assumed = assumed or (TimeColumn(n, unit_s, stride), f"{label} was taken for the time and not for an index")
        else:
            clock = TimeColumn(n, unit_s, stride)
            if not stated_hz or 1 / _AGREEMENT < clock.rate_hz / stated_hz < _AGREEMENT:
                return clock, ""
    if not (rate_hz := stated_hz or given_hz):
        return assumed or (None, doubt)
    for stride, n in counters:  # a counter still shows where rows were lost
        if stride.may_count and not np.any(np.diff(head[:, n]) <= 0):
            return TimeColumn.at_rate(n, replace(stride, step=stride.tick, coarse=False), rate_hz), ""
    return None, doubt


def _blocks(table: Columns) -> Generator[Floats, None, None]:
    with closing(table.blocks()) as blocks:
        for block in blocks:
            yield np.where(np.abs(block) < ABSURD, block, np.nan)


def _survey(path: Path, table: Columns, clock: TimeColumn | None, rate_hz: float) -> tuple[int, Floats, Floats]:
    """The number of samples, and each column's least and greatest."""
    count, lows, highs = 0, np.full(len(table.names), np.nan), np.full(len(table.names), np.nan)
    runs: Iterator[tuple[Floats | None, Floats]]
    runs = clock.timed(_blocks(table)) if clock else ((None, block) for block in _blocks(table))
    for times_s, rows in runs:
        if clock and times_s is not None:
            check_duration(path, times_s[-1])
            count = clock.count_until(times_s[-1])
        else:
            count += len(rows)
            check_duration(path, count / rate_hz)
        lows = np.fmin(lows, np.fmin.reduce(rows, initial=np.nan))
        highs = np.fmax(highs, np.fmax.reduce(rows, initial=np.nan))
    return count, lows, highs


def _samples(
    table: Columns, clock: TimeColumn | None, column: int, low: float, high: float, size: int
) -> Generator[Floats, None, None]:
    # Counts, volts or microvolts: the file's own extremes become half of full scale.
    middle, scale = ((low + high) / 2, high - low or 1.0) if low < -1 or high > 1 else (0.0, 1.0)
    with closing(_blocks(table)) as blocks:
        pieces = clock.evenly(blocks, column) if clock else (block[:, column] for block in blocks)
        yield from in_blocks((piece if is_constant(piece) else (piece - middle) / scale for piece in pieces), size)
