"""Tests that a recording which the demo generated is declared synthetic everywhere, and that no other is."""

import csv
import json
import subprocess

import pytest
import soundfile
from click.testing import CliRunner

from appliance.cli import main
from appliance.recordings.recording import Patient, update
from tests.kit import add_recording

NOTICE = "This sound is synthetic"


def stetho(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result.output


@pytest.fixture
def data(tmp_path):
    """Patient 1 is synthetic, and patient 2 is not."""
    for number in (1, 2):
        folder = add_recording(tmp_path / "data", number, kit="demo", synthetic=number == 1)
        update(folder, lambda notes, number=number: notes.of(Patient(f"run-{number}", number)))
    return tmp_path / "data"


def test_the_commands_say_so(data):
    listed = map(json.loads, stetho("list", "--json", "--data", data).splitlines())
    assert [entry["synthetic"] for entry in listed] == [True, False]
    assert stetho("list", "--data", data).count("synthetic") == 1
    assert "is synthetic" in stetho("analyze", data / "000001")
    assert "synthetic" not in stetho("analyze", data / "000002").replace(str(data), "")
    assert json.loads(stetho("summary", "--json", data))["synthetic"] == 1
    assert "1 patient here is synthetic" in stetho("summary", data)


def test_the_stick_says_so_in_its_pages_tables_and_bundles(data, tmp_path):
    stetho("export", stick := tmp_path / "stick", "--data", data, "--fhir")
    for name in ("patients.csv", "recordings.csv"):
        rows = csv.DictReader((stick / name).read_text(encoding="utf-8-sig").splitlines())
        assert {row["patient_number"]: row["synthetic"] for row in rows} == {"1": "yes", "2": "no"}
    assert (stick / "index.html").read_text(encoding="utf-8").count("Synthetic: not a real patient") == 1
    for number, is_synthetic in ((1, True), (2, False)):
        pages = [page.read_text(encoding="utf-8") for page in stick.glob(f"demo_00000{number}_*/*.html")]
        assert [NOTICE in page for page in pages] == [is_synthetic] * 2
        entries = json.loads(next(stick.glob(f"fhir/patient_00000{number}_*")).read_bytes())["entry"]
        assert {"HTEST" in json.dumps(entry) for entry in entries} == {is_synthetic}


def test_a_printed_referral_says_so(data, tmp_path):
    stetho("report", data / "000001", "-o", tmp_path / "referral.pdf")
    assert NOTICE in subprocess.check_output(["pdftotext", tmp_path / "referral.pdf", "-"], text=True)


@pytest.mark.parametrize(("format", "file"), [("flac", "sound.flac"), ("edf", "*.edf"), ("wfdb", "*.atr")])
def test_a_converted_sound_file_says_so_by_itself(data, tmp_path, format, file):
    stetho("export", tmp_path / "stick", "--data", data, "--format", format)
    files = sorted(tmp_path.glob(f"stick/*/{file}"))
    assert [b"Synthetic heart sound" in path.read_bytes() for path in files] == [True, False]
    if format == "flac":
        assert soundfile.info(files[0]).frames == 24000
