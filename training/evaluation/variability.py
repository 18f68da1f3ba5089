"""The task that scores heart rate variability: the ECG against cardiologists' labels, and the sound against the ECG."""

from collections.abc import Iterator

import numpy as np
from scipy import signal

from appliance.analysis.features import RATE_HZ
from appliance.analysis.findings import Variability
from appliance.evaluation.figures import Figure, mean
from training.corpus import EcgRecord
from training.evaluation.evaluator import Evaluator

_STRIP_S = 300
_CLOSE_MS = 5

_Pair = tuple[str, Variability | None, float, float]  # a subject, what was found, and the true SDNN and RMSSD


def variability(evaluator: Evaluator) -> Iterator[Figure]:
    yield from _agreement("ecg", [pair for lead in evaluator.leads for pair in _strips(evaluator, lead)])
    by_ecg = [(r, evaluator.analyze_heart(r.sound, r.ecg).hrv) for r in evaluator.of("cinc", ecg="yes")]
    heard = [
        (r.subject, evaluator.findings_of(r).hrv, h.sdnn_ms, h.rmssd_ms) for r, h in by_ecg if h and h.source == "ecg"
    ]
    yield from _agreement("sound", heard)


def _strips(evaluator: Evaluator, lead: EcgRecord) -> Iterator[_Pair]:
    """Score alternate strips of five minutes. The truth uses the intervals between successive beats labelled normal."""
    for start_s in range(0, len(lead.samples) // lead.rate_hz - _STRIP_S, 2 * _STRIP_S):
        own = slice(*np.searchsorted(lead.beats_s, (start_s, start_s + _STRIP_S)))
        is_normal = np.isin(lead.symbols[own], list("NLR"))
        intervals_ms = np.where(is_normal[1:] & is_normal[:-1], 1000 * np.diff(lead.beats_s[own]), np.nan)
        if np.isfinite(np.diff(intervals_ms)).sum() > 1:
            samples = lead.samples[start_s * lead.rate_hz :][: _STRIP_S * lead.rate_hz]
            ecg = signal.resample_poly(samples - np.median(samples), RATE_HZ, lead.rate_hz)
            found = evaluator.analyze_heart(np.zeros(len(ecg)), ecg).hrv
            yield lead.name, found, np.nanstd(intervals_ms, ddof=1), np.sqrt(np.nanmean(np.diff(intervals_ms) ** 2))


def _agreement(name: str, pairs: list[_Pair]) -> Iterator[Figure]:
    yield mean(f"{name}_given", ((subject, found is not None) for subject, found, _, _ in pairs))
    errors_ms = {
        "sdnn": [(subject, abs(found.sdnn_ms - sdnn)) for subject, found, sdnn, _ in pairs if found],
        "rmssd": [(subject, abs(found.rmssd_ms - rmssd)) for subject, found, _, rmssd in pairs if found],
    }
    for measure, errors in errors_ms.items():
        yield mean(f"{name}_{measure}_mae", errors, is_share=False)
        yield mean(f"{name}_{measure}_close", ((subject, error <= _CLOSE_MS) for subject, error in errors))
