"""Code that the classic methods share: cutting a long recording into windows, and building the findings."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import soxr
from numpy.typing import NDArray

from appliance.analysis.findings import Beat, Findings, Murmur, MurmurReason, RateSource, Reason, Sound
from appliance.dsp.arrays import Floats

RATE_HZ = 4000  # covers the widest of the methods' bands, 20 to 1000 Hz
SILENT = 1e-7  # far under one step of a 16-bit converter
LONGEST_BEAT_S = 3.0  # a longer interval is a break in the signal
_WINDOW_S = 60  # the methods were published for short recordings, and one of this length is taken whole
_MARGIN_S = 4
_RATES_BPM = (28, 230)  # the product's range, and a little for the error of a short count
_SHORTEST_S = 2.0
_NO_MURMURS: dict[str, MurmurReason] = {
    "comparator": "the comparator method does not look for murmurs",
    "peaks": "the peaks method does not look for murmurs",
    "energy": "the energy method does not look for murmurs",
}


@dataclass(frozen=True)
class SoundWindow:
    """A window of sound. It reports only the times within `own_s`, and the rest overlaps its neighbours."""

    sound: Floats  # at RATE_HZ, with a margin on each side of its own time
    start_s: float
    own_s: tuple[float, float]

    def owns(self, time_s: Floats) -> NDArray[np.bool_]:
        """Which of these times, counted from the recording's start, no other window will report."""
        return (self.own_s[0] <= time_s) & (time_s < self.own_s[1])


class WindowSplitter:
    """Takes sound in pieces of any size and at any rate, and yields overlapping windows at `RATE_HZ`."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._resampler = soxr.ResampleStream(rate_hz, RATE_HZ, 1)
        self._sound: Floats = np.empty(0, np.float32)
        self._offset: float | None = None
        self._taken = self._start_s = self._done_s = 0
        self.silent = True

    @property
    def duration_s(self) -> float:
        return self._taken / self._rate_hz

    def feed(self, sound: Floats) -> Iterator[SoundWindow]:
        step = round(_MARGIN_S * self._rate_hz)
        for start in range(0, len(sound), step):
            if self._offset is None:
                self._offset = float(sound[0])  # the resampler would ring at the step up to an offset
            piece = (sound[start : start + step] - self._offset).astype(np.float32)
            self._taken += len(piece)
            self.silent &= bool(np.abs(piece).max() < SILENT)
            self._sound = np.concatenate((self._sound, self._resampler.resample_chunk(piece)))
            until_s = self._done_s + _WINDOW_S
            length = (until_s + _MARGIN_S - self._start_s) * RATE_HZ
            if len(self._sound) >= length:
                yield SoundWindow(self._sound[:length].astype(float), self._start_s, (self._done_s, until_s))
                self._sound = self._sound[length - 2 * _MARGIN_S * RATE_HZ :]
                self._start_s, self._done_s = until_s - _MARGIN_S, until_s

    def finish(self) -> Iterator[SoundWindow]:
        sound = np.concatenate((self._sound, self._resampler.resample_chunk(np.empty(0, np.float32), last=True)))
        if len(sound) >= RATE_HZ // 2:
            yield SoundWindow(sound.astype(float), self._start_s, (self._done_s, np.inf))


def build_findings(
    method: str, windows: WindowSplitter, intervals_s: Floats, count: int, sounds: tuple[Sound, ...]
) -> Findings:
    """Build a classic method's findings. It judges neither quality nor murmurs, and any plausible count is a rate."""
    rate_bpm = 60 / float(intervals_s.mean()) if len(intervals_s) else 0
    reason: Reason | None = None
    if not _RATES_BPM[0] <= rate_bpm <= _RATES_BPM[1]:
        needed_s = _SHORTEST_S if windows.silent or len(intervals_s) else 2 * _SHORTEST_S
        if windows.duration_s < needed_s:
            reason = "too short"
        elif windows.silent:
            reason = "no contact"
        else:
            reason = "too noisy"
    source: RateSource = "ecg" if method == "energy" else "sound"
    return Findings(
        heart_rate_bpm=None if reason else round(rate_bpm, 1),
        reason=reason,
        sounds=sounds,
        murmur=Murmur(reason=_NO_MURMURS[method]),
        beat_count=count,
        beats=_beats(sounds),
        duration_s=round(windows.duration_s, 3),
        method=method,
        rate_from=None if reason else source,
    )


def beat_intervals(times_s: Floats) -> Floats:
    """The intervals between these times, without those that are breaks in the signal."""
    intervals_s = np.diff(times_s)
    return intervals_s[intervals_s <= LONGEST_BEAT_S]


def _beats(sounds: tuple[Sound, ...]) -> tuple[Beat, ...]:
    beats = []
    for (s1, s2), following in zip(pairwise(sounds), sounds[2:], strict=False):
        first, second, third = ((sound.start + sound.end) / 2 for sound in (s1, s2, following))
        if (s1.kind, s2.kind, following.kind) == ("S1", "S2", "S1") and third - first <= LONGEST_BEAT_S:
            beats.append(Beat(*(round(s, 3) for s in (first, third - first, second - first, third - second))))
    return tuple(beats)
