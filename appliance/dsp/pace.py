"""Estimates the time between conversions (the period) in each SPI transfer, from the timestamps around it.

A transfer starts promptly after its first timestamp. Its second timestamp is late by the fixed cost of the system call,
and by however long the process then waits for a core. So conversions are timed from the start of the transfer, with a
period that is estimated from the quicker recent transfers. The sampler mixes short transfers in with the long ones, so
that the fixed cost can be separated from the period.

If the kernel waits for an interrupt after each SPI frame, the period also differs from one transfer to the next. The
long transfers then vary more than the short ones, which late timestamps alone would not cause. In that case the bus is
called uneven, and each transfer is timed by its own duration.
"""

from collections import deque
from collections.abc import Sequence

TransferTiming = tuple[float, float, int]  # a transfer's start and duration in seconds, and how many conversions it has

_LONG_MEMORY, _SHORT_MEMORY = 256, 48  # how many long and short transfers are remembered
_FIT_EVERY = 32  # bursts; the fit also runs after each of the first 32
_CHECK_EVERY = 128  # bursts between fits while the period is the expected one
# Quantiles of the transfers' durations. Lateness only adds time, and on a busy machine it affects far more than a fifth
# of the transfers. So the slow quantile is extrapolated from the median, as if periods were spread uniformly.
_QUICK, _MEDIAN, _SLOW = 1 / 8, 0.5, 0.8
# SPI follows the Pi's core clock, which changes in steps of more than 10%. Lateness is erratic, so 4 bursts in a row
# that are all slower, and within 3% of each other, mean that the clock has slowed.
_CLOCK_STEP, _SLOWED_BURSTS, _ALIKE = 0.1, 4, 1.03
# The SPI clock is either exactly what the kernel set, or is off by such a step. So a measured period that is this near
# to the expected one is replaced by it. The first measurements get a wider tolerance.
_NEAR, _NEAR_AT_FIRST = 0.006, 0.02
# The bus counts as uneven if the spread of the long transfers is at least this time, this fraction of their duration,
# and this multiple of the spread of the short transfers.
_LEAST_UNEVEN_S, _LEAST_UNEVEN_SHARE, _UNEVEN_RATIO = 30e-6, 0.005, 1.8
_MOST_COST = 0.75  # the fixed cost is at most this fraction of a long transfer
_LATE_SPREADS = 2.5  # a transfer that is slower by more than this many times the spread had a late timestamp


class BusPace:
    """Tracks the conversion period of the bus.

    `period_s` is the period of the quick transfers, `spread_s` is how much longer the period of the slow ones is, and
    `cost_s` is the fixed cost of a call. Set `clocked` if hardware paces the conversions within a transfer, and
    `expected_s` if its period is known in advance.
    """

    def __init__(self, *, clocked: bool = False, expected_s: float | None = None) -> None:
        self._clocked, self._expected_s = clocked, expected_s
        self._long: deque[TransferTiming] = deque(maxlen=_LONG_MEMORY)
        self._short: deque[TransferTiming] = deque(maxlen=_SHORT_MEMORY)
        self._slow_periods_s: list[float] = []
        self._bursts = 0
        self.period_s = self.spread_s = self.cost_s = 0.0

    @property
    def suits_long_bursts(self) -> bool:
        """Whether long bursts would be timed accurately.

        On a clocked bus a long burst is one transfer, along which any error in a measured period adds up.
        """
        return not self._clocked or self.period_s == self._expected_s

    def periods_s(self, transfers: Sequence[TransferTiming]) -> list[float]:
        """Learn from the transfers of one burst, and return the conversion period of each."""
        self._remember(transfers)
        periods_s = []
        for _, duration_s, count in transfers:
            period_s = self.period_s
            if self.spread_s:
                own_s = (duration_s - self.cost_s) / count
                was_late = own_s > period_s + _LATE_SPREADS * self.spread_s
                period_s = period_s + self.spread_s / 2 if was_late else max(own_s, period_s / 2)
            # No conversion can be later than the end of its transfer.
            periods_s.append(period_s if period_s * count < duration_s else duration_s / count)
        return periods_s

    def jitter_s(self) -> float:
        """How much longer than the quick ones the recent transfers took, as a root mean square."""
        overheads_s = self._overheads_s(list(self._long))
        if not overheads_s:
            return 0.0
        quick_s = _quantile(overheads_s, _QUICK)
        return float((sum((overhead_s - quick_s) ** 2 for overhead_s in overheads_s) / len(overheads_s)) ** 0.5)

    def _remember(self, transfers: Sequence[TransferTiming]) -> None:
        """Store a burst's transfers, and fit again if a fit is due. A short transfer is always first in its burst."""
        _, _, first_count = transfers[0]
        _, duration_s, count = transfers[-1]
        has_short = 2 * first_count <= count
        period_s = (duration_s - self.cost_s) / count
        if self._clock_has_changed(period_s):
            self._long.clear()
            self._short.clear()
            self._bursts, self.period_s = 0, period_s
        if has_short:
            self._short.append(transfers[0])
        self._long += transfers[1:] if has_short else transfers
        every = _CHECK_EVERY if self.period_s == self._expected_s else _FIT_EVERY
        if self._bursts < _FIT_EVERY or not self._bursts % every:
            self._fit()
        self._bursts += 1

    def _clock_has_changed(self, period_s: float) -> bool:
        """Whether the SPI clock has changed. One faster burst proves that, but it takes several slower ones."""
        if period_s <= self.period_s * (1 + _CLOCK_STEP) + _LATE_SPREADS * self.spread_s:
            self._slow_periods_s = []
            return period_s < self.period_s * (1 - _CLOCK_STEP) - self.spread_s
        self._slow_periods_s = slow_s = [*self._slow_periods_s[1 - _SLOWED_BURSTS :], period_s]
        alike = max(slow_s) < _ALIKE * min(slow_s) + 4 * self.spread_s
        return not self.period_s or (len(slow_s) == _SLOWED_BURSTS and alike)

    def _fit(self) -> None:
        """Fit the line: duration = cost + count * period."""
        long, short = self._overheads_s(self._long), self._overheads_s(self._short)
        long_count = sum([count for _, _, count in self._long]) / len(long)
        long_s = _quantile(long, _QUICK)
        spread_s = 0.0
        if short:
            _, _, short_count = self._short[-1]
            short_s = _quantile(short, _QUICK)
            cost_s = (short_s * long_count - long_s * short_count) / (long_count - short_count)
            self.cost_s = min(max(cost_s, 0.0), _MOST_COST * (self.period_s * long_count + long_s))
            spread_s = _spread_s(long)
            least_s = max(_LEAST_UNEVEN_S, _LEAST_UNEVEN_SHARE * long_count * self.period_s)
            if self._clocked or spread_s < max(least_s, _UNEVEN_RATIO * _spread_s(short)):
                spread_s = 0.0
        self.spread_s = spread_s / long_count
        self.period_s += (long_s - self.cost_s) / long_count
        if self._expected_s and abs(self.period_s / self._expected_s - 1) < _NEAR + _NEAR_AT_FIRST / len(long):
            self.period_s = self._expected_s

    def _overheads_s(self, transfers: Sequence[TransferTiming]) -> list[float]:
        """The time that each transfer took beyond its conversions, in rising order."""
        period_s = self.period_s
        return sorted([duration_s - count * period_s for _, duration_s, count in transfers])


def _spread_s(sorted_s: Sequence[float]) -> float:
    """The distance from the quick quantile to the slow one, extrapolated from the median."""
    return (_quantile(sorted_s, _MEDIAN) - _quantile(sorted_s, _QUICK)) * (_SLOW - _QUICK) / (_MEDIAN - _QUICK)


def _quantile(sorted_values: Sequence[float], share: float) -> float:
    """An interpolated quantile, placed so that small and large samples give the same result on average."""
    place = min(max((len(sorted_values) + 1) * share - 1, 0), len(sorted_values) - 1)
    below = int(place)
    return sorted_values[below] + (place - below) * (
        sorted_values[min(below + 1, len(sorted_values) - 1)] - sorted_values[below]
    )
