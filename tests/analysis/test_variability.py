import numpy as np
import pytest

from appliance.analysis.heart.pulse import PulseEstimate
from appliance.analysis.heart.rhythm import CYCLE
from appliance.analysis.heart.variability import variability
from appliance.analysis.joining import join_recordings
from appliance.api import analyze, generate
from tests.analysis.signals import assert_fields


def pulse(intervals_s, rhythm="regular", by_s2_s=None, odd=(), unsure=()):
    cycles = np.zeros(len(intervals_s), CYCLE)
    cycles["end_s"], cycles["interval_s"] = np.cumsum(intervals_s), intervals_s
    cycles["second_s"] = intervals_s if by_s2_s is None else by_s2_s
    cycles["odd"][list(odd)], cycles["interval_s"][list(unsure)] = 1, 0
    return PulseEstimate(cycles, "ecg", rate_bpm=60 / np.mean(intervals_s), rhythm=rhythm)


def swinging(seconds, **swings_ms):
    """Intervals of 0.8 s that swing by so many milliseconds at 0.1 Hz (`low`) and at 0.25 Hz (`high`)."""
    time_s = np.arange(0, seconds, 0.8)
    waves = (size * np.sin(2 * np.pi * {"low": 0.1, "high": 0.25}[band] * time_s) for band, size in swings_ms.items())
    return 0.8 + sum(waves) / 1000


def test_measures_are_those_of_the_task_force():
    intervals_ms = 1000 * swinging(600, low=40, high=60)
    found, changes_ms = variability(pulse(intervals_ms / 1000)), np.diff(intervals_ms)
    assert_fields(found, intervals=750, mean_nn_ms=pytest.approx(800, abs=0.1))
    assert found.sdnn_ms == pytest.approx(intervals_ms.std(ddof=1), abs=0.1)
    assert found.rmssd_ms == pytest.approx(np.sqrt(np.mean(changes_ms**2)), abs=0.1)
    assert found.pnn50_percent == pytest.approx(100 * np.mean(np.abs(changes_ms) > 50), abs=0.3)
    # A sine has a power of half its squared height.
    assert (found.lf_ms2, found.hf_ms2, found.lf_hf) == pytest.approx((800, 1800, 4 / 9), rel=0.05)


def test_spectrum_needs_two_minutes():
    assert variability(pulse(swinging(100, high=30))).hf_ms2 is None
    assert variability(pulse(swinging(125, high=30))).hf_ms2 == pytest.approx(450, rel=0.05)


def test_extra_and_unsure_beats_change_nothing():
    plain, intervals_s = variability(pulse(swinging(120, high=20))), swinging(120, high=20)
    intervals_s[30:32] += (-0.2, 0.2)
    intervals_s[60:62] += (-0.05, 0.05)  # hardly early, but with a wide QRS
    found = variability(pulse(intervals_s, "extra beats", odd=[60], unsure=[90]))
    assert found.intervals == plain.intervals - 5
    assert (found.sdnn_ms, found.rmssd_ms) == pytest.approx((plain.sdnn_ms, plain.rmssd_ms), abs=0.5)


@pytest.mark.parametrize("every", [2, 3, 4, 6, 12, 30])
@pytest.mark.parametrize("early_s", [0.12, 0.26])
def test_extra_beats_with_no_wide_qrs_are_never_taken_for_variability_however_frequent(every, early_s):
    plain, intervals_s = variability(pulse(swinging(96, high=20))), swinging(96, high=20)
    intervals_s[1:-1:every] -= early_s
    intervals_s[2::every] += early_s
    found = variability(pulse(intervals_s, "extra beats"))
    if every < 10:
        assert found is None
    else:
        assert found.rmssd_ms == pytest.approx(plain.rmssd_ms, abs=1)


def test_deep_swings_with_a_childs_breath_are_kept():
    assert variability(pulse(swinging(60, high=200))).intervals == 75


@pytest.mark.parametrize(
    "beats",
    [
        pulse(swinging(18, high=20)),
        pulse(swinging(60, high=20), "irregular"),
        pulse(swinging(60, high=20), None),
        pulse(swinging(60, high=20), unsure=range(0, 75, 4)),
        pulse(swinging(60, high=20), by_s2_s=swinging(60, high=-20)),
    ],
    ids=["short", "fibrillation", "pause", "patchy", "S1 and S2 disagree"],
)
def test_beats_that_are_not_good_enough_give_none(beats):
    assert variability(beats) is None


@pytest.mark.parametrize("source", ["sound", "ecg"])
def test_a_heart_gives_its_own_variability(source):
    heart = generate("normal", seconds=30, rate_hz=2000)
    true_ms = 1000 * np.diff([sound.start for sound in heart.sounds if sound.kind == "S1"])
    findings = analyze(heart.sound, 2000, ecg=heart.ecg if source == "ecg" else None)
    assert_fields(findings.hrv, source=source, sdnn_ms=pytest.approx(true_ms.std(ddof=1), abs=2))
    assert findings.hrv.rmssd_ms == pytest.approx(np.sqrt(np.mean(np.diff(true_ms) ** 2)), abs=3)
    joined = join_recordings([analyze(heart.sound[:10_000], 2000), findings])
    assert joined.hrv.starts_s[0] == pytest.approx(5 + findings.hrv.starts_s[0])
