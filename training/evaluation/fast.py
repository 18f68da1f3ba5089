"""The task that scores fast hearts.

The corpus has no fast heart with a faint S2, so the hearts are built from real adults' sounds. Both the recipe and the
people differ from those of the training.
"""

from collections.abc import Iterator

import numpy as np
from scipy import signal

from appliance.analysis.features import RATE_HZ
from appliance.analysis.model import S1, S2
from appliance.dsp.arrays import Floats
from appliance.evaluation.figures import Figure, mean, ratio
from training.corpus import CorpusRecording
from training.draws import Rng, add, gain
from training.evaluation.evaluator import HEART_SETS, Evaluator

# For each kind: the range of rates, and the range of S2's level relative to S1 in dB. `even_s2` tests that the rate is
# not doubled.
KINDS = {"no_s2": ((120, 200), (-200, -200)), "faint_s2": ((120, 200), (-30, -20)), "even_s2": ((85, 125), (-6, 3))}
RIGHT_WITHIN = 0.05
_SECONDS = 15
_HALF_SOUND = 160  # samples
_HIGH_PASS = signal.butter(2, 20, "highpass", fs=RATE_HZ, output="sos")
_BREATH_BAND = signal.butter(2, (60, 450), "bandpass", fs=RATE_HZ, output="sos")


def _pasted(donor: CorpusRecording, bpm: float, s2_level: float, rng: Rng) -> tuple[Floats, float]:
    """A steady heart made of the donor's sounds, and its true rate. Heavy breathing swells it by two or three times."""
    source = signal.sosfiltfilt(_HIGH_PASS, donor.sound)
    beats_s = np.cumsum(60 / bpm * rng.normal(1, 0.01, round(_SECONDS * bpm / 60)))
    breath_hz, swell, sound = rng.uniform(0.4, 0.9), rng.uniform(0.35, 0.55), np.zeros(_SECONDS * RATE_HZ)
    for state, lag_s, level in ((S1, 0, 1), (S2, rng.uniform(0.45, 0.5) * 60 / bpm, s2_level)):
        centres = np.resize((donor.centres_s(state)[1:-1] * RATE_HZ).astype(int), len(beats_s))
        for beat_s, centre in zip(beats_s, centres, strict=True):
            piece = source[max(centre - _HALF_SOUND, 0) : centre + _HALF_SOUND]
            size = level * np.exp(swell * np.sin(2 * np.pi * breath_hz * beat_s)) / np.abs(piece).max()
            add(sound, (beat_s + lag_s) * RATE_HZ, size * piece * signal.windows.tukey(len(piece), 0.4))
    breath = signal.sosfilt(_BREATH_BAND, rng.standard_normal(len(sound)))
    breath *= 0.15 + np.sin(2 * np.pi * breath_hz * np.arange(len(sound)) / RATE_HZ) ** 2
    sound += breath * sound.std() / breath.std() * gain(rng, -25, -5)
    return 0.8 * sound / np.abs(sound).max(), 60 / np.diff(beats_s).mean()


def pasted_hearts(recordings: list[CorpusRecording], kind: str) -> Iterator[tuple[str, Floats, float]]:
    """Two hearts of this kind from each healthy adult: the subject, the sound and the true rate."""
    adults = [r for r in recordings if r.row["set"] in ("cinc", "unseen") and r.row["murmur"] == "absent"]
    rng, (rates_bpm, s2_db) = np.random.default_rng(list(kind.encode())), KINDS[kind]
    for donor in [r for r in adults if len(r.segments) > 30] * 2:
        yield donor.subject, *_pasted(donor, rng.uniform(*rates_bpm), gain(rng, *s2_db), rng)


def fast(evaluator: Evaluator) -> Iterator[Figure]:
    for kind in KINDS:
        results = []
        for subject, sound, true_bpm in pasted_hearts(evaluator.of(*HEART_SETS), kind):
            findings = evaluator.analyze_heart(sound)
            results.append((subject, findings, abs((findings.heart_rate_bpm or np.nan) / true_bpm - 1)))
        yield mean(f"{kind}_right", ((subject, error <= RIGHT_WITHIN) for subject, _, error in results))
        yield mean(f"{kind}_wrong", ((subject, error > RIGHT_WITHIN) for subject, _, error in results))
        yield mean(f"{kind}_irregular", ((subject, findings.irregular) for subject, findings, _ in results))
        if kind == "no_s2":
            yield mean("no_s2_judged", ((subject, f.murmur.verdict != "unknown") for subject, f, _ in results))
            s2_counts = ((subject, sum(s.kind == "S2" for s in f.sounds), f.beat_count) for subject, f, _ in results)
            yield ratio("no_s2_marked", s2_counts)
