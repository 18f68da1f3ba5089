"""A day of screening on the demo's board: one child after another, by the buttons, on the stepped clock."""

import random
from dataclasses import dataclass

import numpy as np

from appliance.generator.heart import generate
from appliance.sim.analog import Chest
from tests.daemon.device import Device

RATE_HZ = 2000
SITE_S, LIFT_S, BETWEEN_S = 15, 3, 6
CHILD_S = BETWEEN_S + 4 * (SITE_S + LIFT_S)
SCHOOL_AGE = 4  # presses of AGE


@dataclass(frozen=True)
class Child:
    case: str
    bpm: int
    flags: tuple[str, ...] = ()  # what the outcome should name


def children(count, seed=0):
    """Makes a class in which every sixth child has something that should be flagged."""
    chance = random.Random(seed)
    flagged = [
        Child("septal-defect", 96, ("murmur",)),
        Child("mitral-regurgitation", 84, ("murmur",)),
        Child("atrial-fibrillation", 90, ("rhythm",)),
        Child("normal", 140, ("fast",)),
    ]
    return [
        flagged[at // 6 % len(flagged)] if at % 6 == 0 else Child("normal", chance.randint(70, 110))
        for at in range(count)
    ]


def tape(group):
    """Makes what the chestpiece hears: for each child a wait, and then four sites with a lift after each.

    None in place of a child gives silence for as long.
    """
    sound = np.zeros((len(group), CHILD_S * RATE_HZ), np.float32)
    for row, child in enumerate(group):
        for site in range(4 if child else 0):
            heart = generate(child.case, bpm=child.bpm, seconds=SITE_S, rate_hz=RATE_HZ, seed=4 * row + site, snr_db=30)
            at = (BETWEEN_S + site * (SITE_S + LIFT_S)) * RATE_HZ
            sound[row, at : at + SITE_S * RATE_HZ] = 0.4 * heart.sound[: SITE_S * RATE_HZ]
    return Chest(sound.ravel(), RATE_HZ)


def examine(folder, group):
    """Leaves the recordings in `folder`/data, and returns the LCD's picture of each outcome."""
    pictures = []
    with Device(folder, chest=tape(group)) as device:
        began_s = device.clock.now()
        device.choose(0)
        device.tap(*["louder"] * SCHOOL_AGE)
        for done in range(1, len(group) + 1):
            device.tap("record")  # START
            device.wait(began_s + done * CHILD_S - device.clock.now())
            pictures.append(np.asarray(device.simulated.lcd.picture()))
            device.tap("record")  # NEXT
    return pictures
