"""The whole daemon on the simulated board, worked by its buttons."""

from dataclasses import replace

import numpy as np
import pytest
from gpiozero import OutputDevice

from appliance.devices.controls import Buttons
from appliance.errors import StethoError
from appliance.recordings.recording import Patient
from appliance.settings.config import BatteryConfig, DacConfig
from appliance.sim.analog import Chest
from appliance.sim.build import Build
from appliance.sim.gauge import Max17048
from appliance.sim.wires import AdcFault
from appliance.ui.effects import Settings
from appliance.ui.machine import start
from appliance.ui.present import view
from appliance.ui.screen import views
from appliance.ui.screen.render import render
from appliance.ui.state import KitFeatures
from tests.analysis.signals import RATE_HZ, thuds
from tests.daemon.device import Device

EXAMINATION, RECORDINGS, TEACHING, SETTINGS = 0, 2, 9, 10  # rows of the menu


def rate(device):
    return device.status.heart_rate_bpm


def test_a_guided_examination_by_buttons_alone(tmp_path):
    with Device(tmp_path, "mitral-regurgitation") as device:
        device.choose(EXAMINATION)
        for sites_done, buttons in enumerate([["record"], ["band", "record"], ["record"]], 1):  # band skips a site
            device.tap(*buttons)
            device.until(lambda done=sites_done: device.saved() == done, "the site ending by itself")
        recordings = device.recordings()
    assert [(recording.site, recording.exam, recording.ended) for recording in recordings] == [
        (site, 1, "site complete") for site in ("aortic", "tricuspid", "mitral")
    ]
    for recording in recordings:
        assert recording.findings.heart_rate_bpm == pytest.approx(90, abs=2)
        assert recording.findings.murmur.phase == "systolic"
        assert recording.findings.ecg.usable is True


def test_a_fast_heart_with_no_s2_finishes_its_site_with_the_whole_rate_and_no_verdict(tmp_path):
    with Device(tmp_path, chest=Chest(0.5 * thuds(177, 40)[0], RATE_HZ)) as device:
        device.choose(EXAMINATION)
        device.tap("record")
        device.until(device.saved, "the site ending by itself")
        (recording,) = device.recordings()
    assert recording.ended == "site complete"
    assert recording.findings.heart_rate_bpm == pytest.approx(177, abs=2)
    assert recording.findings.murmur.reason == "S2 was not heard"


def test_a_recording_keeps_what_was_just_heard_and_plays_back(tmp_path):
    with Device(tmp_path) as device:
        device.until(lambda: device.ask("status")["counters"]["samples"] > 11 * 8000, "eleven seconds")
        device.tap("record")
        assert device.status.state == "recording"
        assert device.simulated.level("led_status") == 1
        device.tap("record")
        device.until(device.saved, "the findings")
        assert 10 < device.recordings()[0].duration_s < 12

        device.tap("band")
        device.simulated.wires["lifted"] = True
        device.until(lambda: device.status.reason == "no contact", "the rate cleared")
        device.choose(RECORDINGS)
        device.wait(0.5)
        before = len(device.card.heard())
        device.tap("record")
        device.wait(0.5)
        device.tap("record", "record")
        assert device.status.state == "playing"
        assert rate(device) is None
        device.wait(1)
        device.tap("record")  # half speed
        device.wait(2)
        assert device.status.state == "playing"
        device.tap("record")
        device.until(lambda: device.status.state == "listening", "the end of the recording")
        heard = np.abs(device.card.heard())
        assert heard[before:].max() > 20 * heard[before - 4800 : before].max()


def test_a_teaching_case_goes_to_the_dac_and_is_never_given_a_rate(tmp_path):
    with Device(tmp_path, dac=DacConfig("r2r10")) as device:
        device.choose(SETTINGS)
        device.tap("louder", "record", "band")  # the last setting is where playback goes
        device.choose(TEACHING)
        device.tap("record")
        device.until(lambda: device.simulated.wires["dac_playing"], "the DAC")
        device.wait(4)
        assert device.status.state == "playing"
        assert rate(device) is None
        device.tap("band")
        device.until(lambda: rate(device), "the patient's rate again")


def test_the_rate_and_the_beat_lamp_follow_the_chestpiece(tmp_path):
    with Device(tmp_path) as device:
        assert device.until(lambda: rate(device), "a rate") == pytest.approx(90, abs=3)
        device.until(lambda: device.simulated.level("led_beat"), "the lamp")
        device.simulated.wires["lifted"] = True
        device.until(lambda: device.status.reason == "no contact", "the rate cleared")
        assert rate(device) is None


@pytest.mark.parametrize(
    ("fault", "words"),
    [(AdcFault.STUCK_HIGH, "stuck high"), (AdcFault.STUCK_LOW, "only zeros"), (AdcFault.BUS_ERROR, "Input/output")],
)
def test_a_failed_converter_is_named_shows_no_rate_and_is_recovered_from(tmp_path, fault, words):
    with Device(tmp_path) as device:
        device.tap("record")
        device.until(lambda: rate(device), "a rate")
        device.simulated.wires["adc_fault"] = fault
        device.until(lambda: device.status.state == "fault", "the fault")
        assert words in device.ask("status")["problems"]["adc"]
        assert rate(device) is None
        device.simulated.wires["adc_fault"] = AdcFault.NONE
        device.until(lambda: rate(device), "the rate again")
    (recording,) = device.recordings()
    assert words in " ".join(gap.cause for gap in recording.gaps)
    assert recording.findings.heart_rate_bpm == pytest.approx(90, abs=2)


def test_a_short_gap_never_shows_as_a_slower_heart(tmp_path):
    with Device(tmp_path, build=Build(catch_up_s=0.3)) as device:
        device.until(lambda: rate(device), "a rate")
        device.clock.freeze("sampler", 0.55)
        rates = []
        for _ in range(80):
            device.wait(1 / 16)
            rates.append(rate(device))
        assert device.ask("status")["counters"]["marked_gaps"] > 0
    assert None in rates
    shown = [bpm for bpm in rates if bpm is not None]
    assert shown
    assert max(abs(bpm - 90) for bpm in shown) < 5


def test_a_busy_pin_disables_only_the_part_that_needs_it(tmp_path):
    device = Device(tmp_path)
    with OutputDevice(4, pin_factory=device.simulated.pins), device:
        device.tap("record")
        status = device.ask("status")
    assert status["state"] == "recording"
    assert "lamps" in status["problems"]


def test_a_dead_lcd_and_a_pulled_sound_card_stop_nothing_and_come_back(tmp_path):
    with Device(tmp_path) as device:
        device.tap("record")
        device.simulated.lcd_broken = True
        device.card.unplug()
        device.until(lambda: {"lcd", "speaker"} <= set(device.ask("status")["problems"]), "both problems")
        device.wait(8)  # long enough for several tries
        device.simulated.lcd_broken = False
        device.card.plug()
        device.until(lambda: not {"lcd", "speaker"} & set(device.ask("status")["problems"]), "both recoveries")
    assert device.recordings()[0].gaps == ()
    for part in ("lcd", "speaker"):
        said = [message for message, fields in device.log if fields.get("part") == part]
        assert len(set(said)) == len(said)
        assert said[-1] == f"Recovered: {part}"
    assert np.array_equal(device.simulated.lcd.picture(), render(views.stopping(done=True)))


def test_an_empty_battery_closes_the_recording_and_switches_off(tmp_path):
    with Device(tmp_path, battery=BatteryConfig("max17048")) as device:
        device.tap("record")
        device.simulated.i2c.chip = Max17048(3.3, 2)
        device.until(lambda: device.outcome, "the end")
    (recording,) = device.recordings()
    goodbye = view(replace(start(KitFeatures(), Settings(), Patient("", 1), 0), off="battery empty"), None)
    assert np.array_equal(device.simulated.lcd.picture(), render(goodbye))
    assert device.outcome == [True]
    assert recording.ended == "battery empty"
    assert recording.findings is not None


def test_each_usb_stick_waits_for_its_own_answer(tmp_path):
    with Device(tmp_path) as device:
        for button, answer in (("band", False), ("record", True), ("band", False)):
            assert [device.ask("usb", {"stage": "offer"}) for _ in range(2)] == [{"answer": None}] * 2
            device.tap(button)
            assert device.ask("usb", {"stage": "offer"}) == {"answer": answer}
            if answer:
                device.ask("usb", {"stage": "done", "done": 3, "total": 3})
            else:
                device.ask("usb", {"stage": "removed"})


def test_the_daemon_tests_itself_on_request_and_then_listens_on_its_own_band(tmp_path):
    with Device(tmp_path) as device:
        device.ask("mode", "bell")
        device.ask("selftest")
        with pytest.raises(StethoError, match="self-test is running"):
            device.ask("record")
        checks = device.until(lambda: device.ask("status")["selftest"], "the results")
        assert checks[0] == {"name": "converter", "outcome": "passed", "detail": "The ADC122S021 answers."}
        assert device.simulated.wires["select"] == 1
        taken = device.card.frames_taken
        device.until(lambda: device.card.frames_taken > taken, "sound again")


def test_buttons_that_stop_working_are_reported_and_come_back(tmp_path, monkeypatch):
    with Device(tmp_path) as device:
        device.simulated.press("band")
        device.wait(0.25)
        with monkeypatch.context() as patch:
            patch.setattr(Buttons, "failure", OSError("the line is gone"))
            device.until(lambda: "the line is gone" in device.ask("status")["problems"].get("buttons", ""), "the error")
        device.simulated.release("band")
        device.wait(6)
        assert device.ask("status")["problems"].get("buttons") is None
        assert device.outcome == []
        device.tap("louder")
        assert device.status.volume == device.config.audio.volume + 1
