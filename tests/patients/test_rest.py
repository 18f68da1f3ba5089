"""A second measurement of the rate after rest, and the examiner's own judgement."""

from dataclasses import replace

import pytest

from appliance.analysis.findings import Findings
from appliance.patients.grounds import SiteResult
from appliance.patients.outcome import assess
from tests.patients.test_outcome import NOISY, WELL, ground_texts, results, site


def rested(findings, fault=None, file="again"):
    return SiteResult(file, "mitral", findings, fault, after_rest=True)


def child(bpm, *later, **fields):
    """Assess a schoolchild whose four sites have this rate, followed by any `later` results."""
    return assess([*results(*[site(bpm=bpm)] * 4), *later], "school age", **fields)


def test_with_no_second_measurement_the_flag_stays_and_says_so():
    found = child(128)
    assert found.flags == ("fast",)
    assert found.awaits_rest is True
    assert ground_texts(found, "school age")[-1] == "Not measured again after rest."


@pytest.mark.parametrize("first_bpm", [128, 179, 45])
def test_a_normal_rate_after_rest_lifts_the_flag_however_much_it_differs(first_bpm):
    found = child(first_bpm, rested(WELL))
    assert found.outcome == "nothing found"
    assert found.heart_rate_bpm == first_bpm
    assert found.rate_after_rest_bpm == 90
    assert ground_texts(found, "school age") == ["After rest: 90 bpm"]


@pytest.mark.parametrize(
    ("first_bpm", "later", "can_try_again"),
    [
        (128, [rested(site(bpm=126))], False),
        (128, [rested(Findings(reason="too fast"))], False),
        (128, [rested(NOISY)], True),
        (128, [rested(WELL, "missing")], True),
        (128, [rested(WELL, "damaged")], True),
        (128, [rested(WELL, "broken off")], True),
        (128, [rested(WELL), SiteResult("later", None, site(bpm=130))], True),
        (128, [rested(site(bpm=200), file="second"), rested(WELL)], False),
        (180, [rested(WELL)], False),
        (38, [rested(WELL)], False),
    ],
)
def test_only_a_whole_normal_and_latest_measurement_after_rest_lifts_a_moderate_rates_flag(
    first_bpm, later, can_try_again
):
    found = child(first_bpm, *later)
    assert found.outcome == "flagged"
    assert found.awaits_rest == can_try_again


def test_a_rate_that_is_only_wrong_after_rest_is_the_one_that_is_named():
    assert ground_texts(child(100, rested(site(bpm=131))), "school age")[0].startswith("Fast heart rate: 131 bpm")


def test_rest_is_not_asked_for_beside_another_flag_and_lifts_no_other():
    assert not child(128, referred=True).awaits_rest
    assert child(128, rested(site(0.99))).flags == ("murmur",)
    without_a_site = assess([*results(*[site(bpm=128)] * 2), rested(WELL)], "school age")
    assert without_a_site.outcome == "incomplete"


def test_the_examiner_flags_a_patient_whatever_was_heard():
    for found in (child(90, referred=True), assess([replace(rested(NOISY), after_rest=False)], referred=True)):
        assert found.outcome == "flagged"
        assert found.flags == ("examiner",)
        assert ground_texts(found)[0] == "Referred by the examiner"
