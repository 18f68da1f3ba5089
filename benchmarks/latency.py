"""Measures the delay and the dropouts from the converter to the sound card: python -m benchmarks.latency

It runs the real `stetho run`, recording and analysing, over the fake SPI bus of the tests and through real ALSA into a
paced sink. The bus plays a heart, a steady tone and a pip every second, all tied to the monotonic clock. The delay is
read from when each pip reaches the sink. Dropouts are counted in the tone as it was played, since ALSA does not report
them all. Exits with 1 if the median pip took over 45 ms, or there was a dropout.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
import numpy as np
import soxr
from scipy import signal

from appliance.constants import SOUND_RATE_HZ
from appliance.dsp.arrays import Floats
from benchmarks.machine import stolen_s
from benchmarks.paced_sink import DEVICE, RATE_HZ, SinkRecording, paced_sink
from tests.fakebus import rig

LIMIT_MS = 45
# These are far enough from each other and from the heart to be filtered apart, and are not harmonics of the mains.
TONE_HZ, PIP_HZ = 333, 730
PIP_AT_S = 0.7
SETTLING_S = 3
WORK_RATE_HZ = 4000


def probe() -> Floats:
    """One second of the heart, the tone and a pip, which the bus plays in a loop."""
    t = np.arange(SOUND_RATE_HZ) / SOUND_RATE_HZ

    def pulse(at_s: float, hz: float, width_s: float) -> Floats:
        return np.exp(-0.5 * ((t - at_s) / width_s) ** 2) * np.cos(2 * np.pi * hz * (t - at_s))

    heart = 0.2 * pulse(0.1, 45, 0.02) + 0.15 * pulse(0.42, 70, 0.012)
    return heart + 0.04 * np.sin(2 * np.pi * TONE_HZ * t) + 0.08 * pulse(PIP_AT_S, PIP_HZ, 0.003)


def around(sound: Floats, hz: float) -> Floats:
    """The complex envelope of what lies within 100 Hz of a frequency, not shifted in time."""
    turned = sound * np.exp(-2j * np.pi * hz * np.arange(len(sound)) / WORK_RATE_HZ)
    return signal.sosfiltfilt(signal.butter(4, 100, fs=WORK_RATE_HZ, output="sos"), turned)


def delays_ms(sound: Floats, recording: SinkRecording, first: int) -> Floats:
    """The delay of each whole pip in `sound`, which begins at the sink's sample `first`."""
    pips = np.abs(around(sound, PIP_HZ))
    usual = np.median([second.max() for second in np.array_split(pips, len(pips) // WORK_RATE_HZ)])
    peaks = signal.find_peaks(pips, height=(0.8 * usual, 1.2 * usual), distance=WORK_RATE_HZ // 2)[0]
    return (recording.times_s(first + peaks * (RATE_HZ / WORK_RATE_HZ)) - PIP_AT_S) % 1 * 1000


def breaks_s(sound: Floats) -> tuple[list[float], list[float]]:
    """Returns the times of dropouts, and the times of blemishes such as a bridged gap between two bursts.

    A dropout is 10 ms without the tone, or a cut or a hold-up of any length, which leaves the tone's phase shifted.
    """
    ms = WORK_RATE_HZ // 1000
    tone = around(sound, TONE_HZ)
    tone /= np.median(np.abs(tone))
    marred = (np.abs(tone - np.roll(tone, 5 * ms)) > 0.2) | (np.abs(tone) < 0.5)
    marred[: 100 * ms] = marred[-100 * ms :] = False
    places = np.flatnonzero(marred)
    dropouts, blemishes = [], []
    for group in np.split(places, np.flatnonzero(np.diff(places) > 200 * ms) + 1) if len(places) else []:
        span = tone[group[0] - 10 * ms : group[-1] + 10 * ms]
        # The speaker's drift correction also turns the phase. Its rate is measured just before, and subtracted.
        turn = np.angle(span[0] / tone[group[0] - 60 * ms]) * len(span) / (50 * ms)
        shifted = abs(np.angle(span[-1] / span[0] * np.exp(-1j * turn))) > 0.4
        is_dropout = shifted or (np.abs(span) < 0.5).sum() >= 10 * ms
        (dropouts if is_dropout else blemishes).append(group[0] / WORK_RATE_HZ)
    return dropouts, blemishes


@click.command(help=__doc__)
@click.option("--seconds", type=click.IntRange(5, 3600), default=600, show_default=True)
@click.option("--busy", type=click.IntRange(0), default=os.cpu_count(), help="Busy loops; one a core by default.")
@click.option("--chip", type=click.Choice(["adc122s021", "mcp3208", "mcp3008"]), default="adc122s021")
@click.option("--sclk", type=click.FloatRange(0.4, 1), default=1.0, help="The share of its speed that SPI runs at.")
def main(seconds: int, busy: int, chip: str, sclk: float) -> None:
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        np.rint(probe() * 32767).astype(np.int16).tofile(folder / "probe.raw")
        bus = rig.environment(rig.build(folder), chip=chip, sclk=sclk, sound=folder / "probe.raw")
        sink, recording = stack.enter_context(paced_sink(folder))
        for _ in range(busy):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"])).kill)
        daemon = rig.Running(folder, bus | sink, adc={"chip": chip}, audio={"device": DEVICE})
        stack.callback(daemon.close)
        stack.callback(daemon.stop)

        deadline_s = time.monotonic() + 60
        while not any(recording.data[-2000:]):
            if daemon.process.poll() is not None or time.monotonic() > deadline_s:
                raise click.ClickException("stetho run made no sound. It said:\n" + daemon.log())
            time.sleep(0.2)
        time.sleep(SETTLING_S)
        first, began_s, stolen = len(recording.data) // 2, time.monotonic(), stolen_s()
        with contextlib.suppress(subprocess.TimeoutExpired):
            daemon.process.wait(seconds)
            raise click.ClickException("stetho run ended early. It said:\n" + daemon.log())
        last, lasted_s, stolen = len(recording.data) // 2, time.monotonic() - began_s, stolen_s() - stolen
        level_changes = daemon.logged("gear")
        counters = daemon.status()["counters"]

    sound = soxr.resample(recording.sound()[first:last], RATE_HZ, WORK_RATE_HZ)
    delays, (dropouts_s, blemishes_s) = delays_ms(sound, recording, first), breaks_s(sound)
    least, median, most = np.percentile(delays, [0, 50, 100])
    print(f"{chip}, {busy} busy loops: the sink played {(last - first) / RATE_HZ:.2f} s in {lasted_s:.2f} s")
    print(f"Delay of {len(delays)} pips: {median:.1f} ms median, {least:.1f} least, {most:.1f} most")
    print("Counted by the daemon:", {name: count for name, count in counters.items() if count})
    print(f"Changes of load level: {len(level_changes)}", *level_changes, sep="\n  ")
    print(f"Dropouts: {len(dropouts_s)}", *(f"at {at_s:.1f} s" for at_s in dropouts_s[:20]))
    stalls_s = (recording.stalls() - first) / RATE_HZ
    excused = sum(bool((np.abs(stalls_s - at_s) < 0.5).any()) for at_s in dropouts_s)
    print(f"Of those, within half a second of a stall of the sink itself: {excused}")
    print(f"Blemishes under 10 ms that lost no time: {len(blemishes_s)}")
    print(f"Time that a hypervisor kept the processors from this machine: {stolen:.2f} s")
    sys.exit(int(median > LIMIT_MS or len(dropouts_s) > 0))


if __name__ == "__main__":
    main()
