"""Findings for a whole recording, fed in pieces of any size."""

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

_MAX_SAMPLE = 1e12  # far past any scale in use, and still safe to square in float32

Spans = Sequence[tuple[float, float]]


class Method(Protocol):
    def feed(self, sound: Floats, ecg: Floats | None = None) -> None: ...
    def finish(self) -> Findings: ...


class Analyzer:
    """Checks the input and hands it to the chosen method.

    `band_hz` is the analog band it came through, if known. `gaps_s` are the starts and ends of filler. Samples that
    are NaN are a gap too.
    """

    def __init__(
        self,
        rate_hz: float,
        *,
        ecg_rate_hz: float | None = None,
        method: str = "model",
        band_hz: int | None = None,
        gaps_s: Spans = (),
        organ: Organ = "heart",
    ) -> None:
        if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            raise StethoError(f"The sample rate is {rate_hz:g} Hz. Resample the sound to between 400 Hz and 192 kHz.")
        if method not in METHODS:
            raise StethoError(f"There is no method {method!r}. The methods are: {', '.join(METHODS)}.")
        check_organ(organ)
        self._rate_hz, self._samples, self._held = rate_hz, 0, {"sound": 0.0, "ECG": 0.0}
        self._ecg_rate_hz, self._ecg_samples = ecg_rate_hz, 0
        self._method: Method
        if organ == "lung":  # the methods are ways to find beats
            self._method = LungMethod(trained_lungs(), rate_hz, band_hz)
        elif method == "model":
            self._method = ModelMethod(trained(), rate_hz, ecg_rate_hz, band_hz)
        else:
            self._method = _classic(method, rate_hz, ecg_rate_hz)
        for start_s, end_s in gaps_s:
            self.add_gap(start_s, end_s)

    def add_gap(self, start_s: float, end_s: float) -> None:
        """Say that this time holds filler, at any time before `finish`. The classic methods take no notice."""
        if isinstance(self._method, ModelMethod | LungMethod):
            self._method.add_gap(start_s, end_s)

    def feed(self, sound: Floats, ecg: Floats | None = None) -> None:
        sound = _checked(sound, "sound")
        for start_s, end_s in _gaps_s(sound, self._samples, self._rate_hz):
            self.add_gap(start_s, end_s)
        self._samples += len(sound)
        if ecg is not None:
            ecg = _checked(ecg, "ECG")
            if self._ecg_rate_hz and isinstance(self._method, ModelMethod):
                for start_s, end_s in _gaps_s(ecg, self._ecg_samples, self._ecg_rate_hz):
                    self._method.add_ecg_gap(start_s, end_s)
            self._ecg_samples += len(ecg)
        self._method.feed(self._filled(sound, "sound"), None if ecg is None else self._filled(ecg, "ECG"))

    def _filled(self, samples: Floats, name: str) -> Floats:
        """A straight line in place of each run of NaN, which unlike zeros makes no click."""
        if (missing := np.isnan(samples)).all():
            return np.full(len(samples), self._held[name])
        if missing.any():
            places = np.arange(len(samples))
            samples = np.interp(places, places[~missing], samples[~missing])
        self._held[name] = float(samples[-1])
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
    """Findings for one channel of sound. An ECG starts with the sound, and has its rate unless told otherwise."""
    ecg_rate_hz = None if ecg is None else ecg_rate_hz or rate_hz
    analyzer = Analyzer(rate_hz, ecg_rate_hz=ecg_rate_hz, method=method, band_hz=band_hz, organ=organ)
    analyzer.feed(sound, ecg)
    return analyzer.finish()


def check_organ(organ: str) -> None:
    if organ not in ORGANS:
        raise StethoError(f"There is no organ {organ!r}. The organs are: {', '.join(ORGANS)}.")


def _classic(method: str, rate_hz: float, ecg_rate_hz: float | None) -> Method:
    # These need scipy, which takes longer to import than the model takes over a hundred files.
    from appliance.analysis.classic import comparator, energy, peaks

    if method == "comparator":
        return comparator.Comparator(rate_hz, ecg_rate_hz)
    return peaks.Peaks(rate_hz, ecg_rate_hz) if method == "peaks" else energy.Energy(rate_hz, ecg_rate_hz)


def _gaps_s(samples: Floats, first: int, rate_hz: float) -> list[list[float]]:
    """The start and the end of each run of NaN. `first` is the number of samples that came before these."""
    if not (missing := np.isnan(samples)).any():
        return []
    edges = first + np.flatnonzero(np.diff(missing, prepend=False, append=False))
    gaps_s: list[list[float]] = (edges.reshape(-1, 2) / rate_hz).tolist()
    return gaps_s


def _checked(samples: Floats, name: str) -> Floats:
    samples = np.asarray(samples)
    if samples.ndim != 1:
        raise StethoError(f"The {name} has the shape {samples.shape}. Pass one channel, as a 1-D array.")
    if samples.dtype.kind in "iu":
        samples = samples / 2.0 ** (8 * samples.itemsize - (samples.dtype.kind == "i"))
    if len(samples) and (np.fmin.reduce(samples) <= -_MAX_SAMPLE or np.fmax.reduce(samples) >= _MAX_SAMPLE):
        raise StethoError(f"The {name} holds infinite or absurdly large samples. Repair or remove them.")
    return samples
