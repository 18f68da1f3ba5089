"""One patient after another, through the whole daemon and the real analysis."""

import numpy as np
import pytest

from appliance.errors import StethoError
from appliance.sim.analog import Chest
from tests.analysis.signals import RATE_HZ, beating, hiss
from tests.daemon import noisy_lifts, screening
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
        (kept,) = device.until(device.findings, "the findings")
    assert kept.murmur.verdict == "absent"
    assert kept.heart_rate_bpm == pytest.approx(123, abs=2)
    assert 8 < kept.duration_s < 12.3


def test_two_children_of_a_screening_day_get_their_own_numbers_and_outcomes(tmp_path):
    screening.examine(tmp_path, screening.children(2))
    outcomes = [
        (visit.patient.number, visit.assessment.outcome, visit.assessment.flags) for visit in visits(tmp_path / "data")
    ]
    assert outcomes == [(1, "flagged", ("murmur",)), (2, "nothing found", ())]


@pytest.mark.parametrize(
    ("room", "under_db", "lift_s"), [(noisy_lifts.rain, 10, 3), (noisy_lifts.rain, 18, 4), (noisy_lifts.engine, 12, 3)]
)
def test_a_child_named_during_a_lift_in_a_noisy_room_gets_their_own_recording(tmp_path, room, under_db, lift_s):
    hearts = [0.5 * beating(10, "septal-defect", 96), 0.5 * beating(10, bpm=100, seed=1)]
    rng = np.random.default_rng(0)
    end_s = noisy_lifts.end_of_the_first_childs_sound_s(tmp_path, hearts, lift_s, room, under_db, rng)
    assert -0.3 < end_s < lift_s


def record(device):
    device.ask("record")
    device.wait(5)
    device.ask("stop")
    device.until(lambda: all(recording.findings for recording in device.recordings()), "the findings")


def test_an_age_group_reaches_the_stored_recordings_and_outlasts_a_switch_off(tmp_path):
    with Device(tmp_path) as device:
        record(device)
        assert device.ask("age", "School age")["age_group"] == "school age"
        device.until(lambda: device.recordings()[0].age_group == "school age", "the age group on the disk")
        with pytest.raises(StethoError, match="toddler"):
            device.ask("age", "7")
    with Device(tmp_path) as device:
        status = device.ask("status")
        assert status["patient_number"] == 2
        assert status["age_group"] == "school age"
        assert device.ask("age", "none")["age_group"] is None
    assert [visit.patient.age_group for visit in visits(tmp_path / "data")] == ["school age"]


def test_a_kit_keeps_its_code_and_reuses_no_number_when_its_small_files_are_lost(tmp_path):
    with Device(tmp_path) as device:
        record(device)
        kit_id = device.ask("status")["kit_id"]
    for name in ("kit-id", "last-patient", "last-number"):
        (tmp_path / "data" / name).unlink()
    with Device(tmp_path) as device:
        record(device)
    assert [(recording.patient_number, recording.kit_id) for recording in device.recordings()] == [
        (1, kit_id),
        (2, kit_id),
    ]
    with Device(tmp_path / "other") as other:
        assert other.ask("status")["kit_id"] != kit_id
