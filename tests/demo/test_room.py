from dataclasses import replace

import numpy as np
import pytest
import soundfile

from appliance.generator.heart import generate
from appliance.recordings.sources import open_source
from appliance.sim import screen_queries
from appliance.sim.browser import advice, patients
from appliance.sim.browser.card import StreamingCard
from appliance.sim.browser.room import NOISE_RMS
from appliance.sim.clock import SteppedClock
from tests.demo.room_device import DeviceInRoom


def test_following_the_rings_gives_one_synthetic_recording_for_each_site(tmp_path):
    with DeviceInRoom(tmp_path, patients.of_case("mitral-stenosis")) as device:
        device.choose(0)
        device.tap("record")
        assert advice.next_step(device.state, device.room.current).endswith("flashing ring: Aortic.")
        device.follow_rings()
        (visit,) = device.visits()
        recordings = device.recordings()
    assert [recording.site for recording in recordings] == ["aortic", "pulmonary", "tricuspid", "mitral"]
    assert [recording.synthetic for recording in recordings] == [True] * 4
    assert set(visit.assessment.sites_with("murmur")) == {"tricuspid", "mitral"}


def test_the_kit_notices_a_lift_and_a_noisy_room(tmp_path):
    with DeviceInRoom(tmp_path, patients.of_case("normal", bpm=100)) as device:
        device.until(lambda: device.status.murmur == "absent", "a clean heart")
        device.room.lift()
        device.until(lambda: device.status.reason == "no contact", "the lift", timeout_s=4)
        device.room.place("mitral")
        device.until(lambda: device.status.heart_rate_bpm, "the heart again", timeout_s=8)
        device.room.set_noise(len(NOISE_RMS) - 1)
        device.choose(0)
        device.tap("record")
        device.until(
            lambda: screen_queries.keys(device.state)[3].label == "KEEP", "a site that is too noisy", timeout_s=12
        )


def test_the_last_patients_rhythm_is_not_shown_for_the_next(tmp_path):
    with DeviceInRoom(tmp_path, patients.of_case("atrial-fibrillation")) as device:
        device.until(lambda: device.status.irregular, "the odd rhythm")
        device.room.change_patient(patients.of_case("normal"))
        device.wait(3)
        for second in range(10):
            assert not device.status.irregular, f"{second} s after the chestpiece was put on"
            device.wait(1)
        assert round(device.status.heart_rate_bpm) in range(69, 76)


def test_a_recording_is_synthetic_only_if_a_generated_patient_is_in_it(tmp_path):
    # This file lacks the comment that `stetho generate` writes, so it counts as a real heart.
    soundfile.write(tmp_path / "own.wav", generate("normal", bpm=110).sound, 8000)

    def record():
        device.wait(6)
        device.ask("record")
        device.wait(1)
        device.ask("stop")

    with DeviceInRoom(tmp_path, patients.of_case("normal")) as device:
        record()
        device.room.change_patient(patients.of_file(open_source(tmp_path / "own.wav"), "own.wav"))
        device.wait(3)
        record()
        device.room.change_patient(patients.mystery())
        device.wait(3)
        record()
        assert [recording.synthetic for recording in device.recordings()] == [True, False, True]


def test_tapping_as_the_drawn_chest_widens_counts_its_breaths_and_each_step_has_its_hint(tmp_path):
    with DeviceInRoom(tmp_path, patients.of_case("wheeze")) as device:

        def hint():
            return advice.next_step(device.state, device.room.current)

        assert "until the screen shows Lung" in hint()
        device.choose(3)
        assert hint().endswith("number. Press START.")
        device.tap("record")
        while "TAP" in hint():
            device.until(lambda: not device.room.is_breathing_in(), "a breath out")
            device.until(device.room.is_breathing_in, "a breath in")
            device.tap("record")
        assert device.until(device.recordings, "the count")[0].breaths_per_min == 20
        device.tap("band")
        device.room.place("upper left")
        assert hint() == "The chestpiece is in place. Press START."
        device.hold("band")
        device.tap("band")
        device.until(lambda: "examination is over" in hint(), "the outcome")
        device.tap("band")
        device.room.place("mitral")
        assert "until the screen shows Heart" in hint()


def test_each_listener_gets_every_frame_once_and_only_when_the_card_has_played_it():
    clock, card = SteppedClock(), StreamingCard()
    card.clock = clock.now
    written, heard = np.arange(9600, dtype=np.int16).tobytes(), b""
    _, position = card.played_since(None)
    card.open("default", "playback").write(written)
    for played_s in (0.05, 0.1, 0.15, 0.2):
        clock.sleep(0.05)
        sound, position = card.played_since(position)
        heard += sound
        assert len(heard) == 2 * round(played_s * card.rate_hz)
    assert heard == written
    assert card.played_since(None)[0] == b""


def test_a_slow_computer_does_not_shorten_the_time_that_the_chestpiece_is_off_the_skin(tmp_path):
    patient = patients.of_case("normal")

    def slow_chest_at(site):
        device.wait(1)
        return patient.chest_at(site)

    with DeviceInRoom(tmp_path, patient) as device:
        clock = device.simulated.board.clock
        device.room.change_patient(replace(patient, chest_at=slow_chest_at))
        assert device.room.current.contact_s - clock.now() == pytest.approx(3)
        device.wait(4)
        device.room.place("pulmonary")
        assert device.room.current.contact_s - clock.now() == pytest.approx(1.2)
