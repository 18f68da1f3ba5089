import numpy as np
import pytest
from scipy import signal

from appliance.analysis.analyzer import analyze
from appliance.analysis.live import LiveAnalyzer
from tests.analysis.signals import (
    RATE_HZ,
    after,
    assert_fields,
    assert_rates,
    at,
    beating,
    heart,
    hiss,
    murmur_summary,
    play,
)


@pytest.mark.parametrize("bpm", [36, 60, 110, 200])
@pytest.mark.parametrize("wait_s", [2, 2.5])
def test_first_rate_comes_within_4_s_of_contact_and_is_never_wrong(bpm, wait_s):
    live = LiveAnalyzer()
    assert play(hiss(wait_s), live=live)[-1].reason == "no contact"
    readings = play(beating(9, bpm=bpm), live=live)
    assert_rates(after(readings, 4), bpm, rel=0.06)
    assert_rates([r for r in readings if r.reason is None], bpm, rel=0.06)


@pytest.mark.parametrize(("before", "now"), [(60, 120), (150, 75), (80, 95), (90, 45)])
def test_rate_follows_a_change_within_5_s(before, now):
    live = LiveAnalyzer()
    play(beating(12, bpm=before), live=live)
    readings = after(play(beating(9, bpm=now), live=live), 5)
    assert_rates(readings, now, rel=0.04)
    assert {r.irregular for r in readings} == {False}


@pytest.mark.parametrize("bpm", [30, 72, 180])
@pytest.mark.parametrize("level", [0, 5e-4, 0.1])
def test_rate_clears_within_2_s_when_the_chestpiece_is_lifted(bpm, level):
    live = LiveAnalyzer()
    assert play(beating(8.5, bpm=bpm), live=live)[-1].heart_rate_bpm
    readings = after(play(hiss(6, level), live=live), 2)
    assert {r.heart_rate_bpm for r in readings} == {None}
    assert {r.murmur.verdict for r in readings} == {"unknown"}
    assert_fields(readings[-1], reason="too noisy" if level > 0.01 else "no contact", clean_beats=0)


def test_live_heart_sounds_agree_with_those_of_the_stored_file():
    sound = beating(20, "mitral-regurgitation", bpm=95)
    reading, findings = play(sound)[-1], analyze(sound, RATE_HZ)
    live, stored = ([s for s in sounds if 10.5 < s.start < 19] for sounds in (reading.sounds, findings.sounds))
    assert len(live) > 20
    assert [s.kind for s in live] == [s.kind for s in stored]
    assert [s.start for s in live] == pytest.approx([s.start for s in stored], abs=0.01)
    assert murmur_summary(reading.murmur) == murmur_summary(findings.murmur) == ("present", "systolic", "holo")
    assert reading.clean_beats == pytest.approx(findings.beat_count, abs=2)


def test_a_murmur_waits_for_enough_beats_and_is_forgotten_at_a_restart():
    live = LiveAnalyzer()
    readings = play(beating(10, "aortic-regurgitation"), live=live)
    assert at(readings, 3).murmur.verdict == "unknown"
    assert readings[-1].murmur.phase == "diastolic"
    live.restart()
    readings = play(beating(10), live=live)
    assert "present" not in {r.murmur.verdict for r in readings}
    assert readings[-1].murmur.verdict == "absent"
    assert readings[-1].sounds[-1].start > 19


def test_a_murmur_is_forgotten_when_the_chestpiece_moves_to_another_site():
    live = LiveAnalyzer()
    assert play(beating(12, "septal-defect"), live=live)[-1].murmur.verdict == "present"
    readings = play(np.concatenate([hiss(2), beating(10)]), live=live)
    assert "present" not in {r.murmur.verdict for r in after(readings, 2)}
    assert readings[-1].murmur.verdict == "absent"


def test_a_murmur_can_be_ruled_out_through_the_500_hz_band():
    sound = signal.lfilter(*signal.butter(2, 509, fs=RATE_HZ), beating(10))
    assert play(sound, band_hz=500)[-1].murmur.verdict == "absent"


def test_beats_heard_through_a_narrow_band_never_count_towards_absent():
    live = LiveAnalyzer()
    assert "120 Hz" in play(beating(10), band_hz=120, live=live)[-1].murmur.reason
    readings = play(beating(10), live=live)
    assert [r.murmur.verdict for r in (readings[0], readings[2], readings[-1])] == ["unknown", "unknown", "absent"]


def test_absent_is_withdrawn_as_soon_as_the_band_narrows():
    live = LiveAnalyzer()
    assert play(beating(10), live=live)[-1].murmur.verdict == "absent"
    assert {r.murmur.verdict for r in play(beating(2), band_hz=240, live=live)} == {"unknown"}


def test_an_irregular_rhythm_is_reported():
    readings = after(play(beating(20, "atrial-fibrillation", bpm=90)), 10)
    assert np.mean([r.irregular for r in readings]) > 0.8


def test_an_ecg_that_is_plugged_in_late_gives_the_rate_that_noise_hides():
    live, made = LiveAnalyzer(), heart(seconds=15, snr_db=-12).cut(15)
    assert {r.heart_rate_bpm for r in play(made.sound)} == {None}
    assert not play(hiss(3.5), live=live)[-1].ecg_usable
    reading = play(made.sound, made.ecg, live=live)[-1]
    assert reading.ecg_usable
    assert reading.heart_rate_bpm == pytest.approx(72, abs=3)
    assert not play(hiss(5), np.zeros(5 * RATE_HZ), live=live)[-1].ecg_usable


def test_an_ecg_that_is_plugged_in_late_keeps_time_with_the_sound():
    live, made = LiveAnalyzer(), heart(seconds=10, snr_db=-6).cut(10)
    play(hiss(3.5), live=live)
    reading = play(made.sound, made.ecg, live=live)[-1]
    assert_fields(reading, ecg_usable=True, rate_from="ecg")
    true_s = np.array([s.start + 3.5 for s in made.sounds if s.kind == "S1"])
    found_s = [s.start for s in reading.sounds[:-2] if s.kind == "S1"]
    assert len(found_s) >= 8
    assert max(np.abs(true_s - time_s).min() for time_s in found_s) < 0.06


@pytest.mark.parametrize("flat_s", [13.5, 40])
def test_electrodes_that_are_put_on_after_a_long_flat_line_give_the_beats_in_time(flat_s):
    live, made = LiveAnalyzer(), heart(seconds=15, snr_db=-12).cut(15)
    assert play(hiss(flat_s), np.zeros(round(flat_s * RATE_HZ)), live=live)[-1].hears_nobody
    reading = play(made.sound, made.ecg, live=live)[-1]
    assert_fields(reading, ecg_usable=True, hears_nobody=False)
    assert reading.heart_rate_bpm == pytest.approx(72, abs=3)


def test_a_lift_clears_the_rate_although_the_leads_stay_on_and_later_the_ecg_alone_gives_it():
    made = heart(seconds=23).cut(23)
    readings = play(np.concatenate([made.sound[: 9 * RATE_HZ], hiss(14)]), made.ecg)
    for reading in after(readings, 11)[:16]:
        assert_fields(reading, reason="no contact", ecg_usable=True)
    assert_fields(readings[-1], rate_from="ecg", heart_rate_bpm=pytest.approx(72, abs=3))
    assert readings[-1].murmur.reason == "no contact"


def test_an_overdriven_input_is_called_clipping():
    assert play(np.clip(hiss(5, 3), -1, 1))[-1].reason == "clipping"
