"""Each recording belongs to the right patient, and holds only one contact."""

from datetime import UTC, datetime

import pytest

from appliance.recordings.recording import Patient
from appliance.settings.saved_settings import Settings
from appliance.ui import effects, events
from appliance.ui.pages.listening import ListeningPage
from tests.ui.screen.spy import legible_text
from tests.ui.user import LIFTED, NOISY, User, beating


def recorded_labels(user):
    """Return the name of the patient of each recording that was begun."""
    return [effect.patient.name for effect in user.asked(effects.StartRecording | effects.SplitRecording)]


def record(user):
    return user.send(events.RecordRequested()).wait(6).send(events.StopRequested())


def test_the_kept_sound_begins_no_earlier_than_this_contact():
    user = User(beating(84, "systolic")).wait(20).place(LIFTED).wait(3).place(beating(123))
    placed_s = user.now_s
    assert user.wait(1).tap("record").asked(effects.StartRecording)[0].from_s == placed_s


def test_a_slide_that_is_detected_after_the_press_is_cut_off_then():
    user = User(beating()).wait(20).tap("record").place(beating(123))
    slid_s = user.now_s
    assert user.wait(4).asked(effects.BeginLater) == [effects.BeginLater(slid_s)]


def test_with_no_analysis_nothing_from_before_the_press_is_kept():
    user = User(beating()).wait(20).place(None).wait(4).down("record")
    assert user.asked(effects.StartRecording)[0].from_s == user.now_s


def test_a_new_contact_goes_into_a_new_recording_and_the_result_shows_each():
    user = User(beating(84, "systolic")).wait(5).tap("record").wait(10).place(LIFTED)
    lifted_s = user.now_s
    user.wait(3).place(beating(123)).wait(10).press("STOP").wait(5)
    (split,) = user.asked(effects.SplitRecording)
    assert lifted_s < split.at_s < lifted_s + 3
    assert [(row.value, row.rate) for row in user.view.body.rows] == [("Syst. murmur", "84"), ("No murmur", "123")]


def test_lifting_before_the_stop_or_a_noisy_spell_makes_no_second_recording():
    user = User(beating()).wait(5).tap("record").wait(5).place(NOISY).wait(9).place(beating()).wait(5)
    assert recorded_labels(user.place(LIFTED).wait(9).press("STOP")) == ["12"]


def test_the_recording_from_boot_is_split_only_for_a_patient_who_was_named():
    user = User(beating(), recording=True).wait(9).place(LIFTED).wait(3).place(beating()).wait(9)
    assert recorded_labels(user.send(events.PatientRequested("B")).wait(9)) == []
    assert recorded_labels(user.place(LIFTED).wait(3).place(beating()).wait(9)) == ["B"]


def test_the_number_is_shown_large_as_a_recording_begins_and_once_it_is_saved():
    user = User(beating()).wait(5).press("REC")
    assert legible_text(user.view)[:2] == ["Patient", "12"]
    assert {"12", "Saving…"} <= set(legible_text(user.wait(5).down("record").view))
    assert {"12", "✓ Saved"} <= set(legible_text(user.up("record").wait(1).view))
    assert user.press("PLAY").asked(effects.PlayRecording) == [effects.PlayRecording(42)]
    assert user.press("STOP", "NEXT").view.body.number == 13


def test_a_result_closes_when_the_next_heart_is_heard():
    user = User(beating()).wait(5).press("REC").wait(5).press("STOP").wait(7)
    assert user.state.page != ListeningPage()
    assert user.place(LIFTED).wait(2).place(beating(99)).wait(3).view.body.rate_bpm == 99


def test_a_label_names_the_next_patient_and_nothing_heard_before_it_is_theirs():
    user = record(User(beating()).wait(20)).send(events.PatientRequested("B-7"))
    named_s = user.now_s
    record(record(user.wait(2)).send(events.PatientRequested("B-7")))
    assert recorded_labels(user) == ["12", "B-7", "B-7"]
    assert user.asked(effects.StartRecording)[1].from_s == named_s
    assert user.state.patient.number == 13


def test_a_patient_and_an_unused_label_expire():
    user = record(record(User(beating()).send(events.PatientRequested("A"))).wait(301))
    assert recorded_labels(record(user.send(events.PatientRequested("B")).wait(901))) == ["A", "13", "14"]


def test_a_new_patient_by_mistake_is_taken_back_and_wastes_no_number():
    user = record(User(beating())).menu("Patient").press("NEXT", "AS", "OK")
    assert recorded_labels(record(record(user).menu("Patient").press("NEXT", "OK"))) == ["12", "12", "13"]


def test_a_number_that_the_disk_holds_is_not_given_again():
    assert recorded_labels(record(User().send(events.NumbersTaken(40)))) == ["41"]


def test_recordings_are_joined_to_the_patient_before_or_given_to_a_new_one():
    user = User().send(events.PatientRequested("waiting"))
    user.menu("Recordings").press("OPEN").point_at("Same as #10").press("OK", "YES")
    user.press("OPEN").point_at("Two patients").press("OK", "▼", "OK", "YES")
    assert user.asked(effects.JoinPatients) == [effects.JoinPatients("a-11", "a-10")]
    (split,) = user.asked(effects.SplitPatient)
    assert split.patient_id == "a-11"
    assert split.first == 41
    assert split.second.name == "13"
    assert user.state.patient.number == 12
    assert user.state.patient.label == "waiting"
    assert recorded_labels(record(record(user).send(events.PatientRequested()))) == ["waiting", "14"]


def test_the_current_patient_follows_a_join_once_it_is_done():
    user = record(User(beating()).send(events.PatientRequested("B-7")))
    joined = Patient("a-11", 11, "B-204 / B-7", "school age")
    assert user.send(events.PatientsJoined(user.state.patient.id, joined)).state.patient == joined


def test_age_reaches_the_recordings_that_the_patient_has_already_and_is_remembered():
    user = User(beating()).menu("Patient").press("AGE", "OK")
    assert user.asked(effects.EditPatient) == []
    record(user).menu("Patient").press("AGE")
    assert [effect.patient.age_group for effect in user.asked(effects.EditPatient)] == ["toddler"]
    assert user.asked(effects.ApplySettings)[-1].settings.age_group == "toddler"


def test_an_earlier_patients_age_is_changed_in_their_page_and_the_outcome_follows():
    user = User().menu("Recordings").press("OPEN").point_at("Age").press("CHANGE").point_at("Outcome").press("OPEN")
    assert [(effect.patient.number, effect.patient.age_group) for effect in user.asked(effects.EditPatient)] == [
        (11, "infant")
    ]
    assert "Slow: 73 bpm" in user.view.body.text
    assert user.state.patient.age_group is None


def test_a_label_that_is_scanned_on_a_result_is_the_next_patients():
    user = User(beating()).wait(5).press("REC").wait(5).press("STOP").wait(4).send(events.PatientRequested("B-7"))
    assert user.view.body.rate_bpm == 72
    assert user.view.banner.text == "Next: #13 B-7"
    assert user.press("NEXT").view.body.number == 13
    assert user.view.body.label == "B-7"


def test_no_label_is_dropped_without_a_notice():
    user = User().send(events.PatientRequested("A"), events.PatientRequested("B"))
    assert user.view.banner.text == "Label not used: A"
    assert user.wait(900.5).view.banner.text == "Label not used: B"


@pytest.mark.parametrize("next_chest", [beating(123), NOISY])
def test_naming_the_next_patient_ends_the_recording_at_a_mere_pause(next_chest):
    user = User(beating()).wait(5).press("REC").wait(9).place(NOISY)
    lifted_s = user.now_s
    user.log.end("pause", lifted_s)
    user.wait(2).send(events.PatientRequested("B")).wait(1).place(next_chest).wait(9)
    (split,) = user.asked(effects.SplitRecording)
    assert split.patient.label == "B"
    assert lifted_s < split.at_s < lifted_s + 3


def test_a_patient_who_is_named_after_rec_and_before_any_contact_gets_their_own_sound():
    user = User().wait(5).press("REC").wait(2).send(events.PatientRequested("B")).wait(2).place(beating()).wait(5)
    assert recorded_labels(user) == ["12", "B"]


def test_with_no_analysis_the_recording_is_split_where_the_next_patient_was_named():
    user = User(beating()).wait(5).press("REC").place(None).wait(5).send(events.PatientRequested("B"))
    named_s = user.now_s
    assert [(effect.patient.label, effect.at_s) for effect in user.wait(9).asked(effects.SplitRecording)] == [
        ("B", named_s)
    ]


def test_a_touch_that_was_too_brief_for_a_contact_stays_out_of_the_next_ones_recording():
    user = User().wait(5).press("REC").place(NOISY).wait(2.5).place(LIFTED).wait(2).place(beating())
    placed_s = user.now_s
    assert [effect.from_s for effect in user.wait(4).asked(effects.BeginLater)] == [pytest.approx(placed_s, abs=0.5)]


@pytest.mark.parametrize(("heard_s", "mode"), [(2.5, "heart"), (8, "lung")])
def test_a_stop_just_after_a_lift_ends_the_recording_at_the_lift_though_no_heart_was_found_before(heard_s, mode):
    user = User().wait(5).press("REC").place(NOISY).wait(heard_s).place(LIFTED).wait(2).place(NOISY)
    placed_s = user.now_s
    (stop,) = user.send(events.ModeRequested(mode)).wait(1).send(events.StopRequested()).asked(effects.StopRecording)
    assert placed_s - 2 < stop.at_s <= placed_s


def test_a_child_who_cries_and_is_named_late_still_gets_their_own_recording():
    user = User(beating()).wait(5).press("REC").wait(5).place(LIFTED).wait(3).place(NOISY)
    placed_s = user.now_s
    (split,) = user.wait(4.5).send(events.PatientRequested("B")).wait(3).asked(effects.SplitRecording)
    assert split.patient.label == "B"
    assert split.at_s == pytest.approx(placed_s, abs=0.5)


def test_only_what_is_on_a_stick_is_offered_for_deletion_and_it_asks_first():
    user = User().menu("Recordings")
    assert user.view.body.total == 4
    user.on_stick = 3
    user.press("BACK").menu("Recordings").press("▲", "OK").tap("record", "record")
    assert user.asked(effects.DeleteCopied) == []
    assert len(user.press("YES").asked(effects.DeleteCopied)) == 1


def test_the_date_is_set_with_the_four_buttons():
    user = User().send(events.DateKnown(datetime(1970, 1, 31, 23, 59, tzinfo=UTC), 100.0, None))
    user.menu("Settings").point_at("Date").press("CHANGE", "+", "NEXT", "+", "NEXT", "NEXT", "+", "NEXT", "+", "OK")
    assert user.asked(effects.SetDate) == [effects.SetDate(datetime(2027, 2, 28, 0, 0, tzinfo=UTC))]


def test_lung_mode_judges_no_heart_and_asks_for_no_quieter_place():
    for chest in (NOISY, beating(72, "systolic")):
        text = " ".join(legible_text(User(chest, settings=Settings(mode="lung", band_hz=2000)).wait(5).view))
        assert "Lung" in text
        for word in ("72", "murmur", "noisy", "quiet"):
            assert word not in text


def test_one_back_too_many_leaves_the_mode_alone():
    user = User().menu("Settings").tap("band", "band")
    assert user.state.settings.mode == "heart"
    assert user.wait(2).tap("band").state.settings.mode == "lung"


def test_the_power_button_and_the_headphone_socket_of_the_printed_board():
    user = User(is_printed_board=True).send(events.HeadphonesMoved(False), events.PowerButton(True, 100.0)).wait(1)
    assert user.state.settings.output == "speaker"
    assert user.state.settings.volume == 7
    assert user.view.banner.share == 0.5
    assert user.send(events.PowerButton(False, 101.0)).wait(3).asked(effects.PowerOff) == []
    assert "by itself" in user.send(events.PowerButton(True, 104.0)).wait(2).view.body.text
