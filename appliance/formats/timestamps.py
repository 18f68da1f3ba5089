"""A log's time column: what it counts in, when each row was sampled, and even samples from uneven ones."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from appliance.constants import MIN_ECG_RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.formats.channel import absent, in_blocks
from appliance.formats.limits import is_usable_rate

_LEAST_GAP_S = 0.01  # a shorter hole is bridged by a straight line
_LEAST_STALL_S = 0.05  # a computer that stamps rows as they arrive is this late now and then
_ANCHOR_S = 0.5  # coarse stamps are believed this far apart, and the rows between are spread evenly
RESTART_S = 1.0  # the gap that is put where the clock starts again
_HOUR_S = 3600
_LOST_IN_TURN = 0.01  # of its period: a clock that falls back by more or less than a whole turn was reset
_LONG_GAP_S = 1.0  # from here on a gap is not interpolated at all
_LEAST_RUN = 3  # fewer rows than this between two jumps of the clock have garbled stamps
_BLOCK = 2**16


def is_rising(values: Floats, *, loosely: bool = False) -> bool:
    """No sound does that. `loosely` allows for stamps that jitter by more than their step."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    may_fall = max(1, int(rises) // 20) if rises > 3 else 0  # even a short log of whole seconds may cross midnight
    if rises >= 2 and falls <= may_fall:
        return True
    lag = len(values) // 8
    return loosely and lag > 0 and bool(np.mean(values[lag:] > values[:-lag]) > 0.8)


@dataclass(frozen=True)
class Stride:
    """How a rising column moves, in its own unit."""

    step: float  # the mean from one row to the next, jumps aside
    tick: float  # a large one of its usual rises
    repeats: bool  # rows share a stamp
    coarse: bool  # the stamps are rounded, or those of arrival, and so less even than the samples
    rows: int
    may_count: bool = False  # whole numbers with one step, as an index has even when only every Nth row was kept

    @classmethod
    def of(cls, values: Floats) -> "Stride":
        steps = np.diff(values[np.isfinite(values)])
        rows, rises = len(steps) + 1, np.flatnonzero(steps > 0)
        tick = float(np.sort(steps[rises])[(len(rises) - 1) * 9 // 10])
        may_count = tick % 1 == 0 and bool(steps.all()) and not (steps % tick).any()
        # From rise to rise, since the first and the last tick of a coarse clock are only partly in the file.
        steps = steps[rises[0] + 1 : rises[-1] + 1]
        ticks = np.searchsorted(rises[1:] - rises[0] - 1, np.arange(len(steps)))
        # The rows that share a stamp are left out with the jump that ends them.
        steps = steps[~np.isin(ticks, ticks[np.abs(steps) > 3 * tick])]
        step = float(steps.mean()) if len(steps) and steps.mean() > 0 else tick
        # Rounding makes steps of just two sizes, and a few lost rows must not pass for it.
        sizes = np.count_nonzero(np.unique(np.round(steps / tick, 2), return_counts=True)[1] > len(steps) / 100)
        repeats = np.count_nonzero(steps <= 0) > len(steps) / 100
        return cls(step, tick, bool(repeats), bool(repeats) or bool(sizes == 2), rows, may_count)

    @property
    def counts_by_one(self) -> bool:
        return self.tick == 1

    def only_unit_s(self, least_hz: int) -> float | None:
        """Each unit is 1000 times the next, so in practice at most one gives a rate from `least_hz` up."""
        if is_usable_rate(1 / self.step, MIN_ECG_RATE_HZ):
            return 1.0
        for unit_s in (1e-3, 1e-6, 1e-9):
            # A slow log would also pass as an instant of a fast one.
            if is_usable_rate(1 / self.step / unit_s, least_hz) and self.rows * self.step * unit_s >= 1:
                return unit_s
        return None


@dataclass(frozen=True)
class TimeColumn:
    column: int
    unit_s: float
    stride: Stride

    @classmethod
    def at_rate(cls, column: int, stride: Stride, rate_hz: float) -> "TimeColumn":
        """A column that says only where rows were lost, and whose unit follows from a rate that is known."""
        return cls(column, 1 / (rate_hz * stride.step), stride)

    @property
    def rate_hz(self) -> float:
        exact_hz = 1 / self.stride.step / self.unit_s
        return round(exact_hz) if is_usable_rate(exact_hz, MIN_ECG_RATE_HZ) else exact_hz

    def timed(self, blocks: Iterable[Floats]) -> Iterator[tuple[Floats, Floats]]:
        """Runs of rows with their times, which are seconds from the first and always rise."""
        jump_s = max(_LEAST_STALL_S, 2.5 * self.stride.tick * self.unit_s)
        shift_s, last_s = None, -np.inf
        for stamps_s, rows in self._stamped(blocks, jump_s):
            edges = [0, *(np.flatnonzero(np.abs(np.diff(stamps_s)) > jump_s) + 1).tolist(), len(rows)]
            for start, end in pairwise(edges):
                if end - start < _LEAST_RUN and len(edges) > 2:
                    continue
                times_s = stamps_s[start:end]
                # Stamps with a fixed number of digits grow coarse as they grow large.
                if self.stride.coarse or np.count_nonzero(np.diff(times_s) == 0) > len(times_s) / 100:
                    times_s = self._spread(times_s, last_s - (shift_s or 0.0))
                if shift_s is None:
                    shift_s = -times_s[0]
                elif times_s[0] + shift_s < last_s - jump_s:  # the clock was reset
                    shift_s = last_s + RESTART_S - times_s[0]
                times_s = times_s + shift_s
                later = times_s > np.maximum.accumulate(np.append(last_s, times_s[:-1]))
                if later.any():
                    last_s = times_s[later][-1]
                    yield times_s[later], rows[start:end][later]

    def _stamped(self, blocks: Iterable[Floats], jump_s: float) -> Iterator[tuple[Floats, Floats]]:
        """The rows that have a stamp, and their stamps in seconds from the first, on a clock that never turns over."""
        origin, before_s, turned_s = None, 0.0, 0.0
        for block in in_blocks(blocks, _BLOCK):
            rows = block[np.isfinite(block[:, self.column])]
            if len(rows):
                origin = rows[0, self.column] if origin is None else origin
                stamps_s = (rows[:, self.column] - origin) * self.unit_s
                steps_s = np.diff(stamps_s, prepend=before_s)
                turns_s = turned_s + np.cumsum(self._turns_s(steps_s, rows[:, self.column] * self.unit_s, jump_s))
                before_s, turned_s = stamps_s[-1], turns_s[-1]
                yield stamps_s + turns_s, rows

    def _turns_s(self, steps_s: Floats, shown_s: Floats, jump_s: float) -> Floats:
        """What to add to each step, where it is only the clock that has moved. It shows `shown_s` after the step."""
        is_on_the_hour = (shown_s + jump_s) % _HOUR_S < 2 * jump_s
        turns_s = np.where(is_on_the_hour & (np.abs(steps_s - _HOUR_S) < jump_s), -_HOUR_S, 0.0)  # summer time begins
        # Summer time ends, or minutes turn over; a twelve-hour clock passes one o'clock; midnight, on the day that
        # summer time begins and on any other; and a counter of 16 or 32 bits overflows.
        for period_s in (*(hours * _HOUR_S for hours in (1, 12, 23, 24)), 2**16 * self.unit_s, 2**32 * self.unit_s):
            lost_s = steps_s + period_s
            is_turn = (steps_s < -period_s / 2) & (lost_s > -jump_s) & (lost_s < max(_LOST_IN_TURN * period_s, jump_s))
            turns_s[is_turn] = period_s
        return turns_s

    def _spread(self, stamps_s: Floats, before_s: float) -> Floats:
        """Only a row at which the stamp has just changed knows its time. `before_s` is that of the row before these."""
        rows = np.arange(len(stamps_s))
        even_s: Floats = (rows + 1) * self.stride.step * self.unit_s
        changes = np.flatnonzero(np.diff(np.maximum.accumulate(stamps_s)) > 0) + 1
        if not len(changes):
            return even_s + max(before_s, float(stamps_s[0]))
        anchors = changes[np.unique(stamps_s[changes] // _ANCHOR_S, return_index=True)[1]]
        times_s: Floats = even_s + np.interp(rows, anchors, stamps_s[anchors] - even_s[anchors])
        return times_s

    def count_until(self, time_s: float) -> int:
        """Of even samples, up to and with that time."""
        return int(time_s * self.rate_hz + 0.01) + 1

    def evenly(self, blocks: Iterable[Floats], column: int) -> Iterator[Floats]:
        """One column at `rate_hz`, with NaN where rows are missing."""
        gap_s = max(_LEAST_GAP_S, 4 / self.rate_hz)
        times_s, values, done = np.zeros(0), np.zeros(0), 0
        for new_s, rows in self.timed(blocks):
            times_s, values = np.append(times_s[-1:], new_s), np.append(values[-1:], rows[:, column])
            after_gap = np.append(np.diff(times_s, prepend=times_s[0]) > gap_s, False)
            if new_s[0] - times_s[0] > _LONG_GAP_S:
                resumes = self.count_until(new_s[0]) - 1
                yield absent(resumes - done)
                done = resumes
            count = self.count_until(times_s[-1])
            for start in range(done, count, _BLOCK):
                grid_s = np.arange(start, min(start + _BLOCK, count)) / self.rate_hz
                missing = after_gap[np.searchsorted(times_s, grid_s)]
                yield np.where(missing, np.nan, np.interp(grid_s, times_s, values))
            done = count
