import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from appliance.constants import SITES
from appliance.recordings.recording import update
from tests.cli.invoking import stetho
from tests.recordings.stored import heart, leave_open, store

NORMAL, MURMUR = heart(seconds=10), heart("aortic-stenosis", seconds=10)


def person(folder, *hearts):
    folder.mkdir()
    for number, made in enumerate(hearts):
        soundfile.write(bytes(folder / f"{number}.wav"), made.sound, 8000)
    return folder


def examination(directory, first, hearts, **fields):
    return [
        store(directory, first + n, made, ecg=False, exam=first, site=site, ended="site complete", **fields)
        for n, (site, made) in enumerate(zip(SITES["heart"], hearts, strict=False))
    ]


def analyze_exams(*arguments):
    return [json.loads(line) for line in stetho("analyze", "--json", "--exam", *arguments).stdout.splitlines()]


@pytest.mark.unix("a name that is no text")
def test_each_folder_gets_one_answer_from_all_its_sites(tmp_path):
    folders = person(tmp_path / "well", *[NORMAL] * 4), person(tmp_path / "心\udcff", NORMAL, MURMUR)
    well, ill = analyze_exams(*folders)
    assert well["outcome"] == "nothing found"
    assert well["flags"] == []
    assert well["murmur"]["verdict"] == "absent"
    assert ill["outcome"] == "flagged"
    assert ill["flags"] == ["murmur"]
    assert ill["file"] == str(folders[1])
    assert [(site["file"], site["murmur"]["verdict"]) for site in ill["sites"]] == [
        (str(folders[1] / "0.wav"), "absent"),
        (str(folders[1] / "1.wav"), "present"),
    ]
    assert well["heart_rate_bpm"] == pytest.approx(72, abs=1)
    assert "rhythm" in well
    assert "  Outcome         flagged: murmur\n" in stetho("analyze", "--exam", folders[1]).stdout


def test_next_heart_stays_out_of_a_recording_that_a_power_cut_left_open(tmp_path):
    both = replace(NORMAL, sound=np.concatenate([NORMAL.sound[:80_000], np.zeros(24_000), MURMUR.sound]))
    folder = leave_open(store(tmp_path, 1, both, ecg=False))
    assert analyze_exams(folder)[0]["flags"] == ["murmur"]
    update(folder, lambda recording: replace(recording, lifted_at_s=11.0))
    (answer,) = analyze_exams(folder)
    alone = json.loads(stetho("analyze", "--json", folder / "sound.wav").stdout)
    assert (answer["flags"], answer["murmur"]["verdict"]) == ([], "absent")
    assert (alone["duration_s"], alone["murmur"]["verdict"]) == (11.0, "absent")


def test_age_group_decides_what_is_slow(tmp_path):
    (infant,) = analyze_exams(person(tmp_path / "a", NORMAL), "--age-group", "infant")
    assert (infant["flags"], infant["age_group"]) == (["slow"], "infant")
    assert stetho("analyze", tmp_path / "a", "--age-group", "infant").exit_code == 2


def test_site_that_cannot_be_read_is_named_and_leaves_the_answer_incomplete(tmp_path):
    folder = person(tmp_path / "a", NORMAL, NORMAL)
    (folder / "1.wav").write_bytes((folder / "1.wav").read_bytes()[:5000])
    (answer,) = analyze_exams(folder)
    assert answer["outcome"] == "incomplete"
    assert "cut off" in answer["sites"][1]["error"]
    result = stetho("analyze", "--exam", folder)
    assert result.exit_code == 1
    assert "1.wav is cut off" in result.stderr
    assert "cannot be read" in result.stdout
    assert list(analyze_exams(tmp_path / "missing")[0]) == ["file", "error"]


def test_any_recording_stands_for_its_own_examination(tmp_path, monkeypatch):
    well, short = examination(tmp_path, 1, [NORMAL] * 4), examination(tmp_path, 5, [NORMAL] * 3)
    store(tmp_path, 8, MURMUR, ecg=False, exam=5, site="mitral", ended="site abandoned")
    (short[1] / "sound.wav").unlink()
    monkeypatch.chdir(well[2])
    whole, partial, mixed = analyze_exams(".", short[0] / "sound.wav", tmp_path)
    assert whole["outcome"] == "nothing found"
    assert [site["site"] for site in whole["sites"]] == list(SITES["heart"])
    assert (partial["outcome"], partial["missing_sites"]) == ("incomplete", ["mitral"])
    assert [site["site"] for site in partial["sites"] if "error" in site] == ["pulmonary"]
    assert "several people" in mixed["error"]


def test_copies_on_a_stick_are_never_mixed_with_another_kits(tmp_path):
    for kit, made in (("north", NORMAL), ("south", MURMUR)):
        for folder in examination(tmp_path / kit, 1, [made] * 2, kit=kit):
            shutil.copytree(folder, tmp_path / "stick" / f"{kit}_{folder.name}_0000000a")
    first = tmp_path / "stick" / "north_000001_0000000a"
    (answer,) = analyze_exams(first)
    assert (len(answer["sites"]), answer["murmur"]["verdict"]) == (2, "absent")
    shutil.copytree(first, first.with_name("north_000001_0000000b"))
    assert len(analyze_exams(first)[0]["sites"]) == 1, "two kits of one name have this number, so it stands alone"


def test_patients_own_age_counts_and_their_lungs_are_not_judged_as_a_heart(tmp_path):
    patient_fields = {"patient_id": "a-1", "patient": "Ana", "patient_number": 1}
    first, *_ = examination(tmp_path, 1, [NORMAL] * 4, age_group="adult", **patient_fields)
    lungs = store(tmp_path, 5, MURMUR, ecg=False, organ="lung", **patient_fields)
    store(tmp_path, 6, MURMUR, ecg=False, patient_id="a-2")
    answer, same = analyze_exams(first, lungs, "--age-group", "infant")
    assert answer["outcome"] == "nothing found"
    assert answer["age_group"] == "adult"
    assert answer["patient"] == "Ana"
    assert answer["sites"] == same["sites"]
    last = answer["sites"][-1]
    assert last["reason"] == "lung mode"
    assert last["murmur"]["verdict"] == "unknown"
    assert last["sounds"] == []
    assert last["duration_s"] == 10
    lung_output = stetho("analyze", lungs).stdout
    assert "Wheeze" in lung_output
    assert "Murmur" not in lung_output


def test_interrupted_site_never_clears_a_person(tmp_path):
    first, *_ = examination(tmp_path, 1, [NORMAL] * 3)
    store(tmp_path, 4, NORMAL, ecg=False, exam=1, site="mitral", ended="battery empty")
    (answer,) = analyze_exams(first)
    assert answer["outcome"] == "incomplete"
    assert answer["missing_sites"] == ["mitral"]
    assert len(answer["sites"]) == 4


def test_folder_of_recordings_that_name_nobody_is_one_person(tmp_path):
    for number, made in enumerate((NORMAL, MURMUR), 1):
        store(tmp_path, number, made, ecg=False)
    assert [(answer["flags"], len(answer["sites"])) for answer in analyze_exams(tmp_path)] == [(["murmur"], 2)]


def test_file_names_give_the_sites_and_several_people_are_never_taken_for_one(tmp_path):
    for name in ("7_AV", "7_PV", "7_TV", "7_MV", "8_AV", "8_AV_2", "8_PV", "8_TV", "9_MV"):
        soundfile.write(tmp_path / f"{name}.wav", (MURMUR if name == "9_MV" else NORMAL).sound, 8000)
    assert "several people, such as 7 and 8" in analyze_exams(tmp_path)[0]["error"]
    well, short, ill = analyze_exams(tmp_path, "--recursive")
    assert well["patient"] == "7"
    assert well["outcome"] == "nothing found"
    assert well["grounds"] == []
    assert (short["outcome"], short["missing_sites"]) == ("incomplete", ["mitral"])
    murmur = {
        "code": "murmur",
        "site": "mitral",
        "file": str(tmp_path / "9_MV.wav"),
        "figure": pytest.approx(1, abs=0.1),
    }
    assert ill["grounds"][0] == murmur | {"limit": None, "detail": "systolic"}
    assert "Not recorded: Aortic, Pulmonary, Tricuspid" in stetho("analyze", "--exam", tmp_path / "9_MV.wav").stdout
