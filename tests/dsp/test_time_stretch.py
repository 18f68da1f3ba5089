import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from appliance.dsp.time_stretch import DELAY_SAMPLES, HalfSpeed
from tests.dsp.sounds import RATE, db, heart, height_at, noise, part, pitch_hz, rms, thump, times, tone


def slowed(sound):
    return HalfSpeed().process(np.concatenate((sound, np.full(DELAY_SAMPLES // 2, sound[-1]))))[DELAY_SAMPLES:]


def humps_s(sound):
    envelope = np.abs(signal.hilbert(sound))
    return signal.find_peaks(envelope, prominence=0.1 * envelope.max())[0] / RATE


@pytest.mark.parametrize(("hz", "loss_db"), [(30, 1.2), (47, 0.3), (100, 0.1), (333, 0.1), (1500, 0.1)])
def test_tone_keeps_its_pitch_and_level(hz, loss_db):
    output = part(slowed(tone(hz, 1)), 0.5, 1.5)
    assert pitch_hz(output) == pytest.approx(hz, rel=1e-3)
    assert abs(db(height_at(output, hz) / 0.1)) < loss_db
    assert rms(output) == pytest.approx(height_at(output, hz) * np.sqrt(0.5), rel=0.002)


@pytest.mark.parametrize(("hz", "width_s"), [(25, 0.03), (40, 0.02), (60, 0.015), (100, 0.008), (150, 0.02)])
@pytest.mark.parametrize("at_s", [0.4, 0.4037])
def test_thump_comes_out_once_at_twice_the_time_with_its_pitch(hz, width_s, at_s):
    output = slowed(thump(at_s, 1, hz, width_s))
    assert humps_s(output) == pytest.approx([2 * at_s], abs=0.5 / hz)
    assert np.abs(np.fft.rfft(output)).argmax() / 2 == pytest.approx(hz, rel=0.06)
    assert 0.7 < np.abs(output).max() < 1.3


@pytest.mark.parametrize("apart_s", [0.03, 0.05])
def test_split_sound_is_twice_as_wide_with_no_ghost_in_it(apart_s):
    output = slowed(thump(0.4, 1, 110, 0.005) + 0.7 * thump(0.4 + apart_s, 1, 90, 0.005))
    assert humps_s(output) == pytest.approx([0.8, 0.8 + 2 * apart_s], abs=0.008)


def test_murmur_lasts_twice_as_long_and_is_about_as_loud():
    murmur = noise(1, 0.1) * (abs(times(1) - 0.5) < 0.1)
    output = slowed(murmur)
    assert abs(db(rms(part(output, 0.82, 1.18)) / 0.1)) < 2.5
    assert rms(part(output, 0, 0.75)) + rms(part(output, 1.25)) < 0.002


def test_offset_is_not_heard():
    assert np.abs(slowed(np.full(RATE, -0.4))).max() < 1e-9


@given(st.lists(st.integers(0, RATE), max_size=20))
def test_every_block_comes_back_doubled_however_the_input_is_cut(cuts):
    sound = heart(1) + noise(1, 0.01)
    half_speed, blocks = HalfSpeed(), np.split(sound, sorted(cuts))
    outputs = [half_speed.process(block) for block in blocks]
    assert [len(output) for output in outputs] == [2 * len(block) for block in blocks]
    assert np.abs(np.concatenate(outputs) - HalfSpeed().process(sound)).max() < 1e-9
