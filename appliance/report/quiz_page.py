"""Renders the quiz as one web page that needs no network, for a teacher to hand out."""

from dataclasses import dataclass

from appliance.dsp.arrays import Floats
from appliance.generator.annotations import TrueAnnotation
from appliance.generator.cases import LUNG_CASES, RHYTHM_CASES
from appliance.generator.heart import Heart, generate
from appliance.generator.lungs import shown_annotations
from appliance.generator.quiz import Question, questions
from appliance.report.page import templates
from appliance.text import teaching

_HEARD_S = 10  # the length of each question's sound
_BEATS_DRAWN, _BEATS_OF_A_RHYTHM = 2, 6
_BREATHS_DRAWN = 2
_MARGIN_S = 0.14  # the picture begins this long before an S1, so that it includes an S4


@dataclass(frozen=True)
class _Exercise:
    """One question, with the sound that is played and the section of it that is drawn."""

    question: Question
    sound: Floats
    drawn: Floats
    annotations: list[tuple[str, float, float]]  # kind, left and right, from 0 to 1 across the drawing


def render(seed: int) -> bytes:
    exercises = [_exercise(question) for question in questions(seed)]
    return templates().get_template("quiz.html").render(exercises=exercises, teaching=teaching).encode()


def _exercise(question: Question) -> _Exercise:
    heart = generate(question.case, bpm=question.bpm, seconds=_HEARD_S, seed=question.seed)
    start_s, end_s = _window_s(heart, question.case)

    def placed(sound: TrueAnnotation) -> tuple[str, float, float]:
        left, right = (min(max((time_s - start_s) / (end_s - start_s), 0), 1) for time_s in (sound.start, sound.end))
        return sound.kind, left, right

    annotations = [
        placed(sound) for sound in shown_annotations(heart.marks) if start_s < (sound.start + sound.end) / 2 < end_s
    ]
    drawn = heart.sound[round(start_s * heart.rate_hz) : round(end_s * heart.rate_hz)]
    return _Exercise(question, heart.sound / abs(heart.sound).max(), 1.2 * drawn / abs(drawn).max(), annotations)


def _window_s(heart: Heart, case: str) -> tuple[float, float]:
    """Return the span to draw: two breaths, or a few beats. The first beat is left out, as no beat precedes it."""
    if case in LUNG_CASES:
        return 0.0, next(breath.start for breath in heart.marks if breath.beat == _BREATHS_DRAWN)
    beats = _BEATS_OF_A_RHYTHM if case in RHYTHM_CASES else _BEATS_DRAWN
    onsets_s = [sound.start for sound in heart.sounds if sound.kind == "S1"]
    return onsets_s[1] - _MARGIN_S, onsets_s[1 + beats] - _MARGIN_S
