"""Turns a stream of sound into frames, and the frames into a table of heart sounds.

Files and live sound both use it.
"""

import numpy as np

from appliance.analysis import model
from appliance.analysis.contact.levels import FrameLevels, levels_of
from appliance.analysis.ecg.guidance import guided_by_ecg
from appliance.analysis.features import BANDS, FRAME_S, HOP, MEMORY, SILENCE, WARM_UP, band_power, network_input
from appliance.analysis.heart.decoder import decode
from appliance.analysis.heart.sound_table import NO_SOUNDS, SoundTable, table_of
from appliance.analysis.hum import HumRemover
from appliance.analysis.network import Network, Weights
from appliance.analysis.resampling import Resampler
from appliance.dsp.arrays import Floats

_SAME_SOUND_S = 0.07  # two passes of the decoder never place the same sound further apart than this
_CONTEXT_S = 4.0  # the decoder starts this long before the first sound that is not yet settled


class SoundTracker:
    """Follows the heart sounds in one stream.

    Call `add_sound`, then `run_network`, then `unsettled` for the newest sounds, and `settle` to make the older ones
    final. Each frame is measured once. Only the decoder, which is cheap, passes over the latest seconds again.
    """

    def __init__(self, weights: Weights, rate_hz: float) -> None:
        self._weights, self._resampler, self._hum = weights, Resampler(rate_hz), HumRemover()
        self._sound: Floats = np.zeros(0, np.float32)  # from a hop before the next frame
        self._power: Floats = np.zeros((0, BANDS), np.float32)
        self._bands_db = self._power
        self._outputs: Floats = np.zeros((0, model.OUTPUTS), np.float32)
        self._dropped = 0  # the number of frames before the first row of these three arrays
        self.restart(0.0)

    @property
    def end_s(self) -> float:
        return (self._dropped + len(self._power)) * FRAME_S

    def restart(self, at_s: float) -> None:
        """Analyse the sound again from this time, as if nothing had come before it."""
        count = min(max(self._row(at_s), 0), len(self._power))
        self._drop(count)
        self._network, self._outputs = Network(self._weights), self._outputs[:0]
        self._fed = self._final = 0  # the rows whose inputs are final, and those whose outputs are
        self._last = NO_SOUNDS  # the last settled sound
        self.settled_s = self._dropped * FRAME_S

    def add_sound(self, sound: Floats, *, last: bool = False) -> None:
        """Resample the sound, remove its hum, and measure the new frames. Pass `last` with the final piece."""
        self._sound = np.concatenate([self._sound, self._hum.process(self._resampler.process(sound, last=last))])
        # A frame needs the hop on either side of it, except at the two ends of the stream.
        first = 1 if self.end_s > 0 else 0
        stop = len(self._sound) // HOP - (0 if last else 1)
        if stop > first:
            power = band_power(self._sound)[first:stop]
            self._sound = self._sound[(stop - 1) * HOP :]
            self._power = np.concatenate([self._power, power])
            self._bands_db = np.concatenate([self._bands_db, 10 * np.log10(power + SILENCE / 100)])

    def run_network(self) -> None:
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

    def levels(self, start_s: float, end_s: float) -> FrameLevels:
        """The levels of the frames in this span."""
        rows = slice(max(self._row(start_s), 0), max(self._row(end_s), 0))
        start_s = (self._dropped + rows.start) * FRAME_S
        return levels_of(self._power[rows], self._bands_db[rows], self._outputs[rows], start_s)

    def unsettled(self, qrs_s: Floats) -> SoundTable:
        """Decode the sounds that follow the settled ones. `qrs_s` are the times of an ECG's beats, and may be empty."""
        first_row = max(self._row(self.settled_s - _CONTEXT_S), 0)
        outputs, bands_db = self._outputs[first_row:], self._bands_db[first_row:]
        if not len(outputs) or self._power[first_row:].max() <= SILENCE:
            return NO_SOUNDS
        start_s, states = (self._dropped + first_row) * FRAME_S, outputs[:, model.STATES]
        sequence = decode(guided_by_ecg(states, bands_db, qrs_s - start_s) if len(qrs_s) else states)
        sounds = table_of(sequence, outputs, bands_db, start_s)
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
        """Make the sounds up to `until_s` final, and return their number.

        The frames of `keep_s` before that are kept.
        """
        count = int(np.searchsorted(unsettled["centre_s"], until_s))
        self.settled_s = max(self.settled_s, until_s)
        if count:
            self._last = unsettled[count - 1 : count].copy()  # a copy, because the caller may change an S2 to an S1
        stale = max(min(self._row(until_s - keep_s), self._final, self._fed - MEMORY), 0)
        self._drop(stale)
        self._fed, self._final = self._fed - stale, self._final - stale
        return count

    def _row(self, time_s: float) -> int:
        return round(time_s / FRAME_S) - self._dropped

    def _drop(self, count: int) -> None:
        self._power, self._bands_db, self._outputs = self._power[count:], self._bands_db[count:], self._outputs[count:]
        self._dropped += count
