"""One patient after another, through the whole daemon and the real analysis."""

import numpy as np
import pytest

from appliance.sim.analog import Chest
from tests.analysis.signals import RATE_HZ, beating, hiss
from tests.daemon import screening
from tests.daemon.device import Device
from tests.recordings.stored import visits


@pytest.mark.parametrize("after_s", [0.3, 1, 4])
def test_rec_soon_after_a_lift_keeps_nothing_of_the_last_patient(tmp_path, after_s):
    sound = np.concatenate([beating(8, "septal-defect", 84), hiss(3), beating(20, bpm=123, seed=1)])
    with Device(tmp_path, chest=Chest(0.4 * sound, RATE_HZ)) as device:
        device.wait(11 + after_s)
        device.tap("record")
        device.wait(9 - after_s)
        device.tap("record")
        (kept,) = device.until(lambda: [r.findings for r in device.recordings() if r.findings], "the findings")
    assert (kept.murmur.verdict, kept.heart_rate_bpm) == ("absent", pytest.approx(123, abs=2))
    assert 8 < kept.duration_s < 12.3


def test_two_children_of_a_screening_day_get_their_own_numbers_and_outcomes(tmp_path):
    screening.examine(tmp_path, screening.children(2))
    outcomes = [(v.patient.number, v.assessment.outcome, v.assessment.flags) for v in visits(tmp_path / "data")]
    assert outcomes == [(1, "flagged", ("murmur",)), (2, "nothing found", ())]
