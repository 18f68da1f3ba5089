"""Simulates the current that the electrodes can drive through a patient, with no fault and with each single fault.

The kit is assumed to run on its cell, with nothing attached that leads to the mains.
"""

import itertools
from functools import cache

import numpy as np

from hw import spice

LINES = ("ra", "la", "rl")
# IEC 60601-1's limits for a direct current through a patient
NORMAL_LIMIT_UA = 10.0
FAULT_LIMIT_UA = 50.0

_MODULE_V = 3.37  # U9's output, 2% high
_SUPPLY_V = 5.5  # the most that USB allows, and above the booster's output
_LCD_V = 13.2  # the LCD's charge pump, four times 3.3 V, whose pin lies near the module's lines
_TOLERANCE = 0.01


@cache
def most_ua() -> dict[str, float]:
    """For each condition, the largest current through any contact with the patient, whichever line has the fault."""
    pairs = list(itertools.combinations(LINES, 2))
    conditions = {
        "No fault": [_current_ua()],
        "One of R42 to R44 is shorted": [_current_ua(f"Rfault {line} patient_{line} 1m") for line in LINES],
        "Two electrodes' lines are joined at J4": [_current_ua(f"Rfault patient_{a} patient_{b} 1m") for a, b in pairs],
        "The module's regulator passes 5.5 V": [_current_ua(module_v=_SUPPLY_V)],
        "A line touches 13.2 V, between J5 and its resistor": [_current_ua(held={line: _LCD_V}) for line in LINES],
        "A line touches ground or 5.5 V, between its resistor and J4": [
            _current_ua(f"Vfault patient_{line} 0 {volts}") for line in LINES for volts in (0, _SUPPLY_V)
        ],
        "The patient touches the kit's ground, as on a headphone plug": [_current_ua("Vfault body 0 0")],
    }
    return {name: max(currents_ua) for name, currents_ua in conditions.items()}


def _current_ua(fault: str = "", module_v: float = _MODULE_V, held: dict[str, float] | None = None) -> float:
    """The largest current over all combinations of the ECG module's pads at either rail, with the resistors 1% low.

    `fault` is a line of SPICE that adds the fault, and `held` forces some lines to a voltage.
    """
    levels = [[held[line]] if held and line in held else [0, module_v] for line in LINES]
    low_resistors = "".join(
        f"alter {name} {ohm * (1 - _TOLERANCE)}\n" for name, ohm in spice.values("electrodes.inc").items()
    )
    steps = [
        low_resistors + "".join(f"alter V{line} {volts}\n" for line, volts in zip(LINES, pads, strict=True)) + "op"
        for pads in itertools.product(*levels)
    ]
    deck = "".join(f"V{line} {line} 0 0\n" for line in LINES) + fault
    vectors = " ".join(f"i(Vskin_{line})" for line in LINES)
    _, *electrodes_a = spice.run("electrodes.inc", deck, "\n\n".join(steps), vectors)
    other_contact_a = np.sum(electrodes_a, axis=0)
    return float(np.abs([*electrodes_a, other_contact_a]).max() * 1e6)
