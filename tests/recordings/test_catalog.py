import json
import os
from dataclasses import replace

import pytest

from appliance.recordings import catalog, on_stick
from appliance.recordings.recording import Patient, load, update
from appliance.recordings.repair import repaired
from tests.cli.invoking import stetho
from tests.recordings.stored import heart, store, visits

SITES = ("aortic", "pulmonary", "tricuspid", "mitral")


def examine(directory, first, patient, cases=("normal",) * 4):
    for number, (site, case) in enumerate(zip(SITES, cases, strict=False), first):
        folder = store(directory, number, heart(case), ecg=False, exam=first, site=site, ended="site complete")
        if patient:
            update(folder, lambda recording: recording.of(patient))


def outcomes(directory):
    return [(visit.patient.name, len(visit.recordings), visit.assessment.outcome) for visit in visits(directory)]


def test_recordings_are_grouped_by_patient_or_else_by_examination(tmp_path):
    examine(tmp_path, 1, None, ("normal", "aortic-stenosis"))
    store(tmp_path, 3, ended="rollover")
    store(tmp_path, 4, continues=3)
    examine(tmp_path, 5, Patient("a-1", 1, "B-7"))
    examine(tmp_path, 9, Patient("b-1", 1), ("normal",) * 3)
    assert outcomes(tmp_path) == [
        (None, 2, "flagged"),
        (None, 2, "incomplete"),
        ("B-7", 4, "nothing found"),
        ("1", 3, "incomplete"),
    ]


@pytest.mark.parametrize("ended", ["shutdown", "power lost", "battery empty", "site abandoned"])
def test_an_interrupted_repeat_neither_replaces_a_complete_recording_nor_clears_a_site(tmp_path, ended):
    examine(tmp_path, 1, None, ("aortic-stenosis", "normal", "normal", "normal"))
    store(tmp_path, 5, exam=1, site="aortic", ended=ended)
    examine(tmp_path, 6, None, ("normal",) * 3)
    store(tmp_path, 9, exam=6, site="mitral", ended=ended)
    assert [outcome for *_, outcome in outcomes(tmp_path)] == ["flagged", "incomplete"]


def test_the_cached_summaries_are_used_and_never_hide_a_change(tmp_path, monkeypatch):
    examine(tmp_path, 1, Patient("a-1", 1))
    before = catalog.read_all(tmp_path, keep_summaries=True)
    with monkeypatch.context() as patch:
        patch.setattr(catalog, "load", None)
        assert catalog.read_all(tmp_path) == before
    update(tmp_path / "000001", lambda recording: replace(recording, patient="other"))
    with (tmp_path / "000002" / "sound.wav").open("r+b") as file:
        file.write(bytes(9000))
    os.truncate(tmp_path / "000003" / "sound.wav", 72000)
    (tmp_path / "000004" / "recording.json").write_text("{")
    repaired(tmp_path / "000004")
    after = catalog.read_all(tmp_path, keep_summaries=True)
    assert [stored.damage for stored in after] == [None, "sound changed", "sound cut", "notes rebuilt"]
    assert after[0].recording.patient == "other"
    assert outcomes(tmp_path)[0][2] == "incomplete"
    (tmp_path / catalog.SUMMARIES_FILE).write_text("[" * 5000)
    assert catalog.read_all(tmp_path) == after


def test_only_what_has_not_changed_since_it_was_copied_counts_as_on_a_stick(tmp_path):
    examine(tmp_path, 1, None)
    on_stick.note(tmp_path, {number: catalog.stamp(tmp_path / f"{number:06}") for number in (1, 2, 3)})
    update(tmp_path / "000002", lambda recording: recording.of(Patient("a-2", 2)))
    assert [stored.number for stored in on_stick.copied(tmp_path, catalog.read_all(tmp_path))] == [1, 3]


@pytest.mark.parametrize("depth", [1000, 1_000_000])
@pytest.mark.parametrize("wrapping", ["%s", '{"findings": %s}', '{"new": %s}', '{"findings": {"beats": %s}}'])
def test_deeply_nested_metadata_counts_as_damage_and_can_be_deleted(tmp_path, depth, wrapping):
    (store(tmp_path, 1) / "recording.json").write_text(wrapping % ("[" * depth + "]" * depth))
    assert json.loads(stetho("list", "--json", "--data", tmp_path).stdout)["state"] == "damaged"
    assert stetho("delete", "1", "--yes", "--data", tmp_path).exit_code == 0
    assert catalog.read_all(tmp_path) == []


def test_reanalysing_keeps_the_first_findings_and_leaves_damaged_sound_alone(tmp_path):
    shown = replace(load(store(tmp_path, 1)).findings, heart_rate_bpm=140.0)
    update(tmp_path / "000001", lambda recording: replace(recording, findings=shown))
    os.truncate(store(tmp_path, 2) / "sound.wav", 30000)
    for _ in range(2):
        result = stetho("reanalyze", "--all", "--data", tmp_path)
        assert result.exit_code == 1
        assert "Recording 2 is left as it was" in result.stderr
        first, second = (load(tmp_path / name) for name in ("000001", "000002"))
        assert first.first_findings == shown
        assert first.findings.heart_rate_bpm == pytest.approx(72, abs=1)
        assert first.findings.model
        assert second.first_findings is None
