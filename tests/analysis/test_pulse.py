"""Pauses, extra beats, slow hearts and lost samples, both in files and live."""

import numpy as np
import pytest

from appliance.analysis.analyzer import Analyzer, analyze
from appliance.analysis.heart.pulse import sound_pulse
from appliance.analysis.heart.sound_table import SOUND_ROW
from tests.analysis.signals import (
    RATE_HZ,
    after,
    assert_fields,
    assert_rates,
    beating,
    ecg_for,
    heart,
    hiss,
    mean_bpm,
    paced,
    play,
)


@pytest.mark.parametrize("with_ecg", [False, True])
@pytest.mark.parametrize("pause_s", [1.6, 2.5, 3.5, 6])
def test_a_pause_is_among_the_beats_and_in_the_rate(pause_s, with_ecg):
    sound, s1_s = paced([0.8] * 7 + [pause_s])
    findings = analyze(sound, RATE_HZ, ecg=ecg_for(s1_s, len(sound)) if with_ecg else None)
    assert findings.heart_rate_bpm == pytest.approx(mean_bpm(s1_s), abs=1.5)
    assert findings.pause_s == pytest.approx(pause_s, abs=0.05)
    assert max(beat.interval_s for beat in findings.beats) == pytest.approx(pause_s, abs=0.05)
    assert_fields(findings, irregular=True, rhythm=None, pause_doubtful=False)
    assert len(findings.stretches) == 1


@pytest.mark.parametrize("pause_s", [2.5, 3, 3.5, 4, 5])
def test_the_ecg_alone_shows_a_pause(pause_s):
    sound, s1_s = paced([0.8] * 7 + [pause_s])
    findings = analyze(hiss(24), RATE_HZ, ecg=ecg_for(s1_s, len(sound)))
    assert findings.heart_rate_bpm == pytest.approx(mean_bpm(s1_s), abs=1.5)
    assert findings.pause_s == pytest.approx(pause_s, abs=0.05)


@pytest.mark.parametrize("with_ecg", [False, True])
def test_a_pause_is_shown_live_and_breaks_no_contact(with_ecg):
    sound, s1_s = paced([0.8] * 9 + [3.5], seconds=18)
    readings = play(sound, ecg_for(s1_s, len(sound)) if with_ecg else None)
    for reading in readings:
        assert_fields(reading, contact_s=0, lifted_s=-np.inf)
    for reading in after(readings, 14):
        assert_fields(reading, irregular=True, pause_s=pytest.approx(3.5, abs=0.05))


def test_a_silence_that_could_be_a_pause_or_lost_contact_is_a_doubtful_pause():
    sound = np.concatenate([beating(10), hiss(3), beating(10)])
    findings, reading = analyze(sound, RATE_HZ), after(play(sound), 18)[0]
    for result in (findings, reading):
        assert_fields(result, pause_doubtful=True, pause_s=None, irregular=False)


def test_an_ecg_that_beats_through_a_silence_rules_out_a_pause():
    made = heart(seconds=20)
    made.sound[8 * RATE_HZ : 11 * RATE_HZ] = hiss(3)
    findings = analyze(made.sound, RATE_HZ, ecg=made.ecg)
    assert_fields(findings, pause_doubtful=False, rhythm="regular")
    assert findings.ecg.unheard_beats == 0


@pytest.mark.parametrize("fill", ["zeros", "held", "NaN", "declared"])
@pytest.mark.parametrize(("lost_s", "every_s"), [(1, 4), (0.3, 2.3), (3, 9)])
def test_a_gap_in_the_sampling_is_not_a_pause(fill, lost_s, every_s):
    sound, analyzer = beating(24) + 0.05, Analyzer(RATE_HZ)
    for start_s in np.arange(2, 24, every_s):
        start = round(start_s * RATE_HZ)
        lost = sound[start : start + round(lost_s * RATE_HZ)]
        noise = 0.05 + hiss(lost_s, 0.02)[: len(lost)]
        lost[:] = {"zeros": 0, "held": sound[start], "NaN": np.nan, "declared": noise}[fill]
        if fill == "declared":
            analyzer.add_gap(start_s, start_s + lost_s)
    for piece in np.array_split(sound, 37):
        analyzer.feed(piece)
    findings = analyzer.finish()
    assert findings.heart_rate_bpm == pytest.approx(72, abs=2)
    assert_fields(findings, irregular=False, pause_s=None, pause_doubtful=False)


def test_a_few_missing_samples_change_nothing():
    sound = beating(10)
    sound[[0, 1, 5000, 12345, -1]] = np.nan
    mended, whole = ([beat.interval_s for beat in analyze(each, RATE_HZ).beats] for each in (sound, beating(10)))
    assert len(whole) >= 10
    assert mended == pytest.approx(whole, abs=0.005)


def test_digital_silence_between_the_beats_is_not_taken_for_gaps():
    sound, s1_s = paced([0.9], floor=0)
    assert analyze(sound, RATE_HZ).heart_rate_bpm == pytest.approx(mean_bpm(s1_s), abs=0.5)
    assert_rates(after(play(sound[: 10 * RATE_HZ]), 5), mean_bpm(s1_s), abs=1)


EARLY = {"bigeminy": ([0.5, 1.0], 1), "trigeminy": ([0.8, 0.52, 1.08], 2), "every sixth": ([0.8] * 4 + [0.5, 1.1], 5)}


@pytest.mark.parametrize("with_ecg", [False, True])
@pytest.mark.parametrize("kind", EARLY)
def test_early_beats_with_no_s2_count(kind, with_ecg):
    intervals_s, early = EARLY[kind]
    sound, s1_s = paced(intervals_s, no_s2={early})
    ecg = ecg_for(s1_s, len(sound), wide=range(early, 99, len(intervals_s))) if with_ecg else None
    findings, reading = analyze(sound, RATE_HZ, ecg=ecg), play(sound, ecg)[-1]
    assert findings.heart_rate_bpm == pytest.approx(mean_bpm(s1_s), abs=1.5)
    assert reading.heart_rate_bpm == pytest.approx(mean_bpm(s1_s), abs=5)
    for result in (findings, reading):
        assert_fields(result, rhythm="extra beats", irregular=True, rate_from="ecg" if with_ecg else "sound")


def test_beats_that_only_the_ecg_shows_are_in_the_rate_and_are_counted():
    sound, heard_s = paced([1.5])
    s1_s = np.sort(np.append(heard_s, heard_s[:-1] + 0.5))
    findings = analyze(sound, RATE_HZ, ecg=ecg_for(s1_s, len(sound), wide=range(1, 99, 2)))
    assert (findings.heart_rate_bpm, findings.ecg.heart_rate_bpm) == pytest.approx((80, 80), abs=1)
    assert findings.rhythm == "extra beats"
    assert findings.ecg.unheard_beats == len(heard_s) - 1


@pytest.mark.parametrize(("case", "rhythm"), [("normal", "regular"), ("atrial-fibrillation", "irregular")])
def test_an_ecg_gives_rate_and_rhythm_with_no_sound(case, rhythm):
    made = heart(case, 90, seconds=20).cut(20)
    findings, reading = analyze(hiss(20), RATE_HZ, ecg=made.ecg), play(hiss(20), made.ecg)[-1]
    assert findings.heart_rate_bpm == pytest.approx(mean_bpm(made.qrs_s), abs=1)
    for result in (findings, reading):
        assert_fields(result, reason=None, rhythm=rhythm, rate_from="ecg")
        assert result.murmur.reason == "no contact"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("extra_share", [0.15, 0.35])
@pytest.mark.parametrize(("spread", "rhythm"), [(0.02, "extra beats"), (0.17, "irregular")])
def test_extra_beats_do_not_hide_fibrillation_or_pass_for_it(spread, rhythm, extra_share, seed):
    rng, intervals_s, wide = np.random.default_rng(seed), [], []
    for interval_s in 0.78 * rng.lognormal(0, spread, 32):
        if rng.random() < extra_share:
            wide.append(len(intervals_s))
            intervals_s += [0.46, 2 * interval_s - 0.46 if rhythm == "extra beats" else 1.2 * interval_s]
        else:
            intervals_s.append(interval_s)
    ecg = ecg_for(np.cumsum(intervals_s), 30 * RATE_HZ, wide)[: round(sum(intervals_s) * RATE_HZ)]
    assert analyze(hiss(len(ecg) / RATE_HZ), RATE_HZ, ecg=ecg).rhythm == rhythm


@pytest.mark.parametrize(("next_s", "trusted"), [(1.1, True), (0.3, False), (0.8, False)])
def test_a_doubtful_early_beat_counts_if_its_pause_makes_up_for_it(next_s, trusted):
    s1_s = np.cumsum([0.8] * 8 + [0.5, next_s] + [0.8] * 8)
    sounds = np.zeros(len(s1_s), SOUND_ROW)
    sounds["centre_s"], sounds["linked"][1:] = s1_s, True
    for field in ("is_s1", "whole", "peak", "fit"):
        sounds[field] = 1
    sounds["peak"][8] = sounds["fit"][8] = 0.7
    assert (sound_pulse(sounds, s1_s[-1]).cycles["interval_s"][7] > 0) == trusted


def test_a_childs_variation_with_the_breath_is_regular():
    sound, _ = paced(0.72 * np.exp(0.16 * np.sin(np.arange(50) * 1.1)))
    assert analyze(sound, RATE_HZ).rhythm == "regular"


@pytest.mark.parametrize("bpm", [20, 24, 27])
def test_a_very_slow_heart_gets_its_rate(bpm):
    sound, _ = paced([60 / bpm])
    findings, readings = analyze(sound, RATE_HZ), after(play(sound), 10)
    assert_fields(findings, heart_rate_bpm=pytest.approx(bpm, abs=0.5), rhythm="regular")
    assert_rates(readings, bpm, abs=0.5)
    assert readings[-1].contact_s == 0


def test_a_rate_beyond_the_range_gets_the_true_reason():
    fast = heart(bpm=200, seconds=15)
    assert analyze(paced([4.2])[0], RATE_HZ).reason == "too slow"
    assert analyze(fast.sound, 1.35 * RATE_HZ).reason == "too fast"
    assert analyze(0 * fast.sound, 1.35 * RATE_HZ, ecg=fast.ecg).reason == "too fast"
