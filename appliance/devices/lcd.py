"""The driver for the 128x64 LCD.

luma.lcd sets up an ST7567 or a UC1701X. It has no driver for the ST7565R, so that is set up here.
"""

from collections.abc import Iterable
from contextlib import ExitStack

import luma.lcd.device
import numpy as np
from gpiozero import Factory, OutputDevice
from numpy.typing import NDArray

from appliance.clock import Clock
from appliance.devices.spi import LCD_PORT, OpenSpi, Spi
from appliance.settings.config import Config, DisplayConfig

_SPEED_HZ = 4_000_000
_RESET_S = 0.005  # the controllers need a few microseconds low, and up to 5 ms to come back
_PAGE_ADDRESS = 0xB0
# The first visible column among the controller's 132, with the mirroring that the set-up commands select.
_FIRST_COLUMN = {"st7567": 4, "uc1701x": 4, "st7565": 0}
# The set-up for the EA DOGM128: first line 0, mirrored, not inverted, bias 1/9, supplies on, booster 4x, voltage range,
# and the contrast command.
_ST7565_SET_UP, _ST7565_CONTRAST, _DISPLAY_ON = bytes.fromhex("40 a1 c0 a6 a2 2f f8 00 27 81"), 0x16, 0xAF
# The panel cannot be read back, so everything is sent again now and then, to repair a garbled page or a brown-out.
_REFRESH_EVERY = 20  # frames
# Commands that a refresh must not repeat: reset, all points on, the first steps of the power-up, and page addresses.
_NOT_REPEATED = {0xE2, 0xA5, 0x2C, 0x2E, *range(_PAGE_ADDRESS, _PAGE_ADDRESS + 8)}


class _LumaSerial:
    """A serial interface for luma. luma's own would import RPi.GPIO, which fails on a Pi 5, and would hold the GIL."""

    def __init__(self, spi: Spi, data_line: OutputDevice) -> None:
        self._spi, self._data_pin = spi, data_line.pin
        self.repeatable_commands = bytearray()  # the set-up commands that can be sent again without a flicker

    def command(self, *codes: int) -> None:
        if codes[0] not in _NOT_REPEATED:
            self.repeatable_commands += bytes(codes)
        self.send_commands(bytes(codes))

    def send_commands(self, codes: bytes) -> None:
        self._data_pin.state = False
        self._spi.write(codes)

    def data(self, data: Iterable[int]) -> None:
        self._data_pin.state = True
        self._spi.write(bytes(data))

    def cleanup(self) -> None:
        """luma calls this from an exit hook. The bus and the pin belong to Lcd."""


class Lcd:
    """Shows pictures on the panel. Closing it leaves the last picture there."""

    def __init__(self, open_spi: OpenSpi, factory: Factory, config: Config, clock: Clock) -> None:
        display = config.display
        with ExitStack() as stack:
            spi = open_spi(LCD_PORT, _SPEED_HZ)
            stack.callback(spi.close)
            data_line = stack.enter_context(OutputDevice(config.pins.lcd_dc, pin_factory=factory))
            reset = stack.enter_context(OutputDevice(config.pins.lcd_reset, pin_factory=factory))
            clock.sleep(_RESET_S)
            reset.on()
            clock.sleep(_RESET_S)
            self._serial = _LumaSerial(spi, data_line)
            _set_up(self._serial, display)
            self._resources = stack.pop_all()
        self._upside_down = display.upside_down
        self._first_column = _FIRST_COLUMN[display.driver]
        self._pages = [b""] * 8
        self._frames = 0

    def show(self, pixels: NDArray[np.bool_]) -> None:
        """Send the pages that changed. luma's `display` would send them all, and pack them pixel by pixel."""
        if self._upside_down:
            pixels = pixels[::-1, ::-1]
        self._frames += 1
        if refresh := self._frames % _REFRESH_EVERY == 0:
            self._serial.send_commands(bytes(self._serial.repeatable_commands))
        for number, columns in enumerate(np.packbits(pixels, axis=0, bitorder="little")):
            page = columns.tobytes()
            if page != self._pages[number] or refresh:
                self._serial.send_commands(bytes((_PAGE_ADDRESS + number, self._first_column, 0x10)))
                self._serial.data(page)
                self._pages[number] = page

    def close(self) -> None:
        self._resources.close()


def _set_up(serial: _LumaSerial, display: DisplayConfig) -> None:
    if display.driver == "st7565":
        serial.command(*_ST7565_SET_UP, display.contrast or _ST7565_CONTRAST, _DISPLAY_ON)
        return
    # Unless it is given a backlight function, luma takes GPIO 18 for one, and that pin is this panel's chip select.
    panel = getattr(luma.lcd.device, display.driver)(serial, backlight=lambda _: None)
    panel.persist = True
    if display.contrast:
        panel.contrast(display.contrast << 2 if display.driver == "uc1701x" else display.contrast)
