"""The task that scores sound which could be mistaken for a murmur, or which could hide one."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage, signal

from appliance.analysis.features import RATE_HZ
from appliance.analysis.model import DIASTOLE, S2
from appliance.dsp.arrays import Floats
from appliance.evaluation.figures import Figure, mean
from training.corpus import CorpusRecording
from training.draws import add, ping, rms
from training.evaluation.evaluator import Evaluator

_CLIP = 15 * RATE_HZ
_NEEDLESS_REASONS = {  # an unaltered recording should seldom be left unjudged for these reasons
    "plain_called_gated": "a noise gate would hide one",
    "plain_called_ecg": "the sound is an ECG",
    "plain_lacks_s2": "S2 was not heard",
}


def _gated(sound: Floats) -> Floats:
    """The sound through a noise gate, which turns down by 25 dB whatever is more than 15 dB under the peaks."""
    level = np.abs(signal.hilbert(sound))
    is_open = ndimage.maximum_filter1d(level > np.quantile(level, 0.98) * 10 ** (-15 / 20), RATE_HZ // 50)
    return sound * ndimage.gaussian_filter1d(np.where(is_open, 1, 10 ** (-25 / 20)), RATE_HZ / 400)


def _without_s2(recording: CorpusRecording) -> Floats:
    """The labelled section of the recording, with every S2 turned down by 30 dB."""
    gains, rows = np.ones(len(recording.sound)), recording.segments
    for start, end, _ in rows[rows[:, 2] == S2]:
        gains[max(start - 20, 0) : end + 40] = 10 ** (-30 / 20)
    return (recording.sound * ndimage.uniform_filter1d(gains, 30))[rows[0, 0] : rows[-1, 1]][:_CLIP]


def _with_gallop(recording: CorpusRecording) -> Floats:
    """The recording with a thud at 45 Hz in every diastole, half as high as the peaks."""
    sound = recording.sound.copy()
    thud = ping(np.random.default_rng(0), 45, 0.025, 0.025) * np.quantile(np.abs(sound), 0.999) / 2
    for start, end, _ in recording.segments[recording.segments[:, 2] == DIASTOLE]:
        add(sound, min(start + 0.12 * RATE_HZ, (start + end) / 2 - 0.04 * RATE_HZ), thud)
    return sound[:_CLIP]


def _under_wheeze(heart: Floats, wheeze: Floats) -> Floats:
    """The heart mixed with a wheeze that is 6 dB louder."""
    mixed = heart / rms(heart) + 2 * np.resize(wheeze, len(heart)) / rms(wheeze)
    return mixed / np.abs(mixed).max()


def misleading(evaluator: Evaluator) -> Iterator[Figure]:
    def said(name: str, verdict: str, clips: Iterator[tuple[CorpusRecording, Floats]]) -> Figure:
        return mean(name, ((r.subject, evaluator.analyze_heart(sound).murmur.verdict == verdict) for r, sound in clips))

    healthy = evaluator.of("cinc", "unseen", labelled=True, murmur="absent")
    detected = [
        r
        for r in evaluator.of("circor", "unseen", murmur="present")
        if evaluator.findings_of(r).murmur.verdict == "present"
    ]
    yield said("gated_murmur_cleared", "absent", ((r, _gated(r.sound)) for r in detected))
    loud = [r for r in evaluator.of("circor", labelled=True, murmur="present") if r.grade in ("II", "III")]
    yield said("found_without_s2", "present", ((r, _without_s2(r)) for r in loud))
    plain = evaluator.of("circor", "cinc", "unseen")
    reasons = [(r.subject, evaluator.findings_of(r).murmur.reason) for r in plain]
    for name, mistaken in _NEEDLESS_REASONS.items():
        yield mean(name, ((subject, reason == mistaken) for subject, reason in reasons))
    leads = [(r.subject, evaluator.analyze_heart(r.ecg[:_CLIP]).murmur) for r in evaluator.of("cinc", ecg="yes")]
    yield mean("ecg_judged", ((subject, murmur.verdict != "unknown") for subject, murmur in leads))
    yield mean("ecg_recognised", ((subject, murmur.reason == "the sound is an ECG") for subject, murmur in leads))
    yield said("gallop_false_alarm", "present", ((r, _with_gallop(r)) for r in healthy))
    wheezes = [r for r in evaluator.chests if r.row["wheeze"] == "present"]
    yield said("wheeze_alone_false_alarm", "present", ((r, r.sound) for r in wheezes))
    pairs = zip(wheezes, healthy, strict=False)
    yield said("wheeze_false_alarm", "present", ((r, _under_wheeze(h.sound[:_CLIP], r.sound)) for r, h in pairs))
