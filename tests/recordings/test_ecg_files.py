"""Files that hold an ECG and no sound."""

import numpy as np
import pytest
import soundfile
from scipy.io import savemat
from scipy.signal import resample_poly

from appliance.api import StethoError, analyze_exam, analyze_file, generate

HEART = generate("normal", bpm=66, seconds=12, rate_hz=2000)


def ecg_at(rate_hz):
    return resample_poly(HEART.ecg, rate_hz, 2000)


def table(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.6g", "\t", header=header, comments="")
    return path


def assert_rate_and_no_verdict(path, **options):
    findings = analyze_file(path, **options)
    assert findings.heart_rate_bpm == pytest.approx(66, abs=1)
    assert findings.rhythm == "regular"
    assert findings.rate_from == "ecg"
    assert findings.sounds == ()
    assert findings.quality is None
    for murmur in (findings.murmur, *(stretch.murmur for stretch in findings.stretches)):
        assert murmur.verdict == "unknown"
        assert murmur.reason == "the sound is an ECG"


@pytest.mark.parametrize("rate_hz", [100, 250, 360, 1000])
def test_named_ecg_gives_its_rate_and_rhythm_however_slowly_it_was_sampled(tmp_path, rate_hz):
    ecg = ecg_at(rate_hz)
    time_s = np.arange(len(ecg)) / rate_hz
    assert_rate_and_no_verdict(table(tmp_path / "a.txt", "time\tLead II\tResp", time_s, ecg, np.sin(time_s)))
    savemat(tmp_path / "a.mat", {"ecg": ecg, "fs": rate_hz})
    assert_rate_and_no_verdict(tmp_path / "a.mat")


def test_counter_and_pins_of_a_bitalino_are_not_taken_for_sound(tmp_path):
    about = '# {"a": {"sensor": ["ECGBIT"], "column": ["nSeq", "I1", "A2"], "sampling rate": 100}}\n# EndOfHeader'
    rows = np.arange(len(ecg_at(100)))
    assert_rate_and_no_verdict(table(tmp_path / "a.txt", about, rows % 16, rows // 300 % 2, 512 + 300 * ecg_at(100)))


@pytest.mark.parametrize(("rate_hz", "options"), [(2000, {}), (360, {}), (360, {"ecg_channel": 1})])
def test_ecg_with_no_name_is_recognised_or_named_by_the_user(tmp_path, rate_hz, options):
    soundfile.write(tmp_path / "a.wav", ecg_at(rate_hz), rate_hz)
    assert_rate_and_no_verdict(tmp_path / "a.wav", **options)


def test_log_in_seconds_needs_no_name_for_its_ecg(tmp_path):
    assert_rate_and_no_verdict(table(tmp_path / "a.txt", "", np.arange(len(ecg_at(250))) / 250, ecg_at(250)))


def test_slow_sound_is_not_taken_for_an_ecg(tmp_path):
    soundfile.write(tmp_path / "a.wav", resample_poly(HEART.sound, 360, 2000), 360)
    with pytest.raises(StethoError, match=r"360 Hz. Heart sounds need 400 Hz.*--ecg-channel"):
        analyze_file(tmp_path / "a.wav")


@pytest.mark.parametrize("lost_s", [0.1, 0.5, 1, 3])
def test_lost_rows_are_no_pause_of_the_heart(tmp_path, lost_s):
    time_s = np.arange(len(ecg := ecg_at(250))) / 250
    qrs_s = [sound.start for sound in HEART.sounds if sound.kind == "S1"][5] - 0.05
    kept = (time_s < qrs_s) | (time_s > qrs_s + lost_s)
    findings = analyze_file(table(tmp_path / "a.txt", "time\tECG", time_s[kept], ecg[kept]))
    assert findings.heart_rate_bpm == pytest.approx(66, abs=1)
    assert findings.irregular is False


def test_four_ecgs_clear_nobody(tmp_path):
    for site in ("AV", "PV", "TV", "MV"):
        savemat(tmp_path / f"anna_{site}.mat", {"ecg": ecg_at(250), "fs": 250})
    found = analyze_exam(tmp_path)
    assert found.outcome == "incomplete"
    assert [(ground.code, ground.detail) for ground in found.grounds] == [("not judged", "the sound is an ECG")] * 4
