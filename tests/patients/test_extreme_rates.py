"""An extreme heart rate flags the patient even if it is heard only once, because an arrhythmia can come and go."""

import pytest

from appliance.analysis.findings import Findings
from appliance.constants import SITES
from appliance.patients.outcome import assess
from tests.export.sticks import patient
from tests.patients.test_outcome import results, site
from tests.recordings.stored import store_for, visits


def examined_with_a_repeat(folder, age_group, first, usual_bpm):
    """The aortic site has the findings `first`. The other sites, and a repeat of the aortic site, have `usual_bpm`."""
    child = patient(1, age_group=age_group)
    for number, name in enumerate((*SITES["heart"], "aortic"), 1):
        findings = first if number == 1 else site(bpm=usual_bpm)
        store_for(child, folder, number, exam=1, site=name, ended="site complete", findings=findings)
    (visit,) = visits(folder)
    return visit.assessment


@pytest.mark.parametrize(
    ("age_group", "first", "usual_bpm", "flag"),
    [
        ("school age", site(bpm=200), 90, "fast"),
        ("school age", site(bpm=35), 90, "slow"),
        ("school age", Findings(reason="too fast"), 90, "fast"),
        ("infant", site(bpm=225), 170, "fast"),
        (None, site(bpm=182), 90, "fast"),
    ],
)
def test_a_normal_repeat_does_not_cancel_an_extreme_rate(tmp_path, age_group, first, usual_bpm, flag):
    assert examined_with_a_repeat(tmp_path, age_group, first, usual_bpm).flags == (flag,)


@pytest.mark.parametrize(("age_group", "first_bpm", "usual_bpm"), [("school age", 179, 90), ("infant", 200, 140)])
def test_a_normal_repeat_replaces_a_rate_that_rest_could_explain(tmp_path, age_group, first_bpm, usual_bpm):
    assert examined_with_a_repeat(tmp_path, age_group, site(bpm=first_bpm), usual_bpm).outcome == "nothing found"


@pytest.mark.parametrize(
    ("age_group", "odd_bpm", "usual_bpm", "flags"),
    [
        ("infant", 225, 170, ("fast",)),
        ("infant", 219, 170, ()),
        ("adolescent", 38, 50, ("slow",)),
        ("adolescent", 40, 50, ()),
    ],
)
def test_only_an_extreme_rate_at_one_site_overrules_a_normal_median(age_group, odd_bpm, usual_bpm, flags):
    assert assess(results(site(bpm=odd_bpm), *[site(bpm=usual_bpm)] * 3), age_group).flags == flags
