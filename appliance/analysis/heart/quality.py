"""How good the signal is, and what the user can do about it."""

import numpy as np

from appliance.analysis.findings import Reason
from appliance.analysis.heart.pulse import Pulse
from appliance.analysis.heart.sound_table import SoundTable
from appliance.analysis.model import sigmoid
from appliance.dsp.arrays import Floats

CLIPPED_SHARE = 0.02  # of the samples; a knock or the tip of a loud S1 stays under this
ECG_SHARE = 0.5  # of the frames
NO_PULSE: tuple[Reason, ...] = ("no contact", "too noisy", "clipping", "too short", "the sound is an ECG")
_RAIL = 0.98
_MIN_SWING = 0.05  # a sound of only a few converter steps sits at its extremes too, and is not clipped
_SHORT_S = 4.0  # two beats at 30 a minute


class ClipMeter:
    """The share of samples that sit at the converter's rails, or at the sound's own extremes if it was turned down."""

    def __init__(self) -> None:
        self._samples = self._at_rails = 0
        self._extremes = [-np.inf, -np.inf]  # of the sound, and of the sound upside down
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
    if duration_s < 1:
        return "too short"
    if ecg_share > ECG_SHARE:
        return "the sound is an ECG"
    if clipped_share > CLIPPED_SHARE:
        return "clipping"
    if idle_share > 0.6:
        return "no contact"
    return "too short" if duration_s * (1 - idle_share) < _SHORT_S else "too noisy"


def quality(sounds: SoundTable, beat: Pulse, duration_s: float, clipped_share: float) -> int:
    """0 to 100. Under 40 there is no rate; from about 70 a faint murmur could be heard."""
    if not beat.sure_s:
        return 0
    # The sound before the first whole beat and after the last is no fault of the signal.
    filled = min(1.0, (beat.sure_s + (60 / beat.rate_bpm if beat.rate_bpm else 0)) / duration_s)
    clear = float(np.mean(sigmoid(-sounds["unclear"][sounds["linked"]])))
    score = filled * beat.sureness * (0.4 + 0.6 * clear) / (1 + clipped_share / CLIPPED_SHARE)
    return round(40 + 60 * score) if beat.found else min(round(60 * score), 39)
