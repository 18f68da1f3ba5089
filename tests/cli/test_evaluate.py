import base64
import csv
import json
import re

import pytest
import soundfile

from appliance.api import generate
from appliance.formats.beat_labels import write_labels
from tests.cli.invoking import stetho

ODD_NAME = "=<b>&x"
# The truth of the third file is false on purpose: it has no murmur, and beats at 72.
TABLE = f"""file,subject,heart_rate_bpm,murmur,wheeze,labels
mitral-regurgitation.wav,anna,72,present,,mitral-regurgitation.txt
aortic-stenosis.wav,anna,72,present,,
normal.wav,{ODD_NAME},92,present,,normal.txt
s3.wav,cleo,72,absent,,
wheeze.wav,dara,,,present,
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for name, *_ in csv.reader(TABLE.splitlines()[1:]):
        case = name.removesuffix(".wav")
        made = generate(case, rate_hz=4000, bpm=None if "wheeze" in name else 72)
        soundfile.write(folder / name, made.sound, made.rate_hz)
        write_labels(folder / f"{case}.txt", made.sounds)
    (folder / "truth.csv").write_text(TABLE)
    return folder


def test_json_maps_each_figure_to_its_value_its_interval_and_its_subjects(folder):
    done = stetho("evaluate", folder / "truth.csv", "--json")
    figures = json.loads(done.stdout)
    assert (done.exit_code, done.stderr) == (0, "")
    assert {tuple(figure) for figure in figures.values()} == {("value", "low", "high", "subjects")}
    assert figures["murmur.sensitivity"] == {"value": pytest.approx(2 / 3), "low": 0, "high": 1, "subjects": 2}
    assert figures["murmur.specificity"] == {"value": 1, "low": pytest.approx(0.025), "high": 1, "subjects": 1}
    assert figures["rate.mae"]["value"] == pytest.approx(5, abs=0.3)
    assert figures["sounds.f1"]["value"] > 0.95
    assert figures["wheeze.sensitivity"]["value"] == 1
    assert not {"wheeze.specificity", "wheeze.auc", "crackles.sensitivity"} & set(figures)


def test_worst_cases_are_listed_and_the_page_has_the_plots(folder, tmp_path):
    printed = stetho("evaluate", folder / "truth.csv", "-o", tmp_path / "a.html", "--language", "fr").stdout
    assert re.search(r"normal.wav +=<b>&x +Missed", printed)
    assert re.search(r"normal.wav +=<b>&x +7\d.\d bpm in place of 92.0", printed)
    assert re.search(r"Truly present +2 +0 +1\n +Truly absent +0 +0 +1\n", printed)
    assert "not a certified medical device" in printed
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "<b>" not in page
    for text in ('lang="fr"', "Matrice de confusion", "=&lt;b&gt;&amp;x", "dispositif médical"):
        assert text in page
    plots = {
        name: base64.b64decode(data).decode() for data, name in re.findall(r'base64,(\S+)" download="(\S+)"', page)
    }
    assert list(plots) == ["murmur-roc.svg", "rate-bland-altman.svg"]
    assert "Sensibilité" in plots["murmur-roc.svg"]
    assert "Biais (bpm): -" in plots["rate-bland-altman.svg"]


def test_file_that_cannot_be_scored_is_named_and_the_others_still_count(folder):
    (folder / "empty.wav").touch()
    (folder / "samples.txt").write_text("1200\t1600\tS1\n")
    rows = f"empty.wav,,yes,\ns3.wav,,no,samples.txt\nnormal.wav,{ODD_NAME},no,\n"
    (folder / "faulty.csv").write_text("file,subject,murmur,labels\n" + rows)
    done = stetho("evaluate", folder / "faulty.csv", "--csv")
    empty, mislabelled, good = csv.DictReader(done.stdout.splitlines())
    assert done.exit_code == 1
    assert "2 files could not be scored" in done.stderr
    assert "is empty" in empty["error"]
    assert "are in seconds" in mislabelled["error"]
    assert good["subject"] == f"'{ODD_NAME}"
    assert good["true_murmur"] == "absent"
    assert good["murmur"] == "absent"
