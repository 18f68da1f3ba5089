"""Runs the whole daemon on one core that is slowed to a tenth of its speed: python -m benchmarks.slow

It records, analyses, draws and plays to a card that keeps time, over the fake bus. thief.c takes the rest of the core,
which needs real-time priority, so run this as root. Exits with 1 if the recording has a gap or the card ran dry,
except where the whole machine stood still, as a virtual one does at times.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from statistics import median

import click
import numpy as np

from appliance.control_client import ask
from appliance.generator.heart import generate
from appliance.recordings.recording import load
from benchmarks.machine import stolen_s
from tests.fakebus import rig

BPM = 72
NEAR_S = 0.3  # the uncertainty of a time in the recording: one step of the history and one frame
USUAL_PAUSE_S = 0.003  # a stall of the whole machine explains a gap that is at most this much longer
LEAST_SPARE_S = 0.03  # stalls explain an underrun only if they add up to this much
CORE = max(os.sched_getaffinity(0))


@contextmanager
def on_the_core():
    """Pins this process to `CORE`, and afterwards to the other cores. A process started meanwhile stays on `CORE`."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {CORE})
    try:
        yield
    finally:
        os.sched_setaffinity(0, before - {CORE} or before)


def loop_s():
    """Times a fixed piece of Python on `CORE`, at a priority that only the thief exceeds."""
    took_s = []
    with on_the_core():
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
        for _ in range(9):
            began_s = time.monotonic()
            sum(number * number for number in range(100_000))
            took_s.append(time.monotonic() - began_s)
            time.sleep(0.1)
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    return median(took_s)


def slow_down(stack, folder, speed):
    """Starts the thief, and returns the share of the core's speed that is left.

    Each context switch also costs time, so the thief's share is adjusted by trial until `speed` is reached.
    """
    subprocess.run(["cc", "-O2", "-o", folder / "thief", Path(__file__).with_name("thief.c")], check=True)
    stalls = stack.enter_context((folder / "stalls").open("w"))
    free_s, share, thief = loop_s(), 1.4 * speed, None
    for _ in range(6):
        if thief:
            thief.kill()
        with on_the_core():
            thief = stack.enter_context(subprocess.Popen([folder / "thief", str(share)], stdout=stalls))
        stack.callback(thief.kill)
        left = free_s / loop_s()
        if abs(left / speed - 1) < 0.08:
            break
        share = max(share + speed - left, speed)  # a bad timing must not make the thief take the whole core
    return left


def near(stalls, at_s):
    """The lengths of the whole machine's stalls at about that time."""
    return [length_s for ended_s, length_s in stalls if abs(ended_s - at_s) < NEAR_S]


@click.command(help=__doc__)
@click.option("--seconds", type=click.IntRange(10, 840), default=600, show_default=True)
@click.option("--speed", type=click.FloatRange(0.02, 0.5), default=0.1, show_default=True)
@click.option("--chip", type=click.Choice(["adc122s021", "mcp3208", "mcp3008"]), default="adc122s021")
def main(seconds, speed, chip):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        heart = generate("normal", bpm=BPM, seconds=30, snr_db=25).sound * 12000
        hum = 300 * np.sin(2 * np.pi * 50 / 8000 * np.arange(len(heart)))  # which the listening chain must then fit
        (heart + hum).astype(np.int16).tofile(folder / "sound.raw")
        adapter = rig.UsbAdapter(folder)
        adapter.plug()
        env = rig.environment(rig.build(folder), chip=chip, bufsiz=65536, sound=folder / "sound.raw")
        left, stolen = slow_down(stack, folder, speed), stolen_s()
        with on_the_core():
            daemon = stack.enter_context(closing(rig.Running(folder, env | adapter.environment, adc={"chip": chip})))
        rig.wait_for(daemon.status, "a status", 120)
        print(f"{chip} at {left:.3f} of a core's speed: up after {time.monotonic() - daemon.launched_s:.0f} s")
        rates = []
        for _ in range(seconds // 5):
            time.sleep(5)
            rates.append(ask(daemon.socket, "status")["heart_rate_bpm"])
        timing, counters = ask(daemon.socket, "timing"), ask(daemon.socket, "status")["counters"]
        origin_s, stolen = time.monotonic() - counters["samples"] / 8000, stolen_s() - stolen
        underruns_s, gaps = adapter.underruns_s(), load(daemon.data / "000001").gaps
        stalls = [tuple(map(float, line.split())) for line in (folder / "stalls").read_text().splitlines()]
        print(*daemon.logged("gear"), sep="\n")
    print(*(f"{name}: {text}" for name, text in timing.items() if name != "Process"), sep="\n")
    print(f"A rate within 2 of the truth: {sum(abs((rate or 0) - BPM) < 2 for rate in rates)} of {len(rates)} looks")
    print("Counted by the daemon:", {name: count for name, count in counters.items() if count})
    own_underruns = sum(sum(near(stalls, at_s)) < LEAST_SPARE_S for at_s in underruns_s)
    own_gaps = sum(max([0, *near(stalls, origin_s + gap.start_s)]) < gap.duration_s - USUAL_PAUSE_S for gap in gaps)
    print(f"The whole machine stood still for 5 ms or more {len(stalls)} times; a hypervisor took {stolen:.2f} s")
    print("Underruns at", [f"{at_s - origin_s:.1f} s" for at_s in underruns_s[:12]])
    print(f"Underruns, by the card: {len(underruns_s)}, of which {own_underruns} without such a stall to match")
    print(f"Gaps in the recording: {len(gaps)}, of which {own_gaps} without such a stall to match")
    sys.exit(int(own_gaps + own_underruns > 0))


if __name__ == "__main__":
    main()
