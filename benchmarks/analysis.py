"""Measures the analysis: its time for a short recording against BioSPPy's, for long recordings, and when live.

    pip install biosppy peakutils    # for the comparison alone; without them it is skipped
    python benchmarks/analysis.py

Times are CPU times, and each is the least of several runs.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import time
import tracemalloc
from functools import partial

import numpy as np

from appliance.analysis.analyzer import Analyzer, analyze
from appliance.analysis.live import LiveAnalyzer
from appliance.constants import SOUND_RATE_HZ
from appliance.generator.heart import generate


def cpu_s(work, runs):
    times_s = []
    for _ in range(runs):
        started = time.process_time()
        work()
        times_s.append(time.process_time() - started)
    return min(times_s)


def against_biosppy():
    try:
        from biosppy.signals.pcg import pcg
    except ImportError:
        pcg = None
    for rate_hz in (2000, 4000, 8000):
        sound = generate("normal", seconds=12, rate_hz=rate_hz, snr_db=15).cut(12).sound.astype(float)
        ours_s = cpu_s(partial(analyze, sound, rate_hz), 100)
        rival = "BioSPPy is not installed"
        if pcg:
            theirs_s = cpu_s(partial(pcg, sound, rate_hz, show=False), 4)
            rival = f"BioSPPy {theirs_s * 1000:.0f} ms, {theirs_s / ours_s:.0f} times as long"
        print(f"12 s at {rate_hz} Hz: {ours_s * 1000:.1f} ms; {rival}")


def stream(minute, minutes):
    analyzer = Analyzer(SOUND_RATE_HZ)
    for _ in range(minutes):
        analyzer.feed(minute)
    return analyzer.finish()


def long_recordings(minute):
    for minutes in (6, 60):
        taken_s = cpu_s(partial(stream, minute, minutes), 3)
        tracemalloc.start()
        stream(minute, minutes)
        peak_mib = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        print(f"{minutes} minutes: {taken_s:.2f} s, {peak_mib:.1f} MiB at most")


def listen(minute, ecg):
    live = LiveAnalyzer()
    for sound, leads in zip(np.split(minute, 120), [None] * 120 if ecg is None else np.split(ecg, 120), strict=True):
        live.feed(sound, leads, 1000)


def main():
    against_biosppy()
    heart = generate("aortic-stenosis", seconds=60, snr_db=15).cut(60)
    long_recordings(heart.sound)
    idle = np.random.default_rng(0).normal(0, 5e-4, len(heart.sound))
    for name, *signals in (
        ("a heart", heart.sound, None),
        ("with ECG", heart.sound, heart.ecg[::8]),
        ("idle", idle, None),
    ):
        print(f"Live, {name}: {cpu_s(partial(listen, *signals), 3) / 60:.2%} of a core")


if __name__ == "__main__":
    main()
