import numpy as np
import pytest

from appliance.generator.cases import CASES, HEART_CASES, LUNG_CASES
from appliance.generator.heart import annotations_of, generate
from appliance.generator.quiz import questions

RATE = 2000
ANNOTATED = {
    "normal": set(),
    "atrial-fibrillation": set(),
    "s3": {"S3"},
    "s4": {"S4"},
    "split-s2": {"split"},
    "extra-beats": {"early beat"},
    "faint-s2": set(),
    "mitral-stenosis": {"snap", "murmur"},
    "mitral-prolapse": {"click", "murmur"},
    "atrial-septal-defect": {"split", "murmur"},
}


def generated(case, **options):
    return generate(case, seconds=15, rate_hz=RATE, **options)


def spans(heart, kind):
    return np.array([(annotation.start, annotation.end) for annotation in heart.marks if annotation.kind == kind])


def rms(heart, spans_s):
    return np.sqrt(np.mean([np.mean(heart.sound[round(a * RATE) : round(b * RATE)] ** 2) for a, b in spans_s[:-1]]))


@pytest.mark.parametrize("case", HEART_CASES)
def test_everything_audible_is_annotated_and_everything_annotated_is_audible(case):
    heart = generated(case, bpm=66, seed=3)
    assert {annotation.kind for annotation in heart.marks} - {"S1", "S2"} == ANNOTATED.get(case, {"murmur"})
    floor = rms(heart, spans(heart, "S1")) / 7
    faint = {
        kind for kind in {annotation.kind for annotation in heart.marks} if rms(heart, spans(heart, kind)) <= floor
    }
    assert faint == ({"S2"} if case == "faint-s2" else set())
    unannotated = np.ones(len(heart.sound), bool)
    for annotation in heart.marks:
        unannotated[round(annotation.start * RATE) : round(annotation.end * RATE)] = False
    if case != "patent-ductus":  # its murmur never stops
        assert heart.sound[unannotated].std() < floor
    annotations, length_s = annotations_of(case, bpm=66, seconds=15, seed=3)
    assert annotations == heart.marks
    assert length_s == pytest.approx(len(heart.sound) / RATE, abs=1e-3)


def test_split_of_an_atrial_septal_defect_does_not_follow_the_breath():
    fixed, breathing = (
        np.diff(spans(generated(case), "split")).ravel() for case in ("atrial-septal-defect", "split-s2")
    )
    assert np.ptp(fixed) < 1e-6
    assert np.ptp(breathing) > 0.01


def test_stills_murmur_is_a_low_note_that_is_over_before_s2():
    heart = generated("stills-murmur")
    assert (spans(heart, "S2")[:, 0] - spans(heart, "murmur")[:, 1]).min() > 0.04
    pieces = [heart.sound[round(start * RATE) + 60 :][:200] for start, _ in spans(heart, "murmur")]
    power = (np.abs(np.fft.rfft(pieces)) ** 2).mean(axis=0)  # in steps of 10 Hz
    assert power[9:13].sum() > 0.75 * power.sum()


@pytest.mark.parametrize("bpm", [45, 140])
def test_ductus_is_loudest_on_both_sides_of_s2_at_any_rate(bpm):
    heart = generated("patent-ductus", bpm=bpm)
    s1, s2 = spans(heart, "S1"), spans(heart, "S2")
    before, after = (rms(heart, edge_s[:, None] + (0, 0.03)) for edge_s in (s2[:, 0] - 0.03, s2[:, 1]))
    assert min(before, after) > 1.4 * rms(heart, s1[1:, :1] + (-0.05, -0.02))


def test_click_of_prolapse_leads_its_murmur():
    heart = generated("mitral-prolapse")
    order = [annotation.kind for annotation in heart.marks]
    assert order == ["S1", "click", "murmur", "S2"] * len(heart.qrs_s)


def test_extra_beat_is_early_with_a_full_pause_and_an_ecg_of_its_own():
    heart = generated("extra-beats", bpm=60)
    onsets_s = spans(heart, "S1")[:, 0]
    early = [
        annotation.beat
        for annotation in heart.marks
        if annotation.kind == "early beat" and annotation.beat + 1 < len(onsets_s)
    ]
    assert len(early) >= 2
    for beat in early:
        assert onsets_s[beat] - onsets_s[beat - 1] < 0.75
        assert onsets_s[beat + 1] - onsets_s[beat - 1] == pytest.approx(2, abs=0.1)
        assert heart.ecg[round(heart.qrs_s[beat] * RATE) :][: RATE // 7].min() < -0.5


def test_quiz_asks_each_case_once_among_choices_that_an_ear_can_tell_apart():
    quizzes = [questions(seed) for seed in range(40)]
    assert quizzes[0] == questions(0) != quizzes[1]
    for quiz in quizzes:
        assert sorted(question.case for question in quiz) == sorted(set(CASES) - {"faint-s2"})
    asked = [question for quiz in quizzes for question in quiz]
    for question in asked:
        choices = set(question.choices)
        if question.case in LUNG_CASES:
            assert choices == set(LUNG_CASES)
        else:
            assert len(choices) == 4
        assert not {"mitral-regurgitation", "septal-defect"} <= choices
    answer_places = {question.choices.index(question.case) for question in asked if question.case in HEART_CASES}
    assert answer_places == {0, 1, 2, 3}
