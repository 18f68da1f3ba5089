"""Runs the whole daemon while the next child is named during a lift that the room's noise hides."""

import numpy as np

from appliance.generator.noise import band_noise
from appliance.sim.analog import Chest
from tests.analysis.signals import RATE_HZ
from tests.daemon.device import Device

_MARKED_S = 6.0


def rain(length, rng):
    drops = np.convolve(rng.random(length) < 40 / RATE_HZ, np.exp(-np.arange(40) / 10), "same")
    return band_noise(rng, length, RATE_HZ, 80, 800, 6) * (1 + 2 * drops)


def engine(length, rng):
    phase = 2 * np.pi * rng.uniform(22, 45) * np.arange(length) / RATE_HZ
    hum = sum(np.sin(n * phase + rng.uniform(0, 7)) / n for n in range(1, 9))
    return hum + 0.5 * band_noise(rng, length, RATE_HZ, 25, 200, 9)


def end_of_the_first_childs_sound_s(folder, hearts, lift_s, room, under_db, rng):
    """Returns where the first child's recordings end, in seconds from the start of the lift.

    The result is correct if it is between 0 and `lift_s`. `room` makes the noise, which is `under_db` below the hearts.
    """
    first, second = hearts
    sound = np.concatenate([first, np.zeros(round(lift_s * RATE_HZ)), second])
    noise = room(len(sound), rng)
    sound += noise * np.concatenate(hearts).std() / noise.std() * 10 ** (-under_db / 20)
    lifted_s, named_s = len(first) / RATE_HZ, rng.uniform(0.5, lift_s - 0.5)
    with Device(folder, chest=Chest(0.8 * sound, RATE_HZ)) as device:
        began_s = device.clock.now()

        def wait_until(time_s):
            device.wait(began_s + time_s - device.clock.now())

        wait_until(4)
        device.ask("patient", "first")
        device.ask("record", "start")
        wait_until(_MARKED_S)
        device.ask("mark", "a known time")
        wait_until(lifted_s + named_s)
        device.ask("patient", "second")
        wait_until(len(sound) / RATE_HZ - 0.5)
    theirs = [recording for recording in device.recordings() if recording.patient == "first"]
    return _MARKED_S - theirs[0].marks[0].at_s + sum(recording.duration_s for recording in theirs) - lifted_s
