"""Each contact gets its own result, both in files and live."""

import numpy as np
import pytest
from scipy import signal

from appliance.analysis.analyzer import analyze
from tests.analysis.signals import FEED_S, RATE_HZ, after, assert_fields, at, beating, coughed_on, hiss, play, rubbing

BETWEEN = {"air": hiss(3), "zeros": np.zeros(3 * RATE_HZ), "rubbing": rubbing(1.5), "nothing": np.zeros(0)}


def elsewhere(sound):
    """The sound with the timbre of another site."""
    return signal.lfilter(*signal.butter(1, 150, "highpass", fs=RATE_HZ), sound)


@pytest.mark.parametrize("between", BETWEEN)
def test_two_hearts_in_a_file_get_their_own_findings_and_no_blended_rate(between):
    sound = np.concatenate([beating(15, "septal-defect", 84), BETWEEN[between], beating(15, bpm=123, seed=1)])
    findings = analyze(sound, RATE_HZ)
    first, second = findings.stretches
    assert_fields(findings, heart_rate_bpm=None, reason="rates differ")
    assert findings.murmur.verdict == "present"
    assert (first.heart_rate_bpm, second.heart_rate_bpm) == pytest.approx((84, 123), abs=2)
    assert (first.murmur.verdict, second.murmur.verdict) == ("present", "absent")
    assert (first.end, second.start) == pytest.approx((15, findings.duration_s - 15), abs=1)
    assert_fields(findings, rhythm="regular", irregular=False, pause_s=None)


@pytest.mark.parametrize("bpm", [60, 72, 84])
def test_a_slow_heart_keeps_its_s2_beside_a_fast_one(bpm):
    sound = np.concatenate([beating(10, bpm=bpm), rubbing(1.2), beating(18, bpm=140, seed=1)])
    kinds = [found.kind for found in analyze(sound, RATE_HZ).sounds if found.end < 10]
    assert kinds.count("S2") >= kinds.count("S1") - 1 > 7


@pytest.mark.parametrize("between", ["rubbing", "nothing"])
@pytest.mark.parametrize("murmur_first", [True, False])
def test_a_murmur_at_one_site_of_several_is_reported_with_its_stretch(murmur_first, between):
    parts = [beating(10, "mitral-regurgitation"), BETWEEN[between], beating(30, seed=1)]
    findings = analyze(np.concatenate(parts if murmur_first else parts[::-1]), RATE_HZ)
    (where,) = (s for s in findings.stretches if s.murmur.verdict == "present")
    start_s = 0 if murmur_first else findings.duration_s - 10
    assert (where.start, where.end) == pytest.approx((start_s, start_s + 10), abs=1.5)
    assert findings.murmur.phase == "systolic"
    assert findings.heart_rate_bpm == pytest.approx(72, abs=1.5)


def test_many_normal_sites_make_no_murmur():
    sites = [part for seed in range(10) for part in (beating(5, seed=seed), hiss(1.5, seed=seed))]
    findings = analyze(np.concatenate(sites), RATE_HZ)
    assert len(findings.stretches) == 10
    assert findings.murmur.verdict == "absent"
    assert findings.heart_rate_bpm == pytest.approx(72, abs=1.5)


def test_coughs_do_not_cut_a_recording_up():
    findings = analyze(coughed_on(beating(24), (4, 9.3, 14.1, 19.7)), RATE_HZ)
    assert len(findings.stretches) == 1
    assert_fields(findings, rhythm="regular", pause_doubtful=False)


@pytest.mark.parametrize("seed", range(4))
def test_knocks_before_the_chestpiece_settles_are_not_in_the_rate(seed):
    rng, settling = np.random.default_rng(seed), rubbing(4, 0.03, seed)
    for start in rng.integers(len(settling) - 200, size=14):
        settling[start : start + 200] += np.sin(np.arange(200) * rng.uniform(0.1, 0.3)) * np.hanning(200) * rng.random()
    findings = analyze(np.concatenate([settling, beating(6, bpm=75)]), RATE_HZ)
    assert findings.heart_rate_bpm == pytest.approx(75, abs=2)


@pytest.mark.parametrize("level", [0.04, 0.3])
@pytest.mark.parametrize(("seconds", "bpm"), [(1, 124), (1, 84), (2, 84)])
def test_a_slide_clears_the_live_verdict_within_3_s_and_is_not_a_lift(seconds, bpm, level):
    readings = play(
        np.concatenate([beating(10, "septal-defect", 84), rubbing(seconds, level), beating(9, bpm=bpm, seed=1)])
    )
    assert at(readings, 10).murmur.verdict == "present"
    assert "present" not in {r.murmur.verdict for r in after(readings, 13)}
    assert readings[-1].murmur.verdict == "absent"
    assert readings[-1].heart_rate_bpm == pytest.approx(bpm, rel=0.05)
    assert 9.7 < readings[-1].contact_s < 10 + seconds + 1.2
    assert readings[-1].lifted_s < 0
    assert_fields(readings[-1].breaks[-1], kind="move", ended_s=pytest.approx(10, abs=1))


def test_the_live_verdict_clears_when_another_site_follows_at_once():
    readings = play(np.concatenate([beating(10, "septal-defect"), elsewhere(beating(10, seed=1))]))
    assert "present" not in {r.murmur.verdict for r in after(readings, 15)}
    assert at(readings, 10).murmur.verdict == "present"
    assert readings[-1].contact_s == pytest.approx(10.5, abs=1)


def test_a_cough_resets_nothing():
    readings = after(play(coughed_on(beating(24, "septal-defect"), (9.3, 14.1, 19.7))), 8)
    assert {r.contact_s for r in readings} == {0}
    assert {len(r.breaks) for r in readings} == {1}
    assert np.mean([r.murmur.verdict == "present" for r in readings]) > 0.9


@pytest.mark.parametrize(("seconds", "level"), [(1, 5e-4), (3, 5e-4), (3, 0), (4.5, 0.1)])
def test_the_contact_after_a_lift_includes_nothing_from_before_it(seconds, level):
    second = beating(8, bpm=100, seed=1)
    readings = play(np.concatenate([beating(8, "septal-defect"), hiss(seconds, level), second]))
    contacts_s = [r.contact_s for r in readings]
    assert contacts_s == sorted(contacts_s)
    for reading in after(readings, 9 + seconds):
        assert reading.lifted_s > 7.7
        assert reading.murmur.verdict != "present"
    for time_s in np.arange(10.5, 8 + seconds + FEED_S / 2, FEED_S):  # during a long lift, `contact_s` keeps advancing
        assert at(readings, time_s).contact_s > time_s - 2.3
    first_s = analyze(second, RATE_HZ).sounds[0].start + 8 + seconds
    assert first_s - 0.6 < readings[-1].contact_s <= first_s + 0.02
    _, lift = readings[-1].breaks
    assert_fields(lift, is_lift=True, ended_s=pytest.approx(8, abs=0.3), began_s=pytest.approx(first_s, abs=0.3))
    assert 7.9 < lift.cut_s <= 8 + seconds


def test_steady_sound_with_no_heart_leaves_the_contact_alone():
    tone = 0.2 * np.sin(np.arange(8 * RATE_HZ) * 0.9)
    for reading in play(tone):
        assert_fields(reading, contact_s=0, lifted_s=-np.inf)
        assert len(reading.breaks) == 1
    readings = play(np.concatenate([hiss(3), tone]))
    assert 1.5 < at(readings, 6).contact_s == readings[-1].contact_s < 3.5
