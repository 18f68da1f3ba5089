"""Runs the listening stages in order: hum removal, splicing, tone and level."""

import math

import numpy as np

from appliance.dsp.arrays import Floats
from appliance.dsp.listening.hum import HumCanceller
from appliance.dsp.listening.level import LevelControl
from appliance.dsp.listening.settings import FRAME, ListeningSettings
from appliance.dsp.listening.splice import UNSETTLED_SAMPLES, Splicer
from appliance.dsp.listening.tone import Tone

DELAY_SAMPLES = FRAME  # the limiter looks one frame ahead


class ListeningChain:
    """Takes the 8 kHz stream in blocks of any length, and returns the sound of each frame that is complete.

    The output does not depend on how the input is cut into blocks.
    """

    def __init__(self, settings: ListeningSettings, *, analog_bands: bool, ceiling_db: float, mains_hz: int) -> None:
        self._hum = HumCanceller(mains_hz)
        self._splicer = Splicer()
        self._tone = Tone(settings, analog_bands=analog_bands)
        self._level = LevelControl(settings, ceiling_db)
        self._partial_frame: Floats = np.zeros(0)

    @property
    def mains_hz(self) -> int:
        """The mains frequency, 50 or 60, as configured or last detected. It is 0 while it is unknown."""
        return self._hum.mains_hz

    @property
    def howling(self) -> bool:
        """Whether feedback is keeping the gain below what was asked for."""
        return self._level.howling

    def change(self, settings: ListeningSettings) -> None:
        self._tone.change(settings)
        self._level.change(settings)

    def set_idle(self, is_idle: bool) -> None:
        """Tell the chain whether the daemon is idle. While it is idle, the hum is fitted less often."""
        self._hum.is_idle = is_idle

    def interrupt(self) -> None:
        """Warn that the input may jump within the next 60 ms. The sound fades out, and is back after 110 ms."""
        self._hum.restart(skip=UNSETTLED_SAMPLES)
        self._splicer.interrupt()
        self._level.interrupt()

    def process(self, block: Floats) -> Floats:
        sound = np.concatenate((self._partial_frame, block))
        whole = len(sound) - len(sound) % FRAME
        sound, self._partial_frame = sound[:whole], sound[whole:]
        if not whole:
            return sound
        if not math.isfinite(sound.dot(sound)):  # a single NaN or infinity would stay in the filters for ever
            sound = np.nan_to_num(sound).clip(-1, 1)
        return self._level.process(self._tone.process(self._splicer.process(self._hum.process(sound))))
