"""The guided examination, driven by the buttons."""

import pytest

from appliance.analysis.findings import Murmur
from appliance.settings.saved_settings import Settings
from appliance.ui import effects, events
from appliance.ui.pages.listening import ListeningPage
from tests.ui.screen.spy import legible_text
from tests.ui.user import LIFTED, NOISY, User, beating


def examining(**options):
    return User(**options).menu("Examination").press("START").wait(2)


def examine(user, *chests):
    """For each of `chests`, lift the chestpiece, put it on the site and hold it there for long enough."""
    for chest in chests:
        user.place(LIFTED).wait(2).place(chest).wait(14)
    return user


def started(user):
    return user.asked(effects.StartRecording)


def sites(user):
    return [effect.site for effect in started(user)]


def endings(user):
    return [effect.why for effect in user.asked(effects.StopRecording)]


def summary(user):
    return [(row.text, row.value, row.rate) for row in user.view.body.rows]


def outcome(user):
    """Return the patient's number, the headline and the first line of text on the outcome's card."""
    card = user.wait(2).view.body
    return card.number, card.headline, card.text.split("\n")[0]


def test_a_whole_examination_with_a_skip_and_a_repeat():
    user = examine(examining(), beating(70, "systolic"))
    assert user.view.body.title == "Pulmonary"
    user.place(LIFTED).wait(2).place(NOISY).wait(20)
    assert "Too noisy" in legible_text(user.view)
    examine(user.press("SKIP"), beating(72), beating(74))
    assert outcome(user) == (12, "Have a doctor listen", "Murmur: Aortic")
    assert summary(user.press("MORE", "OK")) == [
        ("Aortic", "Syst. murmur", "70"),
        ("Pulmonary", "Skipped", "--"),
        ("Tricuspid", "No murmur", "72"),
        ("Mitral", "No murmur", "74"),
    ]

    examine(user.point_at("Aortic").press("OPEN", "REPEAT"), beating(75))
    examine(user.wait(2).press("MORE", "OK").point_at("Pulmonary").press("GO"), beating(76))
    assert outcome(user) == (12, "Have a doctor listen", "Murmur: Aortic"), "a repeat does not undo a murmur"
    assert sites(user) == ["aortic", "tricuspid", "mitral", "aortic", "pulmonary"]
    assert {(effect.exam, effect.patient.number) for effect in started(user)} == {(started(user)[0].exam, 12)}
    assert endings(user) == ["site complete"] * 5
    assert user.press("NEXT").view.body.number == 13


@pytest.mark.parametrize(
    ("age_presses", "chest", "reasons"),
    [
        (0, beating(69, irregular=True), "Rhythm: Aortic and 3 more"),
        (0, beating(42), "Slow: 42 bpm"),
        (1, beating(80), "Slow: 80 bpm"),
        (6, beating(130), "Fast: 130 bpm"),
    ],
)
def test_the_rhythm_and_a_rate_that_is_wrong_for_the_age_are_flagged(age_presses, chest, reasons):
    user = User().menu("Examination").press(*["AGE"] * age_presses, "START")
    for _ in range(4):
        examine(user, chest).wait(6)
    assert outcome(user) == (12, "Rest 5 min, then measure" if "bpm" in reasons else "Have a doctor listen", reasons)


def test_sites_whose_rates_cannot_be_one_persons_clear_nobody():
    user = examine(examining(), beating(70), beating(70), beating(130), beating(130))
    assert outcome(user) == (12, "Incomplete", "The sites' rates differ. One patient?")


def test_the_first_site_starts_with_the_chestpiece_already_on_and_the_next_waits_until_it_has_moved():
    user = User(beating()).wait(5).menu("Examination").press("START").wait(60)
    assert sites(user) == ["aortic"]
    assert sites(user.press("START").wait(14)) == ["aortic", "pulmonary"]
    assert sites(user.place(beating()).wait(14))[2:] == ["tricuspid"]  # slid there, with no lift


@pytest.mark.parametrize("bpm", [35, 72, 200])
def test_a_site_holds_a_dozen_beats_and_ten_seconds_from_its_first_clean_beat(bpm):
    user = examining().place(beating(bpm))
    placed_s = user.now_s
    assert "Hold still" in legible_text(user.wait(7).view)
    user.wait(20)
    began_s, ended_s = started(user)[0].from_s, user.asked(effects.StopRecording)[0].at_s
    assert placed_s <= began_s <= placed_s + 0.5
    assert max(10, 12 * 60 / bpm) <= ended_s - began_s + 0.5 <= max(10, 12 * 60 / bpm) + 3


def test_a_move_in_the_middle_of_a_site_begins_it_again():
    user = examining().place(beating()).wait(6).place(beating(90))
    moved_s = user.now_s
    user.wait(14)
    assert endings(user) == ["site abandoned", "site complete"]
    assert sites(user) == ["aortic"] * 2
    assert user.asked(effects.StopRecording)[0].at_s <= moved_s <= started(user)[1].from_s


def test_repeat_begins_the_site_again():
    user = examining().place(beating()).wait(8).press("REPEAT").wait(8)
    assert user.view.body.title == "Aortic"
    assert endings(user.wait(6)) == ["site abandoned", "site complete"]


def test_after_going_back_the_examination_continues_where_it_was():
    user = examine(examining(), beating(), beating()).hold("band", 1)
    assert [value for _, value, _ in summary(user)] == ["No murmur", "No murmur", "Not done", "Not done"]
    examine(user.point_at("Aortic").press("OPEN", "REPEAT"), beating())
    assert user.view.body.title == "Tricuspid"


def test_a_site_that_stays_noisy_can_be_kept_for_the_doctor():
    user = examining().place(NOISY).wait(9).press("KEEP").wait(11)
    assert endings(user) == ["site kept"]
    assert user.view.body.title == "Pulmonary"
    assert outcome(examine(user, *[beating()] * 3)) == (12, "Incomplete", "Could not be judged: Aortic")


def test_after_half_a_minute_with_no_heart_it_asks_before_it_records_again():
    user = examine(examining(), beating()).place(LIFTED).wait(31).place(beating()).wait(30)
    assert user.view.body.headline == "Still the same patient?"
    assert sites(user) == ["aortic"]
    assert sites(examine(user.press("SAME"), beating())) == ["aortic", "pulmonary"]


def test_an_examination_that_is_left_ends_by_itself_and_the_next_patient_is_another():
    user = examine(examining(), beating()).place(LIFTED).wait(185)
    assert outcome(user) == (12, "Incomplete", "Not recorded: Pulmonary and 2 more")
    user.place(beating()).wait(30).send(events.RecordRequested())
    assert [(effect.patient.number, effect.site) for effect in started(user)] == [(12, "aortic"), (13, None)]


def test_a_requested_examination_needs_no_button():
    user = User().send(events.PatientRequested("B-7"), events.ExaminationRequested())
    examine(user, *[beating()] * 4).send(events.ExaminationRequested())
    examine(user, beating()).place(LIFTED).wait(31)
    assert [effect.patient.name for effect in started(user)] == ["B-7"] * 4 + ["13"]
    assert len({effect.exam for effect in started(user)}) == 2
    assert examine(user, beating()).state.page == ListeningPage()


@pytest.mark.parametrize(("heard", "wait_s"), [(1, 0), (4, 0), (4, 3)])
def test_a_label_ends_the_examination_and_waits_while_the_outcome_is_shown(heard, wait_s):
    user = examine(examining(), *[beating(72, "systolic")] * heard).wait(wait_s)
    assert "Next: #13 next child" in legible_text(user.send(events.PatientRequested("next child")).view)
    assert outcome(user.wait(3))[:2] == (12, "Have a doctor listen")
    assert user.press("NEXT").view.body.number == 13
    assert user.view.body.label == "next child"
    assert len(sites(examine(user, beating()))) == heard


def test_a_label_that_is_scanned_before_the_first_site_is_for_this_child():
    card = examining().send(events.PatientRequested("B-7")).view.body
    assert card.number == 12
    assert card.label == "B-7"


def test_the_outcome_covers_what_was_recorded_before_the_examination():
    user = User().send(events.PatientRequested("B-7")).place(beating(72, "systolic")).wait(5)
    user.press("REC").wait(9).press("STOP", "BACK").menu("Examination").press("START")
    assert outcome(examine(user, *[beating()] * 4)) == (12, "Have a doctor listen", "Murmur: Recording 42")


def test_a_repeat_settles_a_site_that_was_in_doubt():
    possible = beating(murmur=Murmur("present", 0.6, "systolic"))
    user = examine(examining(), possible, beating(), beating(), beating())
    assert outcome(user) == (12, "Incomplete", "Unconfirmed murmur: Aortic")
    assert outcome(examine(user.press("MORE", "OK", "OPEN", "REPEAT"), beating())) == (12, "Nothing found", "")


def test_no_label_pushes_the_disclaimer_off_the_outcome():
    user = User().send(events.PatientRequested("W" * 64)).menu("Examination").press("START")
    examine(user, *[beating(200, "both", irregular=True)] * 4).wait(2)
    for _ in range(12):
        assert "This is no diagnosis." in legible_text(user.wait(1.5).view)


def test_a_volume_button_does_not_postpone_the_question_about_the_patient():
    user = examine(examining(), beating()).place(LIFTED).wait(20).tap("louder").wait(11)
    assert user.view.body.headline == "Still the same patient?"


def test_a_child_who_cries_keeps_the_keep_button_and_no_question_is_asked():
    user = examine(examining(), beating()).place(LIFTED).wait(2).place(NOISY).wait(45).press("KEEP").wait(11)
    assert sites(examine(user, beating())) == ["aortic", "pulmonary", "tricuspid"]


def test_a_heart_after_half_a_minute_of_noise_may_be_another_childs():
    user = examine(examining(), beating()).place(NOISY).wait(45).place(beating()).wait(14)
    assert user.view.body.headline == "Still the same patient?"
    assert sites(user) == ["aortic"]


def test_a_site_that_was_not_stored_says_so_and_never_replaces_one_that_was():
    user = examine(examining(), beating())
    user.disk_fault = "full"
    examine(user, beating()).hold("band", 1)
    assert user.state.problems[0].lost.site == "pulmonary"
    examine(user.point_at("Aortic").press("OPEN", "REPEAT"), beating(99))
    assert user.view.body.done == (True, False, False, False)
    assert summary(user.hold("band", 1))[:2] == [("Aortic", "No murmur", "72"), ("Pulmonary", "Not saved", "--")]
    assert outcome(user.press("DONE")) == (12, "Incomplete", "⚠ Partly saved.")


def test_what_was_just_examined_plays_with_one_press_and_the_murmur_first():
    user = examine(examining(), beating(), beating(), beating(72, "systolic"), beating()).wait(2).press("PLAY")
    user.send(*[events.PlaybackEnded()] * 4)
    assert [effect.number for effect in user.asked(effects.PlayRecording)] == [45, 43, 44, 46]
    assert outcome(user)[0] == 12


def test_a_round_of_the_lungs_records_six_sites_and_judges_no_heart():
    user = User(beating(72, "systolic")).menu("Lungs").press("START", "SKIP")
    for _ in range(6):
        user.press("START").wait(5)
        assert "Deep breaths" in legible_text(user.view)
        assert "72" not in legible_text(user.view)
        user.wait(6)
    assert len(set(sites(user))) == 6
    assert endings(user) == ["site complete"] * 6
    assert user.state.settings.mode == "lung"
    assert outcome(user.wait(2)) == (12, "Incomplete", "Could not be judged: Upper L and 5 more")


@pytest.mark.parametrize(("mode", "band_hz"), [("bell", 240), ("lung", 2000)])
def test_a_mode_that_would_hide_murmurs_is_changed_and_the_volume_still_works(mode, band_hz):
    user = examining(settings=Settings(mode=mode, band_hz=band_hz, volume=5)).tap("louder")
    assert user.state.settings == Settings(mode="heart", band_hz=1000, volume=6)


def test_an_examination_does_not_cut_a_recording_short():
    user = User(recording=True).menu("Examination")
    assert user.effects == []
    assert "Stop recording first" in legible_text(user.view)


def test_a_usb_stick_waits_for_the_examination_to_end():
    user = examining().send(events.UsbOffered())
    assert user.view.body.title == "Aortic"
    assert user.hold("band", 1).press("DONE").view.body.title == "USB stick"
