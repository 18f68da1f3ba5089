"""Scores verdicts, heart rates and the times of S1 and S2. docs/research.md defines each figure."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.findings import LungVerdict, Murmur, Sound
from appliance.dsp.arrays import Floats
from appliance.evaluation.figures import Figure, auc, mean, ratio
from appliance.formats.beat_labels import BeatLabels

TOLERANCE_S = 0.06  # between the middles of a labelled sound and a detected sound
WRONG_RATE = 0.1  # a rate is wrong if its error is more than this share of the true rate
_AGREEMENT_SDS = 1.96  # Bland and Altman's limits contain 95% of normally distributed errors


@dataclass(frozen=True)
class VerdictCase:
    """The truth about one finding in one recording, and what the analysis said."""

    subject: str
    is_present: bool
    said: Murmur | LungVerdict

    @property
    def score(self) -> float:
        """The probability, for ranking. A recording that has none ranks lowest."""
        return self.said.probability or 0.0


@dataclass(frozen=True)
class RateCase:
    """One recording's true heart rate, and the rate that the analysis found."""

    subject: str
    true_bpm: float
    found_bpm: float | None

    @property
    def error_bpm(self) -> float:
        """The found rate minus the true rate. It is infinite if no rate was found."""
        return np.inf if self.found_bpm is None else self.found_bpm - self.true_bpm

    @property
    def is_right(self) -> bool:
        return abs(self.error_bpm) <= WRONG_RATE * self.true_bpm


@dataclass(frozen=True)
class SoundMatches:
    """Counts of one recording's heart sounds: those labelled, those detected, and those that are both."""

    subject: str
    matched: int
    labelled: int
    detected: int  # within the labelled time

    @property
    def f1(self) -> float:
        return 2 * self.matched / max(self.labelled + self.detected, 1)


def said_share(name: str, cases: Iterable[VerdictCase], *verdicts: str) -> Figure:
    """The share of the cases that got one of these verdicts."""
    return mean(name, ((case.subject, case.said.verdict in verdicts) for case in cases))


def verdict_auc(name: str, cases: Iterable[VerdictCase]) -> Figure:
    return auc(name, ((case.subject, case.is_present, case.score) for case in cases))


def verdict_figures(cases: Sequence[VerdictCase]) -> Iterator[Figure]:
    """The figures for one kind of finding.

    An unknown verdict counts as a negative, so it lowers the sensitivity and raises the specificity. `cleared` counts
    only the verdict absent.
    """
    present, absent = ([case for case in cases if case.is_present == truth] for truth in (True, False))
    yield said_share("sensitivity", present, "present")
    yield said_share("specificity", absent, "absent", "unknown")
    yield said_share("cleared", absent, "absent")
    yield said_share("undecided", cases, "unknown")
    yield verdict_auc("auc", cases)


def rate_figures(cases: Sequence[RateCase]) -> Iterator[Figure]:
    shown = [case for case in cases if case.found_bpm is not None]
    yield mean("shown", ((case.subject, case.found_bpm is not None) for case in cases))
    yield mean("mae", ((case.subject, abs(case.error_bpm)) for case in shown), is_share=False)
    yield mean("bias", ((case.subject, case.error_bpm) for case in shown), is_share=False)
    yield _limit_of_agreement("lower_limit", shown, -_AGREEMENT_SDS)
    yield _limit_of_agreement("upper_limit", shown, _AGREEMENT_SDS)
    yield mean("wrong", ((case.subject, not case.is_right) for case in shown))


def _limit_of_agreement(name: str, cases: Sequence[RateCase], deviations: float) -> Figure:
    errors_bpm = np.array([case.error_bpm for case in cases])

    def measure(counts: Floats) -> float:
        if (total := counts.sum()) < 2:
            return np.nan
        bias_bpm = counts @ errors_bpm / total
        return float(bias_bpm + deviations * np.sqrt(counts @ (errors_bpm - bias_bpm) ** 2 / (total - 1)))

    return Figure(name, [case.subject for case in cases], measure, is_share=False)


def match_sounds(
    subject: str, labels: BeatLabels, sounds: Sequence[Sound], kinds: Iterable[str] = ("S1", "S2")
) -> SoundMatches:
    """Match detected sounds to labelled ones. Unlabelled time, and a kind that was never labelled, are ignored."""
    matched = labelled = detected = 0
    for kind in (kind for kind in kinds if kind in labels.middles_s):
        true_s = labels.middles_s[kind]
        found_s = np.sort([(sound.start + sound.end) / 2 for sound in sounds if sound.kind == kind])
        is_right = _is_near(found_s, true_s)
        matched += min(int(is_right.sum()), int(_is_near(true_s, found_s).sum()))
        labelled += len(true_s)
        detected += int((labels.covers(found_s) | is_right).sum())
    return SoundMatches(subject, matched, labelled, detected)


def _is_near(times_s: Floats, sorted_s: Floats) -> NDArray[np.bool_]:
    """Whether each time is within `TOLERANCE_S` of any of the sorted times."""
    around_s, at = np.concatenate([[-np.inf], sorted_s, [np.inf]]), np.searchsorted(sorted_s, times_s)
    return np.asarray(np.minimum(times_s - around_s[at], around_s[at + 1] - times_s) <= TOLERANCE_S)


def f1(name: str, cases: Iterable[SoundMatches]) -> Figure:
    """The F1 score over the sounds of all the cases together."""
    return ratio(
        name, ((case.subject, 2 * case.matched, case.labelled + case.detected) for case in cases if case.labelled)
    )
