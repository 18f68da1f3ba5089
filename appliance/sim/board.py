"""The simulated board: wires the simulated chips to the buses and pins that the real drivers use."""

import errno
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Self

import numpy as np
from gpiozero.pins.mock import MockFactory, MockPin

from appliance.clock import Clock, MonotonicClock
from appliance.constants import BANDS_HZ, POWER_ON_BAND_HZ, SOUND_RATE_HZ
from appliance.devices.alsa import OpenPcm, open_pcm
from appliance.devices.board import Board
from appliance.devices.sound_cards import CardSystem
from appliance.devices.spi import SendMessage, Spi, SpiPort, Transfer
from appliance.settings.config import Config
from appliance.sim.adc import AdcPort
from appliance.sim.analog import Chest
from appliance.sim.build import Build
from appliance.sim.clock_module import Ds3231
from appliance.sim.dac import DacPort
from appliance.sim.expander import Tca9534
from appliance.sim.gauge import Max17048
from appliance.sim.i2c import I2cBus, I2cChip
from appliance.sim.lcd import LcdController
from appliance.sim.wires import Wires

_DIM_BRIGHTNESS = 4 / 35  # the ratio of the dim backlight's current to the bright one's
_SILENT_CHEST = Chest(np.zeros(SOUND_RATE_HZ), SOUND_RATE_HZ)


class _Pin(MockPin):  # type: ignore[misc]
    """A mock pin that calls `on_change` when its level changes. It keeps no log, which would grow without end."""

    on_change: Callable[[], None] | None = None

    def _change_state(self, value: float) -> bool:
        changed: bool = super()._change_state(value)
        self.states.clear()
        if changed and self.on_change:
            self.on_change()
        return changed

    def close(self) -> None:
        """Release the pin.

        A real pin goes straight from its level to floating, while gpiozero's mock goes low first.
        """
        on_change, self.on_change = self.on_change, None
        super().close()
        self.on_change = on_change
        if on_change:
            on_change()

    def level(self, pulled: bool) -> bool:
        """The pin's level. While the pin is not an output, that is `pulled`, the level of the board's pull resistor."""
        return bool(self.state) if self.function == "output" else pulled


class _WriteOnlyBus:
    """The SPI device of a chip on SPI1, which has no MISO line."""

    def __init__(self, receive: Callable[[bytes], None], clock: Clock) -> None:
        self._receive, self._clock = receive, clock

    def write(self, data: bytes) -> None:
        self._receive(data)

    def prepare(self, size: int, frame_bytes: int) -> SendMessage:
        def transfer(data: bytes) -> Transfer:
            start_s = self._clock.now()
            for at in range(0, size, frame_bytes):
                self.write(data[at : at + frame_bytes])
            return start_s, self._clock.now(), bytes(size)

        return transfer

    def close(self) -> None:
        """There is nothing to close."""


class SimulatedBoard:
    """A whole simulated kit. Give `board` to the drivers. The other members are what a user sees and does."""

    def __init__(
        self,
        config: Config = Config(),  # noqa: B008 (it is immutable)
        chest: Chest = _SILENT_CHEST,
        *,
        clock: Clock = MonotonicClock(),  # noqa: B008
        sound_card: OpenPcm = open_pcm,
        build: Build = Build(),  # noqa: B008
        clock_module: I2cChip | None = None,
        sound_cards: CardSystem | None = None,
        input_devices: Path | None = None,
    ) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="stetho-board-")
        self._wiring = config.pins
        self.wires = Wires(Path(self._folder.name) / "wires")
        self.lcd = LcdController(config.display.driver)
        self.lcd_broken = False
        self.expander = Tca9534(self._follow_test_loop)  # its inputs are the charger, the jack and the power button
        self._is_printed_board = config.is_printed_board
        if self._is_printed_board:
            self.i2c = I2cBus(Max17048(), clock_module or Ds3231(clock), self.expander)
        else:
            self.i2c = I2cBus(Max17048(), clock_module)
        self.wires["looped_back"] = build.looped_back and not self._is_printed_board
        self.pins = MockFactory(pin_class=_Pin)
        for number in (*self._select_pins, self._wiring.band_inhibit):
            self.pins.pin(number).on_change = self._follow_select_lines
        self._reset_line = self.pins.pin(self._wiring.lcd_reset)
        self._reset_line.on_change = self._follow_reset_line
        self._follow_select_lines()
        self._data_line = self.pins.pin(self._wiring.lcd_dc)
        self.board = Board(
            open_adc_spi=AdcPort(build.chip or config.adc.chip, chest, self.wires, clock, build),
            open_dac_spi=DacPort(config.dac.chip, build, self.wires),
            open_lcd_spi=self._open_spi,
            open_pins=lambda: self.pins,
            open_i2c=lambda: self.i2c,
            open_pcm=sound_card,
            sound_cards=sound_cards,
            can_cut_power=lambda: self._is_printed_board and build.power_off_overlay,
            input_devices=input_devices,
            clock=clock,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for pin in self.pins.pins.values():
            pin.on_change = None
        self.pins.close()
        self._folder.cleanup()

    def press(self, button: str) -> None:
        if button == "power":
            self.expander.power_button = True
        else:
            self.pins.pin(getattr(self._wiring, f"button_{button}")).drive_low()

    def release(self, button: str) -> None:
        if button == "power":
            self.expander.power_button = False
        else:
            self.pins.pin(getattr(self._wiring, f"button_{button}")).drive_high()

    def plug_charger(self, plugged: bool = True) -> None:
        """Plug the charger in or out. On the printed board, a charger also cuts the ECG module's supply."""
        self.expander.charger = plugged
        self.wires["ecg_off"] = plugged and self._is_printed_board

    def level(self, pin: str) -> float:
        """The level of an output, from 0 to 1. `pin` is its name in the configuration, such as "led_beat"."""
        if pin == "lcd_backlight" and self._is_printed_board:
            if self.expander.line("backlight_bright"):
                return 1.0
            return _DIM_BRIGHTNESS if self.expander.line("backlight_dim") else 0.0
        return float(self.pins.pin(getattr(self._wiring, pin)).level(pulled=False))

    @property
    def _select_pins(self) -> tuple[int, int, int]:
        return self._wiring.band_s0, self._wiring.band_s1, self._wiring.band_s2

    def _follow_select_lines(self) -> None:
        default_input = BANDS_HZ.index(POWER_ON_BAND_HZ)
        lines = enumerate(map(self.pins.pin, self._select_pins))
        self.wires["select"] = sum(pin.level(pulled=bool(default_input >> bit & 1)) << bit for bit, pin in lines)
        self.wires["inhibit"] = self.pins.pin(self._wiring.band_inhibit).level(pulled=False)

    def _follow_test_loop(self) -> None:
        self.wires["looped_back"] = self.expander.line("test_loop")

    def _follow_reset_line(self) -> None:
        if not self._reset_line.level(pulled=True):
            self.lcd.reset()

    def _open_spi(self, port: SpiPort, speed_hz: int) -> Spi:
        return _WriteOnlyBus(self._to_lcd, self.board.clock)

    def _to_lcd(self, data: bytes) -> None:
        if self.lcd_broken:
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        if self._reset_line.level(pulled=True):
            self.lcd.receive(data, is_data=bool(self._data_line.state))
