"""Wheeze and crackles in files and live, on generated chests and on sounds that are made without the generator."""

import numpy as np
import pytest
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from appliance.analysis.analyzer import Analyzer, analyze
from appliance.analysis.findings import LungEvent, Lungs, LungVerdict, of_lung_sound
from appliance.analysis.joining import join_recordings
from appliance.analysis.live import LiveAnalyzer
from appliance.analysis.lungs.model import BREATHING, CRACKLES, MASKED, TREBLE_DB, WHEEZE, LungModel
from appliance.analysis.lungs.verdicts import LungSignalPath, judge
from appliance.errors import StethoError
from appliance.generator.cases import LUNG_CASES
from appliance.generator.heart import generate
from tests.analysis.signals import RATE_HZ, after, assert_fields, at, beating, hiss, rubbing

PRESENT = {"normal-breath": (), "wheeze": ("wheeze",), "crackles": ("crackles",)}


def chest(case="normal-breath", seconds=12, seed=0):
    return beating(seconds, case, seed=seed)


def analyze_lungs(sound, rate_hz=RATE_HZ, **options):
    return analyze(sound, rate_hz, organ="lung", **options).lungs


def verdicts(lungs):
    return lungs.wheeze.verdict, lungs.crackles.verdict


def live(sound):
    analyzer, pieces = LiveAnalyzer(), np.split(soxr.resample(sound, RATE_HZ, 8000), 2 * len(sound) // RATE_HZ)
    return [analyzer.feed(piece, None, 2000, "lung").lungs for piece in pieces]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rate_hz", [2000, 8000, 44100])
@pytest.mark.parametrize("case", LUNG_CASES)
def test_each_case_is_recognised_with_the_times_of_its_sounds(case, rate_hz, seed):
    made = generate(case, seconds=12, rate_hz=rate_hz, seed=seed, snr_db=25)
    findings = analyze(made.sound, rate_hz, organ="lung")
    lungs, true = findings.lungs, [annotation for annotation in made.marks if annotation.kind in PRESENT[case]]
    assert_fields(lungs, present=PRESENT[case], reason=None)
    assert "unknown" not in verdicts(lungs)
    assert [event.kind for event in lungs.events] == [annotation.kind for annotation in true]
    for event, annotation in zip(lungs.events, true, strict=True):
        assert (event.start, event.end) == pytest.approx((annotation.start, annotation.end), abs=0.45)
    assert_fields(findings, heart_rate_bpm=None, sounds=())
    assert findings.murmur.verdict == "unknown"


def test_heart_sound_has_no_lung_findings_and_an_unknown_organ_is_refused():
    assert analyze(beating(6), RATE_HZ).lungs is None
    with pytest.raises(StethoError, match=r"no organ 'lungs'\. The organs are: heart, lung"):
        analyze(chest(), RATE_HZ, organ="lungs")


@pytest.mark.parametrize("case", LUNG_CASES)
def test_gain_an_offset_and_another_chestpiece_change_no_verdict(case):
    rings = signal.lfilter(*signal.iirpeak(420, 6, fs=RATE_HZ), chest(case))
    bassy = signal.lfilter(*signal.butter(1, 40, fs=RATE_HZ), chest(case))
    for sound in (chest(case) / 1000, chest(case) / 2 + 0.4, chest(case) / 4 + rings, bassy):
        assert_fields(analyze_lungs(sound), present=PRESENT[case], is_judged=True)


@pytest.mark.parametrize(
    ("sound", "reasons"),
    [
        (np.zeros(10 * RATE_HZ), ["no breath heard"]),
        (hiss(10), ["no breath heard"]),
        (0.3 * np.sin(np.arange(10 * RATE_HZ)) + hiss(10), ["no breath heard", "too noisy"]),
        (beating(10, "aortic-stenosis"), ["no breath heard"]),
        (chest() / 10 + rubbing(12, 0.3), ["too noisy", "no breath heard"]),
        (np.clip(30 * chest(), -1, 1), ["clipping"]),
        (signal.lfilter(*signal.butter(2, 120, fs=RATE_HZ), chest()) + hiss(12, 1e-3), ["the band is too narrow"]),
        (chest(seconds=4), ["too short"]),
        (chest()[:100], ["too short"]),
        (np.zeros(0), ["too short"]),
    ],
)
def test_nothing_is_called_absent_in_sound_that_could_not_have_shown_it(sound, reasons):
    lungs = analyze_lungs(sound)
    assert verdicts(lungs) == ("unknown", "unknown")
    assert lungs.events == ()
    assert lungs.reason in reasons


def test_a_narrow_band_or_a_low_sample_rate_rules_nothing_out():
    narrow = analyze_lungs(chest(), band_hz=240)
    slow = analyze_lungs(soxr.resample(chest(), RATE_HZ, 800), 800)
    for lungs in (narrow, slow):
        assert verdicts(lungs) == ("unknown", "unknown")
        assert lungs.reason == "the band is too narrow"


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("case", LUNG_CASES)
def test_loud_mains_hum_neither_hides_a_sound_nor_passes_for_one(case, mains_hz):
    turns = 2 * np.pi * mains_hz * np.arange(12 * RATE_HZ) / RATE_HZ
    hum = sum(np.sin(harmonic * turns) / harmonic for harmonic in range(1, 14, 2))
    lungs = analyze_lungs(chest(case) / 100 + 0.3 * hum)
    assert_fields(lungs, present=PRESENT[case], is_judged=True)


def test_a_wheeze_that_noise_could_have_made_is_neither_found_nor_ruled_out():
    frames = np.zeros((320, TREBLE_DB + 1))
    frames[:, [WHEEZE, CRACKLES, BREATHING, MASKED]] = 0.5, -6, 6, -6
    frames[:, TREBLE_DB] = 10 * np.sin(np.arange(320) / 15)
    model, signal_path = LungModel({}), LungSignalPath(None, RATE_HZ, 0)
    assert verdicts(judge(frames, model, signal_path)) == ("present", "absent")
    frames[:64, MASKED] = 6
    lungs = judge(frames, model, signal_path)
    assert verdicts(lungs) == ("unknown", "absent")
    assert lungs.reason == "too noisy"


def test_gaps_are_neither_crackles_nor_breath():
    sound = chest(seconds=15)
    for start in range(RATE_HZ, len(sound), 3 * RATE_HZ):
        sound[start : start + 60] = np.nan
    assert verdicts(analyze_lungs(sound)) == ("absent", "absent")
    sound[3 * RATE_HZ :] = np.nan
    assert verdicts(analyze_lungs(sound)) == ("unknown", "unknown")


def test_one_wheezy_site_is_found_among_minutes_of_clear_ones():
    lungs = analyze_lungs(np.concatenate([chest(seconds=120), chest("wheeze"), chest(seconds=120, seed=1)]))
    assert lungs.present == ("wheeze",)
    assert lungs.events
    for event in lungs.events:
        assert 120 <= event.start < 132


@settings(max_examples=8)
@given(st.lists(st.integers(0, 27 * 4000), max_size=6))
def test_how_the_sound_is_cut_does_not_matter(cuts):
    sound, analyzer = generate("wheeze", seconds=27, rate_hz=4000).sound, Analyzer(4000, organ="lung")
    for piece in np.split(sound, sorted(cuts)):
        analyzer.feed(piece)
    assert analyzer.finish().lungs == analyze_lungs(sound, 4000)


def test_a_wheeze_in_a_continuation_is_kept_with_its_time_shifted():
    clear, wheezy = LungVerdict("absent", 0.01), LungVerdict("present", 0.9)
    parts = Lungs(reason="too noisy"), Lungs(wheezy, clear, (LungEvent("wheeze", 1, 2),)), Lungs(clear, clear)
    joined = join_recordings([of_lung_sound(60, part) for part in parts])
    assert joined.lungs == Lungs(wheezy, clear, (LungEvent("wheeze", 61, 62),))


@pytest.mark.parametrize("case", LUNG_CASES)
def test_live_verdicts_come_within_two_breaths_and_do_not_change(case):
    readings = live(chest(case, 20))
    assert at(readings, 1) == Lungs(reason="too short")
    for lungs in after(readings, 7):
        assert_fields(lungs, present=PRESENT[case], is_judged=True)


@pytest.mark.parametrize("between", [hiss(1.5), hiss(4), rubbing(1.5, 0.5)])
def test_live_a_wheeze_is_not_carried_over_to_the_next_chest(between):
    readings = live(np.concatenate([chest("wheeze", 9), between, chest(seconds=10, seed=1)]))
    assert at(readings, 9).present == ("wheeze",)
    assert {lungs.present for lungs in after(readings, 12.5)} == {()}
    assert verdicts(readings[-1]) == ("absent", "absent")


def test_live_a_clear_chest_is_not_shown_as_clear_once_it_is_left():
    readings = live(np.concatenate([chest(seconds=9), hiss(12)]))
    assert at(readings, 9).is_judged
    assert {lungs.is_judged for lungs in after(readings, 10.5)} == {False}
    assert set(after(readings, 13)) == {Lungs(reason="no breath heard")}
