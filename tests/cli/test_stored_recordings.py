import json
import os
import re

import pytest

from appliance.cli import export
from appliance.export.signal_files import WRITERS
from appliance.recordings import lock
from appliance.recordings.recording import Gap
from tests.cli.invoking import stetho
from tests.recordings.stored import HOSTILE, leave_open, store


@pytest.fixture
def data(tmp_path):
    data = tmp_path / "data"
    store(data, 1, kit=HOSTILE, time_trusted=False, gaps=(Gap(1, 0.5, "x"),))
    (store(data, 2) / "recording.json").write_bytes(b"\xff\0")
    leave_open(store(data, 3))
    leave_open(store(data, 10))
    (data / "last-number").write_text("10\n")
    return data


@pytest.fixture
def daemon(data):
    """Locks the data directory as a running daemon does, so that the newest open recording counts as in progress."""
    held = lock.claim(data)
    yield
    os.close(held)


def listed(data):
    return [json.loads(line) for line in stetho("list", "--json", "--data", data).stdout.splitlines()]


def remaining_files(data):
    return sorted(path.name for path in data.iterdir())


def test_export_offers_every_format_that_has_a_writer():
    (option,) = [parameter for parameter in export.command.params if parameter.name == "format_name"]
    assert list(option.type.choices) == list(WRITERS)


def test_list_shows_every_recording_whatever_its_state(data):
    rows = listed(data)
    assert [(row["number"], row["state"], round(row["duration_s"], 2)) for row in rows] == [
        (1, "complete", 4.5),
        (2, "damaged", 4.5),
        (3, "interrupted", 4.5),
        (10, "interrupted", 4.5),
    ]
    assert rows[0]["kit"] == HOSTILE
    assert rows[0]["heart_rate_bpm"] == 72
    assert rows[0]["murmur"]["verdict"] == "absent"
    assert "recording.json is damaged" in rows[1]["error"]
    result = stetho("list", "--data", data)
    assert result.exit_code == 0
    first = "000001 - 2026-03-04 05:06 UTC (clock not set) 0:04 72 bpm no murmur heard 1 gap"
    assert result.stdout.splitlines()[1].split() == first.split()


@pytest.mark.unix("the daemon")
def test_only_the_newest_can_be_in_progress(data, daemon):
    assert [row["state"] for row in listed(data)[2:]] == ["interrupted", "recording"]
    (data / "000011").mkdir()
    assert [row["state"] for row in listed(data)[3:]] == ["interrupted", "recording"]


def test_closed_recording_that_has_lost_sound_is_called_damaged(data):
    os.truncate(data / "000001/sound.wav", 16044)
    assert "holds 1.0 s of 4.5 s" in listed(data)[0]["error"]


@pytest.mark.parametrize("command", [["list"], ["delete", "1"], ["export", "stick"]])
def test_missing_directory_is_named(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    result = stetho(*command, "--data", "nowhere")
    assert (result.exit_code, list(tmp_path.iterdir())) == (1, [])
    assert re.search("nowhere: (No such file|Path not found)", result.stderr)


@pytest.mark.parametrize("answer", ["n\n", "\n", ""])
def test_delete_asks_first_and_takes_silence_for_no(data, answer):
    result = stetho("delete", "1", "--data", data, answer=answer)
    assert (result.exit_code, len(listed(data))) == (1, 4)
    assert "Delete 1 recording?" in result.stdout


def test_delete_removes_what_was_named_and_keeps_the_counter(data):
    (data / ".deleting-000007").mkdir()
    assert stetho("delete", "000010", "2", "--data", data, answer="y\n").exit_code == 0
    assert remaining_files(data) == ["000001", "000003", "kit-id", "last-number", "patients"]


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["1", "9"], 1, "no recording 9"),
        (["1", "10"], 1, "Recording 10 is in progress"),
        ([], 2, "Give either"),
        (["1", "--all"], 2, "Give either"),
    ],
)
@pytest.mark.unix("the daemon")
def test_delete_with_one_wrong_argument_deletes_nothing(data, daemon, arguments, status, cause):
    result = stetho("delete", *arguments, "--yes", "--data", data)
    assert result.exit_code == status
    assert cause in result.stderr
    assert len(listed(data)) == 4


@pytest.mark.unix("the daemon")
def test_delete_all_spares_the_recording_in_progress_and_what_a_link_points_to(data, daemon, tmp_path):
    (data / "000005").symlink_to(store(tmp_path / "elsewhere", 5))
    assert stetho("delete", "--all", "--yes", "--data", data).stdout == "Deleted 4 recordings.\n"
    assert remaining_files(data) == ["000010", "kit-id", "last-number", "patients"]
    assert (tmp_path / "elsewhere/000005/sound.wav").exists()


@pytest.mark.unix("the daemon")
def test_export_says_what_it_did_and_fails_only_for_sound_that_is_not_copied(data, daemon, tmp_path):
    result = stetho("export", tmp_path / "stick", "--data", data, "--format", "FLAC")
    assert (result.exit_code, len(list(tmp_path.glob("stick/*/sound.flac")))) == (0, 3)
    assert result.stdout.startswith("Copied 3 recordings, 1 in progress")
    (store(data, 4) / "sound.wav").write_text("overwritten")
    result = stetho("export", tmp_path / "stick", "--data", data, "--format", "flac")
    assert result.exit_code == 1
    assert result.stdout[:36] == "Copied 0 recordings, 3 already there"
    assert "Recording 4 is not exported" in result.stderr


@pytest.mark.parametrize(
    ("source", "output", "status", "words"),
    [
        ("000001", "a.html", 0, "Wrote"),
        ("000002", "a.html", 0, "Wrote"),
        ("000001", "a.wav", 2, ".html, .pdf or .png"),
        ("000001", "nowhere/a.html", 1, "no folder"),
        ("000009", "a.html", 1, "Cannot read"),
        (".", "a.html", 1, "Name one"),
    ],
)
def test_report_is_written_or_says_why_not(data, tmp_path, source, output, status, words):
    result = stetho("report", data / source, "-o", tmp_path / output)
    assert (result.exit_code, (tmp_path / output).exists()) == (status, status == 0)
    assert words in result.output
