"""Checks the accuracy on the real recordings of `dev`: all the lungs, and a fifth of the hearts.

Each limit is a little worse than what the committed weights reach.
"""

import pytest

from appliance.analysis.model import WEIGHTS_FOLDER, trained
from training import corpus
from training.evaluation import beats, fast, lungs, misleading, murmurs
from training.evaluation.evaluator import Evaluator

# For each task: the figures that have a floor, and those that have a ceiling.
LIMITS = {
    beats.sounds: ({"circor": 0.965, "cinc": 0.98}, {}),
    beats.harsh: ({"noise": 0.945, "band120": 0.955}, {}),
    beats.ecg: ({"clean": 0.97, "noise": 0.96}, {}),
    beats.rate: ({"shown": 0.97}, {"mae": 0.65}),
    beats.noheart: ({}, {"rated": 0.05, "altered_rated": 0.05}),
    fast.fast: ({"no_s2_right": 0.9, "faint_s2_right": 0.9, "even_s2_right": 0.8}, {"no_s2_judged": 0.05}),
    murmurs.murmur: ({"auc": 0.965, "weighted": 0.8}, {}),
    misleading.misleading: ({"ecg_recognised": 0.8}, {"gated_murmur_cleared": 0, "ecg_judged": 0}),
    lungs.lungs: (
        {"wheeze_auc": 0.95, "crackles_auc": 0.9, "wheeze_found": 0.75, "crackles_found": 0.55, "cleared": 0.88},
        {"false_alarm": 0.08},
    ),
    lungs.lung_round: ({"wheeze_flagged": 0.85}, {"false_alarm": 0.1, "wheeze_cleared": 0}),
    lungs.not_lungs: (
        {},
        {"long_noise_judged": 0.13, "murmur_false_alarm": 0.07, "crying_false_alarm": 0.05, "rubbing_false_alarm": 0.1},
    ),
}


@pytest.fixture(scope="module")
def every_fifth(corpus_folder):
    return Evaluator(corpus_folder, corpus.load(corpus_folder, "dev")[::5], trained())


@pytest.mark.parametrize("task", LIMITS, ids=lambda task: task.__name__)
def test_real_recordings_score_within_the_limits(every_fifth, task):
    figures = {figure.name: figure.value for figure in task(every_fifth)}
    floors, ceilings = LIMITS[task]
    for name, least in floors.items():
        assert figures[name] >= least, name
    for name, most in ceilings.items():
        assert figures[name] <= most, name


def test_the_weights_are_under_a_megabyte_for_the_heart_and_half_of_one_for_the_lungs():
    sizes = {path.stem: path.stat().st_size for path in WEIGHTS_FOLDER.glob("*.npz")}
    assert 0 < sizes.pop("lungs") < 500_000
    assert 0 < sum(sizes.values()) < 1_000_000
