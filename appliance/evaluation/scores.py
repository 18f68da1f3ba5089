"""How a verdict, a rate and the marks of S1 and S2 are scored. docs/research.md defines each figure."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.findings import LungVerdict, Murmur, Sound
from appliance.dsp.arrays import Floats
from appliance.evaluation.figures import Figure, auc, mean, ratio
from appliance.formats.beat_labels import BeatLabels

TOLERANCE_S = 0.06  # between the middles of a labelled sound and a marked one
WRONG_RATE = 0.1  # of the true one
_AGREEMENT_SDS = 1.96  # Bland and Altman's limits hold 95% of normally distributed errors


@dataclass(frozen=True)
class Judged:
    """A recording that truly has a murmur, a wheeze or crackles, or truly has none."""

    subject: str
    is_present: bool
    said: Murmur | LungVerdict

    @property
    def score(self) -> float:
        """A recording that got no probability ranks with the least likely."""
        return self.said.probability or 0.0


@dataclass(frozen=True)
class Rated:
    subject: str
    true_bpm: float
    found_bpm: float | None

    @property
    def error_bpm(self) -> float:
        """Infinite where no rate was given."""
        return np.inf if self.found_bpm is None else self.found_bpm - self.true_bpm

    @property
    def is_right(self) -> bool:
        return abs(self.error_bpm) <= WRONG_RATE * self.true_bpm


@dataclass(frozen=True)
class Matched:
    """The sounds of one recording."""

    subject: str
    matched: int
    labelled: int
    marked: int  # within the labelled time

    @property
    def f1(self) -> float:
        return 2 * self.matched / max(self.labelled + self.marked, 1)


def said_share(name: str, cases: Iterable[Judged], *verdicts: str) -> Figure:
    return mean(name, ((case.subject, case.said.verdict in verdicts) for case in cases))


def verdict_auc(name: str, cases: Iterable[Judged]) -> Figure:
    return auc(name, ((case.subject, case.is_present, case.score) for case in cases))


def verdict_figures(cases: Sequence[Judged]) -> Iterator[Figure]:
    """`unknown` is no finding: it counts against the sensitivity, and for the specificity. `cleared` leaves it out."""
    present, absent = ([case for case in cases if case.is_present == truth] for truth in (True, False))
    yield said_share("sensitivity", present, "present")
    yield said_share("specificity", absent, "absent", "unknown")
    yield said_share("cleared", absent, "absent")
    yield said_share("undecided", cases, "unknown")
    yield verdict_auc("auc", cases)


def rate_figures(cases: Sequence[Rated]) -> Iterator[Figure]:
    shown = [case for case in cases if case.found_bpm is not None]
    yield mean("shown", ((case.subject, case.found_bpm is not None) for case in cases))
    yield mean("mae", ((case.subject, abs(case.error_bpm)) for case in shown), is_share=False)
    yield mean("bias", ((case.subject, case.error_bpm) for case in shown), is_share=False)
    yield _limit_of_agreement("lower_limit", shown, -_AGREEMENT_SDS)
    yield _limit_of_agreement("upper_limit", shown, _AGREEMENT_SDS)
    yield mean("wrong", ((case.subject, not case.is_right) for case in shown))


def _limit_of_agreement(name: str, cases: Sequence[Rated], deviations: float) -> Figure:
    errors_bpm = np.array([case.error_bpm for case in cases])

    def measure(counts: Floats) -> float:
        if (total := counts.sum()) < 2:
            return np.nan
        bias_bpm = counts @ errors_bpm / total
        return float(bias_bpm + deviations * np.sqrt(counts @ (errors_bpm - bias_bpm) ** 2 / (total - 1)))

    return Figure(name, [case.subject for case in cases], measure, is_share=False)


def match_sounds(
    subject: str, labels: BeatLabels, sounds: Sequence[Sound], kinds: Iterable[str] = ("S1", "S2")
) -> Matched:
    """Sounds that are marked in unlabelled time count neither way, and nor does a kind that was never labelled."""
    matched = labelled = marked = 0
    for kind in (kind for kind in kinds if kind in labels.middles_s):
        true_s = labels.middles_s[kind]
        found_s = np.sort([(sound.start + sound.end) / 2 for sound in sounds if sound.kind == kind])
        is_right = _is_near(found_s, true_s)
        matched += min(int(is_right.sum()), int(_is_near(true_s, found_s).sum()))
        labelled += len(true_s)
        marked += int((labels.covers(found_s) | is_right).sum())
    return Matched(subject, matched, labelled, marked)


def _is_near(times_s: Floats, sorted_s: Floats) -> NDArray[np.bool_]:
    around_s, at = np.concatenate([[-np.inf], sorted_s, [np.inf]]), np.searchsorted(sorted_s, times_s)
    return np.asarray(np.minimum(times_s - around_s[at], around_s[at + 1] - times_s) <= TOLERANCE_S)


def f1(name: str, cases: Iterable[Matched]) -> Figure:
    return ratio(
        name, ((case.subject, 2 * case.matched, case.labelled + case.marked) for case in cases if case.labelled)
    )
