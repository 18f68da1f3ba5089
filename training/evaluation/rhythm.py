"""The tasks that score QRS complexes and the kind of rhythm, on 30-second strips of the MIT-BIH database."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import signal

from appliance.analysis.features import RATE_HZ
from appliance.analysis.findings import Findings, Rhythm
from appliance.analysis.model import DIASTOLE, S1, S2
from appliance.dsp.arrays import Floats
from appliance.evaluation.figures import Figure, mean, ratio
from training.corpus import CorpusRecording, EcgRecord
from training.draws import add
from training.evaluation.evaluator import Evaluator

_STRIP_S, _EDGE_S = 30, 0.5
_TOLERANCE_S = 0.15


@dataclass(frozen=True)
class EcgStrip:
    """Thirty seconds of ECG, with the true beats and rhythm."""

    subject: str
    ecg: Floats
    beats_s: Floats
    ventricular: np.ndarray
    rhythm: Rhythm | None  # None if it is not clearly one of the three kinds


def _strips(leads: list[EcgRecord]) -> Iterator[EcgStrip]:
    """A strip from the second half of every minute."""
    for lead in leads:
        for start_s in range(_STRIP_S, len(lead.samples) // lead.rate_hz - _STRIP_S, 2 * _STRIP_S):
            own = slice(*np.searchsorted(lead.beats_s, (start_s, start_s + _STRIP_S)))
            rhythms, symbols = set(lead.rhythms[own]), lead.symbols[own]
            if not rhythms or "VFL" in rhythms:  # ventricular flutter has no labelled beats
                continue
            rhythm: Rhythm | None = "irregular" if rhythms == {"AFIB"} else None
            if rhythms == {"N"} and np.isin(symbols, list("NLR")).all():
                rhythm = "regular"
            elif rhythms <= {"N", "B", "T", "AB"} and np.isin(symbols, list("AaJSV")).sum() >= 2:
                rhythm = "extra beats"
            samples = lead.samples[start_s * lead.rate_hz :][: _STRIP_S * lead.rate_hz]
            ecg = signal.resample_poly(samples - np.median(samples), RATE_HZ, lead.rate_hz)
            yield EcgStrip(lead.name, ecg, lead.beats_s[own] - start_s, symbols == "V", rhythm)


def _rhythm_figures(strips: list[EcgStrip], results: list[Findings]) -> Iterator[Figure]:
    named = [(strip, findings.rhythm) for strip, findings in zip(strips, results, strict=True) if strip.rhythm]
    for kind in ("regular", "extra beats", "irregular"):
        yield mean(kind.replace(" ", "_"), ((s.subject, said == kind) for s, said in named if s.rhythm == kind))
    yield mean("false_irregular", ((s.subject, said == "irregular") for s, said in named if s.rhythm != "irregular"))


def _rate_right(name: str, strips: list[EcgStrip], results: list[Findings]) -> Figure:
    errors = ((f.heart_rate_bpm or 0) - 60 / np.diff(s.beats_s).mean() for s, f in zip(strips, results, strict=True))
    return mean(name, ((strip.subject, abs(error) <= 2) for strip, error in zip(strips, errors, strict=True)))


def _count_near(times_s: Floats, others_s: Floats) -> tuple[int, int]:
    """How many of the times are near one of the others, and how many there are. The strip's edges are left out."""
    times_s = times_s[(times_s > _EDGE_S) & (times_s < _STRIP_S - _EDGE_S)]
    return (np.abs(times_s[:, None] - others_s) <= _TOLERANCE_S).any(axis=1).sum(), len(times_s)


def rhythm(evaluator: Evaluator) -> Iterator[Figure]:
    """Score the QRS, the rate and the rhythm from the ECG alone, and then children's rhythm from the sound."""
    strips, hiss = list(_strips(evaluator.leads)), np.random.default_rng(0).normal(0, 1e-3, _STRIP_S * RATE_HZ)
    results = [evaluator.analyze_heart(hiss, strip.ecg) for strip in strips]
    found, right = [], []
    for strip, findings in zip(strips, results, strict=True):
        found_s = np.array(findings.ecg.qrs_s)
        found.append((strip.subject, *_count_near(strip.beats_s, found_s)))
        right.append((strip.subject, *_count_near(found_s, strip.beats_s)))
    yield ratio("qrs_found", found)
    yield ratio("qrs_right", right)
    yield _rate_right("ecg_rate_right", strips, results)
    yield from _rhythm_figures(strips, results)
    children = [(r.subject, evaluator.findings_of(r)) for r in evaluator.of("circor", labelled=True)]
    yield mean("children_regular", ((subject, f.rhythm == "regular") for subject, f in children if f.heart_rate_bpm))


def _pasted(strip: EcgStrip, donor: CorpusRecording, rng: np.random.Generator) -> Floats:
    """A heart sound with the strip's beats, made of the donor's sounds. A very early ventricular beat has no S2."""

    def piece(state: int) -> Floats:
        rows = donor.segments[donor.segments[:, 2] == state]
        margin = -100 if state == DIASTOLE else 20  # samples; a diastole is trimmed, and a sound is widened
        first, last, _ = rows[rng.integers(len(rows))]
        first, last = first - margin, last + margin
        own = donor.sound[max(first, 0) : max(last, first + 100)]
        return (own - own.mean()) * np.sqrt(signal.windows.tukey(len(own), 1 if state == DIASTOLE else 0.3))

    sound, at = np.zeros(_STRIP_S * RATE_HZ), 0
    while at < len(sound):
        floor = piece(DIASTOLE)
        add(sound, at, floor)
        at += len(floor) // 2
    intervals_s = np.diff(strip.beats_s, prepend=strip.beats_s[0] - 0.8)
    for beat_s, interval_s, ventricular in zip(strip.beats_s, intervals_s, strip.ventricular, strict=True):
        systole_s = (
            0.34 * np.sqrt(min(np.median(intervals_s), 1.1)) * min(interval_s / np.median(intervals_s), 1.2) ** 0.2
        )
        has_s2 = not (ventricular and interval_s < 0.5)
        lags_s = {S1: 0.06, S2: 0.06 + systole_s} if has_s2 else {S1: 0.06}
        for state, lag_s in lags_s.items():
            own = piece(state)
            add(sound, (beat_s + lag_s) * RATE_HZ - len(own) / 2, own)
    return sound


def heard_rhythm(evaluator: Evaluator) -> Iterator[Figure]:
    """Score the same strips by sound alone, with sounds taken from healthy adults."""
    donors, rng = evaluator.of("cinc", labelled=True, murmur="absent"), np.random.default_rng(0)
    strips = list(_strips(evaluator.leads)) if donors else []
    results = [
        evaluator.analyze_heart(_pasted(strip, donors[index % len(donors)], rng)) for index, strip in enumerate(strips)
    ]
    yield _rate_right("rate_right", strips, results)
    yield from _rhythm_figures(strips, results)
    odd = [
        (s.subject, f.rhythm) for s, f in zip(strips, results, strict=True) if s.rhythm in ("extra beats", "irregular")
    ]
    yield mean("false_regular", ((subject, said == "regular") for subject, said in odd))
