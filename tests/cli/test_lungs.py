"""Tests lung sound in the commands: files, a person's folder, reports, and recordings from release 0.2."""

import csv
import io
import json
import re

import pytest
import soundfile

from appliance import api
from appliance.analysis.findings import Findings, Murmur
from appliance.constants import SITES
from appliance.settings.config import LANGUAGES
from tests.cli.invoking import stetho
from tests.export.sticks import examine, patient, table
from tests.recordings.stored import heart, store_for, visits
from tests.report.browser import printed
from tests.report.test_report import needs

RELEASE_0_2_FINDINGS = Findings(reason="lung mode", murmur=Murmur(reason="lung mode"), duration_s=9)
CASES = ("wheeze", "normal-breath", "normal-breath", "normal-breath", "crackles", "crackles")


def write(path, case):
    soundfile.write(path, heart(case, 9).sound, 8000)
    return path


def pdf_pages(path):
    return len(re.findall(rb"/Type\s*/Page\b", path.read_bytes()))


@pytest.fixture
def old_round(tmp_path):
    """A whole heart examination and a lung round, as release 0.2 left them."""
    patient_fields, data = patient(1, age_group="adult"), tmp_path / "data"
    examine(patient_fields, data, 1)
    fields = {"organ": "lung", "exam": 5, "ended": "site complete", "findings": RELEASE_0_2_FINDINGS, "ecg": False}
    for number, (site, case) in enumerate(zip(SITES["lung"], CASES, strict=True), 5):
        store_for(patient_fields, data, number, heart(case, 9), site=site, **fields)
    return data


def test_a_file_is_judged_as_lungs_in_every_form(tmp_path):
    file = write(tmp_path / "back.wav", "wheeze")
    answer = json.loads(stetho("analyze", "--organ", "lung", "--json", "--labels", tmp_path, file).stdout)
    lungs = answer["lungs"]
    assert list(lungs) == ["wheeze", "crackles", "events", "reason"]
    assert lungs["wheeze"]["verdict"] == "present"
    assert lungs["crackles"]["verdict"] == "absent"
    assert answer["heart_rate_bpm"] is None
    assert (tmp_path / "back.wav.labels.txt").read_text().count("wheeze") == len(lungs["events"]) == 3
    (row,) = csv.DictReader(io.StringIO(stetho("analyze", "--organ", "lung", "--csv", file).stdout))
    assert row["wheeze"] == "present"
    assert row["crackles"] == "absent"
    assert row["heart_rate_bpm"] == ""
    assert "wheeze heard (clear), no crackles heard" in stetho("analyze", "--organ", "lung", file, file).stdout
    assert "Check by ear" in stetho("analyze", "--organ", "lung", file).stdout
    assert api.analyze_file(file, organ="lung").lungs.wheeze.probability == lungs["wheeze"]["probability"]
    assert json.loads(stetho("analyze", "--json", file).stdout)["lungs"] is None


def test_the_hearts_options_are_refused_for_the_lungs(tmp_path):
    result = stetho("analyze", "--organ", "lung", "--method", "peaks", write(tmp_path / "back.wav", "wheeze"))
    assert result.exit_code == 2
    assert "are for the heart" in result.output


def test_a_folder_of_sites_gets_one_answer_and_two_people_are_never_one(tmp_path):
    for site in SITES["lung"]:
        write(tmp_path / f"anna {site}.wav", "normal-breath")
    assert api.analyze_exam(tmp_path, organ="lung").outcome == "nothing found"
    write(tmp_path / "anna lower left.wav", "wheeze")
    answer = json.loads(stetho("analyze", "--exam", "--organ", "lung", "--json", tmp_path).stdout)
    assert answer["flags"] == ["wheeze"]
    assert answer["grounds"][0]["site"] == "lower left"
    assert answer["patient"] == "anna"
    assert answer["lungs"]["wheeze"]["verdict"] == "present"
    write(tmp_path / "ben upper left.wav", "normal-breath")
    assert "several people" in stetho("analyze", "--exam", "--organ", "lung", tmp_path).output


def test_a_files_report_is_of_lung_sounds_and_marks_each_run_of_crackles(tmp_path):
    stetho("report", "--organ", "lung", write(tmp_path / "back.wav", "crackles"), "-o", tmp_path / "back.html")
    page = (tmp_path / "back.html").read_text()
    assert "Lung sounds" in page
    assert "Heart sounds" not in page
    assert "Check by ear" in page
    assert page.count('<rect class="heard crackles"') == 3


def test_old_lung_recordings_keep_their_outcome_until_they_are_reanalysed(old_round, tmp_path):
    (before,) = visits(old_round)
    assert before.assessment.outcome == "nothing found"
    stetho("report", old_round / "000005", "-o", tmp_path / "before.html")
    assert "Run stetho reanalyze" in (tmp_path / "before.html").read_text()

    assert "wheeze heard (clear)" in stetho("reanalyze", 5, "--data", old_round).stdout
    assert len(visits(old_round)[0].assessment.sites_with("not judged")) == 5
    stetho("reanalyze", *range(6, 11), "--data", old_round)
    stetho("export", tmp_path / "stick", "--data", old_round)
    (row,) = table(tmp_path / "stick", "patients")
    assert row["flags"] == "wheeze, crackles"
    assert row["wheeze_sites"] == "upper left"
    assert sorted(row["crackles_sites"].split(", ")) == ["lower left", "lower right"]
    listed = [json.loads(line) for line in stetho("list", "--json", "--data", old_round).stdout.splitlines()]
    assert [entry["lungs"] and entry["lungs"]["wheeze"]["verdict"] for entry in listed[3:6]] == [
        None,
        "present",
        "absent",
    ]

    stetho("delete", 5, 9, 10, "--yes", "--data", old_round)
    assert visits(old_round)[0].assessment.flags == ("wheeze", "crackles")


def test_the_back_shows_each_sites_finding_on_its_own_side(old_round, tmp_path):
    stetho("reanalyze", *range(5, 11), "--data", old_round)
    stetho("report", old_round / "000005", "-o", tmp_path / "patient.html")
    back = re.search("<figure.*?</figure>", (tmp_path / "patient.html").read_text(), re.DOTALL)[0]
    notable = re.findall(r'class="(\w+) notable"[^>]*title="([^"]+)">([^<(]+) ', back)
    assert notable == [
        ("left", "Upper left back", "Wheeze heard"),
        ("left", "Lower left back", "Crackles?"),
        ("right", "Lower right back", "Crackles?"),
    ]
    assert back.count("No wheeze heard") == 3


@needs("chromium")
@pytest.mark.parametrize("language", LANGUAGES)
def test_a_referral_with_heart_lungs_and_a_count_is_one_sheet(old_round, tmp_path, language):
    store_for(patient(1, age_group="adult"), old_round, 11, organ="lung", breaths_per_min=48, findings=None)
    stetho("reanalyze", *range(5, 12), "--data", old_round)
    for name in ("patient.html", "patient.pdf"):
        stetho("report", old_round / "000005", "--language", language, "-o", tmp_path / name)
    assert pdf_pages(tmp_path / "patient.pdf") == 1
    assert pdf_pages(printed(tmp_path / "patient.html")) == 1


def test_a_generated_lung_case_has_labels_of_its_breaths(tmp_path):
    stetho("generate", "wheeze", "--seconds", 6, "-o", tmp_path / "wheeze.wav")
    kinds = [line.split("\t")[2] for line in (tmp_path / "wheeze.tsv").read_text().splitlines()]
    assert kinds == ["breath in", "breath out", "wheeze"] * 2
