"""Makes batches for the rhythm network: runs of real and synthetic beats, with the timing errors of ECG or sound."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import signal

from appliance.analysis.features import RATE_HZ
from appliance.analysis.heart.rhythm import CYCLE, is_shorter_than_next, rhythm_input
from appliance.analysis.model import S1
from appliance.dsp.arrays import Floats
from training.corpus import CorpusRecording, EcgRecord
from training.draws import Rng, log_uniform, pick

_CROPS = (8, 12, 16, 24, 32, 48, 64)  # beats
_BEATS_PER_BATCH = 2048
_KINDS = {"adult": 0.33, "child": 0.2, "invented": 0.4, "real fibrillation": 0.07}  # shares of the examples
_BY_ECG_SHARES = {"adult": 0.5, "child": 0.15, "invented": 0.5, "real fibrillation": 0.6}  # the rest are by sound
_SINUS = ("N", "B", "T", "AB", "SBR")  # MIT-BIH's names for the rhythms that may contain extra beats


@dataclass(frozen=True)
class BeatRun:
    """A run of beats: the interval that each beat ends, and the truths about that beat, which are -1 if unlabelled."""

    intervals_s: Floats
    early: np.ndarray
    ventricular: np.ndarray
    fibrillating: np.ndarray


def invented(count: int, period_s: float, rng: Rng) -> BeatRun:
    """A synthetic run of `count` beats: sinus rhythm, extra beats or fibrillation."""
    kind = rng.choice(("sinus", "extra beats", "fibrillation"), p=(0.33, 0.42, 0.25))
    if kind == "fibrillation":  # the AV node passes no beat until it has recovered, and then passes one at random
        spread, shape = rng.uniform(0.085, 0.3), log_uniform(rng, 1.5, 20)
        intervals_s = period_s * np.maximum(1 + spread * (rng.gamma(shape, size=count) - shape) / np.sqrt(shape), 0.45)
        return _fibrillation(intervals_s, rng)
    intervals_s = _sinus(count, period_s, rng, calm=kind == "extra beats" and rng.random() < 0.9)
    none = np.zeros(count, bool)
    if kind == "sinus":
        if rng.random() < 0.15:  # dropped beats
            intervals_s[rng.random(count) < 0.1] *= pick(rng, (2, rng.uniform(1.8, 6)))
        return BeatRun(intervals_s, none, none, none)
    early, ventricular = _ectopic_beats(count, rng), rng.random() < 0.65
    couplings_s = _couplings_s(count, period_s, rng)
    makes_up = pick(rng, (1, 1, 1, rng.random())) if ventricular else rng.uniform(0, 0.7)
    between_beats = ventricular and period_s > 0.75 and rng.random() < 0.15  # the sinus beat still comes on time
    # A ventricular beat that is hardly early fuses with the sinus beat, and may look like either.
    fused = early & (rng.random(count) < ventricular * pick(rng, (0, 0, 0.35)))
    couplings_s[fused] = period_s * rng.uniform(0.85, 1, fused.sum())
    for beat in np.flatnonzero(early):
        lost_s = max(intervals_s[beat] - couplings_s[beat], 0.12 * intervals_s[beat] * ~fused[beat])
        intervals_s[beat] -= lost_s
        if between_beats and lost_s > 0.3:
            intervals_s[beat + 1 : beat + 2] = lost_s + rng.uniform(0, 0.08)
        else:
            intervals_s[beat + 1 : beat + 2] += makes_up * lost_s % period_s
    wide = early & ventricular & ~(fused & (rng.random(count) < 0.5))
    return BeatRun(intervals_s, np.where(fused, -1, early), wide, none)


def _ectopic_beats(count: int, rng: Rng) -> np.ndarray:
    """Which beats are extra ones: at random, or every second to fourth for a while, and sometimes in pairs."""
    beats, every = np.arange(count), pick(rng, (2, 2, 3, 3, 4, 0, 0, 0, 0, 0))
    if every:
        ectopic = (beats + rng.integers(12)) % every == 0
        ectopic &= np.sin(beats * rng.uniform(0, 0.3) + rng.uniform(0, 7)) > pick(rng, (-2, 0))
    else:
        ectopic = rng.random(count) < log_uniform(rng, 0.04, 0.35)
    return ectopic | (np.roll(ectopic, 1) & (rng.random(count) < pick(rng, (0, 0, 0.15, rng.random() * (every != 2)))))


def _couplings_s(count: int, period_s: float, rng: Rng) -> Floats:
    """How soon an extra beat would follow each beat. Each focus in the heart has a delay of its own."""
    shares = rng.choice(rng.uniform(0.48, 0.82, pick(rng, (1, 1, 2, 3))), count)
    shares *= rng.normal(1, pick(rng, (0.02, 0.04, 0.08)), count)
    return np.maximum(period_s * shares, min(0.28, 0.8 * period_s))


def _fibrillation(intervals_s: Floats, rng: Rng) -> BeatRun:
    """A fibrillating run with these intervals, usually with ventricular beats that each delay the next beat."""
    count, intervals_s = len(intervals_s), intervals_s.copy()
    ventricular = _ectopic_beats(count, rng) & (rng.random() < 0.7)
    if rng.random() < 0.8:  # otherwise they are aberrantly conducted beats, whose timing is unchanged
        couplings_s = _couplings_s(count, float(np.median(intervals_s)), rng)
        intervals_s[1:][ventricular[:-1]] *= rng.uniform(1, 1.5)
        intervals_s[ventricular] = np.minimum(couplings_s, intervals_s)[ventricular]
    return BeatRun(intervals_s, np.zeros(count, bool), ventricular, np.ones(count, bool))


def _real_fibrillation(adults: list[BeatRun]) -> list[Floats]:
    """Each person's intervals between two conducted beats of fibrillation."""
    own = (run.intervals_s[(run.fibrillating == 1) & ~run.ventricular & ~np.roll(run.ventricular, 1)] for run in adults)
    return [intervals_s for intervals_s in own if len(intervals_s) > max(_CROPS)]


def _sinus(count: int, period_s: float, rng: Rng, *, calm: bool) -> Floats:
    """The intervals of a sinus rhythm that varies with breathing.

    A young, slow heart may slow by a third while breathing out, and it slows more quickly than it speeds up.
    """
    depth = log_uniform(rng, 0.004, 0.07) if calm or rng.random() < 0.5 else rng.uniform(0.05, 0.22)
    depth *= min(1, (period_s / 0.72) ** 2)
    breath_s = max(log_uniform(rng, 2.2, 7), 2.9 * period_s)
    angle = np.cumsum(2 * np.pi * period_s / breath_s * rng.lognormal(0, 0.2, count)) + rng.uniform(0, 7)
    swing = np.sin(angle + rng.uniform(0, 0.6) * np.sin(angle)) + 0.15 * rng.standard_normal(count)
    swing = pick(rng, (swing, np.exp(swing) - 1.2)) * rng.lognormal(0, 0.2, count)
    drift = signal.lfilter([1], [1, -0.9], rng.standard_normal(count)) * log_uniform(rng, 0.002, 0.025)
    step = (np.arange(count) > rng.integers(count)) * pick(rng, (0, 0, 0, 0, rng.normal(0, 0.3)))
    return period_s * np.exp(depth * swing + drift + step)


def _annotated(lead: EcgRecord) -> BeatRun:
    sinus, fibrillating = np.isin(lead.rhythms[1:], _SINUS), lead.rhythms[1:] == "AFIB"
    symbols = lead.symbols[1:]
    early = np.where(sinus & np.isin(symbols, list("AaJSVNLR")), np.isin(symbols, list("AaJSV")), -1)
    return BeatRun(np.diff(lead.beats_s), early, symbols == "V", np.where(sinus | fibrillating, fibrillating, -1))


def _children(recordings: list[CorpusRecording]) -> list[BeatRun]:
    """Runs of the CirCor children's labelled beats. They are taken to be regular, as nearly all of them are."""
    runs = []
    for recording in recordings:
        rows = recording.segments
        if recording.source == "circor" and len(rows) and (np.abs(rows[1:, 0] - rows[:-1, 1]) < 0.02 * RATE_HZ).all():
            intervals_s = np.diff(rows[rows[:, 2] == S1, :2].mean(axis=1)) / RATE_HZ
            if len(intervals_s) >= 12 and (np.abs(np.diff(intervals_s)) < 0.55 * intervals_s[1:]).all():
                runs.append(BeatRun(intervals_s, *np.zeros((3, len(intervals_s)), bool)))
    return runs


def batches(leads: list[EcgRecord], recordings: list[CorpusRecording], seed: int) -> Iterator[dict[str, np.ndarray]]:
    rng = np.random.default_rng(seed)
    adults, children = [_annotated(lead) for lead in leads], _children(recordings)
    fibrillation = _real_fibrillation(adults)
    while True:
        count, examples = pick(rng, _CROPS), []
        for kind in rng.choice(list(_KINDS), _BEATS_PER_BATCH // count, p=list(_KINDS.values())):
            slower = 1.0
            if kind == "adult":
                run, slower = pick(rng, adults), log_uniform(rng, 0.7, 1.25)
            elif kind == "child":
                run, slower = pick(rng, children), log_uniform(rng, 0.9, 1.25)
            elif kind == "real fibrillation" and fibrillation:
                intervals_s = np.roll(pick(rng, fibrillation), rng.integers(10_000))[:count]
                intervals_s = (intervals_s / np.median(intervals_s)) ** rng.uniform(0.65, 1.1)
                run = _fibrillation(intervals_s * log_uniform(rng, 0.45, 1.1), rng)
            else:
                period_s = 60 / (log_uniform(rng, 50, 150) if rng.random() < 0.8 else log_uniform(rng, 18, 230))
                run = invented(count, period_s, rng)
            examples.append(_timed(run, count, slower, rng, by_ecg=rng.random() < _BY_ECG_SHARES[kind]))
        yield {name: np.array([example[name] for example in examples], np.float32) for name in examples[0]}


def _timed(run: BeatRun, count: int, slower: float, rng: Rng, *, by_ecg: bool) -> dict[str, Floats]:
    """Crop the run, and add the timing errors of an ECG or of the sound. Returns the network's inputs and the truth."""
    start = rng.integers(max(len(run.intervals_s) - count, 0) + 1)
    kept = slice(start, start + count)
    intervals_s, ventricular = run.intervals_s[kept] * slower, run.ventricular[kept]
    truth = np.column_stack([np.where(run.fibrillating[kept] == 1, -1, run.early[kept]), run.fibrillating[kept]])
    cycles, beats = np.zeros(len(intervals_s), CYCLE), len(intervals_s)
    if by_ecg:
        cycles["interval_s"] = cycles["second_s"] = intervals_s + np.diff(rng.normal(0, 0.003, beats + 1))
        misjudged = rng.random(beats) < np.where(ventricular, pick(rng, (0.03, 0.5)), 0.004)
        seen = np.where(misjudged, ~ventricular, ventricular)
        cycles["odd"] = np.abs(seen - rng.random(beats) ** pick(rng, (4, 30)) * 0.5)
    else:
        # A murmur or a noise shifts the detected time of one sound far more often than that of both.
        s1_error_s, s2_error_s = (
            np.clip(log_uniform(rng, 0.002, most_s) * rng.standard_t(3, beats + 1), -0.13, 0.13)
            for most_s in rng.permutation((0.045, 0.014))
        )
        systole_s = 0.3 * np.append(np.median(intervals_s), np.minimum(intervals_s, 1.5)) ** rng.uniform(0, 0.25)
        cycles["interval_s"] = intervals_s + np.diff(s1_error_s)
        cycles["second_s"] = intervals_s + np.diff(systole_s + s2_error_s)
        no_s2 = ventricular & (rng.random(beats) < pick(rng, (0, 0.3, 1)))
        if rng.random() < 0.15:  # S2 is too faint to be heard in every beat
            no_s2 |= rng.random(beats) < pick(rng, (1, rng.random()))
        cycles["odd"] = no_s2 & is_shorter_than_next(cycles["interval_s"])
        cycles["second_s"][no_s2 | np.append(False, no_s2[:-1])] = 0
    cycles["interval_s"] = np.maximum(cycles["interval_s"], 0.15)
    lost = np.convolve(rng.random(beats) < pick(rng, (0, 0, 0.03, 0.12)), np.ones(rng.integers(1, 3)))[:beats] > 0
    lost[rng.integers(beats)] = False
    cycles["interval_s"][lost], truth[lost] = 0, -1
    padding = ((0, count - beats), (0, 0))
    return {
        "inputs": np.pad(rhythm_input(cycles, by_ecg), padding),
        "truth": np.pad(truth, padding, constant_values=-1),
    }
