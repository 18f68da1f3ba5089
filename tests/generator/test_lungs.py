import numpy as np
import pytest
from scipy import signal, stats

from appliance.generator.cases import LUNG_CASES
from appliance.generator.heart import annotations_of, generate


def pieces(generated, kind):
    treble = signal.sosfilt(signal.butter(4, 180, "highpass", fs=8000, output="sos"), generated.sound)
    return [
        treble[round(annotation.start * 8000) : round(annotation.end * 8000)]
        for annotation in generated.marks
        if annotation.kind == kind
    ]


def tonality(piece):
    """The share of its power that lies within 40 Hz of its peak."""
    hz, power = signal.welch(piece, 8000, nperseg=800)
    return power[np.abs(hz - hz[power.argmax()]) <= 40].sum() / power.sum()


@pytest.mark.parametrize("case", LUNG_CASES)
@pytest.mark.parametrize("seconds", [1, 10, 20])
def test_a_lung_case_has_whole_breaths_and_its_annotations_are_known_without_its_sound(case, seconds):
    generated = generate(case, seconds=seconds, seed=3)
    assert annotations_of(case, bpm=72, seconds=seconds, seed=3) == (generated.marks, len(generated.sound) / 8000)
    assert (
        0
        < generated.marks[0].start
        < max(annotation.end for annotation in generated.marks)
        < len(generated.sound) / 8000
    )
    assert 17 <= 60 * len(pieces(generated, "breath in")) / (len(generated.sound) / 8000) <= 22


def test_normal_breathing_in_is_louder_than_out_and_neither_musical_nor_crackling():
    generated = generate("normal-breath")
    breathing_in, out = pieces(generated, "breath in"), pieces(generated, "breath out")
    assert min(piece.std() for piece in breathing_in) > 2 * max(piece.std() for piece in out)
    assert max(map(tonality, breathing_in)) < 0.6
    assert max(map(stats.kurtosis, breathing_in)) < 3.5


def test_a_wheeze_is_musical_and_crackles_are_sharp():
    assert min(map(tonality, pieces(generate("wheeze"), "wheeze"))) > 0.7
    assert min(map(stats.kurtosis, pieces(generate("crackles"), "crackles"))) > 3.5
