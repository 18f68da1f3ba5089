"""Turns a stream of sound into frames, and the frames into one table of sounds. Files and the live path share it."""

import numpy as np

from appliance.analysis import model
from appliance.analysis.contact.lulls import Levels, levels_of
from appliance.analysis.ecg.guidance import guided
from appliance.analysis.features import BANDS, FRAME_S, HOP, MEMORY, SILENCE, WARM_UP, band_power, network_input
from appliance.analysis.heart.decoder import decode
from appliance.analysis.heart.sound_table import NO_SOUNDS, SoundTable, table_of
from appliance.analysis.hum import HumRemover
from appliance.analysis.network import Network, Weights
from appliance.analysis.resampling import Resampler
from appliance.dsp.arrays import Floats

_SAME_SOUND_S = 0.07  # two windows never place one sound further apart than this
_CONTEXT_S = 4.0  # the decoder starts this long before the first sound that is still open


class Tracker:
    """Each frame is measured once. Only the decoder, which is cheap, passes over the latest seconds again."""

    def __init__(self, weights: Weights, rate_hz: float) -> None:
        self._weights, self._resampler, self._hum = weights, Resampler(rate_hz), HumRemover()
        self._sound: Floats = np.zeros(0, np.float32)  # from a hop before the next frame
        self._power: Floats = np.zeros((0, BANDS), np.float32)
        self._bands_db = self._power
        self._outputs: Floats = np.zeros((0, model.OUTPUTS), np.float32)
        self._dropped = 0  # frames that came before these three
        self.restart(0.0)

    @property
    def end_s(self) -> float:
        return (self._dropped + len(self._power)) * FRAME_S

    def restart(self, at_s: float) -> None:
        """Hear the sound from this time anew, as if nothing had come before it."""
        count = min(max(self._row(at_s), 0), len(self._power))
        self._drop(count)
        self._network, self._outputs = Network(self._weights), self._outputs[:0]
        self._fed = self._final = 0  # rows: given to the network for good, and given back by it for good
        self._last = NO_SOUNDS
        self.settled_s = self._dropped * FRAME_S

    def add_sound(self, sound: Floats, *, last: bool = False) -> None:
        self._sound = np.concatenate([self._sound, self._hum.process(self._resampler.process(sound, last=last))])
        first, stop = int(self.end_s > 0), len(self._sound) // HOP - (not last)
        if stop > first:
            power = band_power(self._sound)[first:stop]
            self._sound = self._sound[(stop - 1) * HOP :]
            self._power = np.concatenate([self._power, power])
            self._bands_db = np.concatenate([self._bands_db, 10 * np.log10(power + SILENCE / 100)])

    def listen(self) -> None:
        """Run the network over the frames that are new to it."""
        if len(self._outputs) == len(self._power):
            return
        start = max(self._fed - MEMORY, 0)
        inputs = network_input(self._power[start:])[self._fed - start :]
        certain = len(inputs) if len(self._power) >= WARM_UP else 0
        outputs, final = self._network.feed(inputs, certain)
        odds = np.exp(np.minimum(outputs[:, model.STATES].T, 80, order="C")) + np.float32(1e-30)
        odds[: model.NO_HEART] *= outputs[:, model.ELECTRICAL] <= 0  # an ECG has no S1 or S2, however it sounds
        outputs[:, model.STATES] = (odds / odds.sum(axis=0)).T
        self._outputs = np.concatenate([self._outputs[: self._final], outputs])
        self._fed, self._final = self._fed + certain, self._final + final

    def levels(self, start_s: float, end_s: float) -> Levels:
        rows = slice(max(self._row(start_s), 0), max(self._row(end_s), 0))
        start_s = (self._dropped + rows.start) * FRAME_S
        return levels_of(self._power[rows], self._bands_db[rows], self._outputs[rows], start_s)

    def unsettled(self, qrs_s: Floats) -> SoundTable:
        """The sounds that carry on from the settled ones."""
        first_row = max(self._row(self.settled_s - _CONTEXT_S), 0)
        outputs, bands_db = self._outputs[first_row:], self._bands_db[first_row:]
        if not len(outputs) or self._power[first_row:].max() <= SILENCE:
            return NO_SOUNDS
        start_s, states = (self._dropped + first_row) * FRAME_S, outputs[:, model.STATES]
        chain = decode(guided(states, bands_db, qrs_s - start_s) if len(qrs_s) else states)
        sounds = table_of(chain, outputs, bands_db, start_s)
        last_s = self._last["centre_s"][0] if len(self._last) else -np.inf
        first = int(np.searchsorted(sounds["centre_s"], max(self.settled_s - _SAME_SOUND_S, last_s + _SAME_SOUND_S)))
        if first < len(sounds):
            sounds["linked"][first] &= (
                first > 0
                and abs(sounds["centre_s"][first - 1] - last_s) < _SAME_SOUND_S
                and sounds["is_s1"][first - 1] == self._last["is_s1"][0]
            )
        return sounds[first:]

    def settle(self, unsettled: SoundTable, until_s: float, keep_s: float = _CONTEXT_S) -> int:
        """Make the sounds final up to this time, and say how many those are. Frames are kept for `keep_s` before it."""
        count = int(np.searchsorted(unsettled["centre_s"], until_s))
        self.settled_s = max(self.settled_s, until_s)
        if count:
            self._last = unsettled[count - 1 : count].copy()  # the caller may rename it
        stale = max(min(self._row(until_s - keep_s), self._final, self._fed - MEMORY), 0)
        self._drop(stale)
        self._fed, self._final = self._fed - stale, self._final - stale
        return count

    def _row(self, time_s: float) -> int:
        return round(time_s / FRAME_S) - self._dropped

    def _drop(self, count: int) -> None:
        self._power, self._bands_db, self._outputs = self._power[count:], self._bands_db[count:], self._outputs[count:]
        self._dropped += count
