"""Measures the daemon's CPU time, memory and start-up on the fake bus, with sound, LCD, analysis and recording on.

python -m benchmarks.daemon [--beside CHECKOUT] [--scene NAME] [--rounds N] [--seconds N] [--chip NAME] ...
"""

import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from statistics import median

import click
import numpy as np

from appliance import process_load
from appliance.constants import SOUND_RATE_HZ
from appliance.daemon.workers.load_policy import LOAD_LEVELS
from appliance.generator.heart import generate
from appliance.generator.noise import band_noise
from benchmarks.machine import beside_option, checkouts
from tests.dsp.sounds import hum
from tests.fakebus import rig

WARM_UP_S = 14  # long enough for the daemon to go idle if the chestpiece is unused
STARTS = 7
LOOP_S, HEART_PEAK = 30, 12000
SCENES = {"heart": "On a heart", "lung": "In lung mode", "table": "Idle"}


def signals(scene):
    """Returns the scene's sound and ECG, as 16-bit values at 8 kHz."""
    if scene != "table":
        made = generate("normal" if scene == "heart" else "wheeze", seconds=LOOP_S, snr_db=25, rate_hz=SOUND_RATE_HZ)
        return HEART_PEAK * made.sound, HEART_PEAK * made.ecg
    rng, count = np.random.default_rng(0), LOOP_S * SOUND_RATE_HZ
    room, mains = band_noise(rng, count, SOUND_RATE_HZ, 30, 900, 3), hum(50, LOOP_S)
    # The converter's noise is about one of its steps. The room and the hum are at about -54 and -50 dB.
    return rng.normal(0, 20, count) + 65 * room / room.std() + 1000 * mains, HEART_PEAK * mains


@contextmanager
def running(library, folder, path, *, card, chip, mode="heart", has_ecg=True, **bus):
    """Runs a daemon on the fake bus. `path` is a value of `checkouts`, and `card` is the text of its alsa.conf."""
    with tempfile.TemporaryDirectory(dir=folder) as home:
        (alsa := Path(home) / "alsa.conf").write_text(card.format(home=home))
        bus = {name: str(value).format(home=home) for name, value in bus.items()}
        env = rig.environment(library, chip=chip, **bus) | {"ALSA_CONFIG_PATH": str(alsa)} | path
        sections = {"adc": {"chip": chip}, "audio": {"mode": mode}, "ecg": {"enabled": has_ecg}}
        with closing(rig.Running(home, env, **sections)) as daemon:
            yield daemon


def load(label, daemons, seconds):
    """Measures each daemon's share of a core.

    Returns None if a busy machine made any daemon lengthen its bursts, because that lowers its cost unfairly.
    """
    pids = {name: daemon.process.pid for name, daemon in daemons.items()}
    for daemon in daemons.values():
        daemon.wait_for_samples(WARM_UP_S)
    before, began_s = {name: process_load.threads(pid) for name, pid in pids.items()}, time.monotonic()
    first_mib = {name: process_load.memory_mib(pid) for name, pid in pids.items()}
    time.sleep(seconds)
    after, elapsed_s = {name: process_load.threads(pid) for name, pid in pids.items()}, time.monotonic() - began_s
    totals, is_fair = {}, True
    for name, daemon in daemons.items():
        shares = Counter()
        for key in before[name].keys() & after[name].keys():
            shares[after[name][key].name] += 100 * (after[name][key].cpu_s - before[name][key].cpu_s) / elapsed_s
        status, totals[name] = daemon.status(), shares.total()
        assert status["state"] == "recording", status
        assert set(status["problems"]) - {"storage", "speaker"} == set(), status
        level = max(map(int, re.findall(r"STETHO_GEAR=(\d)", daemon.log())), default=0)
        is_fair &= LOAD_LEVELS[level].burst_s == LOAD_LEVELS[0].burst_s
        parts = ", ".join(f"{thread} {share:.2f}" for thread, share in shares.most_common() if share > 0.02)
        print(f"{label}, {name}: {totals[name]:.1f}% of a core; rate {status['heart_rate_bpm'] or status['reason']}")
        print(f"  {parts}; up to load level {level}", flush=True)
        if len(daemons) == 1:  # two would share their libraries
            last_mib = process_load.memory_mib(pids[name])
            print(f"  PSS {first_mib[name]:.0f} MiB after {WARM_UP_S} s, and {last_mib:.0f} MiB {seconds:.0f} s later")
    return totals if is_fair else None


def compare(label, start, paths, rounds, seconds):
    """Measures the checkouts side by side, and prints the ratio of their costs.

    They take turns to start first, because a daemon that wakes just after the other finds the processor's caches warm.
    """
    ratios = []
    for number in range(rounds):
        with ExitStack() as stack:
            order = list(paths)[:: -1 if number % 2 else 1]
            totals = load(label, {name: stack.enter_context(start(paths[name])) for name in order}, seconds)
        if totals and "other" in totals:
            ratios.append(totals["this"] / totals["other"])
    if ratios:
        spread = f"{min(ratios):.2f} to {max(ratios):.2f} in the {len(ratios)} fair rounds of {rounds}"
        print(f"{label}: {median(ratios):.3f} of the other in the median, and {spread}", flush=True)


def start_up(daemon):
    """Returns the seconds from the launch to each milestone. Most are seen when a file grows beyond its header."""
    awaited = {
        "first sample on the disk": (daemon.data / "000001" / "sound.wav", 44),
        "first sound": (daemon.folder / "heard", 0),
        "first screen": (daemon.folder / "lcd", 1300),  # past luma's set-up and blank frame
    }
    seen = {}
    while len(seen) < len(awaited):
        assert daemon.process.poll() is None, daemon.log()
        for name, (path, header) in awaited.items():
            with suppress(FileNotFoundError):
                if name not in seen and path.stat().st_size > header:
                    seen[name] = time.monotonic() - daemon.launched_s
        time.sleep(0.002)
    status = rig.wait_for(daemon.status, "a status")
    # The answer is made at some moment before now, so this errs on the late side.
    return seen | {"first sample taken": time.monotonic() - daemon.launched_s - status["counters"]["samples"] / 8000}


def scipy_import_s():
    began_s = time.monotonic()
    subprocess.run([sys.executable, "-c", "import scipy.signal"], check=True)
    return time.monotonic() - began_s


@click.command(help=__doc__)
@click.option("--seconds", type=click.IntRange(1), default=60, show_default=True)
@click.option("--chip", type=click.Choice(["adc122s021", "mcp3208", "mcp3008"]), default="adc122s021")
@click.option("--bufsiz", type=int, default=65536, show_default=True)
@click.option("--rounds", type=click.IntRange(1), default=1, show_default=True)
@click.option("--scene", type=click.Choice(list(SCENES)), help="Measure only this scene, and not the start-up.")
@click.option(
    "--ecg", type=click.Choice(["off", "flat", "live"]), default="flat", help="Live is hum in the idle scene."
)
@click.option("--card/--no-card", "has_card", default=True)
@beside_option
def main(*, seconds, chip, bufsiz, rounds, scene, ecg, has_card, beside):
    with tempfile.TemporaryDirectory() as folder:
        library, files = rig.build(folder), (Path(folder) / "sound.raw", Path(folder) / "ecg.raw")
        bus = {"chip": chip, "bufsiz": bufsiz, "sound": files[0]} | ({"ecg": files[1]} if ecg == "live" else {})
        card = "pcm.default {{ type null }}" if has_card else ""
        for name in [scene] if scene else SCENES:
            for samples, file in zip(signals(name), files, strict=True):
                samples.astype(np.int16).tofile(file)
            mode = "lung" if name == "lung" else "heart"
            start = partial(running, library, folder, card=card, mode=mode, has_ecg=ecg != "off", **bus)
            compare(SCENES[name], start, checkouts(beside), rounds, seconds)
        if scene:
            return
        card, starts = 'pcm.default {{ type file slave.pcm {{ type null }} file "{home}/heard" }}', []
        for _ in range(STARTS):
            with running(library, folder, {}, card=card, lcd="{home}/lcd", **bus) as daemon:
                starts.append(start_up(daemon))
            starts[-1]["import scipy.signal"] = scipy_import_s()
        for name in sorted(starts[0], key=starts[0].get):
            print(f"{name}: {median(start[name] for start in starts):.2f} s from process start")


if __name__ == "__main__":
    main()
