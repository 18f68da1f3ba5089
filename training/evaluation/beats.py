"""The tasks that score S1, S2 and the heart rate."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import signal

from appliance.analysis.features import RATE_HZ
from appliance.analysis.findings import Findings
from appliance.analysis.model import DIASTOLE, S1, S2, SYSTOLE
from appliance.dsp.arrays import Floats
from appliance.evaluation import scores
from appliance.evaluation.figures import Figure, mean
from appliance.formats.beat_labels import BeatLabels
from training.corpus import CorpusRecording
from training.evaluation.evaluator import HEART_SETS, Evaluator

_STATE_NAMES = {S1: "S1", SYSTOLE: "systole", S2: "S2", DIASTOLE: "diastole"}
_CLIP_S = 5
_ALTERATIONS = ((0.7, 300), (1, 120), (1.5, 500), (1.5, 150))  # how many times slower, and the cut-off in Hz
_SNR_BAND = signal.butter(2, (25, 800), "bandpass", fs=RATE_HZ, output="sos")


def labels_of(recording: CorpusRecording) -> BeatLabels:
    rows = recording.segments.tolist()
    return BeatLabels.of([(first / RATE_HZ, last / RATE_HZ, _STATE_NAMES[state]) for first, last, state in rows])


def f1(name: str, recordings: list[CorpusRecording], results: Iterable[Findings]) -> Figure:
    pairs = zip(recordings, results, strict=True)
    return scores.f1(name, (scores.match_sounds(r.subject, labels_of(r), findings.sounds) for r, findings in pairs))


def _in_noise(evaluator: Evaluator, recording: CorpusRecording, snr_db: float) -> Floats:
    """The recording mixed with clips of room noise. Its name seeds the choice of clips."""
    rng, clips, pieces = np.random.default_rng(list(recording.row["name"].encode())), evaluator.of("noise"), []
    while sum(map(len, pieces)) < len(recording.sound):
        clip = clips[rng.integers(len(clips))].sound
        pieces.append(clip / max(signal.sosfilt(_SNR_BAND, clip).std(), 1e-4))
    level = signal.sosfilt(_SNR_BAND, recording.sound).std() * 10 ** (-snr_db / 20)
    return recording.sound + level * np.concatenate(pieces)[: len(recording.sound)]


def sounds(evaluator: Evaluator) -> Iterator[Figure]:
    """The F1 of S1 and S2 in each set."""
    for name in HEART_SETS:
        recordings = evaluator.of(name, labelled=True)
        yield f1(name, recordings, map(evaluator.findings_of, recordings))


def harsh(evaluator: Evaluator) -> Iterator[Figure]:
    """The F1 in noise as loud as the heart, and through the 120 Hz band."""
    recordings = evaluator.of(*HEART_SETS, labelled=True)[::2]
    if evaluator.of("noise"):
        yield f1("noise", recordings, (evaluator.analyze_heart(_in_noise(evaluator, r, 0)) for r in recordings))
    band = signal.butter(2, 120, fs=RATE_HZ, output="sos")
    yield f1("band120", recordings, (evaluator.analyze_heart(signal.sosfilt(band, r.sound)) for r in recordings))


def ecg(evaluator: Evaluator) -> Iterator[Figure]:
    """The F1 with an ECG: in clean sound, and in noise 10 dB louder than the heart, where it is also scored without."""
    recordings = evaluator.of("cinc", labelled=True, ecg="yes")
    yield f1("clean", recordings, (evaluator.analyze_heart(r.sound, r.ecg) for r in recordings))
    if evaluator.of("noise"):
        noisy = [_in_noise(evaluator, r, -10) for r in recordings]
        yield f1("noise", recordings, map(evaluator.analyze_heart, noisy, (r.ecg for r in recordings)))
        yield f1("noise_without", recordings, map(evaluator.analyze_heart, noisy))


def rate(evaluator: Evaluator) -> Iterator[Figure]:
    """The accuracy of the rate, from the five seconds in the middle of each recording's longest run of labels."""
    cases = []
    for recording in evaluator.of(*HEART_SETS, labelled=True):
        spans_s = labels_of(recording).spans_s
        span_s = spans_s[np.diff(spans_s).argmax()]
        first, last = (round((span_s.mean() + side * _CLIP_S / 2) * RATE_HZ) for side in (-1, 1))
        rows = recording.segments[(recording.segments[:, 0] >= first) & (recording.segments[:, 1] <= last)]
        intervals = np.concatenate([np.diff(rows[rows[:, 2] == state, :2].mean(axis=1)) for state in (S1, S2)])
        if span_s[1] - span_s[0] >= _CLIP_S and len(intervals) >= 2:
            found_bpm = evaluator.analyze_heart(recording.sound[first:last]).heart_rate_bpm
            cases.append(scores.RateCase(recording.subject, 60 * RATE_HZ / intervals.mean(), found_bpm))
    yield from scores.rate_figures(cases)
    yield mean("within1", ((case.subject, abs(case.error_bpm) <= 1) for case in cases if case.found_bpm))
    yield mean("slow_right", ((case.subject, case.is_right) for case in cases if case.true_bpm < 60))
    yield mean("fast_right", ((case.subject, case.is_right) for case in cases if case.true_bpm > 140))


def _as_through_a_chestpiece(sound: Floats, slower: float, cutoff_hz: float) -> Floats:
    """The sound slowed or sped up, muffled and repeated three times. That makes a clock or a dog more like a heart."""
    sound = signal.resample(sound, round(len(sound) * slower))
    sound = np.tile(signal.lfilter(*signal.butter(2, cutoff_hz, fs=RATE_HZ), sound), 3)
    return 0.8 * sound / max(np.abs(sound).max(), 1e-9)


def noheart(evaluator: Evaluator) -> Iterator[Figure]:
    """How often noise with no heart in it gets a rate."""
    yield mean(
        "rated", ((r.subject, evaluator.findings_of(r).heart_rate_bpm is not None) for r in evaluator.of("noise"))
    )
    altered = (
        (r.subject, _as_through_a_chestpiece(r.sound, *way)) for r in evaluator.of("noise") for way in _ALTERATIONS
    )
    yield mean(
        "altered_rated", ((subject, evaluator.analyze_heart(x).heart_rate_bpm is not None) for subject, x in altered)
    )
