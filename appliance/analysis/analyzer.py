"""Analyses a whole recording, which may be fed in pieces of any size."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from appliance.analysis.findings import METHODS, Findings
from appliance.analysis.lungs.method import LungMethod
from appliance.analysis.lungs.model import trained_lungs
from appliance.analysis.model import trained
from appliance.analysis.model_method import ModelMethod
from appliance.constants import MAX_RATE_HZ, MIN_RATE_HZ, ORGANS, Organ
from appliance.dsp.arrays import Floats
from appliance.errors import StethoError

_MAX_SAMPLE = 1e12  # far larger than any scale in use, and still safe to square in float32


class Method(Protocol):
    """One way to analyse a recording. `feed` takes the samples piece by piece, and `finish` ends the input."""

    def feed(self, sound: Floats, ecg: Floats | None = None) -> None: ...
    def finish(self) -> Findings: ...


class Analyzer:
    """Checks the input and passes it to the chosen method.

    `band_hz` is the analog band that the sound came through, if that is known. `gaps_s` lists the start and the end of
    each gap in the sampling. Samples that are NaN also count as a gap.
    """

    def __init__(
        self,
        rate_hz: float,
        *,
        ecg_rate_hz: float | None = None,
        method: str = "model",
        band_hz: int | None = None,
        gaps_s: Sequence[tuple[float, float]] = (),
        organ: Organ = "heart",
    ) -> None:
        if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            raise StethoError(f"The sample rate is {rate_hz:g} Hz. Resample the sound to between 400 Hz and 192 kHz.")
        if method not in METHODS:
            raise StethoError(f"There is no method {method!r}. The methods are: {', '.join(METHODS)}.")
        check_organ(organ)
        self._rate_hz, self._ecg_rate_hz = rate_hz, ecg_rate_hz
        self._samples = self._ecg_samples = 0
        self._last_value = {"sound": 0.0, "ECG": 0.0}
        self._method: Method
        if organ == "lung":  # `method` only chooses how heartbeats are found, so it does not apply
            self._method = LungMethod(trained_lungs(), rate_hz, band_hz)
        elif method == "model":
            self._method = ModelMethod(trained(), rate_hz, ecg_rate_hz, band_hz)
        else:
            self._method = _classic_method(method, rate_hz, ecg_rate_hz)
        for start_s, end_s in gaps_s:
            self.add_gap(start_s, end_s)

    def add_gap(self, start_s: float, end_s: float) -> None:
        """Declare a gap in the sampling. Call this at any time before `finish`. The classic methods ignore gaps."""
        if isinstance(self._method, ModelMethod | LungMethod):
            self._method.add_gap(start_s, end_s)

    def feed(self, sound: Floats, ecg: Floats | None = None) -> None:
        sound = _checked(sound, "sound")
        for start_s, end_s in _nan_runs_s(sound, self._samples, self._rate_hz):
            self.add_gap(start_s, end_s)
        self._samples += len(sound)
        if ecg is not None:
            ecg = _checked(ecg, "ECG")
            if self._ecg_rate_hz and isinstance(self._method, ModelMethod):
                for start_s, end_s in _nan_runs_s(ecg, self._ecg_samples, self._ecg_rate_hz):
                    self._method.add_ecg_gap(start_s, end_s)
            self._ecg_samples += len(ecg)
        self._method.feed(self._filled(sound, "sound"), None if ecg is None else self._filled(ecg, "ECG"))

    def _filled(self, samples: Floats, name: str) -> Floats:
        """Replace each run of NaN with a straight line, because zeros would make a click."""
        if (missing := np.isnan(samples)).all():
            return np.full(len(samples), self._last_value[name])
        if missing.any():
            places = np.arange(len(samples))
            samples = np.interp(places, places[~missing], samples[~missing])
        self._last_value[name] = float(samples[-1])
        return samples

    def finish(self) -> Findings:
        return self._method.finish()


def analyze(
    sound: Floats,
    rate_hz: float,
    *,
    ecg: Floats | None = None,
    ecg_rate_hz: float | None = None,
    method: str = "model",
    band_hz: int | None = None,
    organ: Organ = "heart",
) -> Findings:
    """Analyse one channel of sound.

    An ECG must start at the same moment as the sound. It has the sound's sample rate unless `ecg_rate_hz` is given.
    """
    if ecg is None:
        ecg_rate_hz = None
    elif not ecg_rate_hz:
        ecg_rate_hz = rate_hz
    analyzer = Analyzer(rate_hz, ecg_rate_hz=ecg_rate_hz, method=method, band_hz=band_hz, organ=organ)
    analyzer.feed(sound, ecg)
    return analyzer.finish()


def check_organ(organ: str) -> None:
    """Raise `StethoError` unless the analysis knows this organ."""
    if organ not in ORGANS:
        raise StethoError(f"There is no organ {organ!r}. The organs are: {', '.join(ORGANS)}.")


def _classic_method(method: str, rate_hz: float, ecg_rate_hz: float | None) -> Method:
    # The classic methods need scipy, and importing it takes longer than the model takes to analyse a hundred files.
    from appliance.analysis.classic import comparator, energy, peaks

    if method == "comparator":
        return comparator.ComparatorMethod(rate_hz, ecg_rate_hz)
    return peaks.PeaksMethod(rate_hz, ecg_rate_hz) if method == "peaks" else energy.EnergyMethod(rate_hz, ecg_rate_hz)


def _nan_runs_s(samples: Floats, first: int, rate_hz: float) -> list[list[float]]:
    """The start and the end of each run of NaN. `first` is the number of samples that came before these."""
    if not (missing := np.isnan(samples)).any():
        return []
    edges = first + np.flatnonzero(np.diff(missing, prepend=False, append=False))
    gaps_s: list[list[float]] = (edges.reshape(-1, 2) / rate_hz).tolist()
    return gaps_s


def _checked(samples: Floats, name: str) -> Floats:
    """Return the samples with integers scaled to a full scale of 1. Raise `StethoError` if they are unusable."""
    samples = np.asarray(samples)
    if samples.ndim != 1:
        raise StethoError(f"The {name} has the shape {samples.shape}. Pass one channel, as a 1-D array.")
    if samples.dtype.kind in "iu":
        sign_bits = 1 if samples.dtype.kind == "i" else 0
        samples = samples / 2.0 ** (8 * samples.itemsize - sign_bits)
    if len(samples) and (np.fmin.reduce(samples) <= -_MAX_SAMPLE or np.fmax.reduce(samples) >= _MAX_SAMPLE):
        raise StethoError(f"The {name} holds infinite or absurdly large samples. Repair or remove them.")
    return samples
