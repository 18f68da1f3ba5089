"""Lung mode, the breath count and the lung round, at the buttons."""

import pytest

from appliance.analysis.findings import Lungs
from appliance.ui import effects, events
from appliance.ui.effects import Settings
from tests.ui.user import User, breathing, lungs


def in_lung_mode(heard=None):
    return User(breathing(heard), settings=Settings(mode="lung", band_hz=2000)).wait(2)


def counting(age_group="toddler"):
    return User(settings=Settings(age_group=age_group)).menu("Count breaths").press("START")


def stored_counts(user):
    return [(effect.patient.number, effect.breaths_per_min) for effect in user.asked(effects.StorePastSound)]


def outcome_of(user, number=12):
    return next(visit.assessment for visit in user.visits() if visit.patient.number == number)


@pytest.mark.parametrize(
    ("heard", "finding", "advice"),
    [
        (lungs(), "Breath clear", "No wheeze, no crackles"),
        (lungs(0.9), "Wheeze", ""),
        (lungs(crackles=0.9), "Crackles?", "Check crackles by ear"),
        (Lungs(reason="no breath heard"), "Breath unheard", "Ask for deep breaths"),
        (Lungs(reason="too noisy"), "Too noisy", "Keep still and quiet"),
        (Lungs(reason="too short"), "Listening…", ""),
    ],
)
def test_the_live_screen_names_what_it_hears(heard, finding, advice):
    body = in_lung_mode(heard).view.body
    assert body.finding == finding
    assert body.advice == advice
    assert body.emphasised == bool(heard.present)
    assert body.rate_bpm is None


def test_a_lung_verdict_disappears_when_the_analysis_stalls():
    assert in_lung_mode().place(None).wait(4).view.body.finding == "No analysis"


def test_even_taps_give_a_rate_that_is_stored_once_and_flags_the_patient():
    user = counting().tap_breaths(1.25, 1.25, 1.25)
    assert stored_counts(user) == []
    assert user.view.body.share == 0.8
    user.wait(1.125).tap("record").wait(1.125).tap("record").wait(2)
    assert stored_counts(user) == [(12, 48)]
    assert user.view.body.headline == "48/min\nFast breathing"
    assert user.view.body.text == "1-2 years\n✓ Saved"
    assert outcome_of(user).flags == ("fast breathing",)


def test_a_tap_is_timed_by_the_press_and_not_by_the_frame():
    user = counting()
    for at_s in (0.5, 1.2, 1.9, 2.6, 3.3):
        pressed_s = user.state.page.opened_s + at_s
        user.wait(pressed_s - user.now_s + 0.1).send(events.Pressed("record", pressed_s)).up("record")
    assert stored_counts(user) == [(12, 86)]


def test_uneven_taps_a_held_button_and_a_long_wait_give_no_rate():
    user = counting().tap_breaths(1, 2, 1, 3, 1.5, 2.5).hold("record", 8).wait(5)
    assert stored_counts(user) == []
    assert user.state.page.taps_s == ()


def test_the_age_can_be_given_afterwards_and_a_second_count_replaces_the_first():
    user = counting(None).tap_breaths(*[1.25] * 4).wait(2)
    assert user.view.body.headline == "48/min\nSet the age"
    assert outcome_of(user).grounds[0].code == "age needed"
    assert outcome_of(user.press("AGE", "AGE")).flags == ("fast breathing",)
    assessment = outcome_of(user.press("AGAIN").tap_breaths(*[2] * 4).wait(2))
    assert assessment.flags == ()
    assert assessment.breaths_per_min == 30


def test_taps_never_carry_over_to_a_patient_who_is_named_meanwhile():
    user = counting().tap_breaths(1.25, 1.25, 1.25).send(events.PatientRequested("B-205"))
    assert user.state.page == user.state.home
    assert stored_counts(user) == []


def test_a_count_that_the_disk_cannot_store_says_so():
    user = counting()
    user.disk_fault = "full"
    assert "⚠ Not saved" in user.tap_breaths(*[2] * 4).wait(1).view.body.text


def examined(*sites, interval_s=2):
    user = User(settings=Settings(age_group="toddler")).menu("Lungs").press("START")
    user.tap_breaths(*[interval_s] * 4).press("NEXT")
    for heard in sites:
        if heard:
            user.place(breathing(heard)).press("START").wait(11)
        else:
            user.press("SKIP")
    return user.wait(2)


@pytest.mark.parametrize(
    ("sites", "headline", "text"),
    [
        ([lungs()] * 6, "Nothing found", "Lungs only"),
        ([lungs()] * 5 + [lungs(0.99)], "Have a doctor listen", "Wheeze: Lower R"),
        ([lungs()] * 5 + [None], "Incomplete", "Not recorded: Lower R"),
        ([Lungs(reason="too noisy")] + [lungs()] * 5, "Incomplete", "Could not be judged: Upper L"),
    ],
)
def test_the_round_ends_on_an_outcome_with_the_breathing_rate(sites, headline, text):
    card = examined(*sites).view.body
    assert card.number == 12
    assert card.headline == headline
    assert card.text == text
    assert card.corner == "30/min"


def test_fast_breathing_is_shown_although_every_site_was_skipped():
    card = examined(*[None] * 6, interval_s=1).view.body
    assert card.headline == "Have a doctor listen"
    assert card.text == "Fast breathing: 60/min"


def test_repeating_a_noisy_site_completes_the_round():
    user = examined(Lungs(reason="too noisy"), *[lungs()] * 5).press("MORE", "OK", "OPEN", "REPEAT")
    assert user.press("START").wait(13).view.body.headline == "Nothing found"
