from dataclasses import replace

import pytest

from appliance.recordings.file_analysis import analyze_file
from appliance.recordings.recording import Gap
from tests.recordings.stored import heart, store


@pytest.mark.parametrize("gap_s", [0.5, 0.9, 2.0])
def test_a_gap_in_the_sampling_is_not_taken_for_a_dropped_beat(tmp_path, gap_s):
    made = heart(seconds=20)
    gaps = tuple(Gap(start_s, gap_s, "the sampler was late") for start_s in (3.3, 8.1, 12.6))
    sound = made.sound.copy()
    for gap in gaps:
        sound[round(gap.start_s * 8000) : round((gap.start_s + gap_s) * 8000)] = 0
    findings = analyze_file(store(tmp_path, 1, replace(made, sound=sound), ecg=False, gaps=gaps))

    assert findings.heart_rate_bpm == pytest.approx(72, abs=1.5)
    assert not findings.irregular
    assert len(findings.beats) >= 5
    for gap in gaps:
        end_s = gap.start_s + gap_s
        assert [s for s in findings.sounds if gap.start_s < (s.start + s.end) / 2 < end_s] == []
        assert [b for b in findings.beats if b.start_s < end_s and b.start_s + b.interval_s > gap.start_s] == []
