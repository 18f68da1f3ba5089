import tracemalloc
from functools import cache

import numpy as np
import pytest
from scipy.signal import find_peaks

from appliance.analysis.classic.comparator import ComparatorMethod, hysteresis
from appliance.analysis.classic.energy import EnergyMethod
from appliance.analysis.classic.peaks import PeaksMethod
from appliance.errors import StethoError
from appliance.generator.cases import HEART_CASES
from appliance.generator.heart import generate
from tests.analysis.signals import assert_fields

RATE = 2000
every_method = pytest.mark.parametrize("method", [ComparatorMethod, PeaksMethod, EnergyMethod])


@cache
def heart(case="normal", bpm=72, seconds=10, rate_hz=RATE, snr_db=None):
    return generate(case, bpm=bpm, seconds=seconds, rate_hz=rate_hz, snr_db=snr_db)


def run(method, sound, ecg, rate_hz=RATE, piece=10**9):
    analysis = method(rate_hz, rate_hz)
    for start in range(0, len(sound), piece):
        analysis.feed(sound[start : start + piece], ecg[start : start + piece])
    return analysis.finish()


def run_on(method, made, **options):
    return run(method, made.sound, made.ecg, made.rate_hz, **options)


def countable(method, made):
    """The input for a rate. The peak count jumps between equally loud S1 and S2, so it is given the ECG instead."""
    return made.ecg if method is PeaksMethod else made.sound


def assert_same_sounds(found, made, within_s=0.04):
    assert [sound.kind for sound in found.sounds] == [sound.kind for sound in made.sounds]
    ours, true = ([(sound.start + sound.end) / 2 for sound in each.sounds] for each in (found, made))
    assert ours == pytest.approx(true, abs=within_s)


@pytest.mark.parametrize("bpm", [30, 55, 72, 110, 160, 220])
def test_the_comparator_counts_a_normal_heart_within_one_beat_a_minute(bpm):
    found = run_on(ComparatorMethod, heart(bpm=bpm))
    assert found.heart_rate_bpm == pytest.approx(bpm, abs=1)
    assert_same_sounds(found, heart(bpm=bpm))


def test_the_comparator_does_not_chatter_between_its_thresholds():
    level = np.array([0, 3, 5, 3, 5, 3, 1, 3, 1, 5, 3])
    assert hysteresis(level, on=4, off=2).tolist() == [[2, 6], [9, 11]]


def test_the_comparator_is_deaf_to_beeps_far_over_600_hz():
    made = heart(rate_hz=8000)
    time_s = np.arange(len(made.sound)) / 8000
    beeps = 0.4 * np.sin(2 * np.pi * 1700 * time_s) * (time_s % 0.37 < 0.08)
    assert_same_sounds(run(ComparatorMethod, made.sound + beeps, made.ecg, 8000), made)


@pytest.mark.parametrize("case", ["normal", "mitral-stenosis"])
def test_peaks_follows_the_published_rule(case):
    made = heart(case, rate_hz=4000)
    places, _ = find_peaks(made.sound, height=made.sound.mean() + 1.5 * made.sound.std(), distance=2001)
    found = run_on(PeaksMethod, made)
    assert found.beat_count == len(places)
    assert found.heart_rate_bpm == pytest.approx(60 * 4000 / np.diff(places).mean(), abs=0.06)


def test_peaks_cannot_read_above_120():
    assert run_on(PeaksMethod, heart(bpm=160)).heart_rate_bpm < 120


@pytest.mark.parametrize("case", HEART_CASES)
def test_energy_places_the_sounds_of_every_case_and_finds_a_split_only_where_there_is_one(case):
    found = run_on(EnergyMethod, heart(case))
    assert_same_sounds(found, heart(case), 0.05)
    assert found.split_s2_s == (
        pytest.approx(0.055, abs=0.01) if case in ("split-s2", "atrial-septal-defect") else None
    )
    assert 0.04 <= found.ecg.qrs_to_s1_s <= 0.08


@pytest.mark.parametrize("bpm", [35, 72, 200])
def test_energy_places_sounds_that_noise_hides_by_an_ecg_of_either_polarity(bpm):
    made = heart(bpm=bpm, snr_db=-20)
    found = run(EnergyMethod, made.sound, -made.ecg)
    assert_same_sounds(found, made, 0.06)
    assert found.split_s2_s is None


def test_energy_without_an_ecg_says_how_to_give_one():
    with pytest.raises(StethoError, match="--ecg-channel"):
        EnergyMethod(RATE, None)


@pytest.mark.parametrize("ecg", [np.zeros(20_000), heart().sound, np.zeros(0)], ids=["flat", "leak", "ended"])
def test_energy_with_a_lead_off_gives_no_rate(ecg):
    found = run(EnergyMethod, heart().sound, ecg)
    assert_fields(found, heart_rate_bpm=None, reason="no contact", sounds=())
    assert found.ecg.reason == "lead off"


@every_method
@pytest.mark.parametrize(
    ("seconds", "reason"), [(0, "too short"), (0.01, "too short"), (0.6, "too short"), (8, "no contact")]
)
def test_silence_gets_a_reason_and_no_rate(method, seconds, reason):
    flat = np.full(round(seconds * RATE), 0.25)
    found = run(method, flat, flat)
    assert_fields(found, heart_rate_bpm=None, reason=reason)


@every_method
@pytest.mark.parametrize("rate_hz", [1000, 2019, 44100])
def test_sample_rate_gain_and_offset_change_nothing(method, rate_hz):
    made = heart(bpm=90, rate_hz=rate_hz)
    found = run(method, 0.001 * countable(method, made).astype(float) + 0.5, made.ecg, rate_hz)
    assert found.heart_rate_bpm == pytest.approx(90, abs=0.5)


@every_method
def test_a_long_recording_loses_no_beat_between_windows_however_it_is_cut(method):
    made = heart(bpm=101, seconds=130)
    whole, cut = (run(method, countable(method, made), made.ecg, piece=piece) for piece in (10**9, 777))
    assert whole == cut
    assert whole.beat_count == len(made.qrs_s)


@every_method
def test_a_long_recording_is_not_kept_in_memory(method):
    made, analysis, held = heart(seconds=60), method(RATE, RATE), []
    tracemalloc.start()
    for _ in range(6):
        analysis.feed(made.sound, made.ecg)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[2] < 300_000  # keeping the ECG alone would add 360 kB
