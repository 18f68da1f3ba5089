"""Accuracy figures, each with a 95% confidence interval from a bootstrap.

The bootstrap resamples subjects rather than recordings, because one person's recordings are not independent.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from appliance.dsp.arrays import Floats

_DRAWS = 1000
_TAIL = 0.025  # on each side of the interval


@dataclass(frozen=True)
class Estimate:
    """A figure's value and its 95% interval."""

    value: float
    low: float | None  # None if there are too few subjects for an interval
    high: float | None
    subjects: int
    is_share: bool


@dataclass(frozen=True)
class Figure:
    """A statistic over some items, such as recordings, in a form that can be resampled."""

    name: str
    subjects: Sequence[str]  # the subject of each item
    measure: Callable[[Floats], float]  # computes the statistic from the number of times that each item counts
    is_share: bool = True  # the value is a share from 0 to 1
    fewest: int | None = None  # if two groups are compared, the number of subjects in the smaller one

    @property
    def value(self) -> float:
        return self.measure(np.ones(len(self.subjects))) if self.subjects else np.nan

    @property
    def people(self) -> int:
        return len(set(self.subjects))

    def estimate(self) -> Estimate | None:
        """The value with its interval, or None if the items cannot give this figure."""
        if np.isnan(value := self.value):
            return None
        _, subject_of_item = np.unique(self.subjects, return_inverse=True)
        rng = np.random.default_rng(0)
        people = self.people
        counts = (rng.multinomial(people, np.full(people, 1 / people)).astype(float) for _ in range(_DRAWS))
        draws = [self.measure(count[subject_of_item]) for count in counts]
        low, high = np.nanquantile([value] if np.isnan(draws).all() else draws, (_TAIL, 1 - _TAIL)).tolist()
        if self.is_share and low == high and low in (0, 1):
            # Resampling shows nothing if every subject has the same result, so use the exact binomial bound.
            reach = 1 - _TAIL ** (1 / (self.fewest or people))
            low, high = (0.0, reach) if low == 0 else (1 - reach, 1.0)
        elif people < 2:
            low = high = None
        return Estimate(value, low, high, people, self.is_share)


def _quotient(part: float, whole: float) -> float:
    return float(part / whole) if whole else np.nan


def ratio(name: str, tallies: Iterable[tuple[str, float, float]], *, is_share: bool = True) -> Figure:
    """The sum of the parts over the sum of the wholes. Each tally is a subject, a part and a whole."""
    rows = list(tallies)
    subjects = [subject for subject, _, _ in rows]
    parts, wholes = np.array([(part, whole) for _, part, whole in rows], float).reshape(-1, 2).T
    return Figure(name, subjects, lambda counts: _quotient(counts @ parts, counts @ wholes), is_share)


def mean(name: str, values: Iterable[tuple[str, float]], *, is_share: bool = True) -> Figure:
    """The mean of the values, each of which is paired with its subject."""
    return ratio(name, ((subject, value, 1) for subject, value in values), is_share=is_share)


def mean_recall(name: str, items: Iterable[tuple[str, str, bool]]) -> Figure:
    """The recall averaged over the classes. Each item is a subject, its true class, and whether it was classed so."""
    rows = list(items)
    true_classes = [true_class for _, true_class, _ in rows]
    members = np.array([[true_class == kind for true_class in true_classes] for kind in sorted(set(true_classes))])
    right = np.array([is_right for _, _, is_right in rows])

    def measure(counts: Floats) -> float:
        return float(np.nanmean([_quotient(counts @ (in_class & right), counts @ in_class) for in_class in members]))

    return Figure(name, [subject for subject, _, _ in rows], measure)


def auc(name: str, items: Iterable[tuple[str, bool, float]]) -> Figure:
    """The area under the ROC curve: how often a true item outscores a false one.

    Each item is a subject, a truth and a score.
    """
    rows = list(items)
    is_true = np.array([truth for _, truth, _ in rows], bool)
    _, ranks = np.unique([score for _, _, score in rows], return_inverse=True)

    def measure(counts: Floats) -> float:
        trues, falses = (np.bincount(ranks, counts * group) for group in (is_true, ~is_true))
        return _quotient(float(trues @ (np.cumsum(falses) - falses / 2)), trues.sum() * falses.sum())

    fewest = min(len({subject for subject, truth, _ in rows if truth == group}) for group in (True, False))
    return Figure(name, [subject for subject, _, _ in rows], measure, fewest=fewest)
