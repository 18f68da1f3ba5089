"""Fast hearts whose S2 is faint or never heard."""

import numpy as np
import pytest

from appliance.analysis.analyzer import analyze
from appliance.analysis.heart.even_beats import review_even_beats
from appliance.analysis.heart.sound_table import SOUND_ROW
from appliance.generator.heart import generate
from tests.analysis.signals import (
    RATE_HZ,
    after,
    assert_fields,
    assert_rates,
    at,
    beating,
    bumps,
    ecg_for,
    heart,
    hiss,
    mean_bpm,
    play,
    rubbing,
    thuds,
)


@pytest.mark.parametrize("s2_level", [0, 0.05])
@pytest.mark.parametrize("bpm", [122, 145, 177, 198])
def test_the_rate_of_a_run_of_like_thuds_is_not_halved(bpm, s2_level):
    sound, s1_s = thuds(bpm, s2_level=s2_level, seed=bpm)
    findings = analyze(sound, RATE_HZ)
    assert findings.heart_rate_bpm == pytest.approx(mean_bpm(s1_s), abs=1)
    assert_fields(findings, rhythm="regular", irregular=False)


@pytest.mark.parametrize("bpm", [130, 177])
def test_with_no_audible_s2_none_is_reported_and_no_murmur_is_judged(bpm):
    sound, s1_s = thuds(bpm)
    # The sound ends before the next beat is due. If it ran on, a breath there could be mistaken for S1.
    findings = analyze(sound[: round((s1_s[-1] + 0.2) * RATE_HZ)], RATE_HZ)
    assert [found.kind for found in findings.sounds] == ["S1"] * len(s1_s)
    assert_fields(findings.murmur, verdict="unknown", reason="S2 was not heard")


@pytest.mark.parametrize("bpm", [75, 110, 140])
@pytest.mark.parametrize("case", ["aortic-stenosis", "septal-defect"])
def test_a_loud_murmur_is_found_with_hardly_an_s2(case, bpm):
    made = heart(case, bpm, 12).cut(12)
    time_s, s2_s = (
        np.arange(len(made.sound)) / RATE_HZ,
        [found.end - 0.03 for found in made.sounds if found.kind == "S2"],
    )
    findings = analyze(made.sound * np.maximum(1 - bumps(s2_s, 3, 0.025, time_s), 0.03) + hiss(12, 0.003), RATE_HZ)
    assert findings.murmur.verdict == "present"
    assert findings.heart_rate_bpm == pytest.approx(bpm, abs=1)


def test_an_ecg_makes_no_s2_appear():
    sound, s1_s = thuds(160)
    findings = analyze(sound + hiss(15, 0.05), RATE_HZ, ecg=ecg_for(s1_s, len(sound)))
    assert findings.heart_rate_bpm == pytest.approx(mean_bpm(s1_s), abs=1)
    assert {found.kind for found in findings.sounds} == {"S1"}
    assert findings.murmur.verdict == "unknown"


@pytest.mark.parametrize("bpm", [90, 105, 120])
def test_evenly_spaced_s1_and_s2_are_not_doubled(bpm):
    sound, s1_s = thuds(bpm, s2_level=0.9, seed=bpm)
    assert analyze(sound, RATE_HZ).heart_rate_bpm == pytest.approx(mean_bpm(s1_s), abs=1)


def test_a_pause_in_a_heart_with_no_s2_is_reported():
    before, then = thuds(150, 8)[0], thuds(150, 8)[0]
    quiet = thuds(4, 3, seed=1)[0]  # no beat falls within it
    findings = analyze(np.concatenate([before, quiet, then]), RATE_HZ)
    assert findings.pause_s or findings.pause_doubtful


@pytest.mark.parametrize("bpm", [135, 177])
def test_the_live_rate_is_right_and_the_beats_count_toward_a_site(bpm):
    readings = play(thuds(bpm)[0])
    assert_rates(after(readings, 4), bpm, abs=3)
    assert at(readings, 10).clean_beats > 15
    assert {r.murmur.reason for r in after(readings, 7)} == {"S2 was not heard"}
    assert {r.irregular for r in readings} == {False}


def test_the_generated_case_is_fast_and_reads_back():
    made = generate("faint-s2")
    assert made.bpm > 150
    assert analyze(made.sound, made.rate_hz).heart_rate_bpm == pytest.approx(made.bpm, abs=1)


def reviewed(kinds, spacings_s=(0.3,), bass_db=(0,)):
    """A table of evenly spaced sounds after `review_even_beats`. `kinds` has a 1 for each S1 and a 2 for each S2."""
    sounds = np.zeros(len(kinds), SOUND_ROW)
    sounds["is_s1"], sounds["linked"][1:] = [kind == "1" for kind in kinds], True
    sounds["centre_s"] = np.cumsum(np.resize(spacings_s, len(kinds)))
    sounds["sound_db"][:, 0] = np.resize(bass_db, len(kinds))
    review_even_beats(sounds)
    return sounds


def misread(kinds, **options):
    return reviewed(kinds, **options)["misread"]


def test_the_rarer_reading_of_a_few_like_thuds_is_not_trusted():
    assert np.flatnonzero(misread("1" * 11 + "2121")).tolist() == [11, 12, 13, 14]
    assert np.flatnonzero(misread("12" * 6 + "1111")).tolist() == [13, 14, 15]
    assert misread("12" * 4 + "1" * 7)[1:].all()
    assert not misread("1" * 20).any()


@pytest.mark.parametrize("difference", [{"spacings_s": (0.28, 0.32)}, {"bass_db": (0, 9)}])
def test_thuds_that_take_turns_are_not_each_a_beat(difference):
    assert misread("1" * 20, **difference)[1:].all()
    assert not misread("12" * 15, **difference).any()


@pytest.mark.parametrize(
    ("beats", "options", "s2_count"),
    [
        (15, {}, 0),
        (5, {}, 5),
        (15, {"spacings_s": (0.2,)}, 15),
        (15, {"spacings_s": (0.29, 0.31)}, 15),
        (15, {"bass_db": (0, 4)}, 15),
    ],
    ids=["alike", "too few to tell", "too fast for beats", "spacings take turns", "spectra take turns"],
)
def test_only_a_long_run_of_like_thuds_is_renamed_to_s1(beats, options, s2_count):
    sounds = reviewed("12" * beats, **options)
    assert np.count_nonzero(~sounds["is_s1"]) == s2_count


@pytest.mark.parametrize("between", [hiss(0), rubbing(1.2)], ids=["nothing", "rubbing"])
def test_a_move_to_a_heart_with_no_s2_blends_no_rate_and_loses_no_murmur(between):
    sound = np.concatenate([beating(12, "septal-defect", 84), between, thuds(170, 12)[0]])
    findings = analyze(sound, RATE_HZ)
    assert [stretch.heart_rate_bpm for stretch in findings.stretches] == pytest.approx([84, 170], abs=2)
    assert [stretch.murmur.verdict for stretch in findings.stretches] == ["present", "unknown"]
    assert findings.heart_rate_bpm is None
    assert findings.murmur.verdict == "present"


def test_a_longer_stretch_with_no_murmur_does_not_clear_one_with_no_s2():
    findings = analyze(np.concatenate([thuds(150, 8)[0], hiss(2), beating(30, bpm=80)]), RATE_HZ)
    assert [stretch.murmur.verdict for stretch in findings.stretches] == ["unknown", "absent"]
    assert_fields(findings.murmur, verdict="unknown", reason="S2 was not heard")


def test_the_last_hearts_live_verdict_is_not_shown_for_one_with_no_s2():
    readings = play(np.concatenate([beating(12, bpm=80), thuds(170, 12)[0]]))
    assert at(readings, 12).murmur.verdict == "absent"
    assert {reading.murmur.verdict for reading in after(readings, 15)} == {"unknown"}


def test_slow_thuds_are_whole_beats_however_they_differ():
    assert not misread("1" * 20, spacings_s=(0.5,), bass_db=(0, 9)).any()
