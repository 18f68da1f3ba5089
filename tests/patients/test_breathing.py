from itertools import accumulate

import pytest

from appliance.patients.breathing import agreeing, breathing_code, tapped_rate


def taps(*intervals_s):
    return list(accumulate(intervals_s, initial=50.0))


@pytest.mark.parametrize(
    ("intervals_s", "per_min"),
    [
        ((1.5, 1.5, 1.5, 1.5), 40),
        ((2.9, 3.2, 3.0, 3.0), 20),
        ((1.5, 1.5, 1.5), None),
        ((1.5, 3.0, 1.5, 1.5), None),  # a breath was missed
        ((1.5, 3.0, 1.5, 1.5, 1.5, 1.5), 40),
        ((1.5, 1.5, 1.5, 1.7), None),
        ((0.25, 0.25, 0.25, 0.25), None),  # no one breathes so fast
        ((12, 12, 12, 12), None),
    ],
)
def test_a_rate_is_given_only_once_four_intervals_agree(intervals_s, per_min):
    assert tapped_rate(taps(*intervals_s)) == per_min


def test_a_missed_tap_restarts_the_count_of_agreeing_intervals():
    assert [agreeing(taps(*(1.5, 1.5, 3.0, 1.5, 1.5)[:count])) for count in range(6)] == [0, 1, 2, 1, 1, 2]


@pytest.mark.parametrize(
    ("age_group", "fast_from"),
    [("infant", 50), ("toddler", 40), ("preschool", 40), ("school age", 27), ("adolescent", 25), ("adult", 25)],
)
def test_breathing_is_fast_from_the_limit_for_the_age(age_group, fast_from):
    assert [breathing_code(rate, age_group) for rate in (fast_from - 1, fast_from)] == [None, "fast breathing"]


def test_with_no_age_group_only_a_rate_that_is_slow_enough_for_everyone_passes():
    codes = {rate: breathing_code(rate, None) for rate in (24, 25, 49, 50)}
    assert codes == {24: None, 25: "age needed", 49: "age needed", 50: "fast breathing"}
