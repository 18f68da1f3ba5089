from dataclasses import replace

import numpy as np
import pytest

from appliance.analysis.analyzer import analyze
from appliance.analysis.findings import Findings, Murmur, heart_fields
from appliance.analysis.joining import join_recordings
from tests.analysis.signals import RATE_HZ, assert_fields, beating, heart


def recording(bpm, verdict="absent", **fields):
    """A minute's findings as release 0.1 stored them, with no stretches."""
    return Findings(bpm, murmur=Murmur(verdict), beat_count=round(bpm or 0), duration_s=60, **fields)


def test_a_recording_and_its_continuation_give_what_the_whole_sound_would():
    made = heart("aortic-stenosis", seconds=30).cut(30)
    whole = analyze(made.sound, RATE_HZ, ecg=made.ecg)
    halves = zip(np.split(made.sound, 2), np.split(made.ecg, 2), strict=True)
    joined = join_recordings([analyze(sound, RATE_HZ, ecg=ecg) for sound, ecg in halves])
    assert joined.heart_rate_bpm == pytest.approx(whole.heart_rate_bpm, abs=0.5)
    assert_fields(joined, duration_s=30, rhythm="regular")
    assert len(joined.stretches) == 1
    assert joined.murmur.phase == "systolic"
    assert joined.murmur.evidence
    assert joined.sounds[-1].start == pytest.approx(whole.sounds[-1].start, abs=0.02)
    assert joined.ecg.qrs_s[-1] == pytest.approx(whole.ecg.qrs_s[-1], abs=0.02)


def test_a_rate_from_the_ecg_alone_survives_the_joining():
    made = heart(seconds=10).cut(10)
    joined = join_recordings([analyze(0 * made.sound, RATE_HZ, ecg=made.ecg)] * 2)
    assert_fields(joined, heart_rate_bpm=pytest.approx(72, abs=1), rate_from="ecg")


def test_a_murmur_before_a_continuation_is_reported_with_its_evidence():
    joined = join_recordings([analyze(beating(8, case), RATE_HZ) for case in ("septal-defect", "normal", "normal")])
    assert [s.murmur.verdict for s in joined.stretches] == ["present", "absent"]
    assert joined.murmur.evidence.murmur_s


def test_rates_that_differ_are_not_blended():
    joined = join_recordings([recording(84), recording(123)])
    assert_fields(joined, heart_rate_bpm=None, reason="rates differ")
    assert [(s.start, s.heart_rate_bpm) for s in joined.stretches] == [(0, 84), (60, 123)]


def test_a_recording_with_no_heart_spoils_nothing():
    empty = replace(recording(None, "unknown"), reason="no contact")
    joined = join_recordings([recording(70, pause_s=3.1, irregular=True), empty, recording(74)])
    assert_fields(joined, heart_rate_bpm=72, pause_s=3.1, irregular=True)
    assert joined.murmur.verdict == "absent"
    assert join_recordings([empty, empty]).reason == "no contact"
    assert join_recordings([]).reason == "too short"


def test_no_finding_of_the_first_recording_is_lost_in_the_joining():
    every = {"rhythm": "irregular", "irregular": True, "pause_s": 3.0, "pause_doubtful": True, "split_s2_s": 0.04}
    first = recording(70, "present", rate_from="ecg", **every)
    unset = [name for name, value in heart_fields(first).items() if value == getattr(Findings(), name)]
    assert unset == ["reason"], "give the first recording every finding"
    assert heart_fields(join_recordings([first, recording(None, "unknown")])) == heart_fields(first)
