"""The tasks that score murmurs: at one site, for a whole person, and through hardware that distorts."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import signal

from appliance.analysis.features import RATE_HZ
from appliance.analysis.findings import Verdict
from appliance.dsp.arrays import Floats
from appliance.evaluation.figures import Figure, mean, mean_recall, ratio
from appliance.evaluation.scores import VerdictCase, verdict_figures
from appliance.patients.file_names import people_and_sites
from appliance.patients.grounds import SiteResult
from appliance.patients.outcome import assess
from training.corpus import CorpusRecording
from training.evaluation.evaluator import Evaluator

_WEIGHTS = {"present": 5, "unknown": 3, "absent": 1}  # those of the PhysioNet Challenge 2022


def patients(evaluator: Evaluator) -> list[list[CorpusRecording]]:
    """CirCor's recordings, grouped by visit."""
    visits: dict[str, list[CorpusRecording]] = {}
    for recording in evaluator.of("circor"):
        visits.setdefault(recording.row["name"].split("_")[0], []).append(recording)
    return list(visits.values())


def _weighted(verdicts: list[tuple[CorpusRecording, Verdict]]) -> Figure:
    """The weighted accuracy of the PhysioNet Challenge 2022, from one verdict for each patient."""
    truths = [(r.subject, r.row["patient_murmur"], said) for r, said in verdicts]
    return ratio(
        "weighted", ((subject, _WEIGHTS[true] * (said == true), _WEIGHTS[true]) for subject, true, said in truths)
    )


def murmur(evaluator: Evaluator) -> Iterator[Figure]:
    """Score CirCor site by site. For `weighted`, a murmur at any site decides for the patient, and then any unknown."""
    visits = patients(evaluator)
    yield _weighted(
        [
            (visit[0], max((evaluator.findings_of(r).murmur.verdict for r in visit), key=_WEIGHTS.get))
            for visit in visits
        ]
    )
    present, absent = (
        [(r, evaluator.findings_of(r).murmur) for r in evaluator.of("circor", murmur=kind)]
        for kind in ("present", "absent")
    )
    yield from verdict_figures(
        [VerdictCase(r.subject, r.row["murmur"] == "present", said) for r, said in present + absent]
    )
    timed = [(r, found) for r, found in present if r.timing in ("early", "mid", "holo")]
    yield mean_recall("timing", ((r.subject, r.timing, found.timing == r.timing) for r, found in timed))
    graded = [(r, found.loudness == "loud") for r, found in present if r.grade and found.loudness]
    yield mean("grade_3_loud", ((r.subject, loud) for r, loud in graded if r.grade == "III"))
    yield mean("softer_loud", ((r.subject, loud) for r, loud in graded if r.grade != "III"))
    for word in ("possible", "likely", "clear"):
        said = [r for r in evaluator.of("circor") if evaluator.findings_of(r).murmur.certainty == word]
        yield mean(f"{word}_right", ((r.subject, r.row["patient_murmur"] == "present") for r in said))


def phase(evaluator: Evaluator) -> Iterator[Figure]:
    """How often the murmur's phase is right, in adults and in the manikin."""
    for kind in ("systolic", "diastolic"):
        recordings = evaluator.of("cinc", "unseen", "manikin", phase=kind)
        yield mean(kind, ((r.subject, evaluator.findings_of(r).murmur.phase == kind) for r in recordings))
    normal = evaluator.of("cinc", "unseen", "manikin", murmur="absent")
    yield mean("false_alarm", ((r.subject, evaluator.findings_of(r).murmur.verdict == "present") for r in normal))


def strangers(evaluator: Evaluator) -> Iterator[Figure]:
    """Score recordings from stethoscopes that the model was not trained on."""
    for name, truth, said in (
        ("unseen_false_alarm", "absent", "present"),
        ("unseen_cleared", "absent", "absent"),
        ("found", "present", "present"),
    ):
        yield mean(
            name,
            (
                (r.subject, evaluator.findings_of(r).murmur.verdict == said)
                for r in evaluator.of("unseen", murmur=truth)
            ),
        )


def exam(evaluator: Evaluator) -> Iterator[Figure]:
    """Score the verdict and the outcome from all of a child's sites. Only the last figure is given an age group."""
    judged = [(visit[0], assess([_result(evaluator, r) for r in visit])) for visit in patients(evaluator)]
    for name, truth, said in (
        ("circor_found", "present", "present"),
        ("circor_cleared", "absent", "absent"),
        ("circor_false_alarm", "absent", "present"),
    ):
        yield mean(name, ((r.subject, p.murmur.verdict == said) for r, p in judged if r.row["patient_murmur"] == truth))
    yield _weighted([(r, person.murmur.verdict) for r, person in judged])
    for outcome in ("flagged", "incomplete"):
        yield mean(
            f"no_murmur_{outcome}",
            ((r.subject, p.outcome == outcome) for r, p in judged if r.row["patient_murmur"] == "absent"),
        )
    four_sites = [(r, p) for r, p in judged if r.row["patient_murmur"] == "absent" and not p.sites_with("not recorded")]
    yield mean("four_sites_incomplete", ((r.subject, p.outcome == "incomplete") for r, p in four_sites))
    pupils = [
        visit
        for visit in patients(evaluator)
        if (visit[0].row["patient_murmur"], visit[0].row["note"]) == ("absent", "Child")
    ]
    outcomes = (
        (visit[0].subject, assess([_result(evaluator, r) for r in visit], "school age").outcome) for visit in pupils
    )
    yield mean("school_age_flagged", ((subject, outcome == "flagged") for subject, outcome in outcomes))


def _result(evaluator: Evaluator, recording: CorpusRecording) -> SiteResult:
    name = recording.row["name"]
    ((_, site),) = people_and_sites([name])
    return SiteResult(name, site, evaluator.findings_of(recording))


def _automatic_gain(sound: Floats, release_s: float, most_db: float) -> Floats:
    fall = np.arange(len(sound)) / (release_s * RATE_HZ)
    peaks = np.exp(np.maximum.accumulate(np.log(np.abs(sound) + 1e-9) + fall) - fall)
    return 0.5 * sound / np.maximum(peaks, 10 ** (-most_db / 20))


def _ringing(sound: Floats) -> Floats:
    """The sound with a tail that is as strong as the sound itself, and that falls by 35 dB in 200 ms."""
    tail = np.random.default_rng(0).standard_normal(600) * np.exp(-np.arange(600) / (0.05 * RATE_HZ))
    return sound + signal.oaconvolve(sound, tail / np.linalg.norm(tail))[: len(sound)]


_DISTORTIONS: dict[str, Callable[[Floats], Floats]] = {
    "slow_gain": lambda sound: _automatic_gain(sound, 0.3, 24),
    "fast_gain": lambda sound: _automatic_gain(sound, 0.08, 36),
    "clipping": lambda sound: np.clip(24 * sound, -1, 1),
    "soft_clipping": lambda sound: np.tanh(12 * sound),
    "ringing": _ringing,
}


def distortion(evaluator: Evaluator) -> Iterator[Figure]:
    """False alarms in healthy adults, and children's murmurs that are still found."""
    groups = {"false_alarm": evaluator.of("cinc", murmur="absent"), "found": evaluator.of("circor", murmur="present")}
    for name, distort in _DISTORTIONS.items():
        for group, recordings in groups.items():
            clips = (r.sound[: 20 * RATE_HZ] for r in recordings)
            verdicts = (evaluator.analyze_heart(distort(clip / np.abs(clip).max())).murmur.verdict for clip in clips)
            yield mean(
                f"{name}_{group}",
                ((r.subject, said == "present") for r, said in zip(recordings, verdicts, strict=True)),
            )
