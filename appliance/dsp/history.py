"""A ring buffer of the last minute of sound and ECG.

It is the only queue between the converter and everything that can be slow. The writer never waits for a reader. Each
reader keeps its own position, and a reader that falls more than a minute behind gets a gap for what it missed.
"""

import threading
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from appliance.constants import ECG_RATE_HZ, POWER_ON_BAND_HZ, SOUND_RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.dsp.timebase import SOUND_PER_ECG, Chunk, StreamGap

KEPT_S = 60
OVERRUN = "the disk was too slow"
_LOG_LENGTH = 8192  # enough for a minute, because every logged gap lasts at least 10 ms


class History:
    """The last minute of the stream, with its gaps and band changes. Any thread may use it.

    A position is a count of sound samples since the stream began, and must be a whole number of milliseconds.
    """

    def __init__(self, band_hz: int = POWER_ON_BAND_HZ) -> None:
        # np.full touches every page now, so that memory use does not seem to grow during the first minute.
        self._sound = np.full(KEPT_S * SOUND_RATE_HZ, 0, np.float32)
        self._ecg = np.full(KEPT_S * ECG_RATE_HZ, 0, np.float32)
        self._gaps: deque[StreamGap] = deque(maxlen=_LOG_LENGTH)
        self._bands = deque([(0, band_hz)], maxlen=_LOG_LENGTH)
        self._lock = threading.Lock()
        self.end = 0

    @property
    def oldest(self) -> int:
        """The position of the oldest sample that has not been overwritten."""
        return max(self.end - len(self._sound), 0)

    @property
    def band_hz(self) -> int:
        return self._bands[-1][1]

    def append(self, chunk: Chunk) -> None:
        with self._lock:
            _write_ring(self._sound, chunk.start, chunk.sound)
            _write_ring(self._ecg, chunk.start // SOUND_PER_ECG, chunk.ecg)
            self._gaps.extend(chunk.gaps)
            self.end = chunk.stop

    def change_band(self, band_hz: int) -> None:
        with self._lock:
            if band_hz != self.band_hz:
                self._bands.append((self.end, band_hz))

    def read(self, start: int, stop: int) -> Chunk:
        """A copy of the stream from `start` to `stop`. Samples that were overwritten come back as filler in a gap."""
        with self._lock:
            oldest_kept = min(max(start, self.oldest), stop)
            sound = _read_ring(self._sound, oldest_kept, stop)
            ecg = _read_ring(self._ecg, oldest_kept // SOUND_PER_ECG, stop // SOUND_PER_ECG)
            gaps = _gaps_within(reversed(self._gaps), oldest_kept, stop)
        if lost := oldest_kept - start:
            sound, ecg = _padded_in_front(sound, lost), _padded_in_front(ecg, lost // SOUND_PER_ECG)
            gaps = (StreamGap(start, oldest_kept, OVERRUN), *gaps)
        return Chunk(start, sound, ecg, gaps)

    def gaps(self, start: int, stop: int) -> tuple[StreamGap, ...]:
        """The gaps between `start` and `stop`, cut to that range."""
        with self._lock:
            return _gaps_within(reversed(self._gaps), start, stop)

    def bands(self, start: int, stop: int) -> list[tuple[int, int]]:
        """The band in use at `start`, then each change before `stop`, as (position, band_hz)."""
        with self._lock:
            changes = {start: self._bands[0][1]}
            changes.update((max(at, start), band_hz) for at, band_hz in self._bands if at < stop)
        return list(changes.items())


def _gaps_within(newest_first: Iterable[StreamGap], start: int, stop: int) -> tuple[StreamGap, ...]:
    found = []
    for gap in newest_first:
        if gap.stop <= start:
            break
        if max(gap.start, start) < min(gap.stop, stop):
            found.append(replace(gap, start=max(gap.start, start), stop=min(gap.stop, stop)))
    return tuple(reversed(found))


def _write_ring(ring: Floats, start: int, values: Floats) -> None:
    at = start % len(ring)
    fits = min(len(values), len(ring) - at)
    ring[at : at + fits] = values[:fits]
    if fits < len(values):
        ring[: len(values) - fits] = values[fits:]


def _read_ring(ring: Floats, start: int, stop: int) -> Floats:
    at = start % len(ring)
    head = ring[at : at + stop - start]
    wrapped = stop - start - len(head)
    return np.concatenate((head, ring[:wrapped])) if wrapped else head.copy()


def _padded_in_front(values: Floats, count: int) -> Floats:
    """`values`, with its first value repeated `count` times before it."""
    return np.concatenate((np.full(count, values[0] if len(values) else 0, values.dtype), values))
