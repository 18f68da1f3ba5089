"""Gives the lung findings for a whole recording, one window at a time."""

import numpy as np

from appliance.analysis.features import RATE_HZ
from appliance.analysis.findings import Findings, of_lung_sound
from appliance.analysis.heart.quality import ClipMeter
from appliance.analysis.hum import HumRemover
from appliance.analysis.lungs import encoder, spectra
from appliance.analysis.lungs.model import TREBLE_DB, LungModel
from appliance.analysis.lungs.spectra import FRAME_S, HOP
from appliance.analysis.lungs.verdicts import SHORTEST_S, LungSignalPath, judge
from appliance.analysis.resampling import Resampler
from appliance.dsp.arrays import Floats

_WINDOW = 320 * HOP  # 10 s; each window is whitened separately, and the last may be up to 15 s long
_GAP_EDGE_S = 0.1  # the step into a gap and out of it can click
_GAP_LOG_ODDS = -12.0  # every output is set to this within a gap


class LungMethod:
    """Analyses lung sound with the trained network. It ignores any ECG."""

    def __init__(self, model: LungModel, rate_hz: float, band_hz: int | None = None) -> None:
        self._model, self._rate_hz, self._band_hz = model, rate_hz, band_hz
        self._resampler, self._clipping = Resampler(rate_hz), ClipMeter()
        self._waiting: Floats = np.zeros(0, np.float32)
        self._frames: list[Floats] = [np.zeros((0, TREBLE_DB + 1), np.float32)]
        self._gaps_s: list[tuple[float, float]] = []
        self._samples = 0

    def add_gap(self, start_s: float, end_s: float) -> None:
        self._gaps_s.append((start_s, end_s))

    def feed(self, sound: Floats, ecg: Floats | None = None) -> None:
        self._samples += len(sound)
        self._clipping.feed(sound)
        self._add_resampled(self._resampler.process(sound))

    def frames(self) -> Floats:
        """End the input, and return the `frame_outputs` of the whole recording."""
        self._add_resampled(self._resampler.process(np.zeros(0), last=True))
        if len(self._waiting) >= SHORTEST_S * RATE_HZ:
            self._frames.append(frame_outputs(self._model, self._waiting))
        frames = np.concatenate(self._frames)
        for start_s, end_s in self._gaps_s:
            first, last = (max(round(time_s / FRAME_S), 0) for time_s in (start_s - _GAP_EDGE_S, end_s + _GAP_EDGE_S))
            frames[first:last] = _GAP_LOG_ODDS
        return frames

    def finish(self) -> Findings:
        lungs = judge(self.frames(), self._model, LungSignalPath(self._band_hz, self._rate_hz, self._clipping.share))
        return of_lung_sound(self._samples / self._rate_hz, lungs, self._model.name)

    def _add_resampled(self, sound: Floats) -> None:
        """Analyse each window that is now full. Half a window is held back, so that the last window is never short."""
        self._waiting = np.concatenate([self._waiting, sound])
        while len(self._waiting) >= 1.5 * _WINDOW:
            window, self._waiting = np.split(self._waiting, [_WINDOW])
            self._frames.append(frame_outputs(self._model, window))


def frame_outputs(model: LungModel, sound: Floats) -> Floats:
    """Run the network on some seconds of sound at 2 kHz. Returns a row per frame, with the columns of `model.py`."""
    inputs = spectra.network_input(HumRemover().process(sound))
    return np.column_stack([encoder.outputs(model.weights, inputs), spectra.treble_db(inputs)])
