"""The listening page: modes, volume, recording, results and warnings."""

import pytest

from appliance.analysis.reading import Reading
from appliance.constants import MAX_VOLUME
from appliance.recordings.progress import JobProgress
from appliance.ui import effects, events
from appliance.ui.effects import Settings
from appliance.ui.pages.listening import ListeningPage
from appliance.ui.pages.menu import MenuPage
from tests.ui.screen.spy import legible_text
from tests.ui.user import LIFTED, User, beating, findings


def applied(user):
    return [effect.settings for effect in user.asked(effects.ApplySettings)]


def test_band_steps_through_the_five_modes_each_with_its_band():
    user = User().tap(*["band"] * 5)
    assert [(settings.mode, settings.band_hz) for settings in applied(user)] == [
        ("lung", 2000),
        ("wide", 2000),
        ("bell", 240),
        ("diaphragm", 1000),
        ("heart", 1000),
    ]


def test_a_setting_makes_band_step_through_the_plain_bands():
    user = User().menu("Settings").point_at("Band button").press("CHANGE", "BACK").wait(2).press(*["BAND"] * 5)
    assert [(settings.mode, settings.band_hz) for settings in applied(user)] == [
        (None, hz) for hz in (1000, 2000, 120, 240, 500, 1000)
    ]
    assert user.menu("Settings").point_at("Band button").press("CHANGE").state.settings.mode == "heart"


def test_output_and_automatic_gain_are_set_from_the_menu():
    user = User().menu("Settings").point_at("Sound to").press("CHANGE", "▼", "CHANGE")
    assert applied(user)[-1] == Settings(output="speaker", auto_gain=True)
    assert {"speaker", "on"} <= set(legible_text(user.view))


def test_volume_steps_at_a_tap_runs_on_while_held_and_stops_at_its_ends():
    user = User(settings=Settings(volume=8)).tap("louder", "louder", "quieter")
    assert [settings.volume for settings in applied(user)] == [9, 10, 9]
    assert user.hold("louder", 3).state.settings.volume == MAX_VOLUME
    assert user.hold("quieter", 5).state.settings.volume == 0
    assert "Muted" in legible_text(user.view)
    assert user.wait(2).view.banner is None


def test_holding_band_opens_the_menu_and_leaves_the_mode_alone():
    user = User().hold("band", 1)
    assert user.state.page == MenuPage()
    assert user.effects == []


def test_a_long_press_is_known_even_if_no_tick_came_during_it():
    assert User().send(events.Pressed("band", 100), events.Released("band", 101)).state.page == MenuPage()


def test_a_button_that_was_down_at_boot_does_nothing():
    assert User().wait(1).up("band").effects == []


def test_a_menu_that_is_left_open_returns_to_listening():
    assert User().hold("band", 1).wait(31).state.page == ListeningPage()


def test_record_acts_as_it_goes_down_and_keeps_the_last_ten_seconds():
    user = User(beating()).wait(60).down("record")
    assert user.effects == [effects.StartRecording(1, 150.0, user.state.patient)]
    assert "REC 0:15" in legible_text(user.wait(5).up("record").view)
    assert user.down("record").effects[1:] == [effects.StopRecording("button")]


def test_the_result_follows_a_recording_and_then_closes():
    user = User(beating(64, "diastolic")).wait(5).tap("record", "record")
    assert {"#12 Recording 42", "64", "Diastolic murmur, mid", "MURMUR"} <= set(legible_text(user.wait(4).view))
    assert user.wait(30).state.page == ListeningPage()


def test_a_result_does_not_swallow_the_next_press():
    user = User().tap("record", "record", "record").wait(3)
    assert user.state.recording.numbers == (43,)  # the end of the earlier recording has not stopped this one


def test_late_findings_are_not_shown_for_a_newer_recording():
    user = User().tap("record", "record", "record", "record").send(events.RecordingFinished(1, 42, 9.0, findings(150)))
    text = legible_text(user.wait(4).view)
    assert "#12 Recording 43" in text
    assert "150" not in text


def test_the_result_of_a_long_recording_covers_its_continuation_or_says_not_analysed():
    for last, said in ((findings(72), "Syst. murmur"), (None, "Not analysed")):
        user = User().tap("record").send(events.RecordingFinished(1, 7, 900.0, findings(72, "systolic"))).down("record")
        user._later.clear()
        user.send(JobProgress(1, (7, 8), True)).wait(4)
        assert "✓ Saved" in legible_text(user.view)
        assert said in legible_text(user.send(events.RecordingFinished(1, 8, 9.0, last)).view)


def test_a_kit_that_records_from_boot_stops_at_the_first_press():
    user = User(recording=True).wait(3)
    assert "REC 1:43" in legible_text(user.view)
    assert user.tap("record").effects == [effects.StopRecording("button")]


def test_a_recording_that_could_not_be_stored_says_so_until_it_is_stored_after_all():
    user = User()
    user.disk_fault = "full"
    assert "⚠ Not saved" in legible_text(user.tap("record", "record").wait(1).view)
    assert "#12 Not saved. The memory is full." in user.press("BACK").wait(60).menu("Warnings").view.body.text
    assert user.send(JobProgress(1, (42,), True)).state.problems == ()


def test_a_rate_that_is_slow_for_any_age_is_called_so():
    assert "SLOW" in legible_text(User(beating(35)).wait(6).view)


def test_the_control_socket_steers_without_any_press():
    user = User().send(
        events.MarkRequested("too early"),
        events.StopRequested(),
        events.RecordRequested(),
        events.RecordRequested(),
        events.MarkRequested("cough"),
        events.BandRequested(240),
        events.ModeRequested("lung"),
        events.VolumeRequested(3),
        events.StopRequested(),
    )
    assert user.effects == [
        effects.StartRecording(1, 90.0, user.state.patient),
        effects.AddMark("cough"),
        effects.ApplySettings(Settings(mode=None, band_hz=240)),
        effects.ApplySettings(Settings(mode="lung", band_hz=2000)),
        effects.ApplySettings(Settings(mode="lung", band_hz=2000, volume=3)),
        effects.StopRecording("request"),
    ]


def test_the_rate_clears_when_the_chestpiece_is_lifted():
    user = User(beating(113.5)).wait(3)
    assert "114" in legible_text(user.view)
    assert {"--", "No contact"} <= set(legible_text(user.place(LIFTED).wait(0.5).view))


def test_a_stale_rate_is_withdrawn_with_its_heart_sounds_and_murmur():
    user = User(beating(phase="systolic")).wait(4).place(None).wait(3.5)
    text = set(legible_text(user.view))
    assert {"--", "No analysis"} <= text
    assert not text & {"72", "S1", "Syst. murmur", "SLOW"}


@pytest.mark.parametrize("part", ["adc", "analysis"])
def test_no_rate_is_shown_during_a_fault_nor_the_old_one_after_it(part):
    user = User(beating()).wait(4).send(events.ProblemRaised(part, "Check the wires.")).wait(1)
    text = " ".join(legible_text(user.view))
    assert "⚠" in text
    assert "72" not in text
    assert user.send(events.ProblemCleared(part), events.Analysed(Reading(72, None))).view.body.rate_bpm is None
    assert user.wait(4).view.body.rate_bpm == 72


def test_a_full_disk_warns_until_cleared_and_the_rate_stays():
    user = User(beating()).send(events.ProblemRaised("disk", "Disk full.")).wait(60)
    assert user.view.body.rate_bpm == 72
    assert user.view.banner.text[:13] == "⚠ Cannot save"
    assert "⚠" not in " ".join(legible_text(user.send(events.ProblemCleared("disk")).view))


def test_a_missing_speaker_is_said_once_and_kept_under_the_menu():
    problem = events.ProblemRaised("speaker", "No sound card. See aplay -L.")
    user = User(beating()).send(problem)
    assert user.view.banner.text == "⚠ No sound. Plug in the sound adapter."
    assert "⚠" in legible_text(user.wait(9).send(problem).view)
    assert "aplay" not in user.menu("Warnings").view.body.text
    assert "aplay" in user.press("DETAIL").view.body.text


def test_several_warnings_take_turns():
    user = User().send(events.ProblemRaised("disk", "Disk full."), events.ProblemRaised("howling", "It howls."))
    seen = " ".join(line for _ in range(9) for line in legible_text(user.wait(1).view))
    assert "Cannot save" in seen
    assert "Howling" in seen


def test_the_ecg_is_offered_only_where_there_is_one():
    assert User(beating(), has_ecg=True).menu("Show ECG").view.body.ecg is not None
    with pytest.raises(AssertionError, match="no line"):
        User().menu("Show ECG")


def test_a_frozen_wave_scrolls_to_both_ends_and_ignores_new_sound():
    user = User(beating()).wait(4).menu("Freeze")
    frozen = user.view.body.sound.outline
    user.trace = None
    assert user.hold("louder", 8).view.body.span[0] == 0
    assert user.press("ZOOM", "WIDE").hold("quieter", 8).view.body.span[1] == 1
    assert (user.view.body.sound.outline == frozen).all()
