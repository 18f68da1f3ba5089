"""A patient's record on the kit and on the stick, through deletions, damage, edits and power cuts."""

import json
import os
import random
import re
import shutil
from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest

from appliance.daemon.storage import jobs
from appliance.export.copying import export
from appliance.export.destination import DestinationError, DestinationFolder
from appliance.patients import editing, kit_identity, record
from appliance.recordings import catalog
from appliance.recordings.recording import load
from appliance.recordings.repair import repaired
from tests.cli.invoking import stetho
from tests.export.sticks import MURMUR, SHORT, contents, copy_of, examine, patient, patients, table
from tests.recordings.forgetful_disk import ForgetfulDisk
from tests.recordings.stored import heart, store_for, visits

FIXTURES = Path(__file__).parents[1] / "fixtures"
ANA = patient(1, "Ana", "school age")


@pytest.fixture
def data(tmp_path):
    """A data directory of release 0.2. Ana has a murmur and then four clean sites. Patient 2 has four clean sites."""
    return shutil.copytree(FIXTURES / "data-0.2", tmp_path / "data")


@pytest.fixture
def stick(tmp_path):
    return tmp_path / "stick"


def on_lcd(data):
    return {summary.patient.number: summary.outcome for summary in jobs.list_patients(data)[0]}


def on_stick(stick):
    return {int(number or 0): outcome for number, outcome in patients(stick, "patient_number", "outcome")}


def analysed(folder):
    return json.loads(stetho("analyze", "--exam", "--json", folder).stdout)


def test_a_data_directory_of_release_0_2_gets_records_and_is_otherwise_untouched(data):
    before, outcomes = contents(data), on_lcd(data)
    editing.add_all_to_records(data)
    assert before.items() <= contents(data).items()
    assert on_lcd(data) == outcomes == {1: "flagged", 2: "nothing found"}
    first, second = sorted(record.read_records(data).values(), key=lambda stored: stored.patient.number)
    assert first.patient.label == "Ana"
    assert first.patient.age_group == "school age"
    assert len(first.recordings) == 5
    assert first.patient.kit_id == second.patient.kit_id == (data / "kit-id").read_text().strip()


@pytest.mark.parametrize("kit_comes_back", [True, False])
def test_a_stick_of_release_0_2_gets_records_and_keeps_its_visit_ids(data, stick, kit_comes_back):
    shutil.copytree(FIXTURES / "stick-0.2", stick)
    before = patients(stick, "patient", "outcome", "recordings", "page", "id")
    header = list(table(stick, "patients")[0])
    for number in (1, 6) if kit_comes_back else range(1, 10):  # deleted before the kit kept records
        shutil.rmtree(data / f"{number:06}")
    summary = export(data, stick)
    assert summary.failures == ()
    assert summary.warnings == ()
    assert patients(stick, "patient", "outcome", "recordings", "page", "id") == before
    assert list(table(stick, "patients")[0])[: len(header) + 1] == [*header, "kit_id"]
    assert sorted(len(stored.recordings) for stored in record.read_records(stick).values()) == [4, 5]


def test_a_data_directory_of_release_0_1_gets_a_record_too(tmp_path):
    data = shutil.copytree(FIXTURES / "format-1", tmp_path / "data")
    before = contents(data)
    editing.add_all_to_records(data)
    (only,) = record.read_records(data).values()
    assert only.patient.number is None
    assert only.recordings[0].notes.findings.heart_rate_bpm == pytest.approx(80, abs=2)
    assert before.items() <= contents(data).items()


def corrupt_metadata(data):
    (data / "000001/recording.json").write_text("{")


LOSSES = {
    "command": lambda data: stetho("delete", "1", "--yes", "--data", data),
    "by hand": lambda data: shutil.rmtree(data / "000001"),
    "notes damaged": corrupt_metadata,
    "notes rebuilt": lambda data: (corrupt_metadata(data), repaired(data / "000001")),
    "sound cut": lambda data: os.truncate(data / "000001/sound.wav", 100),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_a_child_stays_flagged_however_the_recording_with_the_murmur_is_lost(data, stick, tmp_path, loss):
    editing.add_all_to_records(data)
    LOSSES[loss](data)
    export(data, stick)
    assert on_lcd(data) == on_stick(stick) == {1: "flagged", 2: "nothing found"}
    for source in (data / "000002", copy_of(stick, 2)):
        (tmp_path / "a.html").unlink(missing_ok=True)
        stetho("report", source, "-o", tmp_path / "a.html")
        assert 'class="outcome" data-outcome="flagged"' in (tmp_path / "a.html").read_text()
        assert {"damaged", "missing"} & {ground["code"] for ground in analysed(source)["grounds"]}


@pytest.mark.parametrize("loss", ["command", "notes damaged", "notes rebuilt"])
def test_nobody_is_cleared_by_a_loss_from_before_there_were_records(data, loss):
    LOSSES[loss](data)
    expected = "flagged" if loss == "command" else "incomplete"
    assert on_lcd(data)[1] == expected
    editing.add_all_to_records(data)
    assert on_lcd(data)[1] == expected


@pytest.mark.parametrize("spoil", [lambda path: path.write_text("{"), Path.unlink])
def test_a_lost_record_clears_nobody(tmp_path, spoil):
    whose = replace(ANA, kit_id="BKXT")
    for folder in examine(whose, tmp_path, 1, findings=None):
        editing.store_findings(folder, replace(load(FIXTURES / "data-0.2/000002").findings), {})
    assert on_lcd(tmp_path) == {1: "nothing found"}
    spoil(tmp_path / "patients" / record.file_name(whose.id))
    editing.add_all_to_records(tmp_path)
    (visit,) = visits(tmp_path)
    assert visit.patient == whose
    assert [ground.code for ground in visit.assessment.grounds] == ["recording lost"]


def test_a_label_is_erased_with_the_patients_last_recording_but_stays_on_the_stick(data, stick):
    export(data, stick)
    stetho("delete", "--all", "--yes", "--data", data)
    assert on_lcd(data) == {}
    assert [name for name, held in contents(data).items() if b"Ana" in held] == []
    export(data, stick)
    assert patients(stick, "patient", "outcome") == [("Ana", "flagged"), ("2", "nothing found")]


def test_a_stick_that_fills_up_at_any_write_never_clears_a_child_with_a_murmur(tmp_path, monkeypatch):
    data, write = tmp_path / "data", DestinationFolder.write
    examine(ANA, data, 1)
    export(data, tmp_path / "morning")
    store_for(ANA, data, 5, MURMUR, ecg=False)
    seen = set()
    for writes_allowed in count():
        stick, writes = shutil.copytree(tmp_path / "morning", tmp_path / str(writes_allowed)), count()

        def until_full(folder, name, chunks, writes=writes, writes_allowed=writes_allowed):
            if next(writes) >= writes_allowed:
                raise DestinationError(folder.path, "full", "No space left on device")
            return write(folder, name, chunks)

        monkeypatch.setattr(DestinationFolder, "write", until_full)
        try:
            export(data, stick)
            break
        except DestinationError:
            pages = [path.read_text() for path in (*stick.glob("index.html"), *stick.glob("*/examination.html"))]
            assert not any(re.search(r'<(tr|div) [^>]*data-outcome="nothing found"', page) for page in pages)
            seen |= set(patients(stick, "outcome", "damage")) if (stick / "patients.csv").exists() else {None}
    assert seen == {None, ("flagged", "recording missing"), ("flagged", "")}


@pytest.mark.parametrize(
    "groups", [(None, "school age"), ("school age", None), ("infant", "school age"), ("school age", "infant")]
)
def test_joining_keeps_both_labels_and_the_age_group_that_flags(tmp_path, stick, groups):
    data, fast = tmp_path / "data", heart(seconds=1.5, bpm=150)
    examine(patient(1, "Ana", groups[0]), data, 1, [fast] * 2)
    examine(patient(2, "B-7", groups[1]), data, 3, [fast] * 4)
    editing.join(data, "run-2", "run-1")
    (visit,) = visits(data)
    assert visit.patient.label == "Ana / B-7"
    assert visit.patient.age_group == "school age"
    assert visit.assessment.flags == ("fast",)
    metadata = [load(stored.folder) for stored in visit.recordings]
    assert {recording.patient_id for recording in metadata} == {"run-1"}
    assert {recording.age_group for recording in metadata} == {"school age"}
    assert export(data, stick, patient="b-7").copied == 6
    assert (
        "Pulmonary · Recording 2, Aortic · Recording 3, Pulmonary · Recording 4"
        in table(stick, "patients")[0]["summary"]
    )


def test_a_recording_that_arrives_after_a_join_follows_its_patient(data):
    second = visits(data)[1].patient
    editing.join(data, second.id, visits(data)[0].patient.id)
    folder = store_for(second, data, 10, SHORT, findings=None)
    editing.store_findings(folder, load(data / "000002").findings, {})
    assert [len(visit.recordings) for visit in visits(data)] == [10]
    assert load(folder).patient == "Ana"


def test_an_edit_does_not_hide_sound_that_has_changed(data):
    with (data / "000006/sound.wav").open("r+b") as file:
        file.write(bytes(999))
    editing.set_field(data, replace(visits(data)[1].patient, age_group="adult"), "age_group")
    assert on_lcd(data)[2] == "incomplete"


EDITS = {
    "split": lambda data, first, second: editing.split(data, first.id, 2, first.following("new", 3)),
    "join": lambda data, first, second: editing.join(data, second.id, first.id),
    "age": lambda data, first, second: editing.set_field(data, replace(second, age_group="infant"), "age_group"),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.unix("the model of a disk")
def test_an_edit_is_all_or_nothing_whenever_the_power_fails(data, tmp_path, monkeypatch, edit):
    def patients_in(folder):
        return tuple(
            (visit.patient, tuple(stored.number for stored in visit.recordings), visit.assessment.outcome)
            for visit in visits(folder)
        )

    def cut_the_power():
        disk.copy(copy := tmp_path / "cut", rng)
        seen.add(found := patients_in(copy))
        editing.add_all_to_records(copy)  # as the next start does
        assert patients_in(copy) == found
        for visit in visits(copy):
            for stored in visit.recordings:
                assert load(stored.folder).patient_id == visit.patient.id
        shutil.rmtree(copy)

    editing.add_all_to_records(data)
    before, seen, rng = patients_in(data), set(), random.Random(0)
    disk = ForgetfulDisk(data, monkeypatch, cut_the_power)
    disk.settle()
    EDITS[edit](data, before[0][0], before[1][0])
    disk.busy = True
    disk.close()
    assert seen == {before, patients_in(data)}
    assert len(seen) == 2


def test_two_kits_of_one_name_have_codes_of_their_own_wherever_a_number_is_shown(tmp_path, stick):
    for kit in ("north", "south"):
        store_for(patient(1, run=kit), tmp_path / kit, 1, SHORT)
        export(tmp_path / kit, stick)
    codes = {
        json.loads(stetho("list", "--json", "--data", tmp_path / kit).stdout)["kit_id"] for kit in ("north", "south")
    }
    assert len(codes) == 2
    assert {row["kit_id"] for row in table(stick)} == {row["kit_id"] for row in table(stick, "patients")} == codes
    for code, page in patients(stick, "kit_id", "page"):
        for name in (page, "index.html"):
            assert f"Patient 1-{code}" in (stick / name).read_text()
        assert json.loads(stetho("analyze", "--exam", "--json", (stick / page).parent).stdout)["kit_id"] == code


def test_neither_the_numbers_nor_the_code_depend_on_one_file(data):
    code = kit_identity.kit_id(data)
    for name in ("last-patient", "last-number"):
        (data / name).unlink()
    assert kit_identity.last_numbers(data)[0] == 2
    editing.delete(data, catalog.read_all(data))
    (data / "kit-id").write_text("?")
    assert kit_identity.last_numbers(data) == (2, 9)
    assert kit_identity.kit_id(data) == code


def test_a_strangers_record_cannot_name_a_folder_outside_the_stick(data, stick):
    export(data, stick)
    path = stick / "patients" / record.file_name(visits(data)[1].patient.id)
    path.write_text(path.read_text().replace(copy_of(stick, 6).name, "../data/000001"))
    assert [visit.assessment.outcome for visit in visits(stick)] == ["flagged", "incomplete"]
