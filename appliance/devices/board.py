"""The single interface to the hardware: buses, pins, sound card and clock.

The simulator supplies its own Board. Constructing a Board imports none of the hardware libraries.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from appliance.clock import Clock, MonotonicClock
from appliance.devices.alsa import OpenPcm, open_pcm
from appliance.devices.i2c import OpenI2c, open_i2c
from appliance.devices.pins import open_pins
from appliance.devices.sound_cards import AlsaCards, CardSystem
from appliance.devices.spi import LinuxSpi, OpenSpi

if TYPE_CHECKING:
    from gpiozero import Factory


def _kernel_can_cut_power() -> bool:
    """Whether the gpio-poweroff overlay has found its driver."""
    return any(Path("/sys/bus/platform/drivers/poweroff-gpio").glob("*/of_node"))


@dataclass(frozen=True)
class Board:
    """The functions that open each piece of hardware. The defaults open the real hardware.

    The first three fields and the clock are sent to other processes, so they must be picklable.
    """

    open_adc_spi: OpenSpi = LinuxSpi
    open_capture: OpenPcm = open_pcm
    open_dac_spi: OpenSpi = LinuxSpi
    open_lcd_spi: OpenSpi = LinuxSpi
    open_pins: Callable[[], "Factory"] = open_pins
    open_i2c: OpenI2c = open_i2c
    open_pcm: OpenPcm = open_pcm
    sound_cards: CardSystem | None = AlsaCards()  # noqa: RUF009 (it has no state)
    can_cut_power: Callable[[], bool] = _kernel_can_cut_power
    input_devices: Path | None = Path("/dev/input")
    clock: Clock = MonotonicClock()  # noqa: RUF009 (it is immutable)
