"""Writes the report of `stetho diagnose`, which describes a kit for remote support.

The report contains no patient's sound or findings. It is made outside the daemon, so it works when the daemon is down.
"""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import asdict
from datetime import UTC, datetime
from importlib import metadata
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any

from appliance import __version__, process_load
from appliance.control_client import ask
from appliance.daemon.storage import drain_log
from appliance.devices.gauge import EMPTY_PERCENT
from appliance.errors import StethoError
from appliance.recordings import recording
from appliance.settings import config

# A journal entry with one of these fields has a patient's live readings in its message, so it is left out.
_PATIENT_FIELDS = {"STETHO_BPM", "STETHO_QUALITY"}
_JOURNAL_LINES = 400
_JOURNAL_SEARCHED = 50_000  # most entries are live status, so many must be read to find the others
_SELFTEST_TIMEOUT_S = 180
_SYSTEM_FILES = (
    "/proc/device-tree/model",
    "/proc/cmdline",
    "/proc/loadavg",
    "/proc/asound/cards",
    "/proc/asound/pcm",
    "/boot/firmware/config.txt",
    "/boot/firmware/stetho-board.txt",
    "/sys/module/spidev/parameters/bufsiz",
    "/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor",
    "/sys/devices/system/cpu/cpu0/cpufreq/scaling_cur_freq",
    "/sys/devices/platform/soc/soc:firmware/get_throttled",
    "/sys/class/thermal/thermal_zone0/temp",
)
_CPU_SAMPLED_S = 3.0
_SYNCS, _SYNCED_BYTES = 10, 8000  # the recorder also syncs 8,000 bytes of sound (half a second) at a time
_MIN_FALL_PERCENT = 10  # over a smaller fall, the gauge's own errors outweigh the drain
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def describe(config_path: Path | None) -> str:
    """Returns the report. It is run on broken kits, so a section that fails says why and the others still follow."""
    try:
        settings, mistake = config.in_force(config_path)
        configuration = f"{mistake or ''}\n{_json(asdict(settings))}"
    except StethoError as error:
        settings = config.Config()
        configuration = f"{error}\nThe rest of this file assumes the defaults."
    sections: dict[str, Callable[[], str]] = {
        "Versions": _versions,
        "Configuration": lambda: configuration,
        "System": _system,
        "Storage": lambda: _storage(settings.storage.directory),
        "Battery": lambda: _battery(settings.storage.directory),
        "Daemon": lambda: _daemon(settings.control.socket),
        "Timing": lambda: _timing(settings.control.socket),
        "Self-test": lambda: _selftest(config_path),
        "Journal": lambda: _journal("--unit=stetho*"),
        "Kernel warnings": lambda: _journal("--dmesg", "--priority=warning"),
    }
    paragraphs = [f"stetho {__version__}, at {datetime.now(UTC):%Y-%m-%d %H:%M} UTC by the kit's own clock"]
    for title, gather in sections.items():
        try:
            body = gather()
        except (StethoError, OSError, subprocess.TimeoutExpired) as error:
            body = f"Not available: {error}"
        paragraphs.append(f"== {title} ==\n{body.strip()}")
    return _CONTROL_CHARACTERS.sub("?", "\n\n".join(paragraphs)) + "\n"


def _json(value: object) -> str:
    return json.dumps(value, indent=2, default=str, ensure_ascii=False)


def _versions() -> str:
    # If a package is installed twice, Python uses the first copy on its path.
    packages = {found.name: found.version for found in reversed(list(metadata.distributions()))}
    listed = ", ".join(sorted((f"{name} {version}" for name, version in packages.items()), key=str.lower))
    return f"{platform.platform()}\nPython {platform.python_version()}\n{listed}"


def _system() -> str:
    devices = sorted(path.name for kind in ("spidev*", "i2c-*", "gpiochip*") for path in Path("/dev").glob(kind))
    lines = [platform.freedesktop_os_release()["PRETTY_NAME"], f"Buses: {' '.join(devices) or 'none'}"]
    for path in filter(Path.exists, map(Path, _SYSTEM_FILES)):
        try:
            text = path.read_text(errors="replace").rstrip("\0")
        except OSError as error:
            text = f"Not available: {error.strerror}"
        lines += [f"{path}:", *(f"  {line}" for line in text.splitlines() if line and not line.startswith("#"))]
    return "\n".join(lines)


def _storage(directory: Path) -> str:
    """Reports the free space, and measures how long the disk takes to sync."""
    count = len(recording.folders(directory))
    usage = shutil.disk_usage(directory)
    room = f"{count} recordings in {directory}; {usage.free // 2**20} of {usage.total // 2**20} MiB free"
    took_ms = []
    try:
        with tempfile.TemporaryFile(dir=directory, buffering=0) as probe:
            for _ in range(_SYNCS):
                began_s = time.monotonic()
                probe.write(os.urandom(_SYNCED_BYTES))
                os.fsync(probe.fileno())
                took_ms.append(1000 * (time.monotonic() - began_s))
    except OSError as error:
        return f"{room}\nIt cannot be written: {error.strerror}"
    return f"{room}\nHalf a second of sound syncs in {median(took_ms):.1f} ms, and {max(took_ms):.1f} at most"


def _battery(directory: Path) -> str:
    try:
        discharges = drain_log.read(directory)
    except FileNotFoundError:
        return "No discharge is recorded. Run the kit on its battery for two hours or more, and ask again."
    except ValueError as error:
        raise StethoError(f"{drain_log.FILE} is damaged: {error}. The next discharge replaces it.") from error
    return "\n\n".join(["The last discharges, newest first.", *map(_discharge, reversed(discharges))])


def _discharge(discharge: drain_log.Discharge) -> str:
    first, last = discharge.readings[0], discharge.readings[-1]
    hours, fall = (last.at_s - first.at_s) / 3600, first.percent - last.percent
    lines = [
        f"From {first.percent:.1f}% to {last.percent:.1f}% in {hours:.1f} hours, by the {discharge.gauge.upper()}."
    ]
    if fall >= _MIN_FALL_PERCENT and hours > 0:
        rate = fall / hours
        lines.append(
            f"Drain: {rate:.1f}% an hour, at which a full charge lasts {(100 - EMPTY_PERCENT) / rate:.1f} hours."
        )
    else:
        lines.append("That is too little to give the drain.")
    lines.append("  minute  percent   volts")
    for reading in discharge.readings:
        lines.append(f"  {(reading.at_s - first.at_s) / 60:6.0f}  {reading.percent:7.1f}  {reading.volts:6.3f}")
    return "\n".join(lines)


def _daemon(socket: Path) -> str:
    status = ask(socket, "status")
    return _json({key: status.get(key) for key in ("problems", "counters")})  # the other fields are about the patient


def _timing(socket: Path) -> str:
    """Reports the daemon's own timing measurements, and the memory and CPU time that it uses."""
    measurements = ask(socket, "timing")
    if "Process" not in measurements:
        return "This daemon does not measure it."
    pid = int(measurements.pop("Process"))
    lines = [f"{name}: {text}" for name, text in measurements.items()]
    before, began_s = process_load.threads(pid), time.monotonic()
    if before:
        time.sleep(_CPU_SAMPLED_S)
        elapsed_s, after = time.monotonic() - began_s, process_load.threads(pid)
        lines.append(f"Memory (PSS), all processes: {process_load.memory_mib(pid):.0f} MiB")
        lines.append("Share of a core, and real-time priority, by thread:")
        for thread_id, thread in after.items():
            if thread_id in before:
                share = (thread.cpu_s - before[thread_id].cpu_s) / elapsed_s
                lines.append(f"  {share:6.1%} {thread.priority:3}  {thread.name}")
    return "\n".join(lines)


def _selftest(config_path: Path | None) -> str:
    # The self-test runs in its own process, so that a driver that hangs or crashes spoils only this section.
    command = [sys.executable, "-c", "from appliance.cli import main; main()", "selftest", "--json"]
    if config_path:
        command += ["--config", str(config_path)]
    done = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=_SELFTEST_TIMEOUT_S,
        check=False,
    )
    return f"{done.stdout}{done.stderr}Exit status {done.returncode}"


def _journal(*matches: str) -> str:
    with closing(_entries(matches)) as entries:
        wanted = (entry for entry in entries if not _PATIENT_FIELDS & entry.keys())
        lines = [_line(entry) for entry in islice(wanted, _JOURNAL_LINES)]
    return "\n".join(reversed(lines)) or "No entries. Without sudo, the journal may be closed to you."


def _entries(matches: tuple[str, ...]) -> Generator[dict[str, Any], None, None]:
    """Yields the journal entries that match, newest first."""
    command = ["journalctl", "--output=json", "--reverse", f"--lines={_JOURNAL_SEARCHED}", *matches]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as journalctl:
        yield from map(json.loads, journalctl.stdout or ())


def _line(entry: dict[str, Any]) -> str:
    message = entry.get("MESSAGE")
    if isinstance(message, list) and all(isinstance(byte, int) for byte in message):  # journalctl's form for binary
        message = bytes(message).decode(errors="replace")
    # The boot ID and the time since boot put the entries in order even when the date is wrong.
    since_boot_s = int(entry["__MONOTONIC_TIMESTAMP"]) / 1e6
    return f"boot {entry['_BOOT_ID'][:6]} {since_boot_s:9.1f} s  {entry.get('SYSLOG_IDENTIFIER', '?')}: {message}"
