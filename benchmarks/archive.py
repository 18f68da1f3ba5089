"""Times start-up, SIGTERM and listing, with no recordings and with 500 recordings of 15 minutes.

python -m benchmarks.archive [STETHO]

STETHO is another release's command, to measure in place of this one's. The sound files are sparse, and take no space.
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from appliance.api import analyze, generate
from appliance.daemon.storage import jobs
from appliance.formats.wav import header
from appliance.recordings.recording import Patient, Recording, encode, folder_name
from tests.fakebus import rig

COUNT, LENGTH_S, BOOT_S = 500, 900, 12


def fill(directory: Path) -> None:
    findings = analyze(np.tile(generate("normal", seconds=10).sound[:80_000], LENGTH_S // 10), 8000)
    stored = Recording(duration_s=LENGTH_S, ended="button", findings=findings)
    for number in range(1, COUNT + 1):
        (folder := directory / folder_name(number)).mkdir(parents=True)
        (folder / "sound.wav").write_bytes(header(8000, 8000 * LENGTH_S))
        os.truncate(folder / "sound.wav", 44 + 16000 * LENGTH_S)
        (folder / "recording.json").write_bytes(
            encode(replace(stored, id=str(number)).of(Patient(f"a-{number}", number)))
        )


def timed(work, *arguments, **options) -> float:
    began_s = time.monotonic()
    work(*arguments, **options)
    return time.monotonic() - began_s


def boot(folder: Path, library: Path, seconds: float) -> tuple[float, float]:
    """Runs the daemon for `seconds`. Returns its main process's CPU time, and how long it takes to obey SIGTERM."""
    daemon = rig.Running(folder, rig.environment(library), storage={"record_on_boot": False})
    try:
        daemon.wait_for_samples(seconds)
        ticks = Path(f"/proc/{daemon.process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]  # utime, stime
        return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"), timed(daemon.stop)
    finally:
        daemon.close()


def main() -> None:
    rig.STETHO = sys.argv[1] if sys.argv[1:] else rig.STETHO
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        library, listing = rig.build(folder), [rig.STETHO, "list", "--data", folder / "data"]
        print(f"No recordings: {boot(folder, library, BOOT_S)[0]:.2f} s of the processor in the first {BOOT_S} s")
        fill(folder / "data")
        print(f"list, with no summaries yet: {timed(subprocess.run, listing, capture_output=True, check=True):.2f} s")
        print(f"SIGTERM just after the boot: {boot(folder, library, 0)[1]:.2f} s")
        print(f"{COUNT} recordings: {boot(folder, library, BOOT_S)[0]:.2f} s of the processor in the first {BOOT_S} s")
        print(f"list: {timed(subprocess.run, listing, capture_output=True, check=True):.2f} s")
        if not sys.argv[1:]:
            script = (
                f"import {jobs.__name__} as jobs, pathlib; jobs.list_patients(pathlib.Path({str(folder / 'data')!r}))"
            )
            print(f"The Recordings screen: {timed(subprocess.run, [sys.executable, '-c', script], check=True):.2f} s")


if __name__ == "__main__":
    main()
