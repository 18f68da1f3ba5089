"""Power, the USB stick and the lights."""

import pytest

from appliance.ui import effects, events
from appliance.ui.lights import DIM, lights
from appliance.ui.pages.listening import ListeningPage
from tests.ui.screen import hearts
from tests.ui.screen.spy import legible_text
from tests.ui.user import LIFTED, User, beating


def power_offs(user):
    return [effect.why for effect in user.asked(effects.PowerOff)]


def blinks(user):
    """Return the status LED over two seconds, with one character for each quarter of a second."""
    return "".join("#" if lights(user.wait(0.25).state, 0).status else "." for _ in range(8))


def backlight(user):
    return lights(user.state, 0).backlight


def test_a_long_press_warns_and_then_switches_off():
    user = User().down("band").wait(3)
    assert "Switch off?" in legible_text(user.view)
    assert power_offs(user.up("band").wait(5)) == []
    assert power_offs(user.hold("band", 10).tap("record")) == ["button"]
    assert user.state.recording is None


def test_letting_go_in_time_does_nothing_else_either():
    user = User().menu("Teaching").press("PLAY").hold("band", 3)
    assert user.state.playback is not None


@pytest.mark.parametrize("busy", [events.RecordRequested(), events.UsbCopying(1, 9)])
def test_nothing_but_an_empty_battery_switches_off_while_it_records_or_copies(busy):
    user = User(idle_off_s=20).send(busy).wait(60).hold("band", 6)
    assert power_offs(user) == []
    assert power_offs(user.send(events.BatteryRead(1, "empty"))) == ["battery empty"]


def test_an_empty_battery_closes_the_recording_first_and_only_once():
    user = User(recording=True).send(events.BatteryRead(2, "empty"), events.BatteryRead(1, "empty"))
    assert user.effects == [effects.StopRecording("battery empty"), effects.PowerOff("battery empty")]


def test_it_switches_off_when_idle_but_not_while_a_heart_is_heard():
    user = User(beating(), idle_off_s=30).wait(60).place(LIFTED).wait(25).tap("louder").wait(25)
    assert power_offs(user) == []
    assert power_offs(user.wait(6)) == ["idle"]


def test_the_idle_time_counts_from_the_end_of_a_recording():
    user = User(recording=True, idle_off_s=30).wait(60).send(events.StopRequested())
    assert power_offs(user.wait(25)) == []
    assert power_offs(user.wait(6)) == ["idle"]


def test_a_forgotten_teaching_case_does_not_drain_the_battery():
    user = User(beating(), idle_off_s=30).menu("Teaching").press("PLAY").wait(20).send(events.PlaybackMoved(1))
    assert power_offs(user.wait(11)) == ["idle"]


@pytest.mark.parametrize(("hours", "text"), [(19.5, "19 H"), (7.9, "7 H"), (1.0, "1 H"), (0.99, "<1 H"), (0.0, "<1 H")])
def test_the_hours_that_are_left_are_rounded_down_and_disappear_when_uncertain(hours, text):
    user = User().send(events.BatteryRead(64, hours_left=hours))
    assert {text, "64"} & set(legible_text(user.view)) == {text}
    assert f"64% · {text} LEFT" in legible_text(user.hold("band", 1).view)
    assert user.send(events.BatteryRead(64)).view.body.corner == ""
    assert {text, "64"} & set(legible_text(user.press("BACK").view)) == {"64"}


def test_the_menu_shows_a_recording_in_place_of_the_hours():
    user = User(recording=True).send(events.BatteryRead(64, hours_left=7))
    assert user.hold("band", 1).view.body.corner == "● REC"


def test_the_charge_is_shown_and_a_low_battery_warns():
    user = User()
    assert user.view.body.battery is None
    assert "100" in legible_text(user.send(events.BatteryRead(104.2)).view)
    assert {"9", "⚠ Battery low: charge it."} <= set(legible_text(user.send(events.BatteryRead(9, "low")).view))
    assert user.send(events.BatteryRead(40)).state.problems == ()
    assert user.send(events.BatteryRead(None)).view.body.battery is None


def test_a_stick_is_copied_to_once_confirmed_and_then_is_safe_to_remove():
    user = User().send(events.UsbOffered()).press("COPY").send(events.UsbCopying(2, 8))
    assert user.effects == [effects.AnswerUsb(True)]
    assert "2 of 8 done." in legible_text(user.view)
    assert "Heart" in legible_text(user.press("HIDE").send(events.UsbCopying(3, 8)).view)
    assert "✓ Safe to remove" in legible_text(user.send(events.UsbDone(8)).wait(40).view)
    assert "Heart" in legible_text(user.send(events.UsbRemoved()).view)


def test_a_stick_can_be_declined():
    user = User().send(events.UsbOffered()).press("NO")
    assert user.effects == [effects.AnswerUsb(False)]
    assert user.state.usb is None
    assert user.state.page == ListeningPage()


def test_a_stick_pulled_out_half_way_is_never_called_safe():
    user = User().send(events.UsbCopying(2, 8), events.UsbRemoved())
    assert user.view.banner.text.startswith("Stick removed too soon")
    user.send(events.UsbCopying(2, 8), events.UsbFailed("It is full."), events.UsbRemoved())
    assert user.view.banner.text == "It is full."


def test_an_unanswered_offer_holds_nothing_up():
    user = User().send(events.UsbOffered(), events.RecordRequested())
    assert user.state.recording


def test_the_status_led_tells_every_state_apart():
    disk = events.ProblemRaised("disk", "Full.")
    assert blinks(User()) == "........"
    assert blinks(User(recording=True)) == "########"
    assert blinks(User(recording=True).send(events.ProblemRaised("speaker", "None."))) == "########"
    assert blinks(User().send(disk)) == ".#.#.#.#"
    assert blinks(User().send(events.BatteryRead(9, "low"))) == ".#.#.#.#"
    assert blinks(User().send(events.UsbFailed("Full."))) == ".#.#.#.#"
    assert blinks(User(recording=True).send(disk)) == "####.#.#"
    assert blinks(User(recording=True).send(events.UsbCopying(0, 2))) == "#..##..#"
    assert blinks(User(recording=True).send(events.UsbDone(2))) == ".#.....#"


@pytest.mark.parametrize("bpm", [40, 72, 180])
def test_the_beat_led_flashes_with_beats_that_the_analysis_has_not_reached(bpm):
    state = User(beating(bpm)).wait(6).state
    last_s = max(sound.start for sound in hearts.sounds(bpm) if sound.kind == "S1")
    for beat_s in (last_s + 60 / bpm, last_s + 120 / bpm):
        assert [lights(state, beat_s + late_s).beat for late_s in (-0.03, 0.01, 0.09, 0.15)] == [0, 1, 1, 0]
    assert not any(lights(state, last_s + 5 + step / 20).beat for step in range(40))


def test_the_beat_led_invents_no_beats_for_an_irregular_heart_or_without_a_rate():
    times_s = [hearts.SECONDS + 1.5 + step / 20 for step in range(30)]
    user = User(beating(irregular=True)).wait(4)
    assert any(lights(user.state, at_s - 3).beat for at_s in times_s)
    assert not any(lights(user.state, at_s).beat for at_s in times_s)
    user.send(events.ProblemRaised("analysis", "It has stopped."))
    assert not any(lights(user.state, at_s - 3).beat for at_s in times_s)


def test_the_backlight_dims_when_idle_and_the_press_that_wakes_it_counts():
    user = User(dim_after_s=10).wait(11)
    assert backlight(user) == DIM
    assert backlight(user.tap("record")) == 1
    assert user.state.recording
    assert backlight(User(dim_after_s=0).wait(60)) == 1


def test_finding_a_heart_or_a_fault_lights_the_screen():
    user = User(dim_after_s=10).wait(11)
    assert backlight(user.place(beating()).wait(4)) == 1
    assert backlight(user.wait(10)) == DIM
    assert backlight(user.send(events.ProblemRaised("disk", "Full."))) == 1
