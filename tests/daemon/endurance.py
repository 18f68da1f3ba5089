"""A long headless run on a stepped clock, with faults, that accounts for every sample.

The converter's bytes go through the real decoder, time base, history and recorder. They are computed here in long
bursts, because the simulated analog board would need an hour to simulate a day.
"""

import errno
import os
import random
import shutil
from collections import Counter
from contextlib import nullcontext
from unittest import mock

import numpy as np

from appliance.daemon.capture.stream_builder import StreamBuilder
from appliance.dsp.history import KEPT_S
from appliance.errors import StethoError
from appliance.recordings.recording import load
from appliance.recordings.repair import repaired
from appliance.settings.config import AdcConfig, Config
from tests.recordings.rig import RecorderRig, samples

RATE_HZ, BURST_S, DELAY_S = 16000, 0.5, 0.003
PERIOD_S = 0.0517  # of the sine on both channels; it does not divide evenly into a burst or a recording
FAULTS = {  # each fault, and how many seconds it lasts
    "sampler late": 0.5,
    "bus error": 6,
    "stuck high": 3,
    "disk stalls": 10,
    "disk stalls long": 75,
    "disk full": 30,
    "disk error": 5,
}
_SMEARED = 48  # samples on each side of a gap that the filter disturbs
_COUNT = round(RATE_HZ * BURST_S)
_PHASES = 2 * np.pi * np.arange(_COUNT) / RATE_HZ / PERIOD_S
_SINE, _COSINE = np.sin(_PHASES), np.cos(_PHASES)


def truth(times_s):
    return 0.5 * np.sin(2 * np.pi * times_s / PERIOD_S)


def burst(start_s, stuck):
    phase = 2 * np.pi * start_s / PERIOD_S
    codes = np.rint(2048 + 1024 * (np.sin(phase) * _COSINE + np.cos(phase) * _SINE)).astype(">u4")
    reply = codes.view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()
    return [(start_s, start_s + BURST_S, b"\xff" * len(reply) if stuck else reply)]


class Ledger:
    """Checks each finished recording against the sine, counts its filler, and deletes it."""

    def __init__(self):
        self.position, self.recordings, self.filler = 0, 0, Counter()

    def audit(self, folder):
        recording, sound = load(folder), samples(folder / "sound.wav") / 32768
        assert recording.duration_s == len(sound) / 8000
        assert len(samples(folder / "ecg.wav")) == len(sound) // 8
        real = np.arange(self.position, self.position + len(sound)) > _SMEARED
        for gap in recording.gaps:
            first, count = round(gap.start_s * 8000), round(gap.duration_s * 8000)
            real[max(first - _SMEARED, 0) : first + count + _SMEARED] = False
            self.filler[gap.cause] += count
        real[:_SMEARED] = real[-_SMEARED:] = False  # there may be a gap at the edge of the neighbouring recording
        wanted = truth((self.position + np.arange(len(sound))) / 8000 - DELAY_S)
        assert np.abs(sound - wanted)[real].max(initial=0) < 0.002, f"{folder} is out of step"
        self.position += len(sound)
        self.recordings += 1
        shutil.rmtree(folder)


def failing_writes(fault):
    """A context in which every write fails, if `fault` is one of the disk's errors."""
    number = {"disk full": errno.ENOSPC, "disk error": errno.EIO}.get(fault)
    return mock.patch("os.pwrite", side_effect=OSError(number, os.strerror(number))) if number else nullcontext()


def run(directory, seconds, fault_every_s):
    """Returns the ledger, the faults that were injected, and how many samples the stream had."""
    rig, ledger, chance = RecorderRig(directory, part_minutes=5), Ledger(), random.Random(0)
    stream, injected, due = StreamBuilder(Config(adc=AdcConfig("mcp3208")), rig.history), Counter(), []
    fault, until_s = None, 0.0
    rig.start(1)
    while (now_s := rig.clock.now()) < seconds:
        if now_s % fault_every_s == fault_every_s / 4:
            due = due or chance.sample(list(FAULTS), len(FAULTS))
            fault = due.pop()
            until_s = now_s + FAULTS[fault]
            injected[fault] += 1
        fault = fault if now_s < until_s else None
        rig.clock.sleep(BURST_S)
        try:
            if fault == "bus error":
                raise StethoError(fault)
            if fault != "sampler late":
                stream.feed(burst(now_s, stuck=fault == "stuck high"))
        except StethoError:
            stream.coast(now_s + BURST_S, fault)
        if not (fault or "").startswith("disk stalls"):
            with failing_writes(fault):
                rig.recorder.work()
        while rig.closings and not fault:
            folder = directory / rig.closings.pop(0)[1]
            repaired(folder)
            ledger.audit(folder)
    stream.flush()
    for folder in rig.finish():
        ledger.audit(folder)
    return ledger, injected, rig.history.end


def unaccounted(ledger, injected, sampled):
    """Returns a sentence for each discrepancy. There are none if every sample is correct or marked as filler."""
    wrong = [] if ledger.position == sampled else [f"{sampled} samples came in and {ledger.position} were stored"]
    expected_s = {
        "the sampler was late": injected["sampler late"] * FAULTS["sampler late"],
        "bus error": injected["bus error"] * FAULTS["bus error"],
        "stuck high": injected["stuck high"] * FAULTS["stuck high"],
        "the disk was too slow": injected["disk stalls long"] * (FAULTS["disk stalls long"] + BURST_S - KEPT_S),
    }
    for cause in expected_s.keys() | ledger.filler.keys():
        if abs(ledger.filler[cause] / 8000 - expected_s.get(cause, 0)) > 0.002 * max(injected.values()):
            wrong.append(
                f"{cause}: {ledger.filler[cause] / 8000} s are marked, and {expected_s.get(cause, 0)} s were lost"
            )
    return wrong
