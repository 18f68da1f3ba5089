"""`stetho run` itself, with the real spidev, smbus2, luma.lcd, gpiozero and systemd-python, over the fake bus."""

import json
import os
import signal
import struct
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import soundfile

from appliance.control_client import ask
from appliance.generator.heart import generate
from appliance.recordings.recording import folders, load
from appliance.sim.lcd import LcdController
from appliance.ui.screen import views
from appliance.ui.screen.render import render
from tests.fakebus.rig import STETHO, UsbAdapter, environment, wait_for
from tests.tones import pitch_and_purity, tone

pytestmark = pytest.mark.realtime


@pytest.fixture
def heart(tmp_path):
    path = tmp_path / "heart.raw"
    (generate("normal", bpm=90).sound * 12000).astype(np.int16).tofile(path)
    return path


def stetho(*arguments, env=None):
    return subprocess.run([STETHO, *map(str, arguments)], capture_output=True, text=True, env=env, timeout=60)


def replayed(log):
    """Feeds the logged SPI writes to a simulated LCD, and returns it.

    The fake bus cannot see the data/command line, so a write of 128 bytes, the length of a page, is taken to be data.
    """
    lcd, written, at = LcdController(), log.read_bytes(), 0
    while at < len(written):
        (length,) = struct.unpack_from("H", written, at)
        lcd.receive(written[at + 2 : at + 2 + length], is_data=length == 128)
        at += 2 + length
    return lcd


@pytest.mark.parametrize("chip", ["adc122s021", "mcp3208", "mcp3008"])
@pytest.mark.parametrize("sclk", [1.0, 0.625])
def test_a_tone_is_stored_with_the_right_pitch_and_little_distortion(start, chip, sclk):
    daemon = start(bus={"chip": chip, "sclk": sclk}, adc={"chip": chip})
    daemon.wait_for_samples(5)
    assert daemon.stop() == 0
    (folder,) = folders(daemon.data)
    sound, rate_hz = soundfile.read(folder / "sound.wav")
    # A shared machine can stop any process for a while. The recording must say where, and be right elsewhere.
    edges = [0, *(at for gap in load(folder).gaps for at in (gap.start_s, gap.start_s + gap.duration_s)), 5]
    first_s, last_s = max(zip(edges[::2], edges[1::2], strict=True), key=lambda span: span[1] - span[0])
    pitch_hz, above_db = pitch_and_purity(sound[round(first_s * rate_hz) + 40 : round(last_s * rate_hz) - 40])
    assert last_s - first_s > 0.5
    assert pitch_hz == pytest.approx(100, rel=0.002)
    assert above_db >= 30
    assert not (folder / "ecg.wav").exists()


def test_a_sampler_that_never_sleeps_gives_up_its_priority_before_the_kernel_stops_it(start):
    daemon = start(bus={"polls": 1})
    daemon.wait_for_samples(1)
    wait_for(lambda: os.sched_getparam(daemon.children()["sampler"]).sched_priority == 0, "an ordinary priority")
    assert daemon.status()["state"] == "recording"


def test_it_reports_to_systemd_obeys_its_socket_and_draws(start, heart, tmp_path):
    daemon = start(bus={"sound": heart, "lcd": tmp_path / "lcd"}, storage={"record_on_boot": False})
    wait_for(lambda: any(line.startswith("STATUS=") and "90 bpm" in line for line in daemon.notified), "the rate")
    assert {"READY=1", "WATCHDOG=1"} <= set(daemon.notified)
    for words in (["record"], ["band", "240"], ["mark", "=1+1\x1b[2J"], ["volume", "up"]):
        assert stetho("ctl", *words, "--config", daemon.config).returncode == 0
    status = json.loads(stetho("status", "--json", "--config", daemon.config).stdout)
    assert status["state"] == "recording"
    assert status["band_hz"] == 240
    assert status["volume"] == 8
    assert status["battery_percent"] == 80
    assert "240 Hz" in stetho("status", "--config", daemon.config).stdout
    assert daemon.stop() == 0
    assert "STOPPING=1" in daemon.notified
    assert not daemon.socket.exists()

    recording = load(daemon.data / "000001")
    assert recording.ended == "shutdown"
    assert [change.band_hz for change in recording.bands] == [1000, 240]
    assert recording.findings.heart_rate_bpm == pytest.approx(90, abs=2)
    assert [mark.note for mark in recording.marks] == ["=1+1\\x1b[2J"]
    lcd = replayed(tmp_path / "lcd")
    assert np.array_equal(lcd.picture(), render(views.stopping(done=True)))
    assert lcd.data_bytes > 10 * 1024

    again = start(bus={"sound": heart})
    assert wait_for(again.status, "a status")["band_hz"] == 240
    assert again.status()["volume"] == 8


def test_with_only_an_adc_it_says_so_and_records(start):
    daemon = start(bus={"only_adc": 1}, audio={"device": "no-such-card"})
    daemon.wait_for_samples(4)
    assert set(daemon.status()["problems"]) - {"storage"} == {"lcd", "speaker", "gauge"}
    assert daemon.stop() == 0
    assert load(daemon.data / "000001").duration_s >= 4


def test_an_adapter_that_is_plugged_in_later_is_found_and_its_mixer_raised(start, tmp_path):
    adapter = UsbAdapter(tmp_path)
    daemon = start(env=adapter.environment)
    wait_for(lambda: (status := daemon.status()) and "HDMI" in status["problems"].get("speaker", ""), "the warning")
    adapter.plug()
    wait_for(lambda: "speaker" not in daemon.status()["problems"], "sound")
    assert adapter.mixer() == (0, True, False)
    assert np.abs(adapter.heard()).max() == pytest.approx(10 ** (-3 / 20), rel=0.03)


_WITH_LGPIO = """
import time
from types import SimpleNamespace
from appliance.settings.config import Pins
from appliance.devices.controls import Buttons
buttons = Buttons(SimpleNamespace(chip=0), Pins(), lambda *change: print(*change, flush=True))
print(*buttons.held(), flush=True)
input()
while not buttons.failure:
    time.sleep(0.01)
print(type(buttons.failure).__name__, flush=True)
buttons.close()
"""


def test_the_buttons_come_from_the_kernel_and_not_from_lgpios_polling(fakebus, tmp_path):
    os.mkfifo(tmp_path / "edges")
    env, pipe = environment(fakebus, buttons=tmp_path / "edges"), subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", _WITH_LGPIO], env=env, stdin=pipe, stdout=pipe, text=True) as child:
        assert child.stdout.readline() == "louder\n"
        falling, rising = (struct.pack("=QII32x", 0, way, 27) for way in (2, 1))
        (tmp_path / "edges").write_bytes(falling + rising)
        assert [child.stdout.readline() for _ in "12"] == ["record True\n", "record False\n"]
        (tmp_path / "edges").write_bytes(b"half an event")
        assert child.communicate("\n", 30)[0] == "error\n", "what ends the thread is kept for the daemon to report"
    assert child.returncode == 0


def test_killed_and_frozen_helpers_are_replaced_and_the_gap_is_marked(start, heart):
    daemon = start(bus={"sound": heart})
    wait_for(lambda: (status := daemon.status()) and status["heart_rate_bpm"], "a rate")
    os.kill(daemon.children()["analyst"], signal.SIGKILL)
    wait_for(lambda: daemon.status()["counters"]["analysis_restarts"] == 1, "the analysis restarted")
    for number, how in enumerate((signal.SIGKILL, signal.SIGSTOP), 1):
        os.kill(daemon.children()["sampler"], how)
        wait_for(lambda n=number: daemon.status()["counters"]["sampler_restarts"] == n, "the sampler restarted")
        wait_for(lambda: daemon.status()["state"] == "recording", "the recovery")
    wait_for(lambda: daemon.status()["heart_rate_bpm"], "the rate again")
    assert daemon.stop() == 0
    causes = {gap.cause for gap in load(daemon.data / "000001").gaps}
    assert {"The sampler process has stopped", "The sampler process hangs"} <= causes


def test_the_next_start_repairs_what_a_power_cut_left(start, heart):
    daemon = start(bus={"sound": heart})
    daemon.wait_for_samples(5)
    children, heard_s = daemon.children(), ask(daemon.socket, "status")["counters"]["samples"] / 8000
    daemon.process.kill()
    wait_for(lambda: not any(is_alive(pid) for pid in children.values()), "the helpers end with their daemon")
    again = start(storage={"record_on_boot": False})
    wait_for(again.status, "a status")
    assert again.stop() == 0
    recording = load(daemon.data / "000001")
    assert recording.ended == "power lost"
    assert recording.duration_s >= heard_s - 1
    assert recording.findings.heart_rate_bpm == pytest.approx(90, abs=2)


def is_alive(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


def test_a_second_daemon_is_turned_away(start, fakebus):
    daemon = start()
    wait_for(daemon.status, "a status")
    second = stetho("run", "--config", daemon.config, env=environment(fakebus))
    assert second.returncode == 1
    assert "Another stetho" in second.stderr
    assert daemon.status()["state"] == "recording"


@pytest.mark.skipif(Path("/dev/spidev0.0").exists(), reason="this machine has a real ADC")
@pytest.mark.usefixtures("fakebus")
def test_with_no_adc_the_user_gets_one_line(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    (path := tmp_path / "stetho.toml").write_text(f"storage.directory = '{tmp_path / 'data'}'")
    done = stetho("run", "--config", path)
    assert done.returncode == 1
    assert done.stderr == "Error: No ADC at /dev/spidev0.0. Enable SPI with dtparam=spi=on and reboot.\n"
    assert stetho("run", "--config", path, "--service").returncode == 75


def test_a_configuration_that_was_never_good_reaches_the_lcd_and_is_not_retried(fakebus, tmp_path):
    (path := tmp_path / "stetho.toml").write_text("adc.chp = 1")
    done = stetho("run", "--config", path, env=environment(fakebus, lcd=tmp_path / "lcd"))
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1
    assert "Did you mean adc.chip?" in done.stderr
    shown = render(views.fault(done.stderr.removeprefix("Error: ").strip()))
    assert np.array_equal(replayed(tmp_path / "lcd").picture(), shown)
    assert stetho("run", "--config", path, "--service").returncode == 1


def test_after_a_typo_it_runs_on_its_last_good_settings_and_says_so(start):
    daemon = start(bus={"chip": "mcp3008"}, adc={"chip": "mcp3008"})
    wait_for(daemon.status, "a status")
    assert daemon.stop() == 0
    again = start(bus={"chip": "mcp3008"}, adc={"chp": "mcp3008"})
    again.wait_for_samples(1)
    status = again.status()
    assert status["state"] == "recording"
    assert "Did you mean adc.chip?" in status["problems"]["configuration"]
    assert stetho("config", again.config).returncode == 1


def test_the_printed_board_runs_on_the_real_libraries_and_diagnose_has_its_timing(start, tmp_path):
    (registers := tmp_path / "registers").write_bytes(bytes.fromhex("06ff00ff 30151003140627").ljust(23, b"\0"))
    daemon = start(bus={"board": registers, "late_us": 500}, kit={"board": "rev-a"})
    wait_for(lambda: (status := daemon.status()) and "charger" in status["problems"], "the warning")
    assert registers.read_bytes()[3] == 0b111
    assert "expander" not in daemon.status()["problems"]
    assert stetho("diagnose", "--config", daemon.config, "-o", tmp_path / "support").returncode == 0
    text = (tmp_path / "support").read_text()
    assert 0.5 < float(text.partition("Pause between transfers: ")[2].split()[0]) < 2
    for wanted in ("Time of a conversion: 16.0", "main: receiver", "sampler", "Memory", "syncs in", '"underruns"'):
        assert wanted in text
    assert daemon.stop() == 0
    assert load(daemon.data / "000001").started.startswith("2027-06-14T10:15")


def test_a_sound_card_can_be_the_converter(start, tmp_path, monkeypatch):
    (tone(100, 10, rate_hz=48000) * 32767).astype(np.int16).tofile(tmp_path / "microphone.raw")
    (tmp_path / "alsa.conf").write_text(
        f'pcm.microphone {{ type file slave.pcm {{ type null }} file "/dev/null" infile "{tmp_path}/microphone.raw" }}'
    )
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "alsa.conf"))
    daemon = start(adc={"chip": "alsa", "device": "microphone"})
    daemon.wait_for_samples(2)
    assert daemon.stop() == 0
    pitch_hz, above_db = pitch_and_purity(soundfile.read(daemon.data / "000001" / "sound.wav")[0][:16000])
    assert pitch_hz == pytest.approx(100, rel=1e-4)
    assert above_db > 60
