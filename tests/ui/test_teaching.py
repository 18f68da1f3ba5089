"""The teaching cases and the quiz on the LCD."""

import numpy as np
import pytest

from appliance.text import teaching
from appliance.ui import effects, events
from tests.ui.screen.cases import heard_until
from tests.ui.screen.spy import legible_text
from tests.ui.user import User


@pytest.mark.parametrize(
    ("name", "annotations"),
    [
        ("S3", {"S3"}),
        ("S4", {"S4"}),
        ("Split S2", {"SPLIT"}),
        ("Mitral prolapse", {"CLICK", "MURMUR"}),
        ("Extra beats", {"EARLY"}),
    ],
)
def test_what_a_case_teaches_is_named_where_it_sounds_also_after_the_loop_has_repeated(name, annotations):
    user = User().menu("Teaching").point_at(name).press("PLAY")
    view = heard_until(user, 44.0).view
    assert annotations | {"S1", "S2"} <= set(legible_text(view))
    wave = view.body.sound
    swing = np.diff(wave.outline, axis=0)[0]
    columns = [column for column, _ in wave.heart_sounds]
    columns += [(brief.left + brief.right) // 2 for brief in wave.annotations if not brief.is_span]
    columns = [column for column in columns if 2 <= column < 126]
    assert len(columns) >= 3
    for column in columns:
        assert swing[column - 2 : column + 3].max() > 2 * np.median(swing), f"nothing sounds at column {column}"


def quiz():
    return User().menu("Teaching").point_at("Quiz").press("PLAY")


def test_quiz_hides_each_answer_until_it_is_given_and_counts_the_right_ones():
    user, missed = quiz(), []
    for number in range(10):
        name = teaching.CASES[user.asked(effects.PlayCase)[-1].case]()
        assert {f"Quiz {number + 1}/10", "NOT A PATIENT", name} <= set(legible_text(user.view))
        user.point_at(name)
        if number in (2, 7):
            missed.append(name)
            user.press("▼")
        assert {"WRONG" if name in missed else "CORRECT", name} <= set(legible_text(user.press("OK").view))
        user.press("NEXT")
    assert {"8 of 10 correct", *missed} <= set(legible_text(user.view))
    assert user.state.playback is None
    first = user.asked(effects.PlayCase)
    assert len({effect.case for effect in first}) == 10
    assert user.press("AGAIN").asked(effects.PlayCase)[-1] not in first


def test_quiz_that_is_stopped_or_loses_its_sound_scores_what_was_answered():
    assert quiz().press("STOP").state.page == quiz().state.home
    for user in (quiz().press("OK", "NEXT", "STOP"), quiz().press("OK").send(events.PlaybackEnded("No DAC."))):
        assert any(text.endswith("of 1 correct") for text in legible_text(user.view))
        assert user.state.playback is None


def test_no_quiz_begins_during_a_recording():
    user = User(recording=True).menu("Teaching").point_at("Quiz").press("PLAY")
    assert user.asked(effects.PlayCase) == []
    assert user.view.banner.text == "Stop recording first"
