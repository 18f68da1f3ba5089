import csv

import numpy as np
import pytest
import soundfile

from appliance.api import analyze, generate
from tests.cli.invoking import stetho

HEART = generate("normal", seconds=25, rate_hz=2000)
S1_S, S2_S = (np.array([sound.start for sound in HEART.sounds if sound.kind == kind]) for kind in ("S1", "S2"))
QRS_TO_S1_S = 0.05  # in a generated heart at 72 a minute


def beats(tmp_path, *channels):
    soundfile.write(tmp_path / "a.wav", np.column_stack(channels), 2000)
    return list(csv.DictReader(stetho("analyze", "--beats", tmp_path / "a.wav").stdout.splitlines()))


def column(rows, name):
    return np.array([row[name] or "nan" for row in rows], float)


def test_each_beat_has_its_times_from_the_qrs(tmp_path):
    rows = beats(tmp_path, HEART.sound, HEART.ecg)
    assert column(rows, "beat").tolist() == list(range(1, len(S1_S) + 1))
    whole = rows[:-1]
    np.testing.assert_allclose(column(whole, "rr_s"), np.diff(S1_S), atol=0.006)
    np.testing.assert_allclose(column(whole, "qrs_to_s1_s"), QRS_TO_S1_S, atol=0.02)
    np.testing.assert_allclose(column(whole, "qrs_to_s2_s"), (QRS_TO_S1_S + S2_S - S1_S)[:-1], atol=0.02)
    assert [row["in_hrv"] for row in rows] == ["yes"] * len(whole) + ["no"]


def test_times_follow_a_sound_that_comes_later_beat_by_beat():
    half = round(2000 * (S1_S[15] - 0.2))
    later = np.concatenate([HEART.sound[:half], np.zeros(60), HEART.sound[half:-60]])
    found = analyze(later, 2000, ecg=HEART.ecg).beats
    for times_s in ([beat.qrs_to_s1_s for beat in found], [beat.qrs_to_s2_s for beat in found]):
        assert np.median(times_s[15:]) - np.median(times_s[:15]) == pytest.approx(0.03, abs=0.004)


def test_ecg_of_another_heart_times_no_beat():
    other = generate("normal", bpm=95, seconds=25, rate_hz=2000).ecg[: len(HEART.sound)]
    findings = analyze(HEART.sound, 2000, ecg=other)
    assert {findings.ecg.qrs_to_s2_s, *(beat.qrs_to_s1_s for beat in findings.beats)} == {None}


@pytest.mark.parametrize(("signal", "filled", "empty"), [("sound", "interval_s", "rr_s"), ("ecg", "rr_s", "s1_s")])
def test_sound_or_ecg_alone_fills_its_own_columns(tmp_path, signal, filled, empty):
    rows = beats(tmp_path, getattr(HEART, signal))
    np.testing.assert_allclose(column(rows[:-1], filled), np.diff(S1_S), atol=0.01)
    assert np.isnan(column(rows, empty)).all()
    assert sum(row["in_hrv"] == "yes" for row in rows) >= len(rows) - 2


def test_file_with_no_beats_gives_the_headings_alone(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(8000), 2000)
    assert stetho("analyze", "--beats", tmp_path / "a.wav").stdout.splitlines() == [
        "file,beat,qrs_s,s1_s,s2_s,rr_s,interval_s,systole_s,diastole_s,qrs_to_s1_s,qrs_to_s2_s,in_hrv"
    ]
