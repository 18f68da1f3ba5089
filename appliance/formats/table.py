"""Turns columns of numbers from a text log, a MATLAB file or a NumPy file into channels. One may be the time."""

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
from appliance.formats.limits import MAX_SAMPLE_VALUE, GivenRate, check_channel_count, check_duration, check_rate
from appliance.formats.timestamps import ColumnSteps, TimeColumn, is_rising

_HEAD_ROWS = 2**16  # these decide which column is the time, and what it counts in
_RATE_AGREEMENT = 1.5  # a logger's true rate can differ by this factor from the rate that it states
_MAX_INDEX_STEP = 96  # an index rises by this much per row if 192 kHz was thinned to 2 kHz


@dataclass(frozen=True)
class NumberTable:
    """Named columns of numbers, which can be read from the start any number of times."""

    names: Sequence[str]  # "" for a column without a name
    # Yields blocks of any number of rows, with a column for each name.
    blocks: Callable[[], Generator[Floats, None, None]]
    stated_rate_hz: float | None = None
    no_rate_because: str = "it has no time column"  # the cause to give in the error if no rate is found


def channels(path: Path, table: NumberTable, given: GivenRate) -> list[Channel]:
    """Returns a channel for each column of samples.

    Time and counter columns are left out, and get no channel number.
    """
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
    check_channel_count(path, len(signals))
    is_ecg_alone = all(names.is_ecg(table.names[n]) or names.is_other(table.names[n]) for n in signals)
    min_hz = MIN_ECG_RATE_HZ if is_ecg_alone else MIN_RATE_HZ
    time_column, remark = _find_time_column(table, head, rising, given.hz, min_hz)
    # A time column takes precedence over the rate that the file states, and both over the user's unless it is forced.
    rate_hz = time_column.rate_hz if time_column else (table.stated_rate_hz or given.needed(path, remark))
    if given.forced:
        rate_hz = given.needed(path)
        time_column = time_column and TimeColumn.at_rate(time_column.column, time_column.steps, rate_hz)
    check_rate(path, rate_hz, MIN_ECG_RATE_HZ)
    count, lows, highs = _count_and_extremes(path, table, time_column, rate_hz)
    return [
        Channel(
            rate_hz,
            count / rate_hz,
            partial(_samples, table, time_column, n, lows[n], highs[n]),
            table.names[n],
            may_not_be_sound=True,
            rate_assumption=remark if time_column else "",
        )
        for n in signals
    ]


def _find_time_column(
    table: NumberTable, head: Floats, rising: list[int], given_hz: float | None, min_hz: int
) -> tuple[TimeColumn | None, str]:
    """Picks the time column from the `rising` columns, and works out its unit.

    Returns the column and what had to be assumed about it ("" if nothing), or else None and the reason why there is no
    time column.
    """
    named = [n for n in rising if names.may_be_time(table.names[n])]
    candidates = [(ColumnSteps.of(head[:, n]), n) for n in named or rising]
    # Columns without repeated stamps come first: the logger's own clock is finer than the receiving computer's.
    candidates.sort(key=lambda candidate: candidate[0].repeats)
    stated_hz, remark = table.stated_rate_hz, table.no_rate_because
    counters: list[tuple[ColumnSteps, int]] = []
    assumed: tuple[TimeColumn, str] | None = None
    for steps, n in candidates:
        name = table.names[n]
        if unit_s := names.time_unit_s(name):
            return TimeColumn(n, unit_s, steps), ""
        label = f"its column '{name}'" if name else f"its column {n + 1}"
        # pandas and R leave the index, and nothing else, without a name.
        is_index = names.is_counter(name) or (not name and any(table.names) and steps.may_be_index)
        may_be_coarse_clock = steps.repeats and (named or n == 0)
        if is_index or (steps.counts_by_one and not may_be_coarse_clock):
            remark = remark if is_index else f"{label} may count samples or milliseconds"
            counters.append((steps, n))
        elif (unit_s := steps.plausible_unit_s(min_hz)) is None:
            remark = f"{label} rises by {steps.step:.3g} a row, which is too slow in seconds and has no unit"
        elif not named and steps.may_be_index and steps.tick <= _MAX_INDEX_STEP:
            counters.append((steps, n))
            assumed = assumed or (TimeColumn(n, unit_s, steps), f"{label} was taken for the time and not for an index")
        else:
            time_column = TimeColumn(n, unit_s, steps)
            if not stated_hz or 1 / _RATE_AGREEMENT < time_column.rate_hz / stated_hz < _RATE_AGREEMENT:
                return time_column, ""
    if not (rate_hz := stated_hz or given_hz):
        return assumed or (None, remark)
    for steps, n in counters:  # a counter still shows where rows were lost
        if steps.may_be_index and not np.any(np.diff(head[:, n]) <= 0):
            return TimeColumn.at_rate(n, replace(steps, step=steps.tick, coarse=False), rate_hz), ""
    return None, remark


def _blocks(table: NumberTable) -> Generator[Floats, None, None]:
    """Yields the table's blocks, with NaN in place of absurdly large values."""
    with closing(table.blocks()) as blocks:
        for block in blocks:
            yield np.where(np.abs(block) < MAX_SAMPLE_VALUE, block, np.nan)


def _count_and_extremes(
    path: Path, table: NumberTable, time_column: TimeColumn | None, rate_hz: float
) -> tuple[int, Floats, Floats]:
    """Reads the whole table, and returns the number of samples and each column's minimum and maximum."""
    count, lows, highs = 0, np.full(len(table.names), np.nan), np.full(len(table.names), np.nan)
    runs: Iterator[tuple[Floats | None, Floats]]
    runs = time_column.timed_rows(_blocks(table)) if time_column else ((None, block) for block in _blocks(table))
    for times_s, rows in runs:
        if time_column and times_s is not None:
            check_duration(path, times_s[-1])
            count = time_column.count_until(times_s[-1])
        else:
            count += len(rows)
            check_duration(path, count / rate_hz)
        lows = np.fmin(lows, np.fmin.reduce(rows, initial=np.nan))
        highs = np.fmax(highs, np.fmax.reduce(rows, initial=np.nan))
    return count, lows, highs


def _samples(
    table: NumberTable, time_column: TimeColumn | None, column: int, low: float, high: float, size: int
) -> Generator[Floats, None, None]:
    """Yields one column as evenly spaced samples, in blocks of `size`. `low` and `high` are the column's extremes."""
    # Values beyond -1 to 1 are counts, volts or microvolts. Their extremes are scaled to half of full scale.
    middle, scale = 0.0, 1.0
    if low < -1 or high > 1:
        middle, scale = (low + high) / 2, (high - low) or 1.0
    with closing(_blocks(table)) as blocks:
        pieces = time_column.resampled(blocks, column) if time_column else (block[:, column] for block in blocks)
        yield from in_blocks((piece if is_constant(piece) else (piece - middle) / scale for piece in pieces), size)
