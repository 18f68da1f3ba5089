import re
from dataclasses import fields

import numpy as np
import pytest
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from appliance import __version__
from appliance.analysis.analyzer import Analyzer, analyze
from appliance.analysis.findings import Findings
from appliance.errors import StethoError
from appliance.generator.cases import HEART_CASES
from appliance.generator.heart import generate
from tests.analysis.signals import RATE_HZ, assert_fields, heart, hiss, murmur_summary


def centres(sounds, kind):
    return np.array([(s.start + s.end) / 2 for s in sounds if s.kind == kind])


def share_found(found, true, tolerance_s=0.06):
    """The share of the true heart sounds that have a found sound of the same kind nearby."""
    near = [np.abs(centres(true, k)[:, None] - np.append(centres(found, k), np.inf)).min(axis=1) for k in ("S1", "S2")]
    return np.mean(np.concatenate(near) <= tolerance_s)


def assert_same_result(findings, clean):
    assert clean.heart_rate_bpm is not None
    assert findings.heart_rate_bpm == pytest.approx(clean.heart_rate_bpm, abs=0.2)
    assert len(findings.sounds) == len(clean.sounds)
    assert share_found(findings.sounds, clean.sounds, 0.015) == 1
    assert murmur_summary(findings.murmur) == murmur_summary(clean.murmur)


MISSED = {("patent-ductus", 220), ("extra-beats", 220)}  # docs/generator.md lists these known misses


@pytest.mark.parametrize(
    ("case", "bpm"),
    [(case, bpm) for case in HEART_CASES for bpm in (30, 45, 72, 120, 170, 220) if (case, bpm) not in MISSED],
)
def test_generated_hearts_read_back(case, bpm):
    made = heart(case, bpm, seconds=12)
    findings = analyze(made.sound, RATE_HZ)
    # An irregular heart's nominal rate includes the beat that closes the loop, which no listener hears.
    true_bpm = (
        60 / np.diff(centres(made.sounds, "S1")).mean() if case in ("atrial-fibrillation", "extra-beats") else bpm
    )
    assert findings.heart_rate_bpm == pytest.approx(true_bpm, abs=2 if case == "extra-beats" else 1)
    assert share_found(findings.sounds, made.sounds) >= 0.95
    assert findings.murmur.phase == (made.murmur.phase if made.murmur else None)
    assert findings.murmur.verdict == ("present" if made.murmur else "absent")


@pytest.mark.parametrize(("case", "irregular"), [("normal", False), ("s3", False), ("atrial-fibrillation", True)])
def test_only_an_irregular_rhythm_is_called_irregular(case, irregular):
    findings = analyze(heart(case, 80, seconds=20).sound, RATE_HZ)
    assert_fields(findings, irregular=irregular, rhythm="irregular" if irregular else "regular")


def test_beats_give_interval_systole_and_diastole():
    made = heart()
    findings = analyze(made.sound, RATE_HZ)
    s1_s, s2_s = centres(made.sounds, "S1"), centres(made.sounds, "S2")
    assert findings.beat_count == len(s1_s)
    assert [b.interval_s for b in findings.beats] == pytest.approx(np.diff(s1_s), abs=0.01)
    assert [b.systole_s for b in findings.beats] == pytest.approx((s2_s - s1_s)[:-1], abs=0.025)
    for beat in findings.beats:
        assert beat.systole_s + beat.diastole_s == pytest.approx(beat.interval_s, abs=0.002)


def hum(length, hz):
    time_s = np.arange(length) / RATE_HZ
    return sum(level * np.sin(2 * np.pi * hz * n * time_s + n) for n, level in ((1, 0.3), (2, 0.05), (3, 0.1)))


@pytest.mark.parametrize("case", ["normal", "mitral-stenosis"])
@pytest.mark.parametrize(
    "spoil",
    [
        pytest.param(lambda x: x * 1e-4, id="quiet"),
        pytest.param(lambda x: (x * 32767).astype(np.int16), id="integers"),
        pytest.param(lambda x: -x, id="inverted"),
        pytest.param(lambda x: x * 0.01 + 0.6, id="offset"),
        pytest.param(lambda x: x + hum(len(x), 50.1), id="50 Hz"),
        pytest.param(lambda x: x + hum(len(x), 59.95), id="60 Hz"),
    ],
)
def test_gain_polarity_offset_and_hum_change_nothing(case, spoil):
    sound = heart(case).sound
    assert_same_result(analyze(spoil(sound), RATE_HZ), analyze(sound, RATE_HZ))


@pytest.mark.parametrize("rate_hz", [1000, 4000, 8000, 11025, 44100, 192_000])
def test_the_sample_rate_changes_nothing(rate_hz):
    sound = heart("mitral-regurgitation", seconds=6).sound
    resampled = soxr.resample(sound, RATE_HZ, rate_hz) + 0.2
    assert_same_result(analyze(resampled, rate_hz), analyze(sound, RATE_HZ))


@settings(max_examples=6)
@given(st.lists(st.integers(0, 200_000), max_size=8), st.sampled_from([4000, 4410]))
def test_findings_do_not_depend_on_how_the_sound_is_cut(cuts, rate_hz):
    sound = generate("aortic-stenosis", seconds=45, rate_hz=rate_hz).sound
    analyzer = Analyzer(rate_hz)
    for piece in np.split(sound, sorted(cuts)):
        analyzer.feed(piece)
    assert_same_result(analyzer.finish(), analyze(sound, rate_hz))


def test_a_long_recording_loses_and_doubles_no_sound():
    made = heart(bpm=131, seconds=180)
    findings = analyze(made.sound, RATE_HZ)
    assert [s.kind for s in findings.sounds] == [s.kind for s in made.sounds]
    assert len(findings.beats) == findings.beat_count - 1


def test_knocks_and_intervals_with_no_heart_do_not_spoil_the_rate():
    knock = 20 * np.exp(-np.arange(400) / 40) * np.sin(np.arange(400) / 4)
    sound = heart(bpm=66).sound
    parts = knock, hiss(1, 0.002), knock, sound, np.zeros(5 * RATE_HZ), sound, hiss(40, 0.002), knock
    assert analyze(np.concatenate(parts), RATE_HZ).heart_rate_bpm == pytest.approx(66, abs=1)


def test_a_short_gap_in_the_sampling_does_not_lower_the_rate():
    made = heart(bpm=90, seconds=8)
    sound = made.sound.copy()
    sound[round((made.sounds[8].start - 0.1) * RATE_HZ) : round((made.sounds[11].end + 0.1) * RATE_HZ)] = 0
    assert analyze(sound, RATE_HZ).heart_rate_bpm == pytest.approx(90, abs=1.5)


@pytest.mark.parametrize("seed", range(3))
def test_an_ectopic_beat_with_no_s2_is_not_taken_for_a_dropped_one(seed):
    made = heart(bpm=66, seconds=6, seed=seed, snr_db=20)
    before, s1, s2 = made.sounds[3:6]
    first, last, end, early = (round(s * RATE_HZ) for s in (s1.start - 0.03, s1.end, s2.end + 0.05, before.end + 0.1))
    sound = made.sound.copy()
    sound[first:end] = hiss(1, sound[end : end + 200].std())[: end - first]
    sound[early : early + last - first] += made.sound[first:last]
    assert analyze(sound, RATE_HZ).heart_rate_bpm == pytest.approx(66, abs=3)


def ticks(period_s):
    tick = np.exp(-np.arange(60) / 8) * np.sin(np.arange(60) * 1.3)
    return np.resize(np.pad(tick, (0, round(period_s * RATE_HZ) - 60)), 10 * RATE_HZ) + hiss(10, 0.003)


@pytest.mark.parametrize(
    ("sound", "reason"),
    [
        pytest.param(np.zeros(0), "too short", id="empty"),
        pytest.param(np.ones(1), "too short", id="one sample"),
        pytest.param(heart().sound[:1000], "too short", id="half a second"),
        pytest.param(np.full(20_000, 0.3), "no contact", id="flat"),
        pytest.param(np.round(hiss(10, 0.6)) / 2048, "no contact", id="last bit"),
        pytest.param(hum(20_000, 50) + hiss(10, 0.001), "no contact", id="hum alone"),
        pytest.param(hiss(10, 0.2), "too noisy", id="loud hiss"),
        pytest.param(np.clip(hiss(10, 2), -1, 1), "clipping", id="clipped"),
        pytest.param(ticks(0.5), "no contact", id="clock"),
    ],
)
def test_no_heart_gets_no_rate_and_a_reason(sound, reason):
    findings = analyze(sound, RATE_HZ)
    assert_fields(findings, heart_rate_bpm=None, reason=reason)
    assert findings.murmur.verdict == "unknown"
    assert findings.quality < 40


def test_quality_falls_with_noise_and_clipping():
    clean = analyze(heart().sound, RATE_HZ).quality
    assert clean >= 85
    assert analyze(heart(snr_db=-6).sound, RATE_HZ).quality < clean - 10
    assert analyze(np.clip(heart().sound * 20, -1, 1), RATE_HZ).quality < clean - 10


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("normal", ("absent", None, None)),
        ("aortic-stenosis", ("present", "systolic", "mid")),
        ("mitral-regurgitation", ("present", "systolic", "holo")),
        ("aortic-regurgitation", ("present", "diastolic", "early")),
    ],
)
def test_three_beats_are_enough_to_describe_a_murmur(case, words):
    assert murmur_summary(analyze(heart(case, seconds=2.5).sound, RATE_HZ).murmur) == words


@pytest.mark.parametrize("case", ["aortic-stenosis", "mitral-stenosis"])
def test_evidence_shows_the_murmur_in_its_phase_where_the_average_beat_is_louder(case):
    evidence, normal = (analyze(heart(c).sound, RATE_HZ).murmur.evidence for c in (case, "normal"))
    ((start_s, end_s),) = evidence.murmur_s
    phase_s = (
        (evidence.s1_s[1], evidence.s2_s[0]) if case == "aortic-stenosis" else (evidence.s2_s[1], evidence.cycle_s)
    )
    assert phase_s[0] <= start_s < end_s <= phase_s[1] + 0.001
    span = slice(*(round(s / evidence.cycle_s * len(evidence.level_db)) for s in (start_s, end_s)))
    assert np.mean(evidence.level_db[span]) > np.mean(normal.level_db[span]) + 3
    assert normal.murmur_s == ()


@pytest.mark.parametrize("band_hz", [120, 240])
def test_a_narrow_band_never_gives_absent_and_is_often_noticed_in_a_file_that_names_none(band_hz):
    sounds = [heart(bpm=60 + 8 * seed, seed=seed).sound for seed in range(8)]
    assert analyze(sounds[0], RATE_HZ, band_hz=band_hz).murmur.reason == f"the {band_hz} Hz band would hide one"
    narrow = [signal.lfilter(*signal.butter(2, band_hz, fs=RATE_HZ), sound) for sound in sounds]
    assert [analyze(sound, RATE_HZ).murmur.verdict for sound in narrow].count("unknown") >= 3
    assert {analyze(sound, RATE_HZ).murmur.verdict for sound in sounds} == {"absent"}


@pytest.mark.parametrize("rate_hz", [400, 500, 800])
def test_a_low_sample_rate_gives_the_rate_and_a_loud_murmur_but_never_absent(rate_hz):
    normal, leaking = (
        analyze(soxr.resample(heart(c).sound, RATE_HZ, rate_hz), rate_hz) for c in ("normal", "septal-defect")
    )
    assert normal.heart_rate_bpm == pytest.approx(72, abs=1)
    assert_fields(normal.murmur, verdict="unknown", reason="the sample rate would hide one")
    assert leaking.murmur.verdict == "present"


def test_a_new_field_does_not_move_the_later_positional_fields_of_findings():
    names = [field.name for field in fields(Findings)]
    assert names[17:21] == ["model", "lungs", "breaths_per_min", "hrv"]


def test_findings_name_the_model():
    assert re.fullmatch(rf"{__version__}\+[0-9a-f]{{8}}", analyze(heart().sound, RATE_HZ).model)


def test_loud_noise_never_gives_absent():
    assert analyze(heart(snr_db=-8).sound, RATE_HZ).murmur.verdict == "unknown"


def test_the_ecg_finds_beats_that_noise_hides():
    made = heart(seconds=20, snr_db=-12)
    assert share_found(analyze(made.sound, RATE_HZ).sounds, made.sounds) < 0.8
    assert share_found(analyze(made.sound, RATE_HZ, ecg=made.ecg).sounds, made.sounds) > 0.9


def test_the_delay_from_qrs_to_s1_is_reported():
    made = heart()
    true_s = np.median([s.start for s in made.sounds if s.kind == "S1"] - np.array(made.qrs_s))
    assert analyze(made.sound, RATE_HZ, ecg=made.ecg).ecg.qrs_to_s1_s == pytest.approx(true_s, abs=0.025)


@pytest.mark.parametrize("kind", ["flat", "noise", "another heart"])
def test_a_poor_ecg_changes_nothing(kind):
    sound = heart().sound
    ecg = {"flat": 0 * sound, "noise": hiss(10, 0.1), "another heart": heart(bpm=102).ecg}[kind]
    findings = analyze(sound, RATE_HZ, ecg=ecg)
    assert_same_result(findings, analyze(sound, RATE_HZ))
    assert findings.ecg.qrs_to_s1_s is None


@pytest.mark.parametrize(
    ("sound", "options", "words"),
    [
        (np.zeros(9), {"rate_hz": 399}, "sample rate"),
        (np.zeros(9), {"rate_hz": 2000, "method": "magic"}, "no method"),
        (np.zeros((9, 2)), {"rate_hz": 2000}, "one channel"),
        (np.array([np.nan, np.inf]), {"rate_hz": 2000}, "infinite"),
    ],
)
def test_bad_input_is_named(sound, options, words):
    with pytest.raises(StethoError, match=words):
        analyze(sound, **options)
