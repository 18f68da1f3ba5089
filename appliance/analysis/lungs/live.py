"""Gives the lung findings for the last seconds of the live stream, by the same rules as for files."""

from collections import deque
from dataclasses import replace

import numpy as np

from appliance.analysis.features import RATE_HZ
from appliance.analysis.findings import Lungs
from appliance.analysis.heart.quality import ClipMeter
from appliance.analysis.lungs.method import frame_outputs
from appliance.analysis.lungs.model import BREATHING, MASKED, LungModel
from appliance.analysis.lungs.spectra import FRAME_S, HOP
from appliance.analysis.lungs.verdicts import SHORTEST_S, LungSignalPath, judge, runs
from appliance.analysis.resampling import Resampler
from appliance.constants import SOUND_RATE_HZ
from appliance.dsp.arrays import Floats

_KEPT_SAMPLES = 256 * HOP  # 8 s, which covers two breaths at rest
_EVERY_SAMPLES = round(1.45 * RATE_HZ)  # every third feed
# The chestpiece is off the chest if the log odds of breathing stay under the first for as long as the second.
_OFF_THE_CHEST, _OFF_S = -1.0, 1.0

# A lift or a move shows as a run of blocks whose levels are outside this chest's range so far.
_BLOCK = RATE_HZ // 8
_BREAK_BLOCKS = 5  # the length of such a run
_FEWEST_BLOCKS = 24  # needed before the run, so that the range covers a whole breath
_QUIETER, _LOUDER = 0.1, 5.0  # the limits, as multiples of the power of the chest's quiet and loud blocks


class LiveLungs:
    """Keeps the lung findings up to date. Feed it 8 kHz sound every half second."""

    def __init__(self, model: LungModel) -> None:
        self._model, self._resampler = model, Resampler(SOUND_RATE_HZ)
        self._sound: Floats = np.zeros(0, np.float32)  # of the present contact
        self._clipped: deque[float] = deque(maxlen=8)
        self._unjudged = 0  # samples since the last verdict
        self._lungs = Lungs(reason="too short")

    def feed(self, sound: Floats, band_hz: int | None) -> Lungs:
        meter, new = ClipMeter(), self._resampler.process(sound)
        meter.feed(sound)
        self._clipped.append(meter.share)
        self._sound = np.concatenate([self._sound, new])[-_KEPT_SAMPLES:]
        self._unjudged += len(new)
        if _ends_in_a_break(self._sound, len(new)):
            self._sound, self._lungs = self._sound[:0], Lungs(reason="too short")
        if self._unjudged >= _EVERY_SAMPLES and len(self._sound) >= SHORTEST_S * RATE_HZ:
            signal_path = LungSignalPath(band_hz, SOUND_RATE_HZ, sum(self._clipped) / len(self._clipped))
            self._unjudged, self._lungs = 0, replace(self._judge_recent(signal_path), events=())
        return self._lungs

    def _judge_recent(self, signal_path: LungSignalPath) -> Lungs:
        """Judge the sound since the chestpiece was last off the chest, and forget the sound before that.

        In a noisy room the level does not show a lift, so only the network can detect it.
        """
        frames = frame_outputs(self._model, self._sound)
        off_runs = runs(frames[:, BREATHING] < _OFF_THE_CHEST)
        off = [(first, end) for first, end in off_runs if (end - first) * FRAME_S >= _OFF_S]
        if not off:
            return judge(frames, self._model, signal_path)
        first, end = off[-1]
        self._sound = self._sound[first * HOP :]
        if end < len(frames):
            return judge(frames[end:], self._model, signal_path)
        reason = judge(frames[first:], self._model, signal_path).reason
        if reason in (None, "too short"):
            reason = "too noisy" if frames[first:, MASKED].mean() > 0 else "no breath heard"
        return Lungs(reason=reason)


def _ends_in_a_break(sound: Floats, new: int) -> bool:
    """Whether a lift or a move has shown itself within the last `new` samples."""
    levels = sound[len(sound) % _BLOCK :].reshape(-1, _BLOCK).var(axis=1)
    recent = _BREAK_BLOCKS + new // _BLOCK
    if len(levels) < _FEWEST_BLOCKS + recent:
        return False
    usual = np.sort(levels[:-recent])
    quiet, loud = usual[len(usual) // 10], usual[-len(usual) // 10]
    is_unusual = (levels[-recent:] < _QUIETER * quiet) | (levels[-recent:] > _LOUDER * loud)
    return any(end - first >= _BREAK_BLOCKS for first, end in runs(is_unusual))
