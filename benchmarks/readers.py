"""Measures each file reader on 5 and on 50 minutes of sound. The longer file should need no more memory.

    python benchmarks/readers.py

Each file has sound at 2 kHz and an ECG. Times are CPU times. Last, a large MATLAB file is read by stetho and by scipy
with the memory of a Raspberry Pi Zero 2 W.
"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pyedflib
from scipy.io import savemat

from appliance.generator.heart import generate
from appliance.recordings.sources import open_source

RATE_HZ = 2000
PI_BYTES = 2**29
READERS = {
    "stetho": "from appliance.recordings.sources import open_source; sum(1 for _ in open_source(path).blocks())",
    "scipy": "from scipy.io import loadmat; loadmat(path, appendmat=False)",
}


def write_csv(path, sound, ecg):
    rows = np.column_stack([np.arange(len(sound)) / RATE_HZ, sound, ecg])
    np.savetxt(path, rows, "%.4f", ",", header="time,pcg,ecg", comments="")


def write_matlab(path, sound, ecg):
    savemat(path, {"pcg": sound, "ecg": ecg, "fs": RATE_HZ}, appendmat=False, do_compression=True)


def write_edf(path, sound, ecg):
    with pyedflib.EdfWriter(path, 2) as writer:
        writer.setSignalHeaders([{"label": label, "sample_frequency": RATE_HZ} for label in ("PCG", "ECG")])
        writer.writeSamples([sound, ecg])


def read(path):
    return sum(len(sound) for sound, _ in open_source(path).blocks())


def compare_with_scipy(path, sound):
    savemat(path, {"pcg": np.resize(sound.astype(float), PI_BYTES // 8), "fs": RATE_HZ}, appendmat=False)
    limited = f"import resource; resource.setrlimit(resource.RLIMIT_DATA, ({PI_BYTES},) * 2); path = {str(path)!r}"
    for name, code in READERS.items():
        done = subprocess.run([sys.executable, "-c", f"{limited}; {code}"], capture_output=True, text=True)
        outcome = done.stderr.splitlines()[-1] if done.returncode else "read"
        print(f"MATLAB, {PI_BYTES >> 20} MiB, in as much memory, by {name}: {outcome}")


def main():
    heart = generate("normal", seconds=60, rate_hz=RATE_HZ).cut(60)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording")
        for name, write in (("CSV", write_csv), ("MATLAB", write_matlab), ("EDF+", write_edf)):
            for minutes in (5, 50):
                write(str(path), *(np.tile(signal, minutes).astype(float) for signal in (heart.sound, heart.ecg)))
                began_s = time.process_time()
                assert read(path) == minutes * len(heart.sound)
                taken_s = time.process_time() - began_s
                tracemalloc.start()
                read(path)
                peak_mib = tracemalloc.get_traced_memory()[1] / 2**20
                tracemalloc.stop()
                size_mib = path.stat().st_size / 2**20
                print(f"{name}, {minutes} minutes, {size_mib:.0f} MiB: {taken_s:.2f} s, {peak_mib:.0f} MiB at most")
        compare_with_scipy(path, heart.sound)


if __name__ == "__main__":
    main()
