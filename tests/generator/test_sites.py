import numpy as np
import pytest

from appliance.api import analyze
from appliance.constants import SITES, SOUND_RATE_HZ
from appliance.generator.cases import CASES, usual_bpm
from appliance.generator.heart import annotations_of
from appliance.generator.sites import SyntheticPatient

SECONDS = 9
TAUGHT_SITES = {
    ("aortic-stenosis", "murmur"): "aortic",
    ("mitral-regurgitation", "murmur"): "mitral",
    ("mitral-stenosis", "murmur"): "mitral",
    ("aortic-regurgitation", "murmur"): "tricuspid",
    ("septal-defect", "murmur"): "tricuspid",
    ("stills-murmur", "murmur"): "tricuspid",
    ("patent-ductus", "murmur"): "pulmonary",
    ("mitral-prolapse", "murmur"): "mitral",
    ("atrial-septal-defect", "murmur"): "pulmonary",
    ("s3", "S3"): "mitral",
    ("s4", "S4"): "mitral",
}


def patient(case):
    return SyntheticPatient(case, usual_bpm(case), seed=3, seconds=SECONDS)


def power_of(kind, case, site):
    """The mean power of this kind of sound, in the middle half of each, where its neighbours no longer ring."""
    sound, _ = patient(case).heard_at(site)
    annotations, _ = annotations_of(case, bpm=usual_bpm(case), seconds=SECONDS, seed=3)
    spans_s = [(annotation.start, annotation.end) for annotation in annotations if annotation.kind == kind]
    times_s = np.concatenate([start + (end - start) * np.linspace(0.25, 0.75, 200) for start, end in spans_s])
    return np.mean(sound.take((times_s * SOUND_RATE_HZ).astype(int), mode="wrap") ** 2)


@pytest.mark.parametrize(("case", "kind"), TAUGHT_SITES)
def test_each_sound_is_loudest_where_it_is_taught_to_be(case, kind):
    powers = {site: power_of(kind, case, site) for site in SITES["heart"]}
    assert max(powers, key=powers.get) == TAUGHT_SITES[case, kind]
    assert patient(case).best_site == TAUGHT_SITES[case, kind]


def test_s1_is_louder_relative_to_s2_at_the_apex_than_at_the_base():
    apex, base = (power_of("S1", "normal", site) / power_of("S2", "normal", site) for site in ("mitral", "aortic"))
    assert apex > 3 * base


@pytest.mark.parametrize("case", CASES)
def test_the_ecg_is_the_same_in_front_and_behind_and_nothing_clips(case):
    (in_front, ecg), (behind, same_ecg) = map(patient(case).heard_at, ("mitral", "lower right"))
    np.testing.assert_array_equal(ecg, same_ecg)
    assert np.abs([in_front, behind, ecg]).max() < 1


@pytest.mark.parametrize(
    ("case", "site", "heard"),
    [
        ("wheeze", "upper left", ["wheeze"]),
        ("crackles", "lower left", ["crackles"]),
        ("crackles", "upper right", []),
        ("septal-defect", "middle left", []),
    ],
)
def test_the_back_has_the_lung_sounds_of_its_case_and_its_level(case, site, heard):
    lungs = analyze(patient(case).heard_at(site)[0], SOUND_RATE_HZ, organ="lung").lungs
    assert lungs.is_judged
    assert list(lungs.present) == heard


def test_the_breath_is_loudest_while_the_patient_breathes_in():
    healthy = patient("normal-breath")
    slices = healthy.heard_at("lower left")[0][: 8 * SOUND_RATE_HZ].reshape(80, -1)
    is_in = np.array([healthy.is_breathing_in((at + 0.5) / 10) for at in range(80)])
    assert np.mean(slices[is_in] ** 2) > 4 * np.mean(slices[~is_in] ** 2)
