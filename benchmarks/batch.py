"""Times `stetho analyze --json` on many 12 s files at 4 kHz against BioSPPy, by the wall clock, start-up included.

    pip install biosppy peakutils    # for the comparison alone; without them it is skipped
    python benchmarks/batch.py [--files N] [--against CHECKOUT]

CHECKOUT is another version's source, run by the same Python. Each time is the least of several runs. BioSPPy takes the
files one after another, as its users' scripts do, and its imports are not counted.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # on a busy machine, more threads make BioSPPy ten times slower

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import soundfile

from appliance.generator.cases import HEART_CASES
from appliance.generator.heart import generate

RATE_HZ = 4000
HEARTS = 30  # this many files differ, and the others are copies of them


def write_files(folder, count):
    paths = [folder / f"{number:05}.wav" for number in range(count)]
    for number, path in enumerate(paths):
        if number < HEARTS:
            case = list(HEART_CASES)[number % len(HEART_CASES)]
            heart = generate(case, bpm=60 + 2 * number, seconds=12, rate_hz=RATE_HZ, seed=number, snr_db=15)
            soundfile.write(path, heart.cut(12).sound, RATE_HZ)
        else:
            path.write_bytes(paths[number % HEARTS].read_bytes())
    return paths


def least_s(work, runs):
    times_s = []
    for _ in range(runs):
        began_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - began_s)
    return min(times_s)


def stetho(checkout, paths, cores):
    command = [sys.executable, "-c", "from appliance.cli import main; main()", "analyze", "--json", *paths]
    pin = partial(os.sched_setaffinity, 0, cores)
    printed = subprocess.run(command, cwd=checkout, preexec_fn=pin, stdout=subprocess.PIPE, check=True).stdout
    assert printed.count(b"\n") == len(paths)


def biosppy_s_a_file(paths):
    try:
        from biosppy.signals.pcg import pcg
    except ImportError:
        return None

    def analyze_all():
        for path in paths:
            with suppress(ValueError):  # it gives up on some hearts, which only shortens its time
                pcg(*soundfile.read(path), show=False)

    return least_s(analyze_all, 2) / len(paths)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--files", type=int, default=1000)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    options = parser.parse_args()
    cores = sorted(os.sched_getaffinity(0))
    checkouts = {"This version": Path(__file__).resolve().parents[1], str(options.against): options.against}
    with tempfile.TemporaryDirectory() as folder:
        # Let Python cache its bytecode, so that start-up takes as long as it does after an install.
        os.environ.update(PYTHONPYCACHEPREFIX=folder, PYTHONDONTWRITEBYTECODE="")
        paths = write_files(Path(folder), options.files)
        rival_s = biosppy_s_a_file(paths[:HEARTS:4])
        print(f"Load average {os.getloadavg()[0]:.1f}.", f"BioSPPy: {1000 * rival_s:.0f} ms a file" if rival_s else "")
        for name, checkout in checkouts.items():
            if checkout is None:
                continue
            few = (f"{n} in {least_s(partial(stetho, checkout, paths[:n], cores), 7):.2f} s" for n in (1, 4, 16))
            print(f"{name}: {', '.join(few)}")
            for used in dict.fromkeys((1, len(cores))):
                each_s = least_s(partial(stetho, checkout, paths, cores[:used]), 3) / len(paths)
                ratio = f", {rival_s / each_s:.0f} times BioSPPy's speed" if rival_s else ""
                print(
                    f"  {len(paths)} on {used} of {len(cores)} cores: {1000 * each_s:.2f} ms a file{ratio}", flush=True
                )


if __name__ == "__main__":
    main()
