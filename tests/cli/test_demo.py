import json
import os
import pty
import select
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner
from PIL import Image

from appliance.cli import main
from appliance.recordings.recording import load
from tests.fakebus.rig import STETHO, wait_for


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    monkeypatch.setenv("ALSA_CONFIG_PATH", os.devnull)  # no sound from the tests


@pytest.mark.realtime
def test_real_hearts_are_recorded_with_their_labelled_rates(shared, tmp_path):
    labelled = {"50229_MV": 113.5, "a0020": 91.0}
    runs = {}
    for name in labelled:
        arguments = ["--input", shared / "samples" / f"{name}.wav", "--data", tmp_path / name]
        arguments += ["--headless", "--seconds", "15", "--screenshot", tmp_path / f"{name}.png"]
        runs[name] = subprocess.Popen([STETHO, "demo", *arguments], stdout=subprocess.PIPE, text=True)
    for name, bpm in labelled.items():
        printed = runs[name].communicate(timeout=90)[0]
        folder = tmp_path / name / "000001"
        assert runs[name].returncode == 0
        assert printed.count(" bpm") > 5
        assert not load(folder).synthetic
        assert soundfile.info(folder / "sound.wav").frames == 15 * 8000
        findings = json.loads((folder / "recording.json").read_text())["findings"]
        assert findings["heart_rate_bpm"] == pytest.approx(bpm, abs=3)
        with Image.open(tmp_path / f"{name}.png") as picture:
            assert picture.size == (128, 64)
            assert 0.1 < np.mean(np.asarray(picture) == 0) < 0.5


@pytest.mark.realtime
def test_in_a_terminal_the_keys_work_the_buttons(tmp_path):
    terminal_fd, demo_fd = pty.openpty()
    demo = subprocess.Popen([STETHO, "demo"], stdin=demo_fd, stdout=demo_fd, stderr=demo_fd)
    shown = bytearray()

    def type_and_wait(keys, condition, what):
        def is_met():
            while select.select([terminal_fd], [], [], 0)[0]:
                shown.extend(os.read(terminal_fd, 65536))
            return condition()

        os.write(terminal_fd, keys)
        wait_for(is_met, what)

    try:
        type_and_wait(b"", lambda: b"q quit" in shown, "the device")
        assert "1 MODE   2 +   3 \u2212   4 \u25cf REC   m MENU   l lift".encode() in shown
        type_and_wait(b"m", lambda: b"1 BACK" in shown, "the menu")
        type_and_wait(b"441", lambda: b"press l to lift" in shown, "the second site of an examination")
        type_and_wait(b"l", lambda: b"press l to put it back" in shown, "the lift")
        for arguments in (["mode", "lung"], ["record"]):
            assert CliRunner().invoke(main, ["ctl", *arguments]).exit_code == 0
        assert "2000 Hz, lung mode" in CliRunner().invoke(main, ["status"]).stdout
        type_and_wait(b"q", lambda: demo.poll() is not None, "the end")
    finally:
        demo.kill()
        demo.wait()
        os.close(terminal_fd)
        os.close(demo_fd)
    assert (demo.returncode, load(tmp_path / "stetho" / "000001").ended) == (0, "shutdown")
    assert load(tmp_path / "stetho" / "000001").synthetic
    assert b"\x1b[?25h" in shown
    assert b"The demo is silent" in shown


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--input", "absent.wav"], 1, "absent.wav"),
        (["--case", "broken"], 2, "normal"),
        (["--input", "a.wav", "--bpm", "60"], 2, "Choose one"),
        (["--browser", "--headless"], 2, "--browser"),
        (["--browser", "--input", "absent.wav"], 1, "absent.wav"),
        (["--bpm", "nan"], 2, "not a number"),
        (["--seconds", "0"], 2, "--seconds"),
        (["--seconds", "0.1", "--data", f"{os.devnull}/data"], 1, "Not recording"),
        (["--screenshot", "/no/such/folder/lcd.png"], 1, "screenshot"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(arguments, status, words):
    done = subprocess.run([STETHO, "demo", *arguments], capture_output=True, text=True, timeout=60)
    assert done.returncode == status
    assert words in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("arguments", [["--help"], ["status"], ["ctl", "stop"], ["config"], ["list"]])
def test_quick_commands_import_no_numpy(arguments, tmp_path):
    if arguments[0] in ("status", "ctl"):  # with the default socket, `ctl stop` would stop a real kit's recording
        (tmp_path / "stetho.toml").write_text(f"[control]\nsocket = '{tmp_path / 'control'}'\n")
        arguments = [*arguments, "--config", tmp_path / "stetho.toml"]
    done = subprocess.run([sys.executable, "-X", "importtime", STETHO, *arguments], capture_output=True, text=True)
    assert "click" in done.stderr
    assert "numpy" not in done.stderr


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        ("daemon.capture.sampler, appliance.daemon.boot", "numpy"),
        ("daemon.main_loop, appliance.analysis.live", "scipy"),
    ],
)
def test_the_daemon_starts_without_the_heavy_imports(modules, unwanted):
    check = f"import sys, appliance.{modules}; sys.exit({unwanted!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
