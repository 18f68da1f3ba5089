import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from appliance.dsp import iir

CASCADE = [iir.highpass(20, 8000), iir.lowpass(600, 8000), iir.notch(50, 8000, 30)]


@pytest.mark.parametrize("kind", ["lowpass", "highpass"])
def test_default_designs_are_butterworth(kind):
    expected = signal.butter(2, 240, kind, fs=8000, output="sos")[0]
    assert getattr(iir, kind)(240, 8000) == pytest.approx(expected)


def test_notch_removes_its_frequency_and_has_the_width_asked_for():
    _, response = signal.sosfreqz([iir.notch(50, 1000, 10)], [47.6, 50, 52.5, 200], fs=1000)
    assert abs(response) == pytest.approx([0.707, 0, 0.707, 1], abs=0.01)


@pytest.mark.parametrize(("hz", "q"), [(0, 1), (500, 1), (100, 0)])
def test_impossible_design_is_refused(hz, q):
    with pytest.raises(ValueError, match="A filter needs"):
        iir.lowpass(hz, 1000, q)


@given(st.lists(st.integers(0, 2000), max_size=12))
def test_output_matches_scipy_however_the_input_is_cut(cuts):
    sound = np.random.default_rng(0).normal(size=2000)
    cascade = iir.Filter(CASCADE)
    output = np.concatenate([cascade.process(block) for block in np.split(sound, sorted(cuts))])
    assert output == pytest.approx(signal.sosfilt(CASCADE, sound), abs=1e-9)


def test_low_corner_at_a_high_rate_stays_accurate():
    sound = np.random.default_rng(0).normal(size=100_000).astype(np.float32)
    section = iir.highpass(5, 192_000)
    assert np.abs(iir.Filter(section).process(sound) - signal.sosfilt([section], sound)).max() < 1e-6


def test_settled_filter_does_not_thump_on_an_offset():
    cascade = iir.Filter(CASCADE)
    cascade.settle(0.5)
    assert np.abs(cascade.process(np.full(500, 0.5))).max() < 1e-9


@given(st.lists(st.integers(0, 100), max_size=12))
def test_a_filter_trees_taps_match_scipy_however_the_frames_are_cut(cuts):
    frames = np.random.default_rng(0).normal(size=(100, 20))
    tree = iir.FilterTree(CASCADE, parents=(-1, 0, 0), tapped=(2, 0, 1), frame=20)
    taps = np.concatenate([tree.process(block) for block in np.split(frames, sorted(cuts))]).reshape(100, 3, 20)
    for tap, sections in enumerate(([0, 2], [0], [0, 1])):
        assert taps[:, tap].ravel() == pytest.approx(
            signal.sosfilt(np.array(CASCADE)[sections], frames.ravel()), abs=1e-9
        )
