import json
import os
import re
import subprocess
from dataclasses import replace
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from appliance import __version__
from appliance.cli import main
from appliance.daemon.control import journal
from appliance.daemon.control.status import StatusReporter
from appliance.recordings.recording import Mark
from appliance.sim.gauge import Max17048
from tests.daemon.battery_bench import BatteryBench
from tests.daemon.test_status import STEADY
from tests.kit import add_recording, daemon, write_settings


def journal_entries(monkeypatch):
    """Makes journal entries with the daemon's own code, and returns them newest first, as journalctl would."""
    sent = []
    bindings = SimpleNamespace(send=lambda message, **fields: sent.append({"MESSAGE": message, **fields}))
    monkeypatch.setattr(journal, "_bindings", lambda: (None, bindings))
    monkeypatch.setattr(journal, "_JOURNAL_SOCKET", os.devnull)
    log = journal.Journal().log
    log(journal.WARNING, "The ADC is silent", event="problem", part="adc")
    reporter = StatusReporter(log, lambda line: None)
    for minute in range(1000):
        reporter.update(replace(STEADY, heart_rate_bpm=137.0, irregular=True), 60 * minute)
    reporter.update(replace(STEADY, heart_rate_bpm=None, reason="no contact", quality=0), 60_000)
    assert len(sent) == 1002
    return [{"MESSAGE": list(b"LCD \x1b[2J failed \xff")}, *reversed(sent)]


@pytest.fixture
def diagnose(tmp_path, monkeypatch):
    common = {"__MONOTONIC_TIMESTAMP": "2500000", "_BOOT_ID": "abcdef0123", "SYSLOG_IDENTIFIER": "stetho"}
    (tmp_path / "journal").write_text(
        "".join(json.dumps(common | entry) + "\n" for entry in journal_entries(monkeypatch))
    )
    (tmp_path / "journalctl").write_text(f"#!/bin/sh\nexec cat {tmp_path}/journal\n")
    (tmp_path / "journalctl").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "mock")
    monkeypatch.chdir(tmp_path)

    def run(settings):
        result = CliRunner().invoke(main, ["diagnose", "--config", str(settings)], catch_exceptions=False)
        assert result.exit_code == 0
        return (tmp_path / "stetho-support.txt").read_text()

    return run


def test_file_describes_the_kit_and_nothing_of_a_patient(tmp_path, diagnose):
    add_recording(tmp_path / "data", 1, marks=(Mark(1.0, "bed 12"),))
    with daemon(tmp_path, {"counters": {"gaps": 41}, "murmur": "present", "note": "bed 12"}):
        text = diagnose(write_settings(tmp_path, '[kit]\nname = "Ward 3"'))
    for wanted in (f"stetho {__version__}", "numpy ", '"name": "Ward 3"', '"gaps": 41', "1 recordings", "Exit status"):
        assert wanted in text
    assert text.index("stetho: The ADC is silent") < text.index("stetho: LCD ?[2J failed")
    for private in ("137 bpm", "irregular", '"murmur"', "no contact", "bed 12"):
        assert private not in text


def test_broken_kit_is_still_described(tmp_path, diagnose, monkeypatch):
    def hang(command, **options):
        raise subprocess.TimeoutExpired("selftest", options["timeout"])

    monkeypatch.setattr(subprocess, "run", hang)
    text = diagnose(write_settings(tmp_path))
    for reason in ("Cannot read the recordings", "stetho is not running", "timed out", "The ADC is silent"):
        assert reason in text


def test_the_drain_is_given_after_the_cell_ran_flat_and_with_no_daemon(tmp_path, diagnose, monkeypatch):
    monkeypatch.setattr("appliance.diagnose._selftest", lambda _: "")  # it takes seconds
    settings, data = write_settings(tmp_path), tmp_path / "data"
    data.mkdir()
    assert "No discharge is recorded" in diagnose(settings)
    BatteryBench(data, Max17048, 40).run_flat([660])
    BatteryBench(data, Max17048, 20).run(30)
    text = diagnose(settings)
    drain = re.search(r"(?s)too little.*Drain: (.+?)% an hour, at which a full charge lasts (.+?) ", text)
    percent_an_hour, hours = drain.groups()
    assert float(percent_an_hour) == pytest.approx(10, abs=0.11)
    assert float(hours) == pytest.approx(9.7, abs=0.11)
    (data / "battery.json").write_text("[{")
    assert "battery.json is damaged" in diagnose(settings)


def test_bad_setting_is_quoted(tmp_path, diagnose, monkeypatch):
    monkeypatch.setattr("appliance.diagnose.ask", lambda *_: {"counters": {}})  # the defaults name the real socket
    assert "adc.chip must be one of" in diagnose(write_settings(tmp_path, '[adc]\nchip = "mcp3009"'))


def test_place_that_cannot_be_written_is_refused(tmp_path):
    result = CliRunner().invoke(main, ["diagnose", "-o", str(tmp_path / "missing/support.txt")])
    assert result.exit_code == 1
    assert "Choose another place" in result.output
