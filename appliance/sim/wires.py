"""The state that the simulated board's parts share. The converter, the DAC and the pins run in separate processes."""

import mmap
import pickle
import time
from collections.abc import Callable
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from appliance.dsp.arrays import Floats

if TYPE_CHECKING:
    from appliance.sim.analog import Chest


class AdcFault(IntEnum):
    """A fault of the converter that a test can switch on through `wires["adc_fault"]`."""

    NONE = 0
    ABSENT = 1  # no device node
    STUCK_HIGH = 2
    STUCK_LOW = 3
    BUS_ERROR = 4


# The size of the DAC's ring buffer, and how far the DAC may run ahead, in the analog board's samples.
_DAC_RING, _DAC_LEAD = 2**15, 2**13
_TIMEOUT_S = 2.0  # for waiting on the other process, which may have been killed
_NUMBERS = (
    "select",  # the levels of the three pins that choose the band, as bits
    "inhibit",  # whether the pin that disconnects all of the 4051's inputs is high
    "lifted",  # whether the chestpiece hears nothing
    "chest_changes",  # how often `put_chest` has been called
    "looped_back",  # whether the DAC feeds the filters, in place of the preamplifier
    "ecg_off",  # whether the ECG input is at ground
    "adc_fault",  # an `AdcFault`
    "made",  # the number of samples that the analog board has produced
    "dac_made",  # the number of samples that the DAC has produced
    "dac_playing",  # whether the analog board has to wait for the DAC's samples
)
_LAYOUT = np.dtype([*((name, "i8") for name in _NUMBERS), ("dac", "f4", _DAC_RING)])


class Wires:
    """Named integers in a memory-mapped file, read as `wires["select"]`. A pickled copy maps the same file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("a+b") as file:
            file.truncate(_LAYOUT.itemsize)
            values = np.frombuffer(mmap.mmap(file.fileno(), 0), _LAYOUT)
        self._numbers = {name: values[name] for name in _NUMBERS}
        self._dac: Floats = values["dac"][0]

    def __getitem__(self, name: str) -> int:
        return int(self._numbers[name][0])

    def __setitem__(self, name: str, value: int) -> None:
        self._numbers[name][0] = value

    def __reduce__(self) -> tuple[type["Wires"], tuple[Path]]:
        return Wires, (self._path,)

    def put_chest(self, chest: "Chest") -> None:
        """Make the analog board listen to this chest from now on."""
        draft = self._path.with_name("next chest")
        draft.write_bytes(pickle.dumps(chest))
        draft.replace(self._path.with_name("chest"))
        self["chest_changes"] += 1

    def take_chest(self) -> "Chest":
        chest: Chest = pickle.loads(self._path.with_name("chest").read_bytes())
        return chest

    def begin_dac(self) -> int:
        """Start playing on the DAC. Returns the number of the sample at which its first word takes effect."""
        self["dac_playing"] = True
        first = max(self["made"], self["dac_made"])
        self._dac[(first - 1) % _DAC_RING] = self._dac[(self["dac_made"] - 1) % _DAC_RING]
        self["dac_made"] = first
        return first

    def put_dac(self, levels: Floats) -> None:
        """Append to the DAC's output, after waiting until the analog board has nearly caught up."""
        _wait_for(lambda: self["dac_made"] - self["made"] < _DAC_LEAD)
        self._dac[(self["dac_made"] + np.arange(len(levels))) % _DAC_RING] = levels
        self["dac_made"] += len(levels)

    def end_dac(self) -> None:
        self["dac_playing"] = False

    def take_dac(self, count: int) -> Floats:
        """The DAC's output for the analog board's next samples. Between plays it holds its last level."""
        start = self["made"]
        if not _wait_for(lambda: not self["dac_playing"] or self["dac_made"] >= start + count):
            self.end_dac()
        places = np.minimum(np.arange(start, start + count), self["dac_made"] - 1)
        self["made"] = start + count
        return self._dac.take(places % _DAC_RING)


def _wait_for(condition: Callable[[], bool]) -> bool:
    deadline_s = time.monotonic() + _TIMEOUT_S
    while not condition():
        if time.monotonic() > deadline_s:
            return False
        time.sleep(0.002)
    return True
