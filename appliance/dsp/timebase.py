"""Turns timestamped bursts of conversions into evenly sampled 8 kHz sound and 1 kHz ECG.

The conversions are interpolated onto a 32 kHz grid that is tied to the monotonic clock, and then low-pass filtered and
decimated. A lost burst therefore leaves a gap, and does not shift what follows. The two channels' filters have the same
length, which keeps the channels aligned. Those filters add too much delay for live listening, so the listener gets the
sound through a shorter, minimum-phase filter (the "prompt" filter).

`pace.py` estimates when each conversion happened, and `bridge.py` fills the short gaps.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from appliance.constants import ECG_RATE_HZ, SOUND_RATE_HZ
from appliance.dsp import bridge
from appliance.dsp.arrays import ComplexArray, Floats
from appliance.dsp.interp import interp_complex
from appliance.dsp.pace import BusPace, TransferTiming

SOUND_PER_ECG = SOUND_RATE_HZ // ECG_RATE_HZ

# Unless its name gives a unit, every time in this module is a number of points of this grid since the stream began.
_GRID_HZ = 32000
_MS = _GRID_HZ // 1000
_PER_SAMPLE = _GRID_HZ // SOUND_RATE_HZ
_TAPS = 193  # 6 ms: with a Kaiser window for 60 dB, the transition is 600 Hz wide
_KAISER_BETA = 5.9
_DELAY = _TAPS // 2
_WINDOW = _TAPS + _MS - _PER_SAMPLE  # the number of grid points that one millisecond of output depends on
_SOUND_CUTOFF_HZ, _ECG_CUTOFF_HZ = 3680, 500
_PROMPT_TAPS, _PROMPT_CUTOFF_HZ = 65, 3500  # flat to 2.6 kHz, and 60 dB down from 4.4

_LONGEST_STRAIGHT = 5  # a gap inside a burst that is no longer than this is filled with a straight line
_LEAST_COUNTED = _MS  # a longer gap counts in `TimeBase.bridged`
_LEAST_MARKED = 10 * _MS  # a gap of this length could hide part of a heart sound, so it is reported
_LONGEST_PREDICTED = 40 * _MS  # a longer gap is filled with the recent mean level
_RAMP = np.linspace(1, 0, 2 * _MS, endpoint=False)
_KEPT, _ROOM = 130 * _MS, 256 * _MS  # a new grid array keeps this much of the past, and has this much free space
_PAUSES_KEPT = 512


@dataclass(slots=True)  # a frozen dataclass would take three times as long to construct
class Burst:
    """The decoded conversions of the transfers that the sampler read in one go."""

    transfers: Sequence[TransferTiming]
    places: Floats  # the index of each sound conversion among all the burst's conversions
    # The real part is the sound and the imaginary part is the nearest ECG value, so one interpolation does both.
    values: ComplexArray
    lead: int = 0  # conversions at the start of each transfer that are not sound


@dataclass(frozen=True)
class StreamGap:
    """A gap in the stream. Its sound samples from `start` to `stop` are filler."""

    start: int
    stop: int
    cause: str


@dataclass(frozen=True)
class Chunk:
    """A whole number of milliseconds of both channels. `start` counts sound samples since the stream began."""

    start: int
    sound: Floats
    ecg: Floats
    gaps: tuple[StreamGap, ...] = ()

    @property
    def stop(self) -> int:
        return self.start + len(self.sound)


def _low_pass(length: int, cutoff_hz: float) -> Floats:
    taps: Floats = np.sinc(2 * cutoff_hz / _GRID_HZ * (np.arange(length) - length // 2))
    return taps * np.kaiser(length, _KAISER_BETA)


def _minimum_phase(taps: Floats) -> Floats:
    """The filter that has the same gains as `taps` and the least delay, found by folding the cepstrum."""
    points = 64 * (len(taps) - 1)
    cepstrum = np.fft.irfft(np.log(np.abs(np.fft.rfft(taps, points)) + 1e-6))[: points // 2]
    cepstrum[1:] *= 2
    return np.fft.irfft(np.exp(np.fft.rfft(cepstrum, points)))[: len(taps)]


def _as_matrix(taps: Floats, outputs: int) -> Floats:
    """A matrix that filters and decimates, with a column for each output in a millisecond and a DC gain of 1."""
    columns = np.zeros((len(taps) + _WINDOW - _TAPS, outputs))
    for output in range(outputs):
        columns[output * _PER_SAMPLE :, output][: len(taps)] = taps[::-1] / taps.sum()
    return columns


_SOUND_FILTER = _as_matrix(_low_pass(_TAPS, _SOUND_CUTOFF_HZ), SOUND_PER_ECG)
_ECG_FILTER = _as_matrix(_low_pass(_TAPS, _ECG_CUTOFF_HZ), 1)
_PROMPT_FILTER = _as_matrix(_minimum_phase(_low_pass(_PROMPT_TAPS, _PROMPT_CUTOFF_HZ)), SOUND_PER_ECG)


class TimeBase:
    """Resamples bursts into chunks, and fills the gaps between them. A chunk is at least `step_ms` long.

    `marked` counts the gaps that are reported in the chunks. `bridged` counts those of over a millisecond that were too
    short to report. `pauses_s` holds the lengths of the latest gaps of any size, most of which are the short wait after
    each transfer.
    """

    def __init__(self, pace: BusPace | None = None, step_ms: int = 1) -> None:
        self.pace, self._step_ms = pace or BusPace(), step_ms
        self.bridged = self.marked = 0
        self.pauses_s: deque[float] = deque(maxlen=_PAUSES_KEPT)
        self._origin_s: float | None = None
        self._last_conversion = 0.0
        self._filled = 0  # the grid has values up to this time
        self._whole_ms = 0  # the milliseconds of output that those values are enough for
        self._chunked_ms = self._prompted_ms = 0  # how many of them have been returned in chunks, and by `prompt`
        self._unbroken_since = -_KEPT  # the end of the last gap
        self._outage_cause: str | None = None
        self._gaps: list[StreamGap] = []  # for the next chunk to carry
        self._grid: ComplexArray = np.zeros(_KEPT, complex)
        self._grid_start = -_KEPT  # the time of the grid's first point
        self._make_room(0)

    @property
    def known_s(self) -> float:
        """The time of the last conversion, since the stream began."""
        return self._last_conversion / _GRID_HZ

    def feed(self, burst: Burst) -> Iterator[Chunk]:
        """Add a burst, and yield any chunks that are then ready. The caller must consume the iterator."""
        lead, place = burst.lead, 0
        times: list[float] = []  # of the first and last conversion of each transfer, since the last long gap
        places: list[int] = []
        for number, period_s in enumerate(self.pace.periods_s(burst.transfers)):
            start_s, _, count = burst.transfers[number]
            first_s, period = start_s + lead * period_s, period_s * _GRID_HZ
            if self._origin_s is None:
                self._origin_s, self._grid[:] = first_s, burst.values[0]
            first = (first_s - self._origin_s) * _GRID_HZ
            if (gap := first - self._last_conversion) < 0:
                # A sound card counts its own time, which may be ahead of the clock when the card is reopened.
                self._origin_s, first = self._origin_s + gap / _GRID_HZ, self._last_conversion
            self.pauses_s.append(gap / _GRID_HZ - (1 + lead) * period_s)
            if gap > _LEAST_COUNTED or self._outage_cause:
                if times and gap > bridge.LONGEST_SHORT_GAP - 1:
                    self._fill(burst, times, places)
                    times, places = [], []
                yield from self._cross_gap(first)
            self._last_conversion = first + (count - 1 - lead) * period
            times += (first, self._last_conversion)
            places += (place + lead, place + count - 1)
            place += count
        self._fill(burst, times, places)
        if self._whole_ms - self._chunked_ms >= self._step_ms:
            yield from self.flush()

    def prompt(self) -> Floats:
        """The sound since the last call, for the listener. It is nearly 3 ms ahead of the sound in the chunks.

        If there was a long gap, only the end of its filler is included.
        """
        rows = slice(max(self._prompted_ms - self._grid_start_ms, 0), self._whole_ms - self._grid_start_ms)
        self._prompted_ms = self._whole_ms
        sound: Floats = self._prompt_windows[rows].dot(_PROMPT_FILTER).ravel()
        return sound

    def coast(self, now_s: float, cause: str) -> Iterator[Chunk]:
        """Yield filler up to `now_s`, marked as a gap, to keep the stream in time while the converter is failing."""
        if self._origin_s is None:
            return
        until = (now_s - self._origin_s) * _GRID_HZ
        if until < self._last_conversion + _LONGEST_PREDICTED:
            return
        if self._outage_cause is None:
            self.marked += 1
        self._outage_cause = cause
        self._log_gap(until, cause)
        self._last_conversion = until
        yield from self._fill_flat_until(int(until))
        self._prompted_ms = self._chunked_ms

    def flush(self) -> Iterator[Chunk]:
        """Yield the whole milliseconds that are waiting as one chunk, even if it is shorter than `step_ms`."""
        chunked_ms, self._chunked_ms = self._chunked_ms, self._whole_ms
        if chunked_ms < self._chunked_ms:
            sound, ecg = self._windows[:, chunked_ms - self._grid_start_ms : self._chunked_ms - self._grid_start_ms]
            gaps, self._gaps = tuple(self._gaps), []
            yield Chunk(
                chunked_ms * SOUND_PER_ECG, sound.dot(_SOUND_FILTER).ravel(), ecg.dot(_ECG_FILTER).ravel(), gaps
            )

    def _fill(self, burst: Burst, times: list[float], places: list[int]) -> None:
        """Interpolate some of a burst's transfers onto the grid, and bridge the gaps before and between them.

        `times` has the time of each transfer's first and last conversion, and `places` has their indices in the burst.
        """
        start, stop = max(math.ceil(times[0]), self._filled), int(times[-1]) + 1
        if stop <= start + 1:
            return
        if stop - self._grid_start >= len(self._grid):
            self._make_room(stop)
        first, resumed = self._grid_start, start
        if len(times) == 2:  # for a single transfer, this gives the same as np.interp and is cheaper
            step = (places[1] - places[0]) / (times[1] - times[0])
            begin = places[0] + (start - times[0]) * step
            wanted = np.arange(begin, begin + (stop - start - 0.5) * step, step)
        else:
            wanted = np.interp(np.arange(start, stop), times, places)
        self._grid[start - first : stop - first] = interp_complex(wanted, burst.places, burst.values)
        # Each gap is bridged only now that the real samples on both sides of it are on the grid.
        gap_start = self._filled
        for at in range(2, len(times), 2):
            if times[at] - times[at - 1] > _LONGEST_STRAIGHT:
                ended = int(times[at - 1]) + 1
                self._bridge(gap_start, resumed, ended)
                gap_start, resumed = ended, math.ceil(times[at])
        self._bridge(gap_start, resumed, stop)
        self._filled, self._whole_ms = stop, (stop + _PER_SAMPLE - 1) // _MS

    def _bridge(self, start: int, stop: int, end: int) -> None:
        """Fill the gap from `start` to `stop`. The real samples after it run up to `end`."""
        first = self._grid_start
        if stop - start > bridge.LONGEST_SHORT_GAP:
            bridge.join(self._columns, start - first, stop - first)
            bridge.predict(self._grid.real, start - first, stop - first)
        elif stop > start:
            bridge.interpolate(self._columns, self._unbroken_since - first, start - first, stop - first, end - first)
        self._unbroken_since = stop

    def _cross_gap(self, until: float) -> Iterator[Chunk]:
        """Count or report the gap that ends at `until`, and yield its filler if it is too long to predict."""
        outage, self._outage_cause = self._outage_cause, None
        if outage:
            self._log_gap(until, outage)
        elif until - self._last_conversion >= _LEAST_MARKED:
            self.marked += 1
            self._log_gap(until, "the sampler was late")
        else:
            self.bridged += 1
        if until - self._last_conversion > _LONGEST_PREDICTED:
            yield from self._fill_flat_until(math.ceil(until) - len(_RAMP))

    def _fill_flat_until(self, until: int) -> Iterator[Chunk]:
        """Fill the grid with the recent mean level, and yield it in chunks of under a second each."""
        yield from self.flush()
        while (count := min(until - self._filled, _GRID_HZ - _MS)) > 0:
            self._make_room(self._filled + count)
            at = self._filled - self._grid_start
            level, filler = self._grid[at - bridge.PREDICTION_HISTORY : at].mean(), self._grid[at : at + count]
            filler[:] = level
            filler[: len(_RAMP)] += (self._grid[at - 1] - level) * _RAMP[:count]
            self._filled += count
            self._whole_ms = (self._filled + _PER_SAMPLE - 1) // _MS
            yield from self.flush()

    def _make_room(self, stop: int) -> None:
        """Move the recent part of the grid into a new array that reaches beyond `stop`."""
        first = min((self._filled - _KEPT) // _MS * _MS, self._chunked_ms * _MS - (_TAPS - 1))
        grid = np.zeros(stop - first + _ROOM, complex)
        grid[: self._filled - first] = self._grid[first - self._grid_start : self._filled - self._grid_start]
        self._grid, self._grid_start, self._grid_start_ms = grid, first, (first + _TAPS - 1) // _MS
        self._columns: Floats = grid.view(float).reshape(-1, 2)
        # A view with overlapping rows for each channel, one row for each millisecond. sliding_window_view is too slow.
        shape, size = (2, (len(grid) - _WINDOW) // _MS + 1, _WINDOW), grid.itemsize
        self._windows: Floats = np.ndarray(shape, float, grid, 0, (size // 2, _MS * size, size))
        self._prompt_windows = self._windows[0, :, _TAPS - _PROMPT_TAPS :]

    def _log_gap(self, until: float, cause: str) -> None:
        start, stop = (round((time + _DELAY) / _PER_SAMPLE) for time in (self._last_conversion, until))
        self._gaps.append(StreamGap(start, stop, cause))
