"""Rates the quality of the signal, and gives the reason when there is no heart rate."""

import numpy as np

from appliance.analysis.findings import Reason
from appliance.analysis.heart.pulse import PulseEstimate
from appliance.analysis.heart.sound_table import SoundTable
from appliance.analysis.model import sigmoid
from appliance.dsp.arrays import Floats

CLIPPED_SHARE = 0.02  # of the samples; a knock or the tip of a loud S1 stays under this
ECG_SHARE = 0.5  # if more of the frames than this look like an ECG, the sound is one
NO_CONTACT_SHARE = 0.6  # if more of the frames than this are idle, the chestpiece is on nobody
NO_PULSE: tuple[Reason, ...] = ("no contact", "too noisy", "clipping", "too short", "the sound is an ECG")
_RAIL = 0.98  # a sample this near to full scale is at the converter's rail
_MIN_SWING = 0.05  # a sound only a few converter steps high also sits at its extremes, without being clipped
_SHORT_S = 4.0  # two beats at 30 a minute


class ClipMeter:
    """Measures the share of clipped samples.

    A sample is clipped if it is at the converter's rails. It also counts if it equals the sound's own maximum or
    minimum, which catches sound that was turned down after it clipped.
    """

    def __init__(self) -> None:
        self._samples = self._at_rails = 0
        self._extremes = [-np.inf, -np.inf]  # the maximum, and the negated minimum
        self._at_extremes = [0, 0]

    def feed(self, sound: Floats) -> None:
        if not len(sound):
            return
        self._samples += len(sound)
        for side, (sign, extreme) in enumerate(((1, sound.max()), (-1, sound.min()))):
            if sign * extreme > self._extremes[side]:
                self._extremes[side], self._at_extremes[side] = float(sign * extreme), 0
            if sign * extreme == self._extremes[side]:
                self._at_extremes[side] += int(np.count_nonzero(sound == extreme))
            if sign * extreme >= _RAIL:
                self._at_rails += int(np.count_nonzero((sign * sound >= _RAIL) & (sign * sound <= 2 - _RAIL)))

    @property
    def share(self) -> float:
        at_extremes = sum(self._at_extremes) if sum(self._extremes) > _MIN_SWING else 0
        return max(self._at_rails, at_extremes) / max(self._samples, 1)


def why_no_rate(duration_s: float, idle_share: float, clipped_share: float, ecg_share: float = 0.0) -> Reason:
    """The most likely reason why sound of this duration gave no rate."""
    if duration_s < 1:
        return "too short"
    if ecg_share > ECG_SHARE:
        return "the sound is an ECG"
    if clipped_share > CLIPPED_SHARE:
        return "clipping"
    if idle_share > NO_CONTACT_SHARE:
        return "no contact"
    return "too short" if duration_s * (1 - idle_share) < _SHORT_S else "too noisy"


def quality(sounds: SoundTable, pulse: PulseEstimate, duration_s: float, clipped_share: float) -> int:
    """A score from 0 to 100. Under 40 there is no rate, and from about 70 a faint murmur could be heard."""
    if not pulse.trusted_s:
        return 0
    # One cycle is added, because the time before the first whole beat and after the last is no fault of the signal.
    filled = min(1.0, (pulse.trusted_s + (60 / pulse.rate_bpm if pulse.rate_bpm else 0)) / duration_s)
    clear = float(np.mean(sigmoid(-sounds["unclear"][sounds["linked"]])))
    score = filled * pulse.confidence * (0.4 + 0.6 * clear) / (1 + clipped_share / CLIPPED_SHARE)
    return round(40 + 60 * score) if pulse.found else min(round(60 * score), 39)
