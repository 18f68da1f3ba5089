import numpy as np
import pytest
from scipy import signal

from appliance.analysis.analyzer import analyze
from appliance.analysis.heart.murmur import SignalPath, judge
from appliance.analysis.heart.sound_table import SOUND_ROW
from appliance.analysis.model import Calibration
from tests.analysis.signals import RATE_HZ, assert_fields, heart


def judged(logit, before_s1=False, fit=0.95, phase_db=0, share=1.0):
    """The verdict on ten beats that have this murmur logit in systole, or with `before_s1` in diastole."""
    sounds = np.zeros(20, SOUND_ROW)
    sounds["is_s1"], sounds["linked"][1:] = np.arange(20) % 2 == 0, True
    sounds["centre_s"], sounds["width_s"] = np.cumsum(np.where(sounds["is_s1"], 0.5, 0.3)), 0.1
    sounds["fit"], sounds["murmur"] = fit, np.where(sounds["is_s1"] == before_s1, logit, -5)
    sounds["phase_db"], sounds["unclear"] = phase_db, -5
    return judge(sounds, Calibration(), SignalPath(None, RATE_HZ, 0.0), share)


@pytest.mark.parametrize(
    ("before_s1", "fit", "phase"), [(True, 0.95, "diastolic"), (True, 0.7, None), (False, 0.7, "systolic")]
)
def test_a_murmur_is_called_diastolic_only_where_s1_and_s2_are_beyond_doubt(before_s1, fit, phase):
    assert_fields(judged(5, before_s1, fit), verdict="present", phase=phase)


def test_a_murmur_says_how_sure_and_how_loud_it_is():
    assert [judged(logit).certainty for logit in (-1, 0.2, 2, 7)] == [None, "possible", "likely", "clear"]
    assert [judged(5, phase_db=level_db).loudness for level_db in (-25, -11, 0)] == ["faint", "moderate", "loud"]


def test_a_doubtful_murmur_in_a_small_part_of_a_long_recording_is_neither_reported_nor_ruled_out():
    assert [judged(logit, share=0.02).verdict for logit in (-3, 1, 5)] == ["absent", "unknown", "present"]


def automatic_gain(sound, release_s):
    fall = np.arange(len(sound)) / (release_s * RATE_HZ)
    return 0.5 * sound / np.maximum(np.exp(np.maximum.accumulate(np.log(np.abs(sound) + 1e-9) + fall) - fall), 0.04)


def ringing(sound):
    tail = np.random.default_rng(1).standard_normal(500) * np.exp(-np.arange(500) / 80)
    return sound + 0.7 * signal.fftconvolve(sound, tail / np.linalg.norm(tail))[: len(sound)]


DISTORTIONS = {
    "slow gain": lambda sound: automatic_gain(sound, 0.4),
    "fast gain": lambda sound: automatic_gain(sound, 0.1),
    "clipping": lambda sound: np.clip(12 * sound, -1, 1),
    "soft clipping": lambda sound: 0.5 * np.tanh(8 * sound),
    "ringing": ringing,
    "echo": lambda sound: sound + 0.35 * np.roll(sound, 180),
}


@pytest.mark.parametrize("kind", DISTORTIONS)
def test_hardware_that_distorts_makes_no_murmur_and_hides_no_loud_one(kind):
    normal, leaking = (analyze(DISTORTIONS[kind](heart(case).sound), RATE_HZ) for case in ("normal", "septal-defect"))
    assert normal.heart_rate_bpm == pytest.approx(72, abs=1)  # otherwise the verdict could be unknown for lack of beats
    assert normal.murmur.verdict != "present"
    assert leaking.murmur.verdict == "present"
