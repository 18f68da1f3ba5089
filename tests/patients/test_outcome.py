import subprocess
import sys
from dataclasses import replace
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from appliance.analysis.findings import Findings, Murmur, Stretch
from appliance.constants import AGE_GROUPS, SITES
from appliance.patients.grounds import Doubt, Flag, SiteResult
from appliance.patients.outcome import assess
from appliance.report import grounds
from appliance.text.grounds import SUBJECTS


def site(probability=0.02, bpm=90, quality=90, **fields):
    """Return one site's findings, with this probability of a murmur."""
    murmur = Murmur("present", probability, "systolic", "holo") if probability >= 0.5 else Murmur("absent", probability)
    return Findings(bpm, murmur=murmur, quality=quality, **{"rhythm": "regular", "duration_s": 15} | fields)


def results(*found):
    """Assign findings to the four heart sites in order. Any more are recordings outside the examination."""
    sites = (*SITES["heart"], *[None] * len(found))
    return [
        SiteResult(str(at), where, findings) for at, (where, findings) in enumerate(zip(sites, found, strict=False))
    ]


def person(*found, age_group=None):
    return assess(results(*found), age_group)


def codes(assessment):
    return [(ground.code, ground.site) for ground in assessment.grounds]


def ground_texts(assessment, age_group=None):
    return [
        line.text for line in grounds.in_full(assessment, age_group, lambda ground: ground.site or ground.file or "")
    ]


WELL = site()
NOISY = Findings(reason="too noisy", murmur=Murmur(reason="too noisy"), quality=20)


@pytest.mark.parametrize(
    ("probabilities", "outcome", "certainty"),
    [
        ((0.02, 0.01, 0.05, 0.02), "nothing found", None),
        ((0.55, 0.01, 0.05, 0.02), "incomplete", None),
        ((0.8, 0.001, 0.001, 0.001), "flagged", "possible"),
        ((0.55, 0.5, 0.05, 0.02), "flagged", "possible"),
        ((0.999, 0.99, 0.05, 0.02), "flagged", "clear"),
        ((0.55,), "flagged", "possible"),
    ],
)
def test_the_sites_murmur_probabilities_are_combined(probabilities, outcome, certainty):
    found = person(*map(site, probabilities))
    assert found.outcome == outcome
    assert found.murmur.certainty == certainty
    assert found.heart_rate_bpm == 90
    assert found.flags == (("murmur",) if certainty else ())
    assert found.murmur.phase == ("systolic" if certainty else None)


def test_a_murmur_counts_although_the_other_sites_failed_or_it_has_no_probability():
    assert person(site(0.6), NOISY, NOISY).flags == ("murmur",)
    assert person(Findings(80, murmur=Murmur("present")), WELL, WELL).flags == ("murmur",)


@pytest.mark.parametrize(
    ("found", "verdict", "ground"),
    [
        ([], "unknown", ("not recorded", "mitral")),
        ([WELL] * 3, "absent", ("not recorded", "mitral")),
        ([WELL] * 3 + [NOISY], "absent", ("not judged", "mitral")),
        ([WELL] * 3 + [None], "absent", ("not analysed", "mitral")),
        ([WELL, NOISY], "unknown", ("not judged", "pulmonary")),
        ([site(quality=55)] * 4, "unknown", ("too noisy", "aortic")),
        ([WELL] * 3 + [site(pause_doubtful=True)], "absent", ("doubtful pause", "mitral")),
        ([WELL] * 3 + [site(0.6)], "absent", ("unconfirmed murmur", "mitral")),
    ],
)
def test_doubt_is_never_nothing_found(found, verdict, ground):
    assessment = person(*found)
    assert assessment.outcome == "incomplete"
    assert assessment.murmur.verdict == verdict
    assert ground in codes(assessment)


def test_recordings_outside_an_examination_clear_nobody_and_noisy_ones_raise_no_doubt():
    assert assess([SiteResult(str(at), None, WELL) for at in range(6)]).outcome == "incomplete"
    assert person(*[WELL] * 4, *[NOISY] * 5).outcome == "nothing found"


def test_files_that_name_no_site_each_stand_for_one():
    def outcome(*found):
        return assess(
            [SiteResult(str(at), None, findings, is_unnamed_site=True) for at, findings in enumerate(found)]
        ).outcome

    assert outcome(*[WELL] * 3) == "incomplete"
    assert outcome(*[WELL] * 4) == "nothing found"
    assert outcome(*[WELL] * 4, NOISY) == "incomplete"


def test_a_murmur_in_a_restarted_recording_leaves_a_doubt():
    skipped = [SiteResult("9", "mitral", site(0.95))]
    assert codes(assess(results(*[WELL] * 4), set_aside=skipped)) == [("unconfirmed murmur", "mitral")]


def test_rates_that_cannot_be_one_persons_are_never_nothing_found():
    stretches = tuple(Stretch(bpm, start=0, end=9, murmur=Murmur("absent")) for bpm in (84, 123))
    for last in (site(bpm=130), site(bpm=None, reason="rates differ", stretches=stretches)):
        found = person(*[WELL] * 3, last)
        assert found.outcome == "incomplete"
        assert found.heart_rate_bpm is None
        assert found.reason == "rates differ"
    assert person(site(bpm=35), site(bpm=70)).flags == ("slow",)


@pytest.mark.parametrize(
    ("bpm", "age_group", "flags"),
    [
        *((35, group, ("slow",)) for group in (None, *AGE_GROUPS)),
        (140, None, ()),
        (140, "infant", ()),
        (140, "school age", ("fast",)),
        (123.4, "school age", ()),
        (51.6, "school age", ()),
        (70, "infant", ("slow",)),
        (70, "adult", ()),
    ],
)
def test_slow_and_fast_depend_on_the_age_and_on_the_rate_as_it_is_shown(bpm, age_group, flags):
    assert person(*[site(bpm=bpm)] * 2, age_group=age_group).flags == flags


def test_a_rate_beyond_the_range_is_flagged():
    assert ground_texts(person(site(bpm=None, reason="too slow"), NOISY))[0].startswith(
        "Slow heart rate: too slow to count"
    )


def test_an_irregular_rhythm_at_one_noisy_site_of_several_is_only_a_doubt():
    odd = site(rhythm="extra beats", irregular=True, quality=72)
    found = person(odd, *[WELL] * 3)
    assert found.outcome == "incomplete"
    assert found.rhythm == "regular"
    assert codes(found) == [("unconfirmed rhythm", "aortic")]
    for sites in ([odd, odd, WELL, WELL], [replace(odd, quality=95), *[WELL] * 3], [odd, WELL]):
        assert person(*sites).flags == ("rhythm",)
        assert person(*sites).rhythm == "extra beats"


def test_a_pause_or_the_first_releases_irregular_is_flagged_and_not_called_regular():
    for odd in (site(rhythm=None, irregular=True, pause_s=3.5, quality=60), site(rhythm=None, irregular=True)):
        found = person(odd, WELL, WELL)
        assert found.flags == ("rhythm",)
        assert found.rhythm is None


def test_two_near_misses_are_the_grounds_of_their_flag():
    assert ground_texts(person(WELL, site(0.45), WELL, site(0.47))) == [
        "Murmur (possible): mitral (47%)",
        "A murmur also at: pulmonary (45%)",
    ]


def test_a_fast_site_among_rates_that_differ_is_given_with_its_own_rate():
    assert ground_texts(person(WELL, site(bpm=150), WELL, WELL, age_group="school age"), "school age") == [
        "Fast heart rate: 150 bpm, where 52 to 123 is usual (pulmonary)",
        "The rates differ so much that this may be more than one person. aortic (90 bpm), pulmonary (150 bpm)",
        "Not measured again after rest.",
    ]


any_site = st.sampled_from([None, NOISY]) | st.builds(
    site,
    st.sampled_from([0.02, 0.02, 0.45, 0.6, 0.9]),
    st.sampled_from([40, 90, 90, 123.4, 150]),
    st.sampled_from([50, 90, 90]),
    irregular=st.sampled_from([False, False, True]),
)


@settings(max_examples=400)
@given(st.lists(any_site, max_size=6), st.sampled_from([None, "school age"]), st.integers(0, 5))
def test_every_flag_has_its_ground_and_no_loss_clears_anyone(found, age_group, lost):
    assessment = person(*found, age_group=age_group)
    assert bool(ground_texts(assessment, age_group)) == (assessment.outcome != "nothing found")
    for flag in assessment.flags:
        assert any(ground.code == flag and ground.file and ground.figure for ground in assessment.grounds)
    if assessment.outcome == "nothing found":
        for findings in found:
            assert findings.murmur.verdict != "present"
            assert not findings.irregular
    damaged = [replace(result, fault="missing") if at == lost else result for at, result in enumerate(results(*found))]
    after = assess(damaged, age_group)
    assert after.flags == assessment.flags
    assert after.outcome != "nothing found" or lost >= len(found)


def test_every_code_of_a_ground_has_a_phrase():
    assert set(SUBJECTS) == {*get_args(Flag), *get_args(Doubt)}


def test_an_outcome_needs_no_numpy():
    code = "import sys, appliance.patients.editing, appliance.report.grounds; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
