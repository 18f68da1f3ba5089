import pytest

from appliance.evaluation.figures import auc, mean, mean_recall


def interval(figure):
    estimate = figure.estimate()
    return estimate.low, estimate.high


def test_the_interval_counts_people_and_not_their_recordings():
    once, tenfold = (mean("x", [(f"p{n}", n % 2) for n in range(100)] * copies) for copies in (1, 10))
    assert tenfold.value == 0.5
    assert tenfold.people == 100
    assert interval(tenfold) == interval(once) == pytest.approx((0.4, 0.6), abs=0.015)


def test_no_failure_among_few_people_is_no_proof():
    assert interval(mean("x", [(f"p{n}", 0) for n in range(20)])) == pytest.approx((0, 0.168), abs=0.001)


def test_perfect_auc_is_only_as_sure_as_its_smaller_group():
    items = [(f"p{n}", n < 2, float(n < 2)) for n in range(100)]
    assert interval(auc("x", items)) == pytest.approx((0.158, 1), abs=0.001)


def test_one_person_gives_no_interval_and_one_group_no_auc():
    assert interval(mean("x", [("p", 0.0), ("p", 0.0)], is_share=False)) == (None, None)
    assert auc("x", [("a", True, 0.9), ("b", True, 0.2)]).estimate() is None


def test_auc_counts_a_tie_as_half_and_each_class_has_an_equal_say_in_the_recall():
    assert auc("x", [("a", True, 0.9), ("b", True, 0.2), ("c", False, 0.2), ("d", False, 0.1)]).value == 0.875
    assert mean_recall("x", [("a", "holo", True)] * 9 + [("b", "mid", False)]).value == 0.5
