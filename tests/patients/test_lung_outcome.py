from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.analysis.findings import Lungs, of_lung_sound
from appliance.constants import SITES
from appliance.patients.file_names import people_and_sites
from appliance.patients.grounds import SiteResult
from appliance.patients.outcome import assess
from tests.patients.test_outcome import WELL, codes, ground_texts, results
from tests.ui.user import lungs

CLEAR, NOISY = lungs(), Lungs(reason="too noisy")


def sites(*heard):
    pairs = zip(SITES["lung"], heard, strict=False)
    return [SiteResult(site, site, of_lung_sound(10, found), organ="lung") for site, found in pairs]


def round_with(*heard):
    """Return a whole lung round that begins with these findings. The other sites are clear."""
    return sites(*heard, *[CLEAR] * 6)


@pytest.mark.parametrize(
    ("heard", "outcome", "grounds"),
    [
        ([], "nothing found", []),
        ([lungs(0.45)] * 6, "nothing found", []),
        ([lungs(0.95)], "flagged", ["wheeze"]),
        ([lungs(0.55)], "incomplete", ["unconfirmed wheeze"]),
        ([lungs(0.8)], "incomplete", ["unconfirmed wheeze"]),
        ([lungs(0.8), lungs(0.8)], "flagged", ["wheeze"] * 2),
        ([lungs(crackles=0.96)], "incomplete", ["unconfirmed crackles"]),
        ([lungs(crackles=0.97)], "flagged", ["crackles"]),
        ([NOISY], "incomplete", ["not judged"]),
        ([NOISY, lungs(0.95)], "flagged", ["wheeze", "not judged"]),
    ],
)
def test_a_round_ends_on_one_outcome(heard, outcome, grounds):
    assessment = assess(round_with(*heard))
    assert assessment.outcome == outcome
    assert [code for code, _ in codes(assessment)] == grounds
    assert assessment.is_of_lungs_only is True
    assert assessment.murmur.verdict == "unknown"


@given(st.lists(st.sampled_from([CLEAR, NOISY, lungs(0.55), lungs(0.99), lungs(crackles=0.6)]), max_size=6), st.data())
def test_only_six_whole_clear_sites_find_nothing(heard, data):
    given_sites = [
        replace(result, fault=data.draw(st.sampled_from([None] * 9 + ["missing"]))) for result in sites(*heard)
    ]
    is_whole = heard == [CLEAR] * 6 and not any(result.fault for result in given_sites)
    assessment = assess(given_sites)
    assert (assessment.outcome == "nothing found") == is_whole
    assert assessment.flags == (assessment.lungs.present if heard else ())


def test_each_organ_that_was_begun_must_be_whole():
    heart, listened = results(*[WELL] * 4), SiteResult("9", None, of_lung_sound(10, CLEAR), organ="lung")
    assert assess([*heart, *round_with()]).outcome == assess([*heart, listened]).outcome == "nothing found"
    assert codes(assess([*heart, *round_with()[:5]])) == [("not recorded", "lower right")]
    assert codes(assess([*heart[:3], *round_with()])) == [("not recorded", "mitral")]
    assert assess([listened]).sites_with("not recorded") == SITES["lung"]


def test_a_wheeze_outside_a_round_flags_and_one_that_was_skipped_leaves_a_doubt():
    wheezy = SiteResult("9", None, of_lung_sound(10, lungs(0.99)), organ="lung")
    assert assess([*results(*[WELL] * 4), wheezy]).flags == ("wheeze",)
    assert codes(assess(round_with(), set_aside=[wheezy])) == [("unconfirmed wheeze", None)]


def test_the_grounds_name_the_sites_the_caution_and_the_limit_for_the_age():
    assessment = assess(round_with(lungs(0.9), lungs(0.99, 0.99)), "infant", breaths_per_min=55)
    assert assessment.flags == ("wheeze", "crackles", "fast breathing")
    assert ground_texts(assessment, "infant") == [
        "Wheeze: upper right (99%), upper left (90%)",
        "Crackles (check by ear): upper right (99%)",
        "Fast breathing: 55 breaths/min, where 50 or more is fast (under 2 months the limit is 60)",
    ]


def test_a_breath_count_can_flag_but_clears_nobody_by_itself():
    assert assess([], "toddler", breaths_per_min=44).flags == ("fast breathing",)
    assert assess([], "toddler", breaths_per_min=30).outcome == "incomplete"
    assert codes(assess(round_with(), breaths_per_min=44)) == [("age needed", None)]


def test_file_names_give_the_person_and_the_lung_site():
    names = ["anna_upper_left.wav", "anna Right Lower 2.wav", "ben-RML.wav", "zoé inférieur gauche.wav", "ben_AV.wav"]
    assert people_and_sites(names, "lung") == [
        ("anna", "upper left"),
        ("anna", "lower right"),
        ("ben", "middle right"),
        ("zoe", "lower left"),
        ("ben", None),
    ]
