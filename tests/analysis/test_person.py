import subprocess
import sys
from dataclasses import replace

import pytest

from appliance.analysis.findings import Findings, Murmur, Stretch
from appliance.constants import AGE_GROUPS
from appliance.patients.outcome import judge_person


def site(probability=0.02, bpm=90, quality=90, **fields):
    murmur = Murmur("present", probability, "systolic", "holo") if probability >= 0.5 else Murmur("absent", probability)
    return Findings(bpm, murmur=murmur, quality=quality, **{"rhythm": "regular", "duration_s": 15} | fields)


NOISY = Findings(reason="too noisy", murmur=Murmur(reason="too noisy"), quality=20)


@pytest.mark.parametrize(
    ("probabilities", "outcome", "certainty"),
    [
        ((0.02, 0.01, 0.05, 0.02), "nothing found", None),
        ((0.55, 0.01, 0.05, 0.02), "nothing found", None),
        ((0.8, 0.001, 0.001, 0.001), "flagged", "possible"),
        ((0.55, 0.5, 0.05, 0.02), "flagged", "possible"),
        ((0.999, 0.99, 0.05, 0.02), "flagged", "clear"),
        ((0.55,), "flagged", "possible"),
    ],
)
def test_the_sites_are_weighed_together(probabilities, outcome, certainty):
    person = judge_person([site(probability) for probability in probabilities])
    assert (person.outcome, person.murmur.certainty, person.heart_rate_bpm) == (outcome, certainty, 90)
    assert (person.flags, person.murmur.phase) == ((("murmur",), "systolic") if certainty else ((), None))


def test_a_murmur_counts_although_the_other_sites_failed_or_it_has_no_probability():
    assert judge_person([site(0.6), NOISY, NOISY], missing_sites=1).flags == ("murmur",)
    assert judge_person([Findings(80, murmur=Murmur("present")), site(), site()]).flags == ("murmur",)


@pytest.mark.parametrize(
    ("sites", "missing", "verdict"),
    [
        ([], 4, "unknown"),
        ([site()] * 3, 1, "absent"),
        ([site()] * 3 + [NOISY], 0, "absent"),
        ([site(), NOISY], 0, "unknown"),
        ([site(quality=55)] * 4, 0, "unknown"),
        ([site(), site(pause_doubtful=True)], 0, "absent"),
    ],
)
def test_doubt_is_never_nothing_found(sites, missing, verdict):
    person = judge_person(sites, missing_sites=missing)
    assert (person.outcome, person.murmur.verdict) == ("incomplete", verdict)


def test_rates_that_cannot_be_one_persons_are_never_nothing_found():
    stretches = tuple(Stretch(bpm, start=0, end=9, murmur=Murmur("absent")) for bpm in (84, 123))
    for sites in ([site(bpm=84), site(bpm=123)], [site(bpm=None, reason="rates differ", stretches=stretches)]):
        person = judge_person(sites)
        assert (person.outcome, person.heart_rate_bpm, person.reason) == ("incomplete", None, "rates differ")
    assert judge_person([site(bpm=35), site(bpm=70)]).flags == ("slow",)


@pytest.mark.parametrize(
    ("bpm", "age_group", "flags"),
    [
        *((35, group, ("slow",)) for group in (None, *AGE_GROUPS)),
        (140, None, ()),
        (140, "infant", ()),
        (140, "school age", ("fast",)),
        (70, "infant", ("slow",)),
        (70, "adult", ()),
    ],
)
def test_slow_and_fast_depend_on_the_age(bpm, age_group, flags):
    assert judge_person([site(bpm=bpm)] * 2, age_group=age_group).flags == flags


def test_a_rate_beyond_the_range_is_flagged():
    assert judge_person([site(bpm=None, reason="too slow"), NOISY]).flags == ("slow",)


def test_an_odd_rhythm_at_one_noisy_site_of_several_is_not_believed():
    odd, others = site(rhythm="extra beats", irregular=True, quality=72), [site()] * 3
    assert (judge_person([odd, *others]).outcome, judge_person([odd, *others]).rhythm) == ("nothing found", "regular")
    for sites in ([odd, odd, site(), site()], [replace(odd, quality=95), *others], [odd, site()]):
        assert (judge_person(sites).flags, judge_person(sites).rhythm) == (("rhythm",), "extra beats")


def test_a_pause_or_the_last_releases_irregular_is_flagged_and_not_called_regular():
    for odd in (site(rhythm=None, irregular=True, pause_s=3.5, quality=60), site(rhythm=None, irregular=True)):
        person = judge_person([odd, site(), site()])
        assert (person.flags, person.rhythm) == (("rhythm",), None)


def test_a_verdict_needs_no_numpy():
    code = "import sys, appliance.patients.outcome; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
