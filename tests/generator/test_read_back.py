"""The analysis must find what the generator made. It was trained on such sound, so this shows only consistency."""

import pytest

from appliance.analysis.analyzer import analyze
from appliance.generator.cases import HEART_CASES
from appliance.generator.heart import generate


@pytest.mark.parametrize("bpm", [50, 72, 120])
@pytest.mark.parametrize("case", HEART_CASES)
def test_every_case_reads_back_with_its_rate_and_murmur(case, bpm):
    heart = generate(case, bpm=bpm, seconds=12).cut(12)
    found = analyze(heart.sound, heart.rate_hz)
    assert found.heart_rate_bpm == pytest.approx(bpm, abs=1)
    assert found.murmur.verdict == ("present" if heart.murmur else "absent")
    assert found.murmur.phase == (heart.murmur.phase if heart.murmur else None)
