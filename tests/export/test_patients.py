"""Which patient each recording on a stick belongs to, after exports from several kits and releases."""

import html
import json
import os
import re
import shutil
from dataclasses import replace
from gettext import NullTranslations
from pathlib import Path

import pytest

from appliance.errors import StethoError
from appliance.export.copying import export
from appliance.patients import editing, kit_identity, record
from appliance.recordings import catalog
from appliance.recordings.recording import Gap, Mark, load, update
from appliance.recordings.repair import repaired
from appliance.settings import config, saved_settings
from appliance.text import phrase
from tests.cli.invoking import stetho
from tests.export.sticks import MURMUR, SHORT, contents, copy_of, examine, inodes, patient, patients, table
from tests.recordings.stored import HOSTILE, leave_open, store, store_for, true_findings, visits

RELEASED = Path(__file__).parents[1] / "fixtures/stick-0.1"
DEEP = '{"x": ' + "[" * 200_000


@pytest.fixture
def data(tmp_path):
    """Ana has a murmur in the second of her two recordings. Patient 2 has one recording, with no murmur."""
    store_for(patient(1, "Ana"), tmp_path / "data", 1, SHORT)
    store_for(patient(1, "Ana"), tmp_path / "data", 2, MURMUR)
    store_for(patient(2), tmp_path / "data", 3, SHORT)
    return tmp_path / "data"


@pytest.fixture
def stick(tmp_path):
    return tmp_path / "stick"


@pytest.fixture
def hidden_language(monkeypatch):
    """Add the language `xx`, in which each phrase has only its placeholders. Any English left over then shows."""

    class Blank(NullTranslations):
        def gettext(self, text):
            return "¤" + " ".join(re.findall(r"\{[^}]*\}", text))

        def pgettext(self, context, text):
            return self.gettext(text)

        def ngettext(self, one, many, count):
            return self.gettext(many)

    monkeypatch.setattr(phrase, "catalogue", lambda language: Blank() if language == "xx" else NullTranslations())
    monkeypatch.setattr(saved_settings, "LANGUAGES", ("en", "xx"))


def titles(stick):
    found = {path: re.search(r"<title>(.*)-[A-Z]{4}.*:", path.read_text())[1] for path in stick.glob("*/*.html")}
    return {(int(path.parent.name.split("_")[1]), path.stem): title for path, title in found.items()}


def languages(stick):
    return {re.search(r'<html lang="(\w+)"', path.read_text())[1] for path in stick.glob("*/*.html")}


def test_stick_agrees_with_the_device_and_lists_the_flagged_first(tmp_path, stick):
    data = tmp_path / "data"
    examine(patient(1, age_group="adult"), data, 1)
    examine(patient(2), data, 5, [SHORT] * 2, date_source="hand", time_trusted=False, utc_offset_hours=-9.5)
    (examine(patient(3, "Bo"), data, 7, [MURMUR])[0] / "sound.wav").unlink()
    store_for(patient(4, age_group="infant"), data, 8, SHORT)
    store_for(patient(5), data, 9, MURMUR, organ="lung")
    store(data, 10, SHORT, ended="rollover")
    store(data, 11, SHORT, continues=10)
    export(data, stick)
    assert patients(stick, "patient", "outcome", "flags", "recordings") == [
        ("Bo", "flagged", "murmur", "7"),
        ("4", "flagged", "slow", "8"),
        ("", "incomplete", "", "10 11"),
        ("5", "incomplete", "", "9"),
        ("2", "incomplete", "", "5 6"),
        ("1", "nothing found", "", "1 2 3 4"),
    ]
    on_device = {" ".join(str(stored.number) for stored in v.recordings): v.assessment for v in visits(data)}
    assert dict(patients(stick, "recordings", "outcome")) == {key: v.outcome for key, v in on_device.items()}
    assert patients(stick, "started_local", "date_source", "missing_sites")[4] == (
        "2026-03-03 19:36:07",
        "hand",
        "tricuspid, mitral",
    )
    assert table(stick)[8]["heart_rate_bpm"] == ""
    assert table(stick)[8]["murmur"] == "unknown"
    for (page,) in patients(stick, "page"):
        assert (stick / page).is_file()


def test_label_is_escaped_and_stays_out_of_file_names(tmp_path, stick):
    store_for(patient(1, HOSTILE), tmp_path / "data", 1, SHORT)
    export(tmp_path / "data", stick)
    for row in (*table(stick), *table(stick, "patients")):
        assert row["patient"].startswith("'=1+1;'@SUM")
    for page in stick.rglob("*.html"):
        assert page.read_text().count("<script") == 1
        assert HOSTILE[:40] in html.unescape(page.read_text())
    for name in contents(stick):
        assert re.fullmatch(r"[a-z0-9_./-]+", name)


def test_patients_who_are_split_and_joined_leave_no_page_under_the_wrong_name(data, stick):
    export(data, stick)
    editing.split(data, "run-1", 2, patient(3))
    export(data, stick)
    assert patients(stick, "patient", "outcome") == [("3", "flagged"), ("Ana", "incomplete"), ("2", "incomplete")]
    assert {titles(stick)[2, name] for name in ("report", "patient")} == {"Patient 3"}
    assert "Systolic" not in (copy_of(stick, 1) / "patient.html").read_text()
    editing.join(data, "run-2", "run-3")
    export(data, stick)
    assert {place: title for place, title in titles(stick).items() if place[0] > 1} == dict.fromkeys(
        [(2, "report"), (3, "report"), (3, "patient")], "Patient 3"
    )


def test_a_recording_that_only_the_stick_still_holds_follows_a_split(data, stick):
    export(data, stick)
    editing.delete(data, [catalog.read_stored(data / "000002")])
    editing.split(data, "run-1", 2, patient(3))
    export(data, stick)
    assert patients(stick, "patient", "outcome") == [("3", "flagged"), ("Ana", "incomplete"), ("2", "incomplete")]
    assert {titles(stick)[2, name] for name in ("report", "patient")} == {"Patient 3"}


def test_only_what_has_changed_is_made_again(data, stick):
    export(data, stick)
    before = inodes(stick)
    store_for(patient(2), data, 4, SHORT)
    summary = export(data, stick)
    assert summary.copied == 1
    assert summary.already_there == 3
    changed = {path.name for path, state in inodes(stick).items() if before.get(path, state) != state}
    assert changed == {record.file_name("run-2"), "export.json", "index.html", "patients.csv", "recordings.csv"}


def test_patient_keeps_their_page_and_outcome_when_the_originals_are_deleted(data, stick):
    assert export(data, stick, format="edf").verified == (1, 2, 3)
    editing.delete(data, catalog.read_all(data))
    store_for(patient(1, "Ana"), data, 4, SHORT)
    assert export(data, stick).verified == (4,)
    assert patients(stick, "patient", "outcome", "recordings") == [
        ("Ana", "flagged", "1 2 4"),
        ("2", "incomplete", "3"),
    ]
    assert (copy_of(stick, 4) / "patient.html").read_text().count("<audio") == 3


@pytest.mark.parametrize("name", ["recording.json", "export.json"])
def test_one_corrupted_file_on_the_stick_does_not_change_the_outcome(data, stick, tmp_path, name):
    export(data, stick)
    (copy_of(stick, 2) / name).write_text(DEEP)
    (tmp_path / "empty").mkdir()
    export(tmp_path / "empty", stick)
    assert patients(stick, "patient", "outcome", "recordings")[0] == ("Ana", "flagged", "1 2")
    assert stetho("report", copy_of(stick, 2), "--patient", "-o", tmp_path / "a.html").exit_code == 0
    assert "Systolic murmur" in (tmp_path / "a.html").read_text()


def test_sound_that_is_corrupted_on_the_stick_clears_nobody_and_keeps_its_old_report(data, stick):
    export(data, stick)
    catalog.delete(data / "000003")
    report = (copy_of(stick, 3) / "report.html").read_bytes()
    (copy_of(stick, 3) / "sound.wav").write_bytes(bytes(999))
    store_for(patient(2), data, 4, SHORT)
    export(data, stick)
    assert patients(stick, "patient", "outcome", "damage")[1] == ("2", "incomplete", "sound cut")
    assert (copy_of(stick, 3) / "report.html").read_bytes() == report


def test_pages_are_never_made_of_what_a_link_on_the_stick_points_to(data, stick, tmp_path):
    export(data, stick, format="wfdb")
    shutil.move(data, tmp_path / "private")
    (copy_of(stick, 3) / "sound.wav").symlink_to(tmp_path / "private/000001/sound.wav")
    header = next(copy_of(stick, 3).glob("*.hea"))
    header.write_text(f"x 1 8000\n{tmp_path}/private/000001/sound.wav 16+44\n")
    for name in ("export.json", "patient.html"):
        (copy_of(stick, 3) / name).unlink()
    data.mkdir()
    export(data, stick)
    assert "<audio" not in (copy_of(stick, 3) / "patient.html").read_text()


def test_kits_with_one_name_keep_their_patients_apart(tmp_path, stick):
    for kit, made in (("one", MURMUR), ("twin", SHORT)):
        store_for(patient(1, run=kit), tmp_path / kit, 1, made)
        store(tmp_path / kit, 2, made, exam=2, site="aortic", ended="site complete")
        store(tmp_path / kit, 3, SHORT, exam=2, site="mitral", ended="site complete")
        export(tmp_path / kit, stick)
    assert patients(stick, "patient", "outcome", "recordings") == [
        ("", "flagged", "2 3"),
        ("1", "flagged", "1"),
        ("", "incomplete", "2 3"),
        ("1", "incomplete", "1"),
    ]
    assert len(set(patients(stick, "id"))) == 4


@pytest.mark.parametrize("wanted", ["1", "#1", "001", " ANA "])
def test_one_patient_is_exported_alone(data, stick, wanted):
    assert stetho("export", stick, "--data", data, "--patient", wanted).stdout.startswith("Copied 2 recordings.")
    assert patients(stick, "patient", "recordings") == [("Ana", "1 2")]


@pytest.mark.parametrize(("wanted", "words"), [("9", "No patient"), ("", "No patient"), ("2", "patients #2, #3")])
def test_name_that_fits_nobody_or_two_exports_nothing(data, stick, wanted, words):
    store_for(patient(3, "2"), data, 4, SHORT)
    with pytest.raises(StethoError, match=words):
        export(data, stick, patient=wanted)
    assert not stick.exists()


def test_patient_who_is_exported_alone_loses_a_recording_that_was_split_off(data, stick):
    export(data, stick, patient="Ana")
    editing.split(data, "run-1", 2, patient(3))
    export(data, stick, patient="Ana")
    assert patients(stick, "patient", "outcome") == [("3", "flagged"), ("Ana", "incomplete")]


@pytest.mark.parametrize(
    ("damage", "words"),
    [("sound cut", "is cut off"), ("sound changed", "has changed"), ("notes rebuilt", "damaged and rebuilt")],
)
def test_damage_is_reported_wherever_the_recording_is_shown(tmp_path, stick, damage, words):
    folder = store_for(patient(1), tmp_path / "data", 1, SHORT)
    if damage == "notes rebuilt":
        (folder / "recording.json").write_text(DEEP)
        repaired(folder)
    else:
        size = (folder / "sound.wav").stat().st_size
        os.truncate(folder / "sound.wav", 9044)
        os.truncate(folder / "sound.wav", size if damage == "sound changed" else 9044)
    assert export(folder.parent, stick).verified == ()
    shown = [*stick.rglob("*.html"), *stick.glob("*.csv")]
    assert len(shown) == 5
    assert [path.name for path in shown if words not in path.read_text()] == []
    assert patients(stick, "outcome", "damage") == [("incomplete", damage)]
    if damage == "notes rebuilt":
        assert table(stick)[0]["gaps_s"] == ""
        assert (copy_of(stick, 1) / "recording.json.damaged").read_text() == DEEP
    for source in (folder, copy_of(stick, 1)):
        (tmp_path / "a.html").unlink(missing_ok=True)
        result = stetho("report", source, "-o", tmp_path / "a.html")
        assert result.exit_code == (1 if "sound" in damage else 0)
        assert words in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize("format", ["wav", "flac", "wfdb", "edf"])
def test_report_on_an_exported_copy_checks_its_sound(data, stick, tmp_path, format):
    export(data, stick, format=format, patient="2")
    moved = shutil.copytree(copy_of(stick, 3), tmp_path / "mail" / copy_of(stick, 3).name)
    assert stetho("report", moved, "-o", tmp_path / "a.html").exit_code == 0
    sound = next(path for path in moved.iterdir() if path.stem == "sound" or path.suffix in (".dat", ".edf"))
    sound.write_bytes(sound.read_bytes()[:-400] + b"\x01" * 400)
    assert stetho("report", moved, "-o", tmp_path / "a.html").exit_code == 1
    assert "has changed" in (tmp_path / "a.html").read_text()


def test_stick_of_the_first_release_is_brought_up_to_date_whole(tmp_path, stick):
    """Two kits with the same name filled the stick, each with an examination 1. One kit returns, with one recording."""
    shutil.copytree(RELEASED, stick)
    kept = next(folder for folder in stick.glob("*_000002_*") if (folder / "sound.wav").exists())
    shutil.copytree(kept, tmp_path / "data/000002", ignore=shutil.ignore_patterns("*.html", "export.json"))
    sounds = {path: state for path, state in inodes(stick).items() if path.stem == "sound"}
    summary = export(tmp_path / "data", stick)
    assert summary.failures == ()
    assert summary.warnings == ()
    assert summary.verified == (2,)
    assert patients(stick, "patient", "outcome", "recordings", "missing_sites", "damage") == [
        ("", "flagged", "1 2", "pulmonary, tricuspid", ""),
        ("", "incomplete", "1 2", "aortic, mitral", ""),
        ("", "incomplete", "3", "aortic, pulmonary, tricuspid, mitral", "sound cut"),
    ]
    assert sounds.items() <= inodes(stick).items()
    assert [path for path in stick.rglob("*.html") if "Most diastolic" not in path.read_text()] == []
    assert (stick / "recordings.csv").read_text().startswith((RELEASED / "recordings.csv").read_text().split("\n")[0])
    before = inodes(stick)
    export(tmp_path / "data", stick)
    assert inodes(stick) == before


def test_pages_of_a_later_release_are_left_alone(data, stick, tmp_path):
    export(data, stick)
    receipt = copy_of(stick, 3) / "export.json"
    receipt.write_text(re.sub(r'"version":"[^"]*"', '"version":"10.0.0"', receipt.read_text()))
    before = inodes(copy_of(stick, 3))
    export(data, stick, patient="Ana")
    assert inodes(copy_of(stick, 3)) == before


def test_pages_speak_the_devices_language_and_no_word_of_another(tmp_path, stick, hidden_language):
    data, notes = tmp_path / "data", {"gaps": (Gap(1, 0.1, "the sampler was late"),), "marks": (Mark(1, ""),)}
    examine(patient(1, age_group="infant"), data, 1, [MURMUR, SHORT], kit="9", lost_before_s=2.0, **notes)
    store_for(patient(1), data, 3, SHORT, kit="9", organ="lung", site="upper left", date_source="hand")
    store_for(patient(2), data, 4, SHORT, kit="9", ended="rollover", first_findings=true_findings(MURMUR))
    os.truncate(store_for(patient(2), data, 5, SHORT, kit="9", continues=4) / "sound.wav", 9044)
    update(leave_open(store(data, 6, SHORT, kit="9")), lambda old: replace(old, findings=true_findings(SHORT)))
    settings = config.load(None)
    settings = replace(settings, storage=replace(settings.storage, directory=data))
    saved_settings.remember(settings, replace(saved_settings.recall(settings), language="xx"))
    stetho("export", stick, "--data", data)
    stetho("report", data / "000001", "-o", stick / "alone.html")
    page_names = {page.stem for page in stick.rglob("*.html")}
    assert page_names == {"index", "report", "examination", "patient", "alone"}
    for page in stick.rglob("*.html"):
        text = re.sub(r"<(script|style)>.*?</\1>", "", page.read_text(), flags=re.DOTALL)
        said = re.sub(r"<[^>]*>", " ", text) + " ".join(re.findall(r'(?:label|placeholder|text)="([^"]*)"', text))
        words = set(re.findall(r"[A-Za-z]{3,}", re.sub(r"\{\w+\}", "", said)))
        assert '<html lang="xx">' in text
        assert words - {kit_identity.kit_id(data), "UTC", "patients", "recordings", "csv"} == set()
    assert json.loads((copy_of(stick, 5) / "export.json").read_text())["warnings"] == ["sound cut"]


def test_kit_leaves_anothers_pages_in_their_language_unless_one_is_asked_for(data, stick, tmp_path, hidden_language):
    with phrase.using_language("xx"):
        export(data, stick)
    store(tmp_path / "other", 1, SHORT)
    stetho("export", stick, "--data", tmp_path / "other")
    assert languages(stick) == {"xx", "en"}
    stetho("export", stick, "--data", tmp_path / "other", "--language", "en")
    assert languages(stick) == {"en"}
    assert load(copy_of(stick, 3)) == replace(load(data / "000003"), kit_id=kit_identity.kit_id(data))
