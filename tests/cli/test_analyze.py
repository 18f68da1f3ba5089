import contextlib
import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
import soundfile
import soxr

from appliance import DISCLAIMER
from appliance.analysis.findings import METHODS, Sound
from appliance.cli._output import echo_json
from appliance.recordings.recording import BandChange
from tests.cli.invoking import stetho
from tests.recordings.stored import heart, leave_open, store

HEART = heart(seconds=8)
MAIN = "from appliance.cli import _output, main; _output._PROGRESS_DELAY_S = 0; main()"
ODD_NAMES = [
    pytest.param(name, marks=pytest.mark.unix("such a name"))
    for name in ("\udcff\udcfe.wav", "a\nb\x1b[2J\x9b\u202e.wav")
]


@pytest.fixture
def wav(tmp_path):
    soundfile.write(tmp_path / "a.wav", HEART.sound, 8000)
    return tmp_path / "a.wav"


def analyze_json(*arguments):
    return [json.loads(line) for line in stetho("analyze", "--json", *arguments).stdout.splitlines()]


def test_json_has_the_promised_fields(wav):
    (findings,) = analyze_json(f"{wav.parent}/./a.wav")
    assert list(findings)[:5] == ["file", "heart_rate_bpm", "reason", "sounds", "murmur"]
    assert list(findings["murmur"])[:4] == ["verdict", "probability", "phase", "timing"]
    assert findings["file"] == f"{wav.parent}/./a.wav"
    assert findings["reason"] is None
    assert findings["duration_s"] == 8
    assert findings["heart_rate_bpm"] == pytest.approx(72, abs=1)
    assert {tuple(sound) for sound in findings["sounds"]} == {("kind", "start", "end")}


@pytest.mark.parametrize("method", METHODS)
def test_json_times_are_given_to_a_millisecond(tmp_path, method):
    soundfile.write(tmp_path / "a.wav", np.column_stack([HEART.sound, HEART.ecg]), 8000)
    printed = stetho("analyze", "--json", "--method", method, "--ecg-channel", "2", tmp_path / "a.wav").stdout
    assert json.loads(printed)["heart_rate_bpm"] > 0
    assert re.search(r"\d\.\d", printed)
    assert re.findall(r'(?<!"probability":)\b\d+\.\d{4,}', printed) == []


def test_hours_of_sounds_are_still_one_line_of_strict_json(capsys):
    echo_json({"sounds": tuple(Sound("S1", n + 0.125, float("nan")) for n in range(2001)), "beats": ()})
    (line,) = capsys.readouterr().out.splitlines()
    expected = [{"kind": "S1", "start": n + 0.125, "end": None} for n in range(2001)]
    assert json.loads(line) == {"sounds": expected, "beats": []}


def test_text_within_a_member_is_escaped_to_ascii(capsys):
    echo_json({"murmur": {"reason": "心音\u202e"}})
    printed = capsys.readouterr().out
    assert printed.isascii()
    assert json.loads(printed) == {"murmur": {"reason": "心音\u202e"}}


def test_files_as_people_have_them_give_the_clean_files_result(wav, tmp_path):
    sound = HEART.sound
    variants = {
        "slow.wav": (soxr.resample(sound, 8000, 1000), 1000, "PCM_16"),
        "fast.flac": (soxr.resample(sound, 8000, 192_000), 192_000, "PCM_24"),
        "phone.mp3": (soxr.resample(sound, 8000, 44100), 44100, None),
        "coarse.wav": (sound, 8000, "PCM_U8"),
        "quiet.wav": (sound / 1e5, 8000, "FLOAT"),
        "counts.wav": (sound * 32768, 8000, "FLOAT"),
        "offset.aiff": (sound / 10 + 0.6, 8000, "PCM_16"),
        "hum.wav": (sound / 2 + 0.2 * np.sin(2 * np.pi * 50 * np.arange(len(sound)) / 8000), 8000, "PCM_16"),
        "right.ogg": (np.column_stack([0 * sound, sound]), 8000, None),
        "opposed.wav": (np.column_stack([-sound, sound]), 8000, "PCM_16"),
    }
    for name, arguments in variants.items():
        soundfile.write(tmp_path / name, *arguments)
    clean, *others = analyze_json(tmp_path)
    assert len(others) == len(variants)
    for findings in others:
        assert findings["heart_rate_bpm"] == pytest.approx(clean["heart_rate_bpm"], abs=0.5), findings["file"]
        assert abs(findings["beat_count"] - clean["beat_count"]) <= 1, findings["file"]


def test_files_that_fail_get_their_line_and_the_others_are_still_analysed(wav, tmp_path):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "bare").mkdir()
    paths = [str(tmp_path / "empty.wav"), "", str(tmp_path / "bare"), "x" * 300, str(wav)]
    result = stetho("analyze", "--json", *paths)
    lines = [json.loads(line) for line in result.stdout.splitlines()]
    assert (result.exit_code, [line["file"] for line in lines]) == (1, paths)
    *failed, good = lines
    assert [list(line) for line in failed] == [["file", "error"]] * 4
    assert good["heart_rate_bpm"] == pytest.approx(72, abs=1)
    assert result.stderr.count("Error: ") == 4


def test_one_file_gives_its_beats_and_several_give_a_row_each(wav):
    (findings,) = analyze_json(wav)
    lines = stetho("analyze", wav).stdout.splitlines()
    assert lines[1].split() == ["Heart", "rate", "72", "bpm"]
    intervals_ms = [int(line.split()[3]) for line in lines if line.count(" ms") == 3]
    assert len(intervals_ms) >= 8
    assert intervals_ms == pytest.approx([1000 * beat["interval_s"] for beat in findings["beats"]], abs=1)
    header, first, second, _, last = stetho("analyze", "missing.wav", wav, wav).stdout.splitlines()
    assert header.index("Rate") == first.index("72")
    assert header.index("File") == second.index(str(wav))
    assert last == DISCLAIMER


@pytest.mark.parametrize("name", [*ODD_NAMES, "[bold]心音 {0} %s.wav"])
def test_any_name_is_read_and_cannot_steer_the_terminal(wav, name):
    path = str(wav.rename(wav.with_name(name)))
    assert [(findings["file"], findings["reason"]) for findings in analyze_json(wav.parent)] == [(path, None)]
    output = stetho("analyze", path, path + "?").output
    assert output.replace("\n", "").isprintable()
    assert len(output.splitlines()) == 5


def test_recording_brings_its_ecg_and_its_band(tmp_path):
    first = store(tmp_path, 1, HEART, bands=(BandChange(0, 1000), BandChange(1, 120)))
    leave_open(store(tmp_path, 2, HEART))
    (store(tmp_path, 3, HEART) / "ecg.wav").write_text("damaged")
    (tmp_path / "last-number").write_text("3\n")
    narrow, growing, no_ecg = analyze_json(tmp_path)
    assert narrow["murmur"]["verdict"] == "unknown"
    assert no_ecg["murmur"]["verdict"] == "absent"
    assert narrow["ecg"]["usable"] is True
    assert growing["duration_s"] == 8
    assert no_ecg["ecg"] is None
    by_inner_file = analyze_json(first / "sound.wav", first / "recording.json")
    assert [findings | {"file": str(first)} for findings in by_inner_file] == [narrow, narrow]


@pytest.mark.parametrize("method", ["comparator", "peaks", "energy"])
def test_method_and_ecg_channel_reach_the_analysis(tmp_path, method):
    soundfile.write(tmp_path / "a.wav", np.column_stack([HEART.ecg, HEART.sound]), 8000)
    (findings,) = analyze_json(tmp_path / "a.wav", "--ecg-channel", "1", "--method", method)
    assert (findings["method"], findings["duration_s"]) == (method, 8)
    assert findings["heart_rate_bpm"] == pytest.approx(72, abs=4)  # "peaks" cannot tell S2 from S1, so it is inexact


@pytest.mark.parametrize(
    ("options", "cause"),
    [("--channel 0", "'--channel'"), ("--method guess", "'guess'"), ("--channel 1 --ecg-channel 1", "different")],
)
def test_wrong_usage_exits_with_2_and_names_the_mistake(wav, options, cause):
    result = stetho("analyze", wav, *options.split())
    assert result.exit_code == 2
    assert cause in result.stderr


@pytest.mark.unix("a pseudo-terminal")
def test_long_file_shows_progress_on_a_terminal_and_needs_no_scipy(tmp_path):
    soundfile.write(tmp_path / "long.wav", np.zeros(301_000), 1000)
    command = [sys.executable, "-c", f"import sys; sys.modules['scipy'] = None; {MAIN}", "analyze", "--json", tmp_path]
    terminal_fd, stderr_fd = os.openpty()
    with open(terminal_fd, "rb", buffering=0) as terminal, open(stderr_fd, "wb") as stderr:  # noqa: PTH123
        environment = os.environ | {"TERM": "xterm"}
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr, env=environment) as process:
            stderr.close()
            drawn = b""
            with contextlib.suppress(OSError):  # how a terminal says that its program has ended
                while piece := terminal.read(4096):
                    drawn += piece
            assert json.loads(process.stdout.read())["duration_s"] == 301
    assert b"100%" in drawn
    assert stetho("analyze", "--json", tmp_path).stderr == ""
