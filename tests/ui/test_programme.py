"""A class list, rechecks, rest and referrals, driven by the buttons."""

from appliance.daemon.control.requests import event_for
from appliance.daemon.control.status import Status
from appliance.patients.roster import Roster
from appliance.ui import effects, events
from tests.ui.test_examination import examine, outcome, started, summary
from tests.ui.user import User, beating

LIST = "label,age,group\nA1,8,3A\nA2,13,3A\nA3,8,3B\nA4,8,3B"
FAST = [beating(128)] * 4


def at_the_list():
    return User().with_class_list(LIST).menu("Examination")


def offered(user):
    """Return the title of the list, and the text of the row at the cursor."""
    return user.view.body.title, user.view.body.rows[user.view.body.cursor].text


def test_the_next_unseen_child_is_offered_with_their_age_and_others_can_be_picked_or_marked_absent():
    user = at_the_list()
    assert offered(user) == ("Seen: 0 of 4", "A1")
    examine(user.press("▼", "OK", "START"), *[beating()] * 4).wait(2).press("NEXT")
    whose = started(user)[0].patient
    assert whose.label == "A2"
    assert whose.age_group == "adolescent"
    assert whose.group == "3A"
    assert offered(user) == ("Seen: 1 of 4", "A3")
    user.press("OK", "ABSENT")
    assert [row[:2] for row in summary(user)[:4]] == [("A4", "3B"), ("A1", "3A"), ("A3", "Absent"), ("A2", "✓ #12")]
    assert user.asked(effects.MarkAbsent) == [effects.MarkAbsent("north.csv", "A3")]
    assert user.view.banner is None


def test_nobody_is_recorded_under_a_label_that_the_user_did_not_choose():
    for user in (at_the_list().press("BACK"), at_the_list().press("OK", "LIST", "BACK")):
        assert started(user.wait(3).press("REC"))[0].patient.label is None
    user = at_the_list().point_at("Not on the list").press("OK", "START")
    assert started(examine(user, beating()))[0].patient.class_list is None


def test_a_scanned_label_finds_its_row_and_a_stranger_is_pointed_out():
    card = at_the_list().send(events.PatientRequested("a2")).view.body
    assert card.label == "A2"
    assert card.headline == "12-17 years"
    assert card.text == "3A · 0 of 4"
    assert at_the_list().send(events.PatientRequested("Z9")).view.body.text == "⚠ Not on the list"


def test_a_label_seen_before_tells_what_was_found_and_is_linked_only_if_it_is_the_same_child():
    for answer, link in (("YES", "a-11"), ("NO", None)):
        user = User().menu("Examination").send(events.PatientRequested("b-204"))
        assert user.view.body.text.startswith("#11 B-204\nHave a doctor listen\nMurmur: Aortic")
        whose = started(examine(user.tap("record").press(answer, "START"), beating()))[0].patient
        assert whose.number == 12
        assert whose.recheck_of == link
    assert User().send(events.PatientRequested("B-204")).view.banner.text == "Seen before as #11. Have a doctor listen"


def test_any_earlier_patient_can_be_examined_again_under_a_new_number():
    user = User().menu("Recordings").point_at("#10").press("OPEN").point_at("Examine again").press("OK", "START")
    whose = started(examine(user, beating()))[0].patient
    assert whose.number == 12
    assert whose.recheck_of == "a-10"


def test_a_fast_child_rests_while_the_next_is_seen_and_is_then_cleared():
    user = examine(at_the_list().press("OK", "START"), *FAST)
    assert outcome(user) == (12, "Rest 5 min, then measure", "Fast: 128 bpm")
    examine(user.press("NEXT", "OK", "START"), *[beating()] * 4).wait(2).skip(240).press("NEXT")
    assert user.view.body.number == 12
    assert user.view.body.text == "Has rested 5 min"
    assert outcome(examine(user.press("START"), beating(96))) == (12, "Nothing found", "After rest: 96 bpm")
    assert started(user)[-1].patient.label == "A1"
    assert started(user)[-1].after_rest
    assert user.state.resting == ()
    assert offered(user.press("NEXT")) == ("Seen: 2 of 4", "A3")


def test_scanning_a_resting_child_leads_to_the_second_measurement_and_skipping_it_keeps_the_flag():
    user = examine(at_the_list().press("OK", "START"), *FAST).wait(2).press("NEXT")
    assert user.send(events.PatientRequested("A1")).press("YES").view.body.headline == "Measure the rate again"
    assert offered(user.press("SKIP"))[1] == "A2"
    assert user.state.resting == ()
    card = user.press("BACK").menu("Recordings").press("OPEN").point_at("Outcome").press("OPEN").view.body
    assert card.headline == "Have a doctor listen"
    assert card.text == "Fast: 128 bpm\nNo second measurement\nA1"


def test_ctl_refer_means_whoever_was_just_examined_unless_another_was_named_since():
    user = examine(at_the_list().press("OK", "START"), *FAST).wait(2)
    assert event_for("refer", None, user.state).patient.label == "A1"
    user.send(events.PatientRequested("A2")).wait(1)
    assert event_for("refer", None, user.state).patient.label == "A2"
    assert Status.of(user.send(event_for("rested", 12, user.state)).state).patient == "A1"
    assert event_for("refer", None, examine(user, beating(130)).state).patient.label == "A1"


def test_refer_anyway_flags_the_patient_whose_outcome_is_shown_and_can_be_taken_back():
    user = examine(at_the_list().press("OK", "START"), *[beating()] * 4).wait(2).press("MORE")
    assert outcome(user.point_at("Refer anyway").press("OK")) == (
        12,
        "Have a doctor listen",
        "Referred by the examiner",
    )
    assert not user.state.current.patient.referred
    user.press("BACK").menu("Recordings").press("OPEN").point_at("Refer anyway").press("CHANGE", "YES")
    assert user.point_at("Outcome").press("OPEN").view.body.headline == "Nothing found"


def test_a_child_who_cannot_be_examined_can_still_be_referred():
    user = User().menu("Refer anyway").press("REFER").wait(2)
    assert summary(user.menu("Recordings"))[0][:2] == ("#12", "To doctor")


def test_recordings_under_a_wrong_label_go_to_a_new_number():
    user = examine(at_the_list().press("OK", "START"), *[beating()] * 4).wait(2).press("BACK")
    user.menu("Recordings").press("OPEN").point_at("Wrong child").press("OK", "YES")
    (split,) = user.asked(effects.SplitPatient)
    assert split.first == user.stored[-4].number
    assert split.second.label is None
    assert split.second.class_list is None
    assert user.send(events.RosterRead(Roster(user.state.roster.class_list))).state.roster.seen == {}
