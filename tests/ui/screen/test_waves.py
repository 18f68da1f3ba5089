"""The trace, and the waves that are drawn from it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.ui.screen.canvas import WIDTH, Canvas
from appliance.ui.screen.plots import draw_wave
from appliance.ui.screen.trace import SLICES, TraceBuilder
from appliance.ui.screen.wave import LIVE_ZOOM, ecg_wave, sound_wave
from tests.ui.screen import hearts

SOUND, ECG = hearts.signals()


def trace_of(sound, ecg=None):
    builder = TraceBuilder()
    builder.feed(sound, ecg)
    return builder.trace()


def drawn(wave, height=23):
    canvas = Canvas()
    draw_wave(canvas, wave, 0, 0, height)
    return canvas.pixels


def heights(wave):
    return drawn(wave).sum(axis=0)


@given(st.lists(st.integers(0, len(ECG)), max_size=30))
def test_the_trace_does_not_depend_on_how_the_stream_is_cut(cuts):
    builder = TraceBuilder()
    for sound, ecg in zip(np.split(SOUND, 8 * np.sort(cuts).astype(int)), np.split(ECG, sorted(cuts)), strict=True):
        builder.feed(sound, ecg)
    pieces, whole = builder.trace(), hearts.trace()
    assert pieces.end_s == pytest.approx(hearts.SECONDS)
    np.testing.assert_allclose(pieces.sound, whole.sound, atol=1e-6)
    np.testing.assert_allclose(pieces.ecg, whole.ecg, atol=1e-6)


def test_a_trace_stays_frozen_and_bounded_while_the_stream_goes_on():
    builder = TraceBuilder(start_s=5)
    builder.feed(SOUND)
    frozen = builder.trace()
    before = frozen.sound.copy()
    builder.feed(np.zeros(8000 * 20))
    assert np.array_equal(frozen.sound, before)
    assert builder.trace().sound.shape == (2, SLICES)
    assert builder.trace().ecg is None
    assert builder.trace().end_s == pytest.approx(41)


def test_a_bias_draws_no_step_even_at_the_start():
    assert np.abs(trace_of(np.full(800, 0.4), np.full(100, -0.3)).sound).max() < 1e-6
    assert np.abs(trace_of(np.full(800, 0.4), np.full(100, -0.3)).ecg).max() < 1e-6


@pytest.mark.parametrize("gain", [0.05, 0.3, 3])
def test_faint_and_loud_hearts_fill_the_height_alike(gain):
    assert np.array_equal(drawn(sound_wave(trace_of(SOUND * gain))), drawn(sound_wave(hearts.trace())))
    assert heights(sound_wave(trace_of(SOUND * gain))).max() >= 21


def test_the_converters_own_noise_stays_a_thin_line():
    last_bit = np.random.default_rng(0).integers(0, 2, len(SOUND)) / 512
    assert heights(sound_wave(trace_of(last_bit))).max() <= 3


def test_one_knock_does_not_flatten_the_beats_around_it():
    knocked = SOUND * 0.1
    knocked[-4000:-3900] += np.sin(np.arange(100))
    assert heights(sound_wave(trace_of(knocked)))[:100].max() >= 19


def test_the_wave_moves_by_whole_columns_without_shimmering():
    steady = np.tile(SOUND[: 104 * 64], 20)
    columns = [drawn(sound_wave(trace_of(steady[: 64 * (1800 + slices)]))) for slices in range(LIVE_ZOOM + 1)]
    for picture in columns[1:-1]:
        assert np.array_equal(columns[0], picture)
    assert np.array_equal(columns[0][:, 2:], columns[-1][:, 1:-1])


@pytest.mark.parametrize(("zoom", "back"), [(LIVE_ZOOM, 0), (LIVE_ZOOM, 701), (1, 300), (LIVE_ZOOM, SLICES - 384)])
def test_s1_and_s2_are_named_under_their_sounds(zoom, back):
    wave = sound_wave(hearts.trace(), hearts.sounds(), zoom=zoom, back=back)
    tall = heights(wave)
    assert len(wave.heart_sounds) >= 2
    for column, kind in wave.heart_sounds:
        assert tall[column] >= (15 if kind == "S1" else 7)


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("mains_hz", [50, 60])
def test_the_ecg_is_an_unbroken_line_that_fills_the_height_despite_hum(polarity, mains_hz):
    hum = 0.1 * np.sin(2 * np.pi * mains_hz * np.arange(len(ECG)) / 1000)
    picture = drawn(ecg_wave(trace_of(SOUND, polarity * ECG + hum)))
    assert picture[0].any()
    assert picture[22].any()
    assert np.median(picture.sum(axis=0)) <= 3
    reach = picture | np.roll(picture, 1, axis=0) | np.roll(picture, -1, axis=0)
    for x in range(WIDTH - 1):
        assert (reach[:, x] & picture[:, x + 1]).any()
