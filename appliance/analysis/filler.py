"""Finds filler: the samples that stand in for a gap in the sampling.

A gap is either declared by the caller, or detected because a logger filled it with zeros or with its last value.
"""

import numpy as np
from numpy.typing import NDArray

from appliance.constants import MASKING_GAP_S
from appliance.dsp.arrays import Floats

_PROBES_HZ = 500  # checking this many samples a second finds every flat run that is long enough to matter
# If more than this share of the diastoles is flat, the flat runs are not gaps. The sound has passed a noise gate, or is
# only a few converter steps high.
_ALWAYS_FLAT_SHARE = 0.75


class TimeSpans:
    """A set of spans of time, which may overlap and may be added in any order."""

    def __init__(self) -> None:
        self._spans_s: list[tuple[float, float]] = []
        self._edges_s: Floats | None = None  # the starts and ends of the merged spans, computed when needed

    def add(self, start_s: float, end_s: float) -> None:
        self._spans_s.append((start_s, end_s))
        self._edges_s = None

    def forget(self, before_s: float) -> None:
        """Drop the spans that end before this time."""
        if self._spans_s and self._spans_s[0][1] < before_s:
            self._spans_s, self._edges_s = [span for span in self._spans_s if span[1] >= before_s], None

    def between(self, times_s: Floats) -> Floats:
        """The number of seconds covered from each of these times to the next. Very short spans are ignored."""
        if self._edges_s is None:
            merged: list[list[float]] = []
            for start_s, end_s in sorted(self._spans_s):
                if merged and start_s <= merged[-1][1] + 1e-6:
                    merged[-1][1] = max(merged[-1][1], end_s)
                else:
                    merged.append([start_s, end_s])
            self._edges_s = np.ravel([span for span in merged if span[1] - span[0] >= MASKING_GAP_S - 1e-6])
        if not len(self._edges_s):
            return np.zeros(max(len(times_s) - 1, 0))
        is_end = np.arange(len(self._edges_s)) % 2
        covered_s = np.cumsum(np.diff(self._edges_s, prepend=0) * is_end)
        return np.diff(np.interp(times_s, self._edges_s, covered_s))


class FillerDetector:
    """Tracks the filler in one stream: the gaps that were `declared`, and the runs of samples that are `flat`."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz, self._step = rate_hz, max(int(rate_hz // _PROBES_HZ), 1)
        self._samples = self._flat_from = self._flat_until = 0
        self._value = np.nan
        self.declared, self.flat = TimeSpans(), TimeSpans()

    def feed(self, samples: Floats) -> None:
        skipped = -self._samples % self._step
        probes, first = samples[skipped :: self._step], self._samples + skipped
        self._samples += len(samples)
        if not len(probes):
            return
        changes = first + self._step * np.flatnonzero(probes != np.append(self._value, probes[:-1]))
        edges = np.concatenate([[self._flat_from], changes, [first + self._step * len(probes)]])
        for row in np.flatnonzero(np.diff(edges) >= MASKING_GAP_S * self._rate_hz):
            start = max(edges[row], self._flat_until - self._rate_hz)
            self.flat.add(start / self._rate_hz, edges[row + 1] / self._rate_hz)
            self._flat_until = edges[row + 1]
        self._flat_from, self._value = edges[-2], probes[-1]

    def covers(self, times_s: Floats) -> NDArray[np.bool_]:
        """Whether each of these times falls in filler."""
        around_s = (times_s[:, None] + (-1e-3, 1e-3)).ravel()
        covered: NDArray[np.bool_] = (self.declared.between(around_s) + self.flat.between(around_s))[::2] > 0
        return covered

    def between(self, times_s: Floats, is_diastole: NDArray[np.bool_]) -> Floats:
        """The seconds of filler from each time to the next. `is_diastole` says which of those steps are diastoles."""
        declared_s, flat_s = self.declared.between(times_s), self.flat.between(times_s)
        if flat_s.any() and np.count_nonzero(flat_s[is_diastole]) > _ALWAYS_FLAT_SHARE * max(is_diastole.sum(), 2):
            return declared_s
        return np.maximum(declared_s, flat_s)
