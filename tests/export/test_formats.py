import hashlib
import json
from datetime import datetime

import numpy as np
import pyedflib
import pytest
import wfdb

from appliance.export.copying import export
from appliance.recordings.recording import Gap, Mark
from appliance.recordings.sources import read_samples
from tests.recordings.stored import HOSTILE, heart, leave_open, samples, store

GAPS_AND_MARKS = {
    "gaps": (Gap(2.0, 0.25, "sampler restarted"),),
    "marks": (Mark(0.0, "é" * 50), Mark(3.0, "e\u0301\x14心\0")),
}


def exported(tmp_path, format):
    assert export(tmp_path / "data", tmp_path / "stick", format=format).failures == ()
    return next((tmp_path / "stick").glob("*_*"))


@pytest.mark.parametrize("format", ["wav", "flac"])
def test_sound_and_ecg_arrive_sample_for_sample(tmp_path, format):
    folder = store(tmp_path / "data", 1)
    copy = exported(tmp_path, format)
    for name in ("sound", "ecg"):
        np.testing.assert_array_equal(samples(copy / f"{name}.{format}"), samples(folder / f"{name}.wav"))
    checksums = json.loads((copy / "export.json").read_text())["sha256"]
    assert {f"sound.{format}", f"ecg.{format}"} <= checksums.keys()
    for name, checksum in checksums.items():
        assert hashlib.sha256((copy / name).read_bytes()).hexdigest() == checksum


@pytest.mark.parametrize("format", ["wav", "flac", "wfdb", "edf"])
def test_recording_left_by_a_power_cut_is_exported_whole_and_can_be_analysed(tmp_path, format):
    folder = store(tmp_path / "data", 1)
    whole = samples(folder / "sound.wav")
    leave_open(folder)
    copy = exported(tmp_path, format)
    clip = read_samples(copy)
    np.testing.assert_array_equal(clip.sound * 32768, whole)
    assert len(clip.ecg) / clip.ecg_rate_hz == 4.5
    assert json.loads((copy / "recording.json").read_text())["findings"]["duration_s"] == 4.5
    assert "not closed" in (copy / "report.html").read_text()
    if format == "wav":
        np.testing.assert_array_equal(samples(copy / "sound.wav"), whole)


@pytest.mark.parametrize("ecg", [True, False])
def test_physionets_library_reads_the_wfdb_record(tmp_path, ecg):
    made = heart(seconds=20.5)
    folder = store(tmp_path / "data", 1, made, ecg=ecg, kit=HOSTILE, **GAPS_AND_MARKS)
    copy = exported(tmp_path, "wfdb")
    record = wfdb.rdrecord(copy / copy.name, physical=False)
    assert record.fs == 8000
    assert record.sig_name == ["PCG", "ECG"][: 1 + ecg]
    assert record.base_datetime == datetime(2026, 3, 4, 5, 6, 7)
    # A checksum has 16 bits, which some versions of the library give as a signed number.
    np.testing.assert_array_equal(np.mod(record.checksum, 2**16), np.mod(record.calc_checksum(), 2**16))
    np.testing.assert_array_equal(record.d_signal[:, 0], samples(folder / "sound.wav"))
    if ecg:
        np.testing.assert_array_equal(record.d_signal[::8, 1], samples(folder / "ecg.wav"))
    notes = wfdb.rdann(str(copy / copy.name), "atr")
    found = list(zip(notes.aux_note, notes.sample, strict=True))
    assert [note for note in found if note[0] in ("S1", "S2")] == [(s.kind, round(s.start * 8000)) for s in made.sounds]
    assert ("Gap: sampler restarted", 16000) in found
    assert (r"Mark: é\x14\u5fc3\x00", 24000) in found
    assert len(found) == len(made.sounds) + 3


@pytest.mark.parametrize(("ecg", "trusted"), [(True, True), (False, False)])
def test_edf_reader_finds_the_signals_and_the_heart_sounds(tmp_path, ecg, trusted):
    made = heart(seconds=20.5)
    folder = store(tmp_path / "data", 1, made, ecg=ecg, time_trusted=trusted, kit=HOSTILE, **GAPS_AND_MARKS)
    copy = exported(tmp_path, "edf")
    with pyedflib.EdfReader(str(copy / f"{copy.name}.edf")) as edf:
        assert edf.getSignalLabels() == ["PCG", "ECG"][: 1 + ecg]
        assert list(edf.getSampleFrequencies()) == [8000, 1000][: 1 + ecg]
        assert edf.getStartdatetime() == (datetime(2026, 3, 4, 5, 6, 7) if trusted else datetime(1985, 1, 1))
        for index, name in enumerate(["sound.wav", "ecg.wav"][: 1 + ecg]):
            stored = samples(folder / name)
            np.testing.assert_array_equal(edf.readSignal(index, digital=True)[: len(stored)], stored)
            np.testing.assert_allclose(edf.readSignal(index)[: len(stored)], stored / 32768, atol=1e-6)
        starts_s, lengths_s, texts = edf.readAnnotations()
    assert (b"Startdate X " in (copy / f"{copy.name}.edf").read_bytes()) != trusted
    is_sound = np.isin(texts, ["S1", "S2"])
    assert list(texts[is_sound]) == [sound.kind for sound in made.sounds]
    np.testing.assert_allclose(starts_s[is_sound], [sound.start for sound in made.sounds], atol=1e-4)
    np.testing.assert_allclose(lengths_s[is_sound], [sound.end - sound.start for sound in made.sounds], atol=1e-4)
    assert dict(zip(texts[~is_sound], starts_s[~is_sound], strict=True)) == {
        "Mark: " + "é" * 17: 0,
        "..." + "é" * 18: 0,
        "..." + "é" * 15: 0,
        "Gap: sampler restarted": 2,
        "Mark: e\u0301\\x14心\\x00": 3,
        "Recording ends": 20.5,
    }
