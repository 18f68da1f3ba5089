"""The breathing rate from a user's taps, and which rates are fast at each age."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import Literal

from appliance.constants import AgeGroup

# The method is from Karlen et al., PLoS ONE 9(6): e99266, 2014. The user taps once for each breath, and the last few
# intervals between taps must agree with their median.
INTERVALS = 4
_MAX_DEVIATION = 0.13  # the largest deviation allowed, as a share of the median
SHORTEST_INTERVAL_S, LONGEST_INTERVAL_S = 0.4, 10.0  # 150 and 6 breaths a minute

# Breathing is fast from this many breaths a minute. Up to five years these are the WHO's limits, and from six years the
# high-risk limits of NICE guideline NG51. Each group takes the limit that applies to most of its ages, except that
# school age takes the highest of its limits.
FAST_FROM_PER_MIN: dict[AgeGroup | None, int] = {
    "infant": 50,  # the WHO allows up to 59 under two months
    "toddler": 40,
    "preschool": 40,
    "school age": 27,
    "adolescent": 25,
    "adult": 25,
    None: 50,
}


def agreeing(taps_s: Sequence[float]) -> int:
    """How many of the latest intervals agree with each other, up to `INTERVALS`."""
    intervals_s = [later - earlier for earlier, later in pairwise(taps_s)][-INTERVALS:]
    while intervals_s and not _agree(intervals_s):
        del intervals_s[0]
    return len(intervals_s)


def tapped_rate(taps_s: Sequence[float]) -> int | None:
    """Return the breaths a minute, or None until `INTERVALS` intervals agree."""
    if agreeing(taps_s) < INTERVALS:
        return None
    return round(60 / median(later - earlier for earlier, later in pairwise(taps_s[-INTERVALS - 1 :])))


def _agree(intervals_s: Sequence[float]) -> bool:
    median_s = median(intervals_s)
    is_breathing = SHORTEST_INTERVAL_S <= median_s <= LONGEST_INTERVAL_S
    return is_breathing and all(abs(interval_s / median_s - 1) <= _MAX_DEVIATION for interval_s in intervals_s)


def breathing_code(per_min: int, age_group: AgeGroup | None) -> Literal["fast breathing", "age needed"] | None:
    """Return the code of the ground that a breathing rate gives, or None if the rate is not fast.

    Without an age group, a rate that is fast at some ages but not at others gives "age needed".
    """
    if per_min >= FAST_FROM_PER_MIN[age_group]:
        return "fast breathing"
    return "age needed" if age_group is None and per_min >= min(FAST_FROM_PER_MIN.values()) else None
