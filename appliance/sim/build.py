"""How the simulated board was put together. The defaults are a board with nothing wrong."""

from dataclasses import dataclass
from typing import Literal

from appliance.constants import BAND_CUTOFFS_HZ

SelectLine = Literal["s0", "s1", "s2", "ground", "supply"]


@dataclass(frozen=True)
class Build:
    """The faults and variations of one simulated board. Levels are on the converter's scale, from -1 to 1."""

    chip: str | None = None  # the converter that is fitted, if it is not the configured one
    sclk_share: float = 1.0  # the real SPI clock, as a fraction of the one that is asked for
    bufsiz: int = 65536  # the buffer size of the kernel's spidev
    late_s: tuple[float, float] = (0.0, 0.0)  # the least and most time by which an SPI call returns late
    # Each frame waits for an interrupt, so a message of several frames is slower by a random fraction, up to this.
    uneven: float = 0.0
    # The simulated bus keeps its own time unless it falls this far behind the clock, so that a busy computer does not
    # look like a faulty board.
    catch_up_s: float = 1.0
    noise: float = 5e-4  # rms; about one step of a 12-bit converter
    hum: float = 0.0  # the amplitude of 50 Hz hum
    bias: float = 0.0  # a DC offset of the sound input
    cutoffs_hz: tuple[float, ...] = tuple(BAND_CUTOFFS_HZ.values())  # one for each of the five low-pass filters
    # What each of the 4051's three select pins is wired to.
    select_lines: tuple[SelectLine, SelectLine, SelectLine] = ("s0", "s1", "s2")
    inhibit_stuck: bool = False
    looped_back: bool = False  # a hand-wired kit's jumper feeds the DAC to the filters, in place of the preamplifier
    power_off_overlay: bool = True  # whether the kernel has the overlay that cuts the printed board's power
    dac_dead_bits: int = 0  # a mask of the code's bits that never reach the output
