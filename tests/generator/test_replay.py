import numpy as np
import pytest
import pywt

from appliance.errors import StethoError
from appliance.generator.heart import generate
from appliance.generator.replay import RATE_HZ, BeatSpan, make_table


@pytest.fixture(scope="module")
def heart():
    return generate("aortic-stenosis", bpm=75, seconds=8, rate_hz=4000, snr_db=20)


def spans(heart):
    sounds = heart.sounds
    return [BeatSpan(a.start, b.end, c.start) for a, b, c in zip(sounds[::2], sounds[1::2], sounds[2::2], strict=False)]


def test_the_table_is_the_level_3_db2_approximation_in_8_bits():
    rng = np.random.default_rng(0)
    cycle = rng.normal(0, 0.1, 35_280) * np.hanning(35_280)  # white, so that any other wavelet or level would show
    table = make_table(cycle, RATE_HZ, [])
    coefficients = pywt.wavedec(table.original, "db2", "periodization", level=3)
    wanted = pywt.waverec([coefficients[0], *map(np.zeros_like, coefficients[1:])], "db2", "periodization")
    assert np.corrcoef(table.original, cycle)[0, 1] > 0.9999
    assert np.abs(table.sound - wanted).max() <= 1 / 256 + 1e-6
    assert set(table.sound * 128) <= set(range(-128, 128))


def test_the_errors_are_the_true_ones(heart):
    table = make_table(heart.sound, 4000, spans(heart))
    error = table.sound[: len(table.original)] - table.original
    assert table.errors.rmse == pytest.approx(np.sqrt(np.mean(error**2)))
    assert table.errors.largest == pytest.approx(np.abs(error).max())
    # Rounding to steps of 1/128 adds an independent error of a step over the root of 12.
    assert table.errors.rmse == pytest.approx(np.hypot(table.wavelet_errors.rmse, 1 / 128 / np.sqrt(12)), rel=0.1)


@pytest.mark.parametrize("bpm", [None, 40, 110])
def test_the_loop_has_the_rate_and_no_click_even_on_a_drifting_baseline(heart, bpm):
    table = make_table(heart.sound + np.linspace(0, 1, len(heart.sound)), 4000, spans(heart), bpm)
    assert 60 * RATE_HZ / len(table.sound) == pytest.approx(bpm or 75, abs=0.1 if bpm else 2)
    assert abs(table.sound[0] - table.sound[-1]) <= 1 / 128


def test_a_beat_with_a_knock_in_it_is_not_chosen(heart):
    chosen_s = make_table(heart.sound, 4000, spans(heart)).start_s
    knocked = heart.sound.copy()
    knocked[round((chosen_s + 0.7) * 4000) :][:100] += 0.8 * np.hanning(100)
    assert abs(make_table(knocked, 4000, spans(heart)).start_s - chosen_s) > 0.5


def test_what_cannot_be_looped_says_why(heart):
    with pytest.raises(StethoError, match="silent"):
        make_table(np.full(4000, 0.3), 4000, [])
    with pytest.raises(StethoError, match="No whole heartbeat"):
        make_table(heart.sound, 4000, [])
    with pytest.raises(StethoError, match=r"The most is 14\d"):
        make_table(heart.sound, 4000, spans(heart), 200)
