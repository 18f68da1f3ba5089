"""Measures every speed and memory figure in one run, which takes 50 minutes on an otherwise idle machine.

python -m benchmarks [--quick]
"""

import subprocess
import sys
import time
from pathlib import Path

from benchmarks import machine

STETHO = Path(sys.executable).with_name("stetho")


def quick_commands():
    for argument in ("--help", "status"):
        began_s = time.monotonic()
        done = subprocess.run([sys.executable, "-X", "importtime", STETHO, argument], capture_output=True, text=True)
        imports = "imports numpy" if " numpy" in done.stderr else "does not import numpy"
        print(f"stetho {argument}: {time.monotonic() - began_s:.2f} s, and {imports}")


def main():
    quick = "--quick" in sys.argv[1:]
    machine.describe()
    quick_commands()
    runs = [
        ["-m", "benchmarks.daemon", "--seconds", "20" if quick else "120"],
        ["benchmarks/analysis.py"],
        ["benchmarks/batch.py"],
        ["benchmarks/readers.py"],
        ["-m", "benchmarks.archive"],
        ["-m", "benchmarks.stick", *(["100"] if quick else [])],
        ["-m", "benchmarks.purity"],
        ["-m", "benchmarks.latency", "--seconds", "30" if quick else "600"],
        ["-m", "benchmarks.slow", "--seconds", "30" if quick else "600"],
    ]
    failed = False
    for arguments in runs:
        print(f"\n== {' '.join(arguments)}", flush=True)
        failed |= subprocess.run([sys.executable, *arguments]).returncode != 0
    sys.exit(failed)


if __name__ == "__main__":
    main()
