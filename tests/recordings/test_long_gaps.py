import numpy as np
import pytest

from appliance.api import analyze_file, generate
from appliance.formats.channel import is_constant
from appliance.recordings.long_gaps import WithoutLongGaps
from appliance.recordings.sources import open_source

HEART = generate("normal", seconds=8, rate_hz=1000).cut(8)


def twice(tmp_path, gap_s, with_ecg=True):
    """Write a log that has the same eight seconds twice, with a gap between them."""
    time_s = np.arange(8000) / 1000
    columns = [np.r_[time_s, time_s + 8 + gap_s], np.tile(HEART.sound, 2), np.tile(HEART.ecg, 2)]
    header = "time pcg ecg" if with_ecg else "time pcg"
    np.savetxt(tmp_path / "log", np.column_stack(columns if with_ecg else columns[:2]), "%.4f", header=header)
    return tmp_path / "log"


@pytest.mark.parametrize("with_ecg", [False, True])
def test_gap_of_forty_hours_is_neither_computed_nor_analysed(tmp_path, with_ecg):
    source = open_source(twice(tmp_path, 40 * 3600, with_ecg))
    assert sum(not is_constant(sound) for sound, _ in source.blocks(gaps=True)) == 2
    assert sum(len(sound) for sound, _ in WithoutLongGaps(source).blocks()) == 1000 * (16 + 12)


@pytest.mark.parametrize("gap_s", [5, 13.5, 200.25, 40 * 3600])
def test_what_follows_a_gap_keeps_its_true_time(tmp_path, gap_s):
    findings = analyze_file(twice(tmp_path, gap_s))
    true_s = np.array([sound.start for sound in HEART.sounds if sound.kind == "S1"]) + 8 + gap_s
    later = (
        [sound.start for sound in findings.sounds if sound.kind == "S1" and sound.start > 9],
        [beat.start_s for beat in findings.beats if beat.start_s > 9],
        [time_s for time_s in findings.ecg.qrs_s if time_s > 9],
    )
    for times_s in later:
        assert np.median(np.abs(np.array(times_s)[:, None] - true_s).min(axis=1)) < 0.1
    assert findings.stretches[-1].start == pytest.approx(true_s[0], abs=1)
    assert findings.duration_s == pytest.approx(16 + gap_s, abs=0.002)
    assert findings.heart_rate_bpm == pytest.approx(72, abs=1)
    assert findings.irregular is False
