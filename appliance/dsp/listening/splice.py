"""Hides a jump in the input, such as a change of band, so that there is no click and no step in the DC offset."""

from collections import deque

import numpy as np

from appliance.constants import SOUND_RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.dsp.fades import fade_in
from appliance.dsp.listening.settings import FRAME
from appliance.dsp.predict import continued

_MS = SOUND_RATE_HZ // 1000
UNSETTLED_SAMPLES = 63 * _MS  # the 60 ms that `ListeningChain.interrupt` allows, plus the frame that was being filled
_FADE_OUT = 1 - fade_in(20 * _MS)
_FADE_IN_START = UNSETTLED_SAMPLES + 20 * _MS  # the new offset is measured in these 20 ms
_FADE_IN = fade_in(27 * _MS)
SPLICE_SAMPLES = _FADE_IN_START + len(_FADE_IN)

_MEMORY = 40 * _MS


class Splicer:
    """Fades the old sound out and the new sound in.

    The jump may come with the very next sample, and waiting to see it would add delay. So the sound that fades out is a
    prediction of the old sound. The new sound's offset is then measured while the output is silent, and the new sound
    fades in with that offset removed.
    """

    def __init__(self) -> None:
        self._recent: deque[Floats] = deque([np.zeros(_MEMORY)], maxlen=_MEMORY // FRAME)
        self._substitute: Floats = np.zeros(SPLICE_SAMPLES)  # is output in place of the input during a splice
        self._input = np.zeros(SPLICE_SAMPLES)
        self._position = UNSETTLED_SAMPLES
        self._offset = 0.0

    def interrupt(self) -> None:
        """Start a splice with the next sample."""
        recent = np.concatenate(self._recent)[-_MEMORY:]
        old_offset = float(recent.mean())
        self._substitute = np.full(SPLICE_SAMPLES, old_offset)
        self._substitute[: len(_FADE_OUT)] += _FADE_OUT * continued(recent - old_offset, len(_FADE_OUT))
        self._position = 0

    def process(self, block: Floats) -> Floats:
        joined = self._join(block) if self._position < SPLICE_SAMPLES else block - self._offset
        self._recent.append(joined)
        return joined

    def _join(self, block: Floats) -> Floats:
        count = min(len(block), SPLICE_SAMPLES - self._position)
        span = slice(self._position, self._position + count)
        self._position += count
        self._input[span] = block[:count]
        output = self._substitute.copy()
        if self._position > _FADE_IN_START:
            new_offset = float(self._input[UNSETTLED_SAMPLES:_FADE_IN_START].mean())
            self._offset = new_offset - float(self._substitute[-1])
            output[_FADE_IN_START:] += _FADE_IN * (self._input[_FADE_IN_START:] - new_offset)
        return np.concatenate((output[span], block[count:] - self._offset))
