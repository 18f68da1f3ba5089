from dataclasses import replace

import numpy as np
import pytest

from appliance.generator.murmurs import MurmurShape, random_shape, render

PLATEAU = MurmurShape("systolic", "holo", ((0, 1), (1, 1)), 100, 200, 24)


def centre_hz(sound, rate_hz):
    return np.average(np.fft.rfftfreq(len(sound), 1 / rate_hz), weights=np.abs(np.fft.rfft(sound)) ** 2)


@pytest.mark.parametrize("rate_hz", [2000, 8000, 44100])
@pytest.mark.parametrize("tone", [0, 0.8])
def test_level_and_pitch_do_not_depend_on_the_sample_rate(rate_hz, tone):
    sound = render(replace(PLATEAU, tone=tone), 5 * rate_hz, rate_hz, np.random.default_rng(0))
    assert sound.std() == pytest.approx(1, abs=0.08)
    assert centre_hz(sound, rate_hz) == pytest.approx(160, abs=15)
    assert sound[0] == sound[-1] == 0


@pytest.mark.parametrize(
    ("phase", "timing", "earliest", "latest"),
    [
        ("systolic", "early", 0.1, 0.35),
        ("systolic", "mid", 0.35, 0.65),
        ("systolic", "late", 0.65, 0.95),
        ("systolic", "holo", 0.35, 0.62),
        ("diastolic", "early", 0.03, 0.3),
        ("diastolic", "mid", 0.22, 0.7),
        ("diastolic", "late", 0.8, 1),
    ],
)
def test_the_energy_is_where_the_timing_says(phase, timing, earliest, latest):
    rng = np.random.default_rng(0)
    for _ in range(15):
        shape = random_shape(phase, rng, timing)
        power = np.mean([render(shape, 600, 2000, rng) ** 2 for _ in range(20)], axis=0)
        assert earliest < np.average(np.linspace(0, 1, 600), weights=power) < latest
        start, end = (round(600 * share) for share in shape.extent)
        assert power[start : end + 1].sum() > 0.93 * power.sum()


def test_diastolic_murmurs_range_from_rumbles_to_blowing():
    rng = np.random.default_rng(0)
    pitches_hz = [centre_hz(render(random_shape("diastolic", rng), 2000, 2000, rng), 2000) for _ in range(100)]
    assert np.percentile(pitches_hz, 15) < 110
    assert np.percentile(pitches_hz, 85) > 250


@pytest.mark.parametrize("length", [-3, 0, 1, 2, 9])
def test_a_murmur_of_almost_no_length_is_no_error(length):
    sound = render(PLATEAU, length, 2000, np.random.default_rng(0))
    assert np.isfinite(sound).sum() == max(length, 0)
