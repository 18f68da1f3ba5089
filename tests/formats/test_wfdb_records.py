from pathlib import Path

import numpy as np
import pytest
import soundfile
import wfdb

from appliance.errors import StethoError
from appliance.recordings.paths import listing
from appliance.recordings.sources import open_source, read_samples

HEADER = "r 2 2000 5\nr.dat 16 1 16 0 0 0 0 ECG\nr.dat 16 1 16 0 0 0 0 PCG\n# café\n"


def record(folder, header=HEADER, encoding="utf-8"):
    (np.arange(10, dtype="<i2") * 1024).tofile(folder / "r.dat")
    (folder / "r.hea").write_bytes(header.encode(encoding))
    return folder / "r.hea"


@pytest.mark.parametrize(("code", "bits"), [("16", 16), ("24", 24), ("32", 32), ("80", 8), ("212", 12), ("516", 16)])
def test_record_written_by_physionets_library_reads_back(tmp_path, code, bits):
    counts = np.random.default_rng(0).integers(1 - 2 ** (bits - 1), 2 ** (bits - 1), (140_001, 3))
    each = {"units": ["mV"] * 3, "fmt": [code] * 3, "adc_gain": [1] * 3, "baseline": [0] * 3}
    wfdb.wrsamp("r", 1001, sig_name=["Resp", "II", "PCG"], d_signal=counts, write_dir=str(tmp_path), **each)
    clip = read_samples(tmp_path / "r.hea")
    assert clip.rate_hz == clip.ecg_rate_hz == 1001
    np.testing.assert_array_equal(clip.sound * 2 ** (bits - 1), counts[:, 2])
    np.testing.assert_array_equal(clip.ecg * 2 ** (bits - 1), counts[:, 1])


def test_signals_may_have_different_rates(tmp_path):
    clip = read_samples(record(tmp_path, "r 2 500\nr.dat 16x4 1 16 0 0 0 0 PCG\nr.dat 16 1 16 0 0 0 0 ECG\n"))
    assert (clip.rate_hz, clip.ecg_rate_hz) == (2000, 500)
    assert list(clip.sound * 32) == [0, 1, 2, 3, 5, 6, 7, 8]
    assert list(clip.ecg * 32) == [4, 9]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r", " \n\n"])
def test_header_saved_by_any_editor_gives_the_same_signals(tmp_path, encoding, newline):
    clip = read_samples(record(tmp_path, HEADER.replace("\n", newline), encoding))
    assert list(clip.sound * 32) == [1, 3, 5, 7, 9]
    assert list(clip.ecg * 32) == [0, 2, 4, 6, 8]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("r 2 2000 5", "Dear colleague", "no WFDB header"),
        (" 2000 5", "", "--sample-rate"),
        ("2000", "0", "no WFDB header"),
        ("2000", "2,000", "no WFDB header"),
        ("r 2", "r/3 2", "segments"),
        ("r 2", "r 3", "2 of 3 signals"),
        ("2000 5", "2000 50", "cut off"),
        ("r.dat", "gone.dat", "gone.dat, which is missing"),
        ("dat 16", "dat 310", "format 310"),
        ("dat 16", "dat x", "damaged"),
    ],
)
def test_bad_header_gets_its_cause(tmp_path, old, new, cause):
    with pytest.raises(StethoError, match=cause):
        open_source(record(tmp_path, HEADER.replace(old, new)))


def test_signal_file_points_to_its_header(tmp_path):
    with pytest.raises(StethoError, match=r"give its header, r\.hea"):
        open_source(record(tmp_path).with_suffix(".dat"))


def test_physionets_own_record_brings_its_ecg(shared):
    clip = read_samples(shared / "samples/a0020.hea")
    np.testing.assert_array_equal(clip.sound, soundfile.read(shared / "samples/a0020.wav")[0])
    np.testing.assert_array_equal(clip.ecg * 32768, np.fromfile(shared / "samples/a0020.dat", "<i2"))


def test_each_of_physionets_records_counts_once(shared):
    names = [Path(name).name for name in listing(str(shared / "samples")).files]
    assert names == ["23625_PV.wav", "50229_MV.wav", "a0020.hea"]


@pytest.mark.parametrize(
    ("signals", "counted"),
    [(["r.wav 16+44"], "r.wav"), (["r.wav 16+44", "r.dat 16 1 16 0 0 0 0 ECG"], "r.hea"), (["r.dat 16"], "r.hea")],
)
def test_record_with_a_header_and_a_wav_counts_once(tmp_path, signals, counted):
    record(tmp_path, "\n".join([f"r {len(signals)} 2000", *signals]))
    soundfile.write(tmp_path / "r.wav", np.zeros(10), 2000)
    assert listing(str(tmp_path)).files == (str(tmp_path / counted),)
