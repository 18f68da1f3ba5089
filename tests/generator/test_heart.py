import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.errors import StethoError
from appliance.generator.cases import HEART_CASES, case_named
from appliance.generator.heart import generate

RATE = 2000
MURMURS = {
    "aortic-stenosis": "systolic",
    "mitral-regurgitation": "systolic",
    "septal-defect": "systolic",
    "mitral-stenosis": "diastolic",
    "aortic-regurgitation": "diastolic",
    "stills-murmur": "systolic",
    "mitral-prolapse": "systolic",
    "atrial-septal-defect": "systolic",
    "patent-ductus": "both",
}


def starts(heart, kind):
    return np.array([sound.start for sound in heart.sounds if sound.kind == kind])


def rms(heart, spans_s):
    return np.sqrt(np.mean([np.mean(heart.sound[round(a * RATE) : round(b * RATE)] ** 2) for a, b in spans_s]))


def intervals_after(heart, after):
    pairs = zip(heart.sounds, heart.sounds[1:], strict=False)
    return [(first.end, second.start) for first, second in pairs if first.kind == after]


@given(st.sampled_from(list(HEART_CASES)), st.floats(30, 220), st.floats(1, 12), st.integers(0, 2**40))
def test_any_heart_has_ordered_labels_the_rate_asked_for_and_no_clipping(case, bpm, seconds, seed):
    whole = generate(case, bpm=bpm, seconds=seconds, rate_hz=RATE, seed=seed)
    assert len(whole.sound) / RATE == pytest.approx(len(whole.qrs_s) * 60 / bpm, abs=1 / RATE)
    heart = whole.cut(seconds)
    assert len(heart.sound) == len(heart.ecg) == round(seconds * RATE)
    edges = [0, *(edge for sound in heart.sounds for edge in (sound.start, sound.end))]
    assert np.all(np.diff(edges) > 0)
    assert edges[-1] <= seconds
    assert [sound.kind for sound in heart.sounds] == (["S1", "S2"] * 50)[: len(heart.sounds)]
    onsets_s = [sound.start for sound in heart.sounds[::2] if sound.end < seconds]
    if len(onsets_s) > 1:
        assert 60 / np.diff(onsets_s).mean() == pytest.approx(bpm)
    assert max(np.abs(heart.sound).max(), np.abs(heart.ecg).max()) < 0.8


@pytest.mark.parametrize("bpm", [30, 72, 220])
@pytest.mark.parametrize("case", [case for case in HEART_CASES if case not in ("s3", "s4")])
def test_a_murmur_is_in_its_own_phase_and_nowhere_else(case, bpm):
    heart = generate(case, bpm=bpm, rate_hz=RATE)
    s1 = rms(heart, [(sound.start, sound.end) for sound in heart.sounds[::2]])
    loud = [
        phase
        for phase, after in (("systolic", "S1"), ("diastolic", "S2"))
        if rms(heart, intervals_after(heart, after)) > 0.14 * s1
    ]
    expected = MURMURS.get(case)
    assert loud == {None: [], "both": ["systolic", "diastolic"]}.get(expected, [expected])
    assert (heart.murmur.phase if heart.murmur else None) == expected


def test_s3_follows_s2_and_s4_comes_before_s1():
    def early_over_late(case):
        heart = generate(case, rate_hz=RATE)
        spans = intervals_after(heart, "S2")
        return rms(heart, [(a + 0.05, a + 0.15) for a, _ in spans]) / rms(heart, [(b - 0.1, b) for _, b in spans])

    assert early_over_late("s3") > 3
    assert early_over_late("s4") < 1 / 3


def test_a_faster_heart_loses_more_diastole_than_systole():
    slow, resting, fast = (generate("normal", bpm=bpm, rate_hz=RATE) for bpm in (40, 70, 180))
    systoles = [np.mean(starts(heart, "S2") - starts(heart, "S1")) for heart in (slow, resting, fast)]
    assert systoles == pytest.approx([0.39, 0.32, 0.18], abs=0.02)


def test_beats_vary_a_little_and_in_fibrillation_a_lot():
    normal, fibrillating = (
        np.diff(starts(generate(case, seconds=60, rate_hz=RATE), "S1")) for case in ("normal", "atrial-fibrillation")
    )
    assert 0.01 < normal.std() / normal.mean() < 0.05
    assert 0.15 < fibrillating.std() / fibrillating.mean() < 0.3


@pytest.mark.parametrize("bpm", [30, 72, 220])
def test_s1_follows_the_qrs_by_40_to_60_ms(bpm):
    heart = generate("normal", bpm=bpm, rate_hz=RATE)
    assert starts(heart, "S1") - heart.qrs_s == pytest.approx(0.05, abs=0.01)
    tips = [np.argmax(heart.ecg[round(onset * RATE) :][: RATE // 5]) / RATE for onset in heart.qrs_s]
    assert tips == pytest.approx([0.034] * len(tips), abs=0.01)


@pytest.mark.parametrize("case", HEART_CASES)
def test_the_loop_has_no_click(case):
    heart = generate(case, bpm=150, seconds=3.3, snr_db=30)
    for channel in (heart.sound, heart.ecg):
        steps = np.abs(np.diff(np.concatenate((channel[-80:], channel[:80]))))
        assert steps[79] < 1.5 * np.delete(steps, 79).max()


@pytest.mark.parametrize("snr_db", [-10, 0, 20])
def test_noise_has_the_level_asked_for_and_leaves_the_heart_alone(snr_db):
    clean, noisy = (generate("normal", seconds=30, rate_hz=RATE, snr_db=level) for level in (None, snr_db))
    heart = clean.sound * (noisy.sound @ clean.sound) / (clean.sound @ clean.sound)
    assert 20 * np.log10(heart.std() / (noisy.sound - heart).std()) == pytest.approx(snr_db, abs=1)
    assert noisy.sounds == clean.sounds


def test_the_seed_picks_the_heart():
    first, again, other = (generate("s3", seconds=2, seed=seed).sound for seed in (5, 5, 6))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other, atol=0.1)


@pytest.mark.parametrize(
    "wrong",
    [{"bpm": 29}, {"bpm": 221}, {"bpm": np.nan}, {"seconds": 0}, {"seconds": 1e9}, {"rate_hz": 10}, {"rate_hz": 10**7},
     {"seconds": 3600, "rate_hz": 192_000}, {"seed": -1}, {"snr_db": np.inf}, {"snr_db": -1e9}],
)  # fmt: skip
def test_what_is_out_of_range_is_refused(wrong):
    with pytest.raises(StethoError, match="must be"):
        generate("normal", **wrong)


def test_case_names_are_read_as_people_type_them():
    assert {case_named(text) for text in ("Split S2", " split_s2 ", "SPLIT-S2")} == {"split-s2"}
    assert case_named("Still's murmur") == "stills-murmur"
    with pytest.raises(StethoError, match="Did you mean mitral-stenosis"):
        case_named("mitral stenossis")


def test_the_device_can_generate_and_track_an_ecg_without_scipy():
    code = "import sys, appliance.generator.heart, appliance.analysis.ecg.complexes; print(*sys.modules)"
    assert "scipy" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()
