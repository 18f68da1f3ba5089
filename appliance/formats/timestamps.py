"""Interprets a log's time column: its unit and the true time of each row. Uneven rows become evenly spaced samples."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from appliance.constants import MIN_ECG_RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.formats.channel import in_blocks, missing_samples
from appliance.formats.limits import is_usable_rate

_MIN_GAP_S = 0.01  # a shorter interval without rows is filled by interpolation
# A smaller step is not a jump of the clock, because a computer that stamps rows as they arrive can be this late.
_MIN_JUMP_S = 0.05
_ANCHOR_S = 0.5  # coarse stamps are trusted at this spacing, and the rows between are spread evenly
RESTART_S = 1.0  # the length of the gap that is inserted where the clock restarts
_HOUR_S = 3600
_WRAP_TOLERANCE = 0.01  # a clock has wrapped round if it falls back by its period, to within this share of it
_LONG_GAP_S = 1.0  # a longer gap is filled with `missing_samples`, which takes no work
_MIN_RUN_ROWS = 3  # fewer rows than this between two jumps of the clock have garbled stamps
_BLOCK = 2**16


def is_rising(values: Floats, *, loosely: bool = False) -> bool:
    """Whether the values rise almost throughout, as a time or an index does and a sound never does.

    `loosely` allows for stamps that jitter by more than their step.
    """
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    may_fall = max(1, int(rises) // 20) if rises > 3 else 0  # even a short log of whole seconds may cross midnight
    if rises >= 2 and falls <= may_fall:
        return True
    lag = len(values) // 8
    return loosely and lag > 0 and bool(np.mean(values[lag:] > values[:-lag]) > 0.8)


@dataclass(frozen=True)
class ColumnSteps:
    """Statistics of the steps from row to row of a rising column, in the column's own unit."""

    step: float  # the mean step, ignoring jumps
    tick: float  # the 90th percentile of the positive steps
    repeats: bool  # whether consecutive rows often have the same stamp
    coarse: bool  # whether the stamps are less even than the samples, being rounded or times of arrival
    rows: int
    may_be_index: bool = False  # whether all steps are multiples of one integer, as in an index, even a thinned one

    @classmethod
    def of(cls, values: Floats) -> "ColumnSteps":
        steps = np.diff(values[np.isfinite(values)])
        rows = len(steps) + 1
        rises = np.flatnonzero(steps > 0)
        tick = float(np.sort(steps[rises])[(len(rises) - 1) * 9 // 10])
        may_be_index = tick % 1 == 0 and bool(steps.all()) and not (steps % tick).any()
        # Measure from the first rise to the last, since the file has only part of a coarse clock's first and last tick.
        steps = steps[rises[0] + 1 : rises[-1] + 1]
        ticks = np.searchsorted(rises[1:] - rises[0] - 1, np.arange(len(steps)))
        # Leave out each jump, together with the rows of the tick that it ends.
        steps = steps[~np.isin(ticks, ticks[np.abs(steps) > 3 * tick])]
        step = float(steps.mean()) if len(steps) and steps.mean() > 0 else tick
        # Rounding makes steps of just two sizes, and a few lost rows must not pass for it.
        _, counts_by_size = np.unique(np.round(steps / tick, 2), return_counts=True)
        is_rounded = bool(np.count_nonzero(counts_by_size > len(steps) / 100) == 2)
        repeats = bool(np.count_nonzero(steps <= 0) > len(steps) / 100)
        return cls(step, tick, repeats, coarse=repeats or is_rounded, rows=rows, may_be_index=may_be_index)

    @property
    def counts_by_one(self) -> bool:
        return self.tick == 1

    def plausible_unit_s(self, min_hz: int) -> float | None:
        """The unit (s, ms, µs or ns), in seconds, with which the column gives a usable sample rate. None if none does.

        Each unit is 1000 times the next, so in practice at most one of them gives a rate of `min_hz` or more.
        """
        if is_usable_rate(1 / self.step, MIN_ECG_RATE_HZ):
            return 1.0
        for unit_s in (1e-3, 1e-6, 1e-9):
            # Require a second of data, or else a slow log would pass for an instant of a fast one.
            if is_usable_rate(1 / self.step / unit_s, min_hz) and self.rows * self.step * unit_s >= 1:
                return unit_s
        return None


@dataclass(frozen=True)
class TimeColumn:
    """A table's time column: its index, the length of its unit in seconds, and how it rises."""

    column: int
    unit_s: float
    steps: ColumnSteps

    @classmethod
    def at_rate(cls, column: int, steps: ColumnSteps, rate_hz: float) -> "TimeColumn":
        """A time column whose unit follows from a known sample rate. It then only shows where rows were lost."""
        return cls(column, 1 / (rate_hz * steps.step), steps)

    @property
    def rate_hz(self) -> float:
        exact_hz = 1 / self.steps.step / self.unit_s
        return round(exact_hz) if is_usable_rate(exact_hz, MIN_ECG_RATE_HZ) else exact_hz

    def timed_rows(self, blocks: Iterable[Floats]) -> Iterator[tuple[Floats, Floats]]:
        """Yields (times, rows) for each run of rows. The times are in seconds from the first row, and always rise."""
        jump_s = max(_MIN_JUMP_S, 2.5 * self.steps.tick * self.unit_s)
        shift_s, last_s = None, -np.inf
        for stamps_s, rows in self._unwrapped_stamps(blocks, jump_s):
            edges = [0, *(np.flatnonzero(np.abs(np.diff(stamps_s)) > jump_s) + 1).tolist(), len(rows)]
            for start, end in pairwise(edges):
                if end - start < _MIN_RUN_ROWS and len(edges) > 2:
                    continue
                times_s = stamps_s[start:end]
                # Stamps with a fixed number of digits grow coarse as they grow large.
                if self.steps.coarse or np.count_nonzero(np.diff(times_s) == 0) > len(times_s) / 100:
                    times_s = self._spread_evenly(times_s, last_s - (shift_s or 0.0))
                if shift_s is None:
                    shift_s = -times_s[0]
                elif times_s[0] + shift_s < last_s - jump_s:  # the clock was reset
                    shift_s = last_s + RESTART_S - times_s[0]
                times_s = times_s + shift_s
                later = times_s > np.maximum.accumulate(np.append(last_s, times_s[:-1]))
                if later.any():
                    last_s = times_s[later][-1]
                    yield times_s[later], rows[start:end][later]

    def _unwrapped_stamps(self, blocks: Iterable[Floats], jump_s: float) -> Iterator[tuple[Floats, Floats]]:
        """Yields (stamps, rows) for the rows that have a stamp, in seconds from the first and with wraps undone."""
        origin, before_s, corrected_s = None, 0.0, 0.0
        for block in in_blocks(blocks, _BLOCK):
            rows = block[np.isfinite(block[:, self.column])]
            if len(rows):
                origin = rows[0, self.column] if origin is None else origin
                stamps_s = (rows[:, self.column] - origin) * self.unit_s
                steps_s = np.diff(stamps_s, prepend=before_s)
                corrections_s = corrected_s + np.cumsum(
                    self._wrap_corrections_s(steps_s, rows[:, self.column] * self.unit_s, jump_s)
                )
                before_s, corrected_s = stamps_s[-1], corrections_s[-1]
                yield stamps_s + corrections_s, rows

    def _wrap_corrections_s(self, steps_s: Floats, shown_s: Floats, jump_s: float) -> Floats:
        """The correction to add to each step at which the clock wrapped round or was changed for summer time.

        `shown_s` is what the clock shows after each step.
        """
        is_on_the_hour = (shown_s + jump_s) % _HOUR_S < 2 * jump_s
        summer_time_begins = is_on_the_hour & (np.abs(steps_s - _HOUR_S) < jump_s)
        corrections_s = np.where(summer_time_begins, -_HOUR_S, 0.0)
        # The periods are 1 h (summer time ends, or a clock of minutes wraps), 12 h (a twelve-hour clock passes one
        # o'clock), 23 h (midnight on the day that summer time begins), 24 h (any other midnight), and the overflow of a
        # counter of 16 or 32 bits.
        for period_s in (*(hours * _HOUR_S for hours in (1, 12, 23, 24)), 2**16 * self.unit_s, 2**32 * self.unit_s):
            lost_s = steps_s + period_s
            is_wrap = (
                (steps_s < -period_s / 2) & (lost_s > -jump_s) & (lost_s < max(_WRAP_TOLERANCE * period_s, jump_s))
            )
            corrections_s[is_wrap] = period_s
        return corrections_s

    def _spread_evenly(self, stamps_s: Floats, before_s: float) -> Floats:
        """Estimates each row's time from coarse stamps, which are exact only at a row where the stamp has changed.

        `before_s` is the time of the row before these rows.
        """
        rows = np.arange(len(stamps_s))
        even_s: Floats = (rows + 1) * self.steps.step * self.unit_s
        changes = np.flatnonzero(np.diff(np.maximum.accumulate(stamps_s)) > 0) + 1
        if not len(changes):
            return even_s + max(before_s, float(stamps_s[0]))
        anchors = changes[np.unique(stamps_s[changes] // _ANCHOR_S, return_index=True)[1]]
        times_s: Floats = even_s + np.interp(rows, anchors, stamps_s[anchors] - even_s[anchors])
        return times_s

    def count_until(self, time_s: float) -> int:
        """The number of evenly spaced samples from time 0 up to and including `time_s`."""
        return int(time_s * self.rate_hz + 0.01) + 1

    def resampled(self, blocks: Iterable[Floats], column: int) -> Iterator[Floats]:
        """Yields one column interpolated to `rate_hz`, with NaN where rows are missing."""
        gap_s = max(_MIN_GAP_S, 4 / self.rate_hz)
        times_s, values, done = np.zeros(0), np.zeros(0), 0
        for new_s, rows in self.timed_rows(blocks):
            times_s, values = np.append(times_s[-1:], new_s), np.append(values[-1:], rows[:, column])
            after_gap = np.append(np.diff(times_s, prepend=times_s[0]) > gap_s, False)
            if new_s[0] - times_s[0] > _LONG_GAP_S:
                resumes = self.count_until(new_s[0]) - 1
                yield missing_samples(resumes - done)
                done = resumes
            count = self.count_until(times_s[-1])
            for start in range(done, count, _BLOCK):
                grid_s = np.arange(start, min(start + _BLOCK, count)) / self.rate_hz
                missing = after_gap[np.searchsorted(times_s, grid_s)]
                yield np.where(missing, np.nan, np.interp(grid_s, times_s, values))
            done = count
