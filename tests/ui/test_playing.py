"""Playback, the teaching cases and the self-test, none of which may get into a recording."""

import pytest

from appliance.constants import BUTTONS
from appliance.generator.cases import CASES
from appliance.recordings.recording import Patient
from appliance.ui import effects, events
from appliance.ui.screen.wave import sound_wave
from tests.ui.screen import hearts
from tests.ui.screen.scenes import CHECKS
from tests.ui.screen.spy import legible_text
from tests.ui.user import User, beating, stored


def teaching():
    return User(beating()).wait(20).menu("Teaching").press("PLAY").wait(5)


def playing():
    return User(beating()).wait(20).menu("Recordings").press("OPEN", "OPEN", "PLAY").wait(5)


def test_the_newest_patient_is_first_and_half_speed_goes_on_from_the_same_place():
    user = playing().send(events.PlaybackMoved(4.0)).press("SLOW").send(events.PlaybackMoved(5.0)).press("NORMAL")
    assert user.asked(effects.PlayRecording) == [
        effects.PlayRecording(39),
        effects.PlayRecording(39, from_s=4.0, half_speed=True),
        effects.PlayRecording(39, from_s=5.0),
    ]
    assert "#11 Aortic" in legible_text(user.send(events.PlaybackEnded()).view)


def test_heart_sounds_follow_the_position_at_either_speed():
    user = playing().send(events.PlaybackMoved(hearts.SECONDS))
    expected = sound_wave(user.trace, hearts.sounds()).heart_sounds
    assert user.view.body.sound.heart_sounds == user.press("SLOW").view.body.sound.heart_sounds == expected
    assert user.send(events.PlaybackMoved(0.2)).view.body.sound.heart_sounds == ((124, "S1"),)  # 0.1 s from the edge


def test_a_recording_that_cannot_be_played_says_why():
    assert playing().send(events.PlaybackEnded("It is cut off.")).view.banner.text == "Cannot play it. It is cut off."


def test_playback_ends_and_does_not_begin_while_the_converter_that_paces_it_is_at_fault():
    user = playing().send(events.ProblemRaised("adc", "No answer."))
    assert user.state.playback is None
    assert user.view.banner.text[:11] == "Cannot play"
    assert len(user.press("PLAY").asked(effects.PlayRecording)) == 1
    assert user.view.banner.text[:11] == "Cannot play"


def test_the_oldest_of_thousands_of_recordings_is_one_press_away():
    user = User()
    user.stored = tuple(stored(number, Patient(str(number), number), None) for number in range(9000, 11_000))
    assert "#9000" in legible_text(user.menu("Recordings").press("▲").view)


def test_the_dac_plays_recordings_and_cases_once_chosen():
    user = User(has_dac=True).menu("Settings").point_at("Playback to").press("CHANGE", "BACK")
    user.menu("Recordings").press("OPEN", "OPEN", "PLAY", "STOP", "BACK", "BACK", "BACK").menu("Teaching").press("PLAY")
    assert [effect.on_dac for effect in user.asked(effects.PlayRecording | effects.PlayCase)] == [True, True]


def test_a_dac_that_was_taken_out_is_not_played_to():
    user = User(settings=effects.Settings(play_on_dac=True)).menu("Teaching").press("PLAY")
    assert user.asked(effects.PlayCase) == [effects.PlayCase("normal")]


def test_every_teaching_case_says_not_a_patient_and_shows_no_rate():
    user = teaching()
    for _ in CASES:
        assert "NOT A PATIENT" in legible_text(user.view)
        assert user.state.trusted_reading is None
        user.press("NEXT")
    assert [effect.case for effect in user.asked(effects.PlayCase)] == [*CASES, "normal"]


@pytest.mark.parametrize("own_sound", [teaching, playing])
def test_a_request_to_record_silences_the_device_first_and_keeps_none_of_its_sound(own_sound):
    user = own_sound()
    assert user.send(events.RecordRequested()).effects[-3:] == [
        effects.StopPlaying(),
        effects.RestartAnalysis(),
        effects.StartRecording(1, user.now_s, user.state.patient),
    ]


def test_the_pre_roll_stops_short_of_a_teaching_case():
    user = teaching().press("STOP", "BACK").wait(4).tap("record")
    assert 3 < user.now_s - user.asked(effects.StartRecording)[0].from_s < 4.1


@pytest.mark.parametrize("route", [("Teaching", "PLAY"), ("Recordings", "OPEN", "OPEN", "PLAY"), ("Self-test",)])
def test_the_device_makes_no_sound_of_its_own_while_it_records(route):
    user = User(recording=True).menu(route[0]).press(*route[1:])
    assert not user.asked(effects.PlayCase | effects.PlayRecording | effects.RunSelfTest)
    assert "Stop recording first" in legible_text(user.view)


def test_the_self_test_is_not_disturbed_and_its_failures_come_first():
    user = User().menu("Self-test").tap(*BUTTONS).send(events.RecordRequested())
    assert user.effects == [effects.RunSelfTest()]
    assert "1 failed" in legible_text(user.send(events.SelfTestDone(CHECKS)).view)
    assert "Check the bias" in " ".join(legible_text(user.press("OPEN").view))
    assert user.send(events.RecordRequested()).effects[-1] == effects.StartRecording(1, user.now_s, user.state.patient)


def test_the_self_test_can_be_reached_from_a_fault():
    user = User(None).send(events.ProblemRaised("adc", "No answer.")).menu("Self-test")
    assert user.effects == [effects.RunSelfTest()]
