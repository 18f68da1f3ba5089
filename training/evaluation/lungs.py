"""The tasks that score the lungs: by recording, by person, and on sounds that resemble a wheeze or crackles."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from scipy import signal

from appliance.analysis.features import RATE_HZ
from appliance.analysis.findings import LUNG_SOUNDS, Lungs
from appliance.dsp.arrays import Floats
from appliance.evaluation.figures import Figure, mean
from appliance.evaluation.scores import VerdictCase, said_share, verdict_auc
from appliance.patients import lung_verdicts
from training import hardware, noises
from training.corpus import CorpusRecording
from training.draws import rms
from training.evaluation.evaluator import Evaluator

_SITES = 6
_ROUNDS = 20  # drawn for each child
_BEFORE_BREAK, _AFTER_BREAK = 15, 22  # in `lung_live`, the last reading before the break and the reading 2 s after it


def _is_normal(recording: CorpusRecording) -> bool:
    return all(recording.row[kind] == "absent" for kind in LUNG_SOUNDS)


def _is_cleared(found: Lungs | None) -> bool:
    return bool(found and found.is_judged and not found.present)


def lungs(evaluator: Evaluator) -> Iterator[Figure]:
    """Compare the recordings that have each lung sound with those that have neither."""
    results = [(r, evaluator.lungs_of(r)) for r in evaluator.chests]
    normal = [(r, found) for r, found in results if _is_normal(r)]
    for kind in LUNG_SOUNDS:
        present = [VerdictCase(r.subject, True, found.of(kind)) for r, found in results if r.row[kind] == "present"]
        absent = [VerdictCase(r.subject, False, found.of(kind)) for r, found in normal]
        yield verdict_auc(f"{kind}_auc", present + absent)
        yield said_share(f"{kind}_found", present, "present")
        yield said_share(f"{kind}_false_alarm", absent, "present")
    yield mean("false_alarm", ((r.subject, bool(found.present)) for r, found in normal))
    yield mean("cleared", ((r.subject, _is_cleared(found)) for r, found in normal))


def lung_round(evaluator: Evaluator) -> Iterator[Figure]:
    """Score a lung round for each child. The corpus has no rounds, so they are drawn from the child's recordings."""
    children, rng = defaultdict(list), np.random.default_rng(0)
    for recording in evaluator.chests:
        children[recording.subject].append(recording)
    pools = [pool for own in children.values() for pool in (own, list(filter(_is_normal, own))) if len(pool) >= 4]
    rounds = []
    for pool in pools:
        for _ in range(_ROUNDS):
            drawn = [pool[at] for at in rng.permutation(len(pool))[:_SITES]]
            rounds.append((drawn, lung_verdicts.lungs([evaluator.lungs_of(r) for r in drawn]) or Lungs()))
    normal = [(drawn[0].subject, found) for drawn, found in rounds if all(map(_is_normal, drawn))]
    yield mean("false_alarm", ((subject, bool(found.present)) for subject, found in normal))
    yield mean("cleared", ((subject, _is_cleared(found)) for subject, found in normal))
    for kind in LUNG_SOUNDS:
        ill = [(drawn[0].subject, found) for drawn, found in rounds if any(r.row[kind] == "present" for r in drawn)]
        yield mean(f"{kind}_flagged", ((subject, bool(found.present)) for subject, found in ill))
        yield mean(f"{kind}_cleared", ((subject, _is_cleared(found)) for subject, found in ill))


def not_lungs(evaluator: Evaluator) -> Iterator[Figure]:
    """False findings in noise alone, in murmurs, and in normal chests under equally loud crying or rubbing."""
    yield mean("noise_judged", ((r.subject, evaluator.analyze_lungs(r.sound).is_judged) for r in evaluator.of("noise")))
    # A clip alone is too short to be cleared, whatever it contains.
    repeated = [(r.subject, np.resize(r.sound, 15 * RATE_HZ)) for r in evaluator.of("noise")]
    yield mean(
        "long_noise_judged", ((subject, evaluator.analyze_lungs(sound).is_judged) for subject, sound in repeated)
    )
    murmurs = evaluator.of("circor", murmur="present")
    yield mean("murmur_false_alarm", ((r.subject, bool(evaluator.analyze_lungs(r.sound).present)) for r in murmurs))
    cries, rng = [r.sound for r in evaluator.of("noise", note="baby cry")], np.random.default_rng(0)

    def crying(length: int, rng: np.random.Generator) -> Floats:
        return np.resize(np.concatenate([cries[at] for at in rng.permutation(len(cries))]), length)

    if not cries:
        return
    for name, noise in (("crying", crying), ("rubbing", noises.scratching)):
        normal = list(filter(_is_normal, evaluator.chests))[::3]
        results = [(r.subject, evaluator.analyze_lungs(_mixed(r.sound, noise(len(r.sound), rng)))) for r in normal]
        yield mean(f"{name}_false_alarm", ((subject, bool(found.present)) for subject, found in results))


def lung_hardware(evaluator: Evaluator) -> Iterator[Figure]:
    """Score the lungs through narrow bands and automatic gain. The bands add hiss 40 dB under the sound."""
    rng = np.random.default_rng(0)

    def band(cutoff_hz: float) -> Callable[[Floats], Floats]:
        low_pass = signal.butter(2, cutoff_hz, fs=RATE_HZ)
        return lambda sound: signal.lfilter(*low_pass, sound) + rng.normal(0, rms(sound) / 100, len(sound))

    stages = {"band500": band(500), "band120": band(120), "gain": lambda sound: hardware.automatic_gain(sound, rng)}
    for name, stage in stages.items():
        ill = [r for r in evaluator.chests if not _is_normal(r) and evaluator.lungs_of(r).present]
        results = [(r.subject, evaluator.analyze_lungs(stage(r.sound))) for r in ill]
        yield mean(f"{name}_found", ((subject, bool(found.present)) for subject, found in results))
        yield mean(f"{name}_wrongly_cleared", ((subject, _is_cleared(found)) for subject, found in results))
        normal = list(filter(_is_normal, evaluator.chests))[::3]
        yield mean(
            f"{name}_false_alarm", ((r.subject, bool(evaluator.analyze_lungs(stage(r.sound)).present)) for r in normal)
        )


def lung_live(evaluator: Evaluator) -> Iterator[Figure]:
    """Score the live findings for 8 s of a chest with a finding, a break of 1.5 s, and then 8 s of a clear chest."""
    long_enough = [r for r in evaluator.chests if len(r.sound) >= 9 * RATE_HZ]
    ill = [r for r in long_enough if not _is_normal(r) and evaluator.lungs_of(r).present]
    clear = [r for r in long_enough if _is_normal(r) and _is_cleared(evaluator.lungs_of(r))]
    rng, length = np.random.default_rng(0), 3 * RATE_HZ // 2
    breaks = {"lift": lambda: rng.normal(0, 0.01, length), "rubbing": lambda: 10 * noises.rubbing(length, rng)}
    for name, between in breaks.items():
        runs = []
        for first, second in zip(ill, clear[::2], strict=False):
            before, after = (r.sound[RATE_HZ : 9 * RATE_HZ] / rms(r.sound[RATE_HZ:]) for r in (first, second))
            runs.append((first.subject, evaluator.analyze_lungs_live(np.concatenate([before, between(), after]) / 100)))
        yield mean(f"{name}_found_before", ((subject, bool(shown[_BEFORE_BREAK].present)) for subject, shown in runs))
        yield mean(f"{name}_stale", ((subject, bool(shown[_AFTER_BREAK].present)) for subject, shown in runs))
        yield mean(f"{name}_cleared_after", ((subject, _is_cleared(shown[-1])) for subject, shown in runs))


def _mixed(sound: Floats, noise: Floats) -> Floats:
    """The sound with equally loud noise."""
    band = signal.butter(2, (25, 800), "bandpass", fs=RATE_HZ, output="sos")
    return sound + noise * rms(signal.sosfilt(band, sound)) / rms(signal.sosfilt(band, noise))
