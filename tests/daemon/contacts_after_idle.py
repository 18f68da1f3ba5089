"""Runs the whole daemon while the chestpiece is repeatedly moved from a table to a chest."""

import math
from dataclasses import dataclass
from unittest import mock

import numpy as np

from appliance.dsp.arrays import Floats
from appliance.generator.heart import generate
from appliance.generator.noise import band_noise
from appliance.sim.analog import Chest
from appliance.sim.build import Build
from tests.daemon.device import Device
from tests.dsp.sounds import RATE, hum, part

CARD_HZ = 48_000
HEART_S = 4.0
_FIRST_S = 6.0
# After each heart the analysis waits 4 s for it to come back, and then the cushion takes 2 s to grow.
_PERIOD_S = 12


def unused_chestpiece(seconds, room=0.002):
    """What a chestpiece on a table hears: mains hum and room noise. The simulated converter adds its own noise."""
    noise = band_noise(np.random.default_rng(0), round(seconds * RATE), RATE, 30, 900, 3)
    return 0.03 * hum(50.04, seconds) + room * noise / noise.std()


@dataclass
class ContactRun:
    """What the daemon did during a series of contacts."""

    contacts_s: list[float]
    was_idle: list[bool]  # whether the daemon was idle just before each contact
    first_rates_s: list[float]  # the time from each contact to its first heart rate
    heard: Floats  # everything that the sound card played
    silent_s: float  # from the start until the card began to play
    losses: int  # the sum of the daemon's counters of lost or late sound

    def first_sounds(self, after_s):
        """Finds the S1 that comes `after_s` after each contact. Returns when each was played, and its energy."""
        found = []
        for contact_s in self.contacts_s:
            from_s = contact_s + after_s - self.silent_s - 0.05
            power = part(self.heard, from_s, from_s + 0.28, CARD_HZ) ** 2
            found.append((from_s + power**2 @ np.arange(len(power)) / (power @ power) / CARD_HZ, power.sum()))
        return found


def listen(folder, count, height, *, goes_idle, bpm=80, room=0.002, **sections):
    """Makes `count` contacts with a heart of peak `height`. Each contact begins with an S1.

    The contacts are spread evenly over the second between two idle readings, so they also fall at different points in a
    burst.
    """
    made = generate("normal", bpm=bpm, seconds=10, rate_hz=RATE, snr_db=40)
    from_s = next(sound.start for sound in made.sounds if sound.kind == "S1" and sound.start > 1) - 0.01
    heart = part(made.sound, from_s, from_s + HEART_S) * height / np.abs(made.sound).max()
    contacts_s = [_FIRST_S + number * (_PERIOD_S + 1.1 / count) for number in range(count)]
    sound = unused_chestpiece(contacts_s[-1] + HEART_S + 1, room)
    for contact_s in contacts_s:
        part(sound, contact_s)[: len(heart)] += heart
    folder.mkdir(exist_ok=True)
    device = Device(folder, chest=Chest(sound, RATE), build=Build(catch_up_s=math.inf), **sections)
    device.card.paced = device.card.keep = True
    began_s, was_idle, first_rates_s = device.clock.now(), [], []
    with mock.patch("appliance.daemon.load_governor.IDLE_AFTER_S", 0.5 if goes_idle else math.inf), device:
        before = None
        for contact_s in contacts_s:
            device.wait(began_s + contact_s - 0.2 - device.clock.now())
            was_idle.append(device.ask("timing")["Load level"] == "0, with bursts of 100 ms")
            before = before or device.ask("status")["counters"]
            device.clock.until(lambda: device.status.heart_rate_bpm, 5)
            first_rates_s.append(device.clock.now() - began_s - contact_s)
        device.wait(began_s + contacts_s[-1] + HEART_S - device.clock.now())
        silent_s = device.clock.now() - began_s + device.card.queued_s - device.card.frames_taken / CARD_HZ
        after = device.ask("status")["counters"]
    losses = sum(after[name] - before[name] for name in after if name != "samples") + device.card.underruns
    return ContactRun(contacts_s, was_idle, first_rates_s, device.card.heard(), silent_s, losses)
