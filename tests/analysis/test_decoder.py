import numpy as np
import pytest

from appliance.analysis.heart.decoder import decode
from appliance.analysis.model import DIASTOLE, NO_HEART, S1, S2, SYSTOLE

BEAT = [S1] * 6 + [SYSTOLE] * 9 + [S2] * 5 + [DIASTOLE] * 20


def certain(states):
    """The probabilities of a network that is sure of these states."""
    return (np.eye(5)[states] * 0.99 + 0.002).astype(np.float32)


def test_a_sound_is_placed_between_frames():
    probability = certain(BEAT * 3)
    probability[[40, 46], S1] = 0.75, 0.25
    assert decode(probability).centre[2] == pytest.approx(43.25, abs=0.05)


def test_a_faint_sound_on_time_is_preferred_to_a_louder_sound_off_time():
    probability = certain(BEAT * 7)
    probability[126:160] = 0.01, 0.4, 0.01, 0.4, 0
    probability[135:140, S2], probability[147:152, S2] = 0.3, 0.6
    assert decode(probability).centre[7] == pytest.approx(137.5, abs=0.5)


def test_a_dropped_beat_is_not_filled_in():
    sequence = decode(certain(BEAT * 4 + [DIASTOLE] * 40 + BEAT * 4))
    assert sequence.state.tolist() == [S1, S2] * 8
    assert sequence.linked[1:].all()


def test_beats_are_not_linked_across_an_interval_with_no_heart():
    sequence = decode(certain(BEAT * 20 + [NO_HEART] * 60 + BEAT * 20))
    assert np.flatnonzero(~sequence.linked).tolist() == [0, 40]


def test_an_early_beat_with_no_s2_does_not_break_the_run():
    sequence = decode(certain(BEAT * 3 + BEAT[:26] + [S1] * 6 + [SYSTOLE] * 9 + [DIASTOLE] * 35 + BEAT * 3))
    assert sequence.state.tolist() == [S1, S2] * 4 + [S1] + [S1, S2] * 3
    assert sequence.linked[1:].all()
