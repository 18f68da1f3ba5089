import os

import numpy as np
import pyedflib
import pytest

from appliance.errors import StethoError
from appliance.recordings.sources import open_source, read_samples
from tests.formats.thumps import assert_thumps, thumps

SIGNALS = {"SpO2": np.linspace(0, 0.5, 3), "ECG II": 0.9 * np.cos(np.arange(750) / 9), "Chest": thumps(3, 2000)}


def saved(tmp_path, signals=SIGNALS, kind=pyedflib.FILETYPE_EDFPLUS, digital=(-32768, 32767), old=b"", new=b""):
    """Writes an EDF file with pyEDFlib, and then replaces the first `old` bytes in it by `new`."""
    limits = dict(zip(("digital_min", "digital_max"), digital, strict=True))
    with pyedflib.EdfWriter(str(tmp_path / "a.edf"), len(signals), kind) as writer:
        writer.setSignalHeaders([{"label": k, "sample_frequency": len(v) // 3, **limits} for k, v in signals.items()])
        writer.writeSamples(list(signals.values()))
    data = (tmp_path / "a.edf").read_bytes()
    assert old in data
    (tmp_path / "a.edf").write_bytes(data.replace(old, new, 1))
    return tmp_path / "a.edf"


@pytest.mark.parametrize(
    ("kind", "digital"),
    [
        (pyedflib.FILETYPE_EDF, (-32768, 32767)),
        (pyedflib.FILETYPE_EDFPLUS, (0, 4095)),
        (pyedflib.FILETYPE_BDFPLUS, (-(2**23), 2**23 - 1)),
    ],
)
def test_file_written_by_pyedflib_reads_back_with_its_ecg(tmp_path, kind, digital):
    clip = read_samples(saved(tmp_path, kind=kind, digital=digital))
    assert (clip.rate_hz, clip.ecg_rate_hz) == (2000, 250)
    np.testing.assert_allclose(clip.sound, SIGNALS["Chest"], atol=1e-3)
    np.testing.assert_allclose(clip.ecg, SIGNALS["ECG II"], atol=1e-3)


@pytest.mark.parametrize(
    ("old", "new"),
    [(b"mV", b"\xb5V"), (b"3       1       ", b"-1      1,0     "), (b"EDF+C", b"EDF+D")],
)
def test_header_that_bends_the_rules_is_still_read(tmp_path, old, new):
    assert_thumps(saved(tmp_path, old=old, new=new))


def test_break_between_records_is_a_gap(tmp_path):
    path = saved(tmp_path, old=b"EDF+C", new=b"EDF+D")
    path.write_bytes(path.read_bytes().replace(b"+2\x14\x14", b"+4\x14\x14"))
    assert np.flatnonzero(np.isnan(assert_thumps(path, seconds=5).sound)).tolist() == list(range(4000, 8000))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"3       1       ", b"4       1       ", "cut off: it holds 3.0 s of 4.0 s"),
        (b"3       1       ", b"3       0       ", "--sample-rate"),
        (b"3       1       ", b"3       99999   ", "48 hours"),
        (b"3       1       ", b"three   1       ", "'three' where a number belongs"),
        (b"2000    ", b"99999999", "records of over 64 MiB"),
    ],
)
def test_bad_header_gets_its_cause_and_prints_nothing(tmp_path, capfd, old, new, cause):
    with pytest.raises(StethoError, match=cause):
        open_source(saved(tmp_path, old=old, new=new))
    assert capfd.readouterr() == ("", "")


def test_brain_waves_are_not_taken_for_the_sound(tmp_path):
    path = saved(tmp_path, {"Fp1": np.sin(np.arange(6000) / 5), "Aux": thumps(3, 2000)})
    with pytest.raises(StethoError, match=r"1 \(Fp1\), 2 \(Aux\) with --channel"):
        open_source(path)
    assert_thumps(path, channel=2)
    os.truncate(path, 300)
    with pytest.raises(StethoError, match="cut off"):
        open_source(path)
