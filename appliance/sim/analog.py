"""Simulates the analog board: the chestpiece, coupling capacitor, five low-pass filters, 4051 and ECG amplifier.

The 4051 is the analog multiplexer that passes one of the filters, or the DAC, to the converter.
"""

import math
from dataclasses import dataclass

import numpy as np
import soxr

from appliance.constants import BAND_CUTOFFS_HZ, COUPLING_HZ
from appliance.dsp import iir
from appliance.dsp.arrays import Floats
from appliance.sim.build import Build
from appliance.sim.wires import Wires

RATE_HZ = 64000  # high enough that the digital filters stay within 0.25 dB of the analog ones up to 4 kHz
_READ_S = 0.02
_PERCENTILE_LEVEL = 0.25  # `Chest.levelled` keeps 99.5% of the signal below this level
_PEAK_LEVEL = 0.9  # and all of the signal below this one
_PIECE = 4096  # the most samples that are made at once; the DAC must be able to get this far ahead
_HUM_HZ = 50


@dataclass(frozen=True)
class Chest:
    """The simulated patient, as the looped outputs of the preamplifier and ECG amplifier. Their rails are -1 and 1."""

    sound: Floats
    rate_hz: float
    ecg: Floats | None = None
    ecg_rate_hz: float | None = None  # None means the same as rate_hz

    def levelled(self) -> "Chest":
        """A copy with the gains set as the kit's builder would set them."""
        ecg = None if self.ecg is None else _levelled(self.ecg)
        return Chest(_levelled(self.sound), self.rate_hz, ecg, self.ecg_rate_hz)


def _levelled(signal: Floats) -> Floats:
    centred = (signal - signal.mean()).astype(np.float32)
    loud, loudest = np.percentile(np.abs(centred), [99.5, 100])
    levelled: Floats = centred / np.float32(max(loud / _PERCENTILE_LEVEL, loudest / _PEAK_LEVEL, 1e-9))
    return levelled


def band_filter(band_hz: int, rate_hz: float) -> Floats:
    """The response from the preamplifier to one input of the 4051, as second-order sections."""
    return _sections(BAND_CUTOFFS_HZ[band_hz], rate_hz)


def _sections(cutoff_hz: float, rate_hz: float) -> Floats:
    k = math.tan(math.pi * COUPLING_HZ / rate_hz)
    coupling = np.array([1, -1, 0, 1 + k, k - 1, 0]) / (1 + k)
    return np.array([coupling, iir.lowpass(cutoff_hz, rate_hz)])


class _LoopReader:
    """Reads a signal in an endless loop, resampled to the board's rate."""

    def __init__(self, signal: Floats, rate_hz: float, start_s: float) -> None:
        self._signal, self._at = signal.astype(np.float32), round(start_s * rate_hz)
        self._piece = np.arange(math.ceil(_READ_S * rate_hz))
        self._resampler = soxr.ResampleStream(rate_hz, RATE_HZ, 1)
        self._ready: Floats = np.zeros(0, np.float32)

    def take(self, count: int) -> Floats:
        while len(self._ready) < count:
            piece = self._signal[(self._at + self._piece) % len(self._signal)]
            self._at = (self._at + len(piece)) % len(self._signal)
            self._ready = np.concatenate((self._ready, self._resampler.resample_chunk(piece)))
        taken, self._ready = self._ready[:count], self._ready[count:]
        return taken


class AnalogBoard:
    """Computes the converter's two inputs from the chest, the DAC and the select lines."""

    def __init__(self, chest: Chest, build: Build, wires: Wires) -> None:
        self._build, self._wires = build, wires
        self._filters = [iir.Filter(_sections(cutoff_hz, RATE_HZ)) for cutoff_hz in build.cutoffs_hz]
        self._noise = np.random.default_rng(0)
        self._origin_s: float | None = None
        self._samples_made = 0
        self._latest: Floats = np.zeros((2, 0))  # the recent samples of both inputs, which end at `_samples_made`
        self._chest_changes = 0
        self._listen_to(chest, 0.0)

    def levels(self, times_s: Floats, channels: Floats) -> Floats:
        """The level of the converter's input (0 or 1 in `channels`) at each time. Time must only go forward."""
        if self._origin_s is None:
            self._origin_s = float(times_s[0])
        positions = (times_s - self._origin_s) * RATE_HZ
        while (missing := int(positions[-1]) + 2 - self._samples_made) > 0:
            self._advance(min(max(missing, _PIECE // 8), _PIECE), keep_from=int(positions[0]))
        grid = np.arange(self._samples_made - self._latest.shape[1], self._samples_made)
        sound, ecg = (np.interp(positions, grid, signal) for signal in self._latest)
        noisy: Floats = np.where(channels, ecg, sound) + self._noise.normal(0, self._build.noise, len(positions))
        return noisy

    def _listen_to(self, chest: Chest, start_s: float) -> None:
        self._sound = _LoopReader(chest.sound, chest.rate_hz, start_s)
        self._ecg = None if chest.ecg is None else _LoopReader(chest.ecg, chest.ecg_rate_hz or chest.rate_hz, start_s)

    def _advance(self, count: int, keep_from: int) -> None:
        """Make the next `count` samples of both inputs, and drop those before sample `keep_from`."""
        build, wires, silence = self._build, self._wires, np.zeros(count)
        if (changes := wires["chest_changes"]) != self._chest_changes:
            self._chest_changes = changes
            # The new chest starts as if it had always been playing, so that a heart keeps its beat between sites.
            self._listen_to(wires.take_chest(), wires["made"] / RATE_HZ)
        contact_gain = 0 if wires["lifted"] else 1
        preamplifier = self._sound.take(count) * contact_gain
        dac = wires.take_dac(count)
        source = dac if wires["looped_back"] else preamplifier
        # All five filters run all the time, as on the board, so that a change of band starts no transient.
        inputs = [*(band.process(source) for band in self._filters), dac, silence, silence]  # the 4051's Y0 to Y7
        lines = {"ground": 0, "supply": 1} | {f"s{bit}": wires["select"] >> bit & 1 for bit in range(3)}
        chosen = sum(lines[line] << bit for bit, line in enumerate(build.select_lines))
        sound = (silence if wires["inhibit"] or build.inhibit_stuck else inputs[chosen]) + build.bias
        if build.hum:
            indices = np.arange(self._samples_made, self._samples_made + count)
            sound += build.hum * np.sin(2 * np.pi * _HUM_HZ / RATE_HZ * indices)
        ecg = self._ecg.take(count) if self._ecg else silence
        if wires["ecg_off"]:
            ecg = silence - 1
        kept = self._latest[:, max(self._latest.shape[1] - (self._samples_made - keep_from), 0) :]
        self._latest = np.concatenate((kept, [sound, ecg]), axis=1)
        self._samples_made += count
