"""The questions of a quiz, for both the device and the quiz page. This module must not import numpy."""

import random
from dataclasses import dataclass

from appliance.generator.cases import CASES, FAST_CASES_BPM, LUNG_CASES

CHOICES = 4
_RATES_BPM = range(64, 93)  # the same for every case, so that the rate does not give the answer away
QUIZ_CASES = [case for case in CASES if case not in FAST_CASES_BPM]
# Groups of cases that are mistaken for each other. Mitral regurgitation and a ventricular septal defect are never
# offered together, because they differ by where on the chest they are loudest, which a loudspeaker cannot convey.
_CONFUSABLE_GROUPS = (
    ("normal", "split-s2", "s3", "s4"),
    ("normal", "extra-beats", "atrial-fibrillation", "s3"),
    ("stills-murmur", "aortic-stenosis", "septal-defect", "atrial-septal-defect", "normal"),
    ("mitral-regurgitation", "mitral-prolapse", "aortic-stenosis", "stills-murmur", "patent-ductus"),
    ("mitral-stenosis", "aortic-regurgitation", "patent-ductus", "mitral-regurgitation"),
    ("atrial-septal-defect", "split-s2", "mitral-prolapse", "mitral-stenosis"),
    tuple(LUNG_CASES),
)


@dataclass(frozen=True)
class Question:
    """A case to play, and the answers to choose from."""

    case: str
    bpm: int
    seed: int  # for `generate`
    choices: tuple[str, ...]


def questions(seed: int) -> tuple[Question, ...]:
    """One question for each of QUIZ_CASES, in an order that the seed chooses."""
    rng = random.Random(seed)
    quiz = []
    for case in rng.sample(QUIZ_CASES, len(QUIZ_CASES)):
        confusable = rng.choice([group for group in _CONFUSABLE_GROUPS if case in group])
        others = [other for other in confusable if other != case]
        choices = [case, *rng.sample(others, min(CHOICES - 1, len(others)))]
        rng.shuffle(choices)
        quiz.append(Question(case, rng.choice(_RATES_BPM), rng.randrange(2**31), tuple(choices)))
    return tuple(quiz)
