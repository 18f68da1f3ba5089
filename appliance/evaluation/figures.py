"""A figure, and its 95% interval from drawing the subjects anew: one person's recordings are no independent tests."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from appliance.dsp.arrays import Floats

_DRAWS = 1000
_TAIL = 0.025


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float | None  # None where too few subjects give no interval
    high: float | None
    subjects: int
    is_share: bool


@dataclass(frozen=True)
class Figure:
    name: str
    subjects: Sequence[str]  # of each item
    measure: Callable[[Floats], float]  # from how many times each item counts
    is_share: bool = True  # from 0 to 1
    fewest: int | None = None  # the subjects of the smaller group, where two are compared

    @property
    def value(self) -> float:
        return self.measure(np.ones(len(self.subjects))) if self.subjects else np.nan

    @property
    def people(self) -> int:
        return len(set(self.subjects))

    def estimate(self) -> Estimate | None:
        """None where the items cannot give this figure."""
        if np.isnan(value := self.value):
            return None
        own, rng = np.unique(self.subjects, return_inverse=True)[1], np.random.default_rng(0)
        people = self.people
        counts = (rng.multinomial(people, np.full(people, 1 / people)).astype(float) for _ in range(_DRAWS))
        draws = [self.measure(count[own]) for count in counts]
        low, high = np.nanquantile([value] if np.isnan(draws).all() else draws, (_TAIL, 1 - _TAIL)).tolist()
        if self.is_share and low == high and low in (0, 1):
            # With no exception among the subjects, redrawing them shows nothing. This is the exact binomial bound.
            reach = 1 - _TAIL ** (1 / (self.fewest or people))
            low, high = (0.0, reach) if low == 0 else (1 - reach, 1.0)
        elif people < 2:
            low = high = None
        return Estimate(value, low, high, people, self.is_share)


def _quotient(part: float, whole: float) -> float:
    return float(part / whole) if whole else np.nan


def ratio(name: str, tallies: Iterable[tuple[str, float, float]], *, is_share: bool = True) -> Figure:
    """From each item's subject, part and whole."""
    rows = list(tallies)
    parts, wholes = np.array([row[1:] for row in rows], float).reshape(-1, 2).T
    return Figure(name, [row[0] for row in rows], lambda counts: _quotient(counts @ parts, counts @ wholes), is_share)


def mean(name: str, values: Iterable[tuple[str, float]], *, is_share: bool = True) -> Figure:
    return ratio(name, ((subject, value, 1) for subject, value in values), is_share=is_share)


def mean_recall(name: str, items: Iterable[tuple[str, str, bool]]) -> Figure:
    """From each item's subject, its true class and whether it was named so. Each class has an equal say."""
    rows = list(items)
    classes = np.array([[row[1] == kind for row in rows] for kind in sorted({row[1] for row in rows})])
    right = np.array([row[2] for row in rows])
    return Figure(
        name,
        [row[0] for row in rows],
        lambda counts: float(np.nanmean([_quotient(counts @ (own & right), counts @ own) for own in classes])),
    )


def auc(name: str, items: Iterable[tuple[str, bool, float]]) -> Figure:
    """From each item's subject, truth and score: how often a true item outscores a false one."""
    rows = list(items)
    true, scores = np.array([row[1] for row in rows], bool), np.array([row[2] for row in rows])
    ranks = np.unique(scores, return_inverse=True)[1]

    def measure(counts: Floats) -> float:
        trues, falses = (np.bincount(ranks, counts * own) for own in (true, ~true))
        return _quotient(float(trues @ (np.cumsum(falses) - falses / 2)), trues.sum() * falses.sum())

    fewest = min(len({row[0] for row in rows if row[1] == truth}) for truth in (True, False))
    return Figure(name, [row[0] for row in rows], measure, fewest=fewest)
