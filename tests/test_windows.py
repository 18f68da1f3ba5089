"""Checks that the commands give the same results on Windows as on Linux.

Normally Windows is imitated by removing Python's Unix-only features. `make test-windows` runs the same tests under
Wine.
"""

import csv
import io
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import soundfile

from appliance.cli import _COMMANDS, _UNIX_COMMANDS, _windows
from tests.cli.invoking import stetho
from tests.export.sticks import MURMUR, SHORT, contents, examine, patient, table, write_notes
from tests.recordings.stored import heart, leave_open, store

TESTS = Path(__file__).parent
UNDER_WINE = bool(os.environ.get("STETHO_UNDER_WINE"))
LABEL = "Zoë 心音"  # Windows' Western code page has only half of it
# Several commands share one process, since starting it takes longer than they do.
EACH_COMMAND = """
import json, os, shlex, sys
from appliance.cli import _batch, main
_batch.cores = lambda: 2
os.dup2(1, 2)  # with two pipes, Wine would mix up the order of the lines
for line in json.loads(sys.argv[1]):
    sys.argv[1:] = shlex.split(line)
    try:
        main(prog_name="stetho")
    except SystemExit as ending:
        print(f"<exit {ending.code}>", flush=True)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def windows_python(*arguments):
    python = TESTS.parent / "scripts/windows-python" if UNDER_WINE else sys.executable
    environment = os.environ | {"PYTHONPATH": f"{TESTS / 'without_unix'}:{TESTS.parent}"}
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.run([python, *arguments], env=environment, check=False, **streams).stdout.decode()


def on_windows(*commands, status=0):
    """Runs the commands, checks that each exits with `status`, and returns what each printed."""
    printed = windows_python("-c", EACH_COMMAND, json.dumps(commands))
    *outputs, rest = printed.split(f"<exit {status}>\n")
    assert len(outputs) == len(commands), printed
    assert rest == "", printed
    return outputs


def test_every_command_gives_its_help_and_the_library_imports():
    script = """
import appliance.api
from appliance.cli import _COMMANDS, main
for name in _COMMANDS:
    main([name, "--help"], "stetho", standalone_mode=False)
"""
    assert re.findall(r"Usage: stetho (\w+)", windows_python("-c", script)) == list(_COMMANDS)


def test_commands_that_need_unix_say_so_in_one_sentence():
    commands = (*_UNIX_COMMANDS, "generate --to speaker normal")
    for name, output in zip((*_UNIX_COMMANDS, "generate --to"), on_windows(*commands, status=1), strict=True):
        assert output == f"Error: `stetho {name}` needs Linux or another Unix system, and does not run on Windows.\n"


def test_wildcard_gives_the_same_table_from_several_processes():
    names = sorted([f"{LABEL}.wav", "a.wav", "B.wav", *(f"{number}.wav" for number in range(13))])
    for name in names:
        soundfile.write(name, heart().sound, 8000)
    (printed,) = on_windows("analyze --csv *.wav")
    assert printed == stetho("analyze", "--csv", *names).output
    assert [row["file"] for row in csv.DictReader(io.StringIO(printed))] == names


def test_study_gives_the_same_figures_and_beats_from_several_processes():
    stetho("generate", "normal", "--seconds", "6", "-o", f"{LABEL}.wav")
    names = [shutil.copy(f"{LABEL}.wav", f"{number}.wav") for number in range(16)]
    rows = [f"{name},{LABEL}{number % 3},no,{LABEL}.tsv\n" for number, name in enumerate(names)]
    Path("truth.csv").write_text("file,subject,murmur,labels\n" + "".join(rows), "utf-8")
    commands = ("evaluate truth.csv", "analyze --beats 0.wav")
    *printed, _ = on_windows(*commands, "evaluate truth.csv -o page.html --language fr")
    assert printed == [stetho(*command.split()).output for command in commands]
    assert "dispositif médical" in Path("page.html").read_text("utf-8")


def test_brackets_in_a_name_are_no_wildcard():
    for name in ("heart1.wav", "heart[1].wav", "heart[1] b.wav"):
        Path(name).touch()
    expanded = _windows.with_wildcards_expanded(["heart[1].wav", "heart[1]*", "*.flac"])
    assert expanded == ["heart[1].wav", "heart[1] b.wav", "heart[1].wav", "*.flac"]


def test_generated_files_are_the_same_and_get_their_reports():
    reports = (f"report '{LABEL}.wav' -o report.{suffix}" for suffix in ("html", "pdf"))
    *_, config = on_windows(f"generate normal --seconds 4 -o '{LABEL}.wav'", *reports, "config")
    stetho("generate", "normal", "--seconds", "4", "-o", "here.wav")
    for suffix in ("wav", "tsv"):
        assert Path(f"{LABEL}.{suffix}").read_bytes() == Path(f"here.{suffix}").read_bytes()
    assert LABEL in Path("report.html").read_text()
    assert Path("report.pdf").read_bytes().startswith(b"%PDF")
    assert config == stetho("config").output


def test_pooled_stick_is_the_same_byte_for_byte():
    examine(patient(1, LABEL), Path("kit"), 1, (MURMUR, SHORT), ecg=True)
    stetho("export", "earlier", "--data", TESTS / "fixtures/format-1")
    exports = [f"--data kit --format {name}" for name in ("wav", "flac", "wfdb", "edf")] + ["--data earlier --fhir"]
    for options in exports:
        stetho("export", "here", *options.split())
    *_, again = on_windows(*(f"export there {options}" for options in exports), "export there --data kit")
    assert again.startswith("Copied 0 recordings, 2 already there.")
    here, there = contents(Path("here")), contents(Path("there"))
    assert [name for name in sorted({*here, *there}) if here.get(name) != there.get(name)] == []


def test_summary_takes_in_a_doctors_answers():
    examine(patient(1, LABEL), Path("kit"), 1, (MURMUR,))
    stetho("export", "stick", "--data", "kit")
    write_notes(Path("stick"), [{"id": table(Path("stick"), "patients")[0]["id"], "opinion": "agree", "note": LABEL}])
    summary, listed = on_windows("summary stick --json", "list --data stick")
    assert json.loads(summary)["reviewed"] == 1
    assert LABEL in table(Path("stick"), "patients")[0].values()
    assert listed == stetho("list", "--data", "stick").output


def test_deleting_and_reanalysing_leave_the_same_files():
    for number in (1, 2, 3):
        store(Path("here"), number, SHORT)
    leave_open(Path("here/000003"))
    shutil.copytree("here", "there")
    commands = ("delete 1 --yes", "reanalyze 2", "list")
    expected = [stetho(*command.split(), "--data", "here").output for command in commands]
    assert on_windows(*(f"{command} --data there" for command in commands)) == expected
    assert contents(Path("there")).keys() == contents(Path("here")).keys()
    assert not Path("there/000001").exists()
