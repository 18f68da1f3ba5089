"""Measures what an export costs: a day of sixty patients, and one more patient on a stick that holds thousands.

python -m benchmarks.stick [PATIENTS [FOLDER]]      FOLDER keeps the sticks, to open in a browser
"""

import os
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from unittest import mock

from appliance.export.copying import export
from appliance.report import building, page
from tests.export.sticks import examine, patient
from tests.recordings.stored import heart

STETHO = Path(sys.executable).with_name("stetho")


def screen(data, numbers, seconds):
    """Stores an examination for each patient number. There are sixty a day, and every tenth has a murmur."""
    for number in numbers:
        made = heart("normal" if number % 10 else "mitral-regurgitation", seconds=max(1, seconds)).cut(seconds)
        started = datetime(2026, 1, 1, 8) + timedelta(days=(number - 1) // 60, minutes=5 * ((number - 1) % 60))
        examine(patient(number, f"Child {number}"), data, 4 * number - 3, [made] * 4, started=started.isoformat())


def measure(what, data, stick):
    with subprocess.Popen([STETHO, "export", stick, "--data", data], stdout=subprocess.DEVNULL) as process:
        _, process.returncode, used = os.wait4(process.pid, 0)
    if process.returncode:
        sys.exit(f"{what}: the export failed")
    print(f"{what}: {used.ru_utime + used.ru_stime:.1f} s of CPU, {used.ru_maxrss / 1024:.0f} MiB", flush=True)


def fill(data, stick):
    """Exports with empty pages and without syncing, because thousands of patients would otherwise take an hour."""
    with (
        mock.patch.multiple(page, render=lambda *_: b""),
        mock.patch.multiple(building, on_recording=lambda _: None, on_patient=lambda *_: None),
        mock.patch.multiple(os, fsync=lambda _: None),
    ):
        export(data, stick)


def run(root, count):
    screen(root / "day", range(1, 61), 12)
    measure("60 patients, four sites of 12 s each", root / "day", root / "day-stick")
    print(f"  which take {sum(path.stat().st_size for path in (root / 'day-stick').rglob('*')) / 1e6:.0f} MB")
    measure("The same again", root / "day", root / "day-stick")
    screen(root / "crowd", range(1, count + 1), 0.5)
    if not (child := os.fork()):  # a process's peak memory passes to those that it starts
        fill(root / "crowd", root / "crowd-stick")
        os._exit(0)
    os.waitpid(child, 0)
    screen(root / "new", [count + 1], 12)
    measure(f"One patient onto a stick with {count}", root / "new", root / "crowd-stick")
    measure(f"A kit that still holds those {count}", root / "crowd", root / "crowd-stick")
    print(f"  index.html has {(root / 'crowd-stick/index.html').stat().st_size / 1e6:.1f} MB")


def main():
    with tempfile.TemporaryDirectory() as folder:
        run(Path(sys.argv[2] if sys.argv[2:] else folder), int(sys.argv[1]) if sys.argv[1:] else 5000)


if __name__ == "__main__":
    main()
