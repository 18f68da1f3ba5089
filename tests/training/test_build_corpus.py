import csv
import json
import shutil
import zipfile

import numpy as np
import pytest
import soundfile
import wfdb
from click.testing import CliRunner

from training import build_corpus, corpus


def rows(folder, index_name="index.csv"):
    with (folder / index_name).open(newline="") as index:
        return {row["name"]: row for row in csv.DictReader(index)}


def build(*arguments):
    return CliRunner().invoke(build_corpus.main, list(map(str, arguments)), catch_exceptions=False)


def test_no_subject_is_in_two_splits():
    pairs = {(row["subject"], row["split"]) for row in build_corpus.listed()}
    assert len(pairs) == len(dict(pairs)) > 1000


def test_the_lists_are_those_of_the_corpus_that_the_figures_come_from(shared):
    keys = ("set", "name", "subject", "split")
    published = (rows(shared / "corpus") | rows(shared / "corpus", "lungs.csv")).values()
    assert {tuple(map(row.get, keys)) for row in build_corpus.listed()} == {
        tuple(map(row.get, keys)) for row in published
    }


def test_the_publishers_files_give_the_same_corpus_to_the_sample(shared, tmp_path):
    with zipfile.ZipFile(tmp_path / "annotations.zip", "w") as archive:
        archive.writestr(
            "annotations/Online Appendix_training set.csv", "Challenge record name,Diagnosis\r\na0020,MVP\r\n"
        )
        archive.writestr("annotations/updated/training-a/REFERENCE_withSQI.csv", "a0020,1,1\r\n")
    result = build(shared / "samples", tmp_path / "annotations.zip", "-o", tmp_path / "corpus")
    assert result.exit_code == 1
    assert "incomplete" in result.output
    assert "circor: 2 recordings" in result.output
    built, published = rows(tmp_path / "corpus"), rows(shared / "corpus")
    assert list(built) == ["23625_PV", "50229_MV", "a0020"]
    for name, row in built.items():
        assert row == published[name]
        ours, theirs = (folder / "corpus" / row["set"] / f"{name}.flac" for folder in (tmp_path, shared))
        np.testing.assert_array_equal(soundfile.read(ours)[0], soundfile.read(theirs)[0])
        assert ours.with_suffix(".tsv").read_text() == theirs.with_suffix(".tsv").read_text()


def test_the_test_split_holds_each_circor_subject_who_is_in_no_other(tmp_path):
    # Patient 23625 is in dev, and 99999 is that child again. Patients 2 and 3 are one child who came twice.
    for patient, other in ((1, "nan"), (2, 3), (3, 2), (23625, "nan"), (99999, 23625)):
        (tmp_path / f"{patient}.txt").write_text(f"#Age: Child\n#Murmur: Absent\n#Additional ID: {other}")
        (tmp_path / f"{patient}_AV.tsv").write_text("0\t0.1\t1\n")
        soundfile.write(tmp_path / f"{patient}_AV.wav", np.zeros(4000), 4000)
    build(tmp_path, "-o", tmp_path / "corpus")
    assert [(r.row["name"], r.subject) for r in corpus.load(tmp_path / "corpus", "test")] == [
        ("1_AV", "circor-1"),
        ("2_AV", "circor-2"),
        ("3_AV", "circor-2"),
    ]
    assert [r.row["name"] for r in corpus.load(tmp_path / "corpus", "dev")] == ["23625_AV"]


def test_lung_sounds_are_read_with_their_labels(tmp_path):
    breath = {"start": "1200", "end": "1850", "type": "Fine Crackle"}
    for name, kind in (("65045385_0.4_1_p1_57", "CAS & DAS"), ("40138127_14.7_0_p3_139", "Poor Quality")):
        soundfile.write(tmp_path / f"{name}.wav", np.zeros(16000), 8000)
        with (tmp_path / f"{name}.wav").open("r+b") as file:  # as published, the header's block alignment is wrong
            file.seek(32)
            file.write((4).to_bytes(2, "little"))
        (tmp_path / f"{name}.json").write_text(json.dumps({"record_annotation": kind, "event_annotation": [breath]}))
    build(tmp_path, "-o", tmp_path / "corpus")
    poor, chest = corpus.load_chests(tmp_path / "corpus", "dev")
    assert poor.unclear is True
    assert chest.breaths == ((1.2, 1.85, "fine crackle"),)
    assert [chest.row[key] for key in ("wheeze", "crackles", "age")] == ["present", "present", "0.4"]
    assert len(chest.sound) == 4000
    assert (tmp_path / "corpus/sprsound/65045385_p1_57.tsv").read_text() == "1.200\t1.850\tfine crackle\n"


def test_the_second_stethoscopes_labels_are_read_from_its_file_names(tmp_path):
    with zipfile.ZipFile(tmp_path / "Audio Files.zip", "w") as archive:
        for name in ("DP103_N,N,P R U,81,F", "DP104_Asthma,E W,P L U,45,F", "EP13_Heart Failure,Crep,P L L,55,M"):
            soundfile.write(tmp_path / "sound.wav", np.zeros(8000), 4000)
            archive.write(tmp_path / "sound.wav", f"{name}.wav")
    build(tmp_path / "Audio Files.zip", "-o", tmp_path / "corpus")
    keys = ("name", "wheeze", "crackles", "site", "note")
    assert [tuple(map(r.row.get, keys)) for r in corpus.load_chests(tmp_path / "corpus", "trial")] == [
        ("103_D", "absent", "absent", "PRU", "n"),
        ("104_D", "present", "absent", "PLU", "asthma"),
        ("13_E", "absent", "present", "PLL", "heart failure"),
    ]


def test_ecgs_noises_and_the_manikin_are_read_from_their_archives(tmp_path):
    source = tmp_path / "source"
    source.mkdir()
    lead = 1024 + np.arange(1440).reshape(-1, 2) % 100
    options = {"fmt": ["212"] * 2, "adc_gain": [200] * 2, "baseline": [1024] * 2, "write_dir": str(source)}
    wfdb.wrsamp("101", 360, ["mV"] * 2, ["MLII", "V1"], d_signal=lead, **options)
    annotations = {"symbol": list("+N~V"), "aux_note": ["(AFIB", "", "", ""], "write_dir": str(source)}
    wfdb.wrann("101", "atr", np.array([1, 90, 100, 360]), **annotations)
    (source / "esc50.csv").write_text("filename,fold,target,category,esc10\n1-100032-A-0.wav,1,0,dog,True\n")
    for name, rate_hz in (("1-100032-A-0", 44100), ("F_LDM_A", 4000), ("F_CC_LLA", 4000)):
        soundfile.write(source / f"{name}.wav", np.full(rate_hz, 0.25), rate_hz)
    build(shutil.make_archive(tmp_path / "all", "zip", source), "-o", tmp_path / "corpus")
    (made,) = corpus.load_leads(tmp_path / "corpus")
    assert made.beats_s.tolist() == [0.25, 1]
    assert made.symbols.tolist() == ["N", "V"]
    assert made.rhythms[0] == "AFIB"
    assert made.samples[1] == 2 / 2048
    loaded = corpus.load(tmp_path / "corpus", "train") + corpus.load(tmp_path / "corpus", "dev")
    assert [(r.source, len(r.sound), r.diastolic) for r in loaded] == [
        ("noise", 2000, None),
        ("lung", 2000, None),
        ("manikin", 2000, True),
    ]


@pytest.mark.parametrize(("name", "words"), [("cut.zip", "no whole ZIP"), ("F_N_A.wav", "not as published")])
def test_a_damaged_download_is_named(tmp_path, name, words):
    (tmp_path / name).write_bytes(b"PK\x03\x04 and no more")
    result = build(tmp_path / name, "-o", tmp_path / "corpus")
    assert result.exit_code == 1
    assert words in result.output


def test_a_folder_that_holds_something_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").touch()
    assert "not empty" in build(tmp_path, "-o", tmp_path).output
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
