"""Sound that could be mistaken for a murmur, or that could hide one."""

from itertools import pairwise

import numpy as np
import pytest

from appliance.analysis.analyzer import analyze
from appliance.generator.noise import band_noise
from tests.analysis.signals import RATE_HZ, after, assert_fields, bumps, ecg_for, gated, heart, hiss, play

TIME_S = np.arange(15 * RATE_HZ) / RATE_HZ


def fifteen_seconds(case="normal", bpm=72, **options):
    return heart(case, bpm, 15, **options).cut(15)


@pytest.mark.parametrize(("under_db", "cut_db"), [(6, 25), (8, 40), (6, 200)])
@pytest.mark.parametrize("case", ["stills-murmur", "mitral-regurgitation", "aortic-regurgitation"])
def test_a_murmur_that_a_noise_gate_took_is_not_called_absent(case, under_db, cut_db):
    sound = fifteen_seconds(case, snr_db=20).sound
    assert analyze(sound, RATE_HZ).murmur.verdict == "present"
    assert analyze(gated(sound, under_db, cut_db), RATE_HZ).murmur.verdict != "absent"


def test_a_noise_gate_is_named_in_a_file_and_live_and_costs_no_rate():
    sound = gated(fifteen_seconds(snr_db=20).sound, 14, 30)
    for findings in (analyze(sound, RATE_HZ), play(sound)[-1]):
        assert_fields(findings.murmur, verdict="unknown", reason="a noise gate would hide one")
        assert findings.heart_rate_bpm == pytest.approx(72, abs=2)


@pytest.mark.parametrize("bpm", [55, 90, 140])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_ecg_in_place_of_the_sound_is_recognised_and_gives_no_heart_sounds(bpm, sign):
    for lead in (fifteen_seconds(bpm=bpm).ecg, ecg_for(np.arange(0.5, 15, 60 / bpm), len(TIME_S))):
        findings = analyze(sign * lead, RATE_HZ)
        assert_fields(findings, reason="the sound is an ECG", heart_rate_bpm=None, sounds=())
        assert_fields(findings.murmur, reason="the sound is an ECG", verdict="unknown")


def test_an_ecg_wired_to_the_sound_input_is_named_live():
    assert {reading.reason for reading in after(play(fifteen_seconds().ecg), 5)} == {"the sound is an ECG"}


@pytest.mark.parametrize("hz", [35, 55])
@pytest.mark.parametrize("bpm", [95, 110, 125])
def test_a_summation_gallop_is_no_murmur_and_no_beat(bpm, hz):
    made = fifteen_seconds(bpm=bpm)
    since_s = TIME_S[:, None] - [(s2.end + s1.start) / 2 for s2, s1 in pairwise(made.sounds) if s2.kind == "S2"]
    gallop = (0.35 * np.exp(-0.5 * (since_s / 0.02) ** 2) * np.sin(2 * np.pi * hz * since_s)).sum(axis=1)
    findings = analyze(made.sound + gallop, RATE_HZ)
    assert findings.murmur.verdict == "absent"
    assert findings.heart_rate_bpm == pytest.approx(bpm, abs=1)


@pytest.mark.parametrize("hz", [130, 250, 420])
def test_a_wheeze_is_no_murmur_with_a_heart_or_without(hz):
    breaths = bumps(np.arange(0.6, 15, 1.9), 1, 0.25, TIME_S)
    angle = 2 * np.pi * np.cumsum(hz * (1 + 0.1 * breaths)) / RATE_HZ
    rush = band_noise(np.random.default_rng(0), len(TIME_S), RATE_HZ, 80, 300, 12)
    wheeze = 0.15 * breaths * (np.sin(angle) + 0.3 * np.sin(2 * angle) + 0.4 * rush) + hiss(15)
    assert analyze(wheeze, RATE_HZ).murmur.verdict == "unknown"
    findings = analyze(0.6 * fifteen_seconds().sound + wheeze, RATE_HZ)
    assert findings.murmur.verdict != "present"
    assert findings.heart_rate_bpm == pytest.approx(72, abs=1)
