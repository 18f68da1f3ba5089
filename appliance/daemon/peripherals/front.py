"""Opens and drives the band switch, the buttons, the lamps and the LCD. Any of them may be missing or broken."""

import traceback
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import TypeVar

import numpy as np
from gpiozero import Factory

from appliance.clock import Backoff
from appliance.constants import Button
from appliance.daemon.workers.inbox import Inbox
from appliance.devices.band_switch import BandSwitch
from appliance.devices.board import Board
from appliance.devices.controls import Buttons, Lamps
from appliance.devices.expander import Expander
from appliance.devices.lcd import Lcd
from appliance.errors import StethoError
from appliance.settings.config import Config
from appliance.ui import events
from appliance.ui.screen.canvas import HEIGHT, WIDTH
from appliance.ui.screen.font import Bitmap
from appliance.ui.screen.render import render
from appliance.ui.screen.views import View

_Part = TypeVar("_Part", BandSwitch, Buttons, Lamps)


class FrontControls:
    """The parts on the GPIO header other than the converter. A part that cannot be used is reported, and is None."""

    def __init__(self, config: Config, board: Board, inbox: Inbox) -> None:
        self._config, self._board, self._inbox = config, board, inbox
        self._pins: Factory | None = None
        self._lcd: Lcd | None = None
        self._render_cache: dict[Hashable, Bitmap] = {}
        self._retry, self._buttons_retry = Backoff(0.5, 30.0), Backoff(0.5, 30.0)
        self.bands: BandSwitch | None = None
        self.buttons: Buttons | None = None
        self.lamps: Lamps | None = None
        self.expander: Expander | None = None
        if config.is_printed_board:
            try:
                self.expander = Expander(board.open_i2c)
            except StethoError as error:
                inbox.problem("expander", str(error))
        try:
            self._pins = pins = board.open_pins()
        except StethoError as error:
            inbox.problem("gpio", f"{error} Going on without the screen, the buttons and the analog bands.")
            return
        if config.has_band_switch:
            self.bands = self._claim("band switch", lambda: BandSwitch(pins, config.pins, board.clock))
        self._claim_buttons(pins)
        self.lamps = self._claim("lamps", lambda: Lamps(pins, config, self.expander))

    def check_buttons(self, now_s: float) -> None:
        """Reports buttons that have stopped working, and tries to claim their pins again."""
        if self.buttons and (error := self.buttons.failure):
            self._inbox.problem("buttons", f"The buttons stopped working ({error!r}). Trying them again.")
            self._buttons_retry.failed(now_s)
            buttons, self.buttons = self.buttons, None
            with suppress(OSError):
                buttons.close()
            self._inbox.post(events.ButtonsLost())
        elif self._pins and not self.buttons and self._buttons_retry.due(now_s):
            self._claim_buttons(self._pins)

    def draw(self, view: Callable[[], View]) -> None:
        """Shows a view, and reopens the LCD if it has failed. `view` is called only if there is an LCD."""
        clock = self._board.clock
        if not self._pins or self._config.display.driver == "none" or not self._retry.due(clock.now()):
            return
        try:
            self._lcd = self._lcd or Lcd(self._board.open_lcd_spi, self._pins, self._config, clock)
        except Exception as error:  # gpiozero and lgpio raise classes of their own
            self._lose_lcd(error)
            return
        try:
            pixels = render(view(), self._render_cache)
        except Exception as error:  # a bug in drawing must not stop a recording
            if not self._inbox.problems.get("lcd"):
                place = traceback.extract_tb(error.__traceback__)[-1]
                self._inbox.problem("lcd", f"A screen cannot be drawn ({error!r} in {place.name}). Please report this.")
            # Blank the screen, because the last picture may show another patient's result.
            pixels, drawn = np.zeros((HEIGHT, WIDTH), bool), False
        else:
            drawn = True
        try:
            self._lcd.show(pixels)
        except OSError as error:
            self._lose_lcd(error)
        else:
            self._retry.succeeded()
            if drawn:
                self._inbox.problem("lcd", None)

    @property
    def has_lcd(self) -> bool:
        return self._lcd is not None

    def close(self) -> None:
        if self._lcd:
            self._lcd.close()
        for part in (self.lamps, self.buttons, self.bands, self.expander):
            if part:
                part.close()

    def _claim_buttons(self, pins: Factory) -> None:
        self.buttons = self._claim("buttons", lambda: Buttons(pins, self._config.pins, self._on_button))
        if self.buttons:
            self._inbox.problem("buttons", None)
        else:
            self._buttons_retry.failed(self._board.clock.now())

    def _claim(self, part: str, make: Callable[[], _Part]) -> _Part | None:
        try:
            return make()
        except Exception as error:  # gpiozero and lgpio raise classes with no closer common base
            self._inbox.problem(part, f"Cannot use the pins of the {part} ({error}). Free them, or change [pins].")
            return None

    def _on_button(self, name: Button, is_down: bool) -> None:
        """Called in the thread that watches the buttons' pins."""
        event_class = events.Pressed if is_down else events.Released
        self._inbox.post(event_class(name, self._board.clock.now()))
        self._inbox.wake.set()

    def _lose_lcd(self, error: Exception) -> None:
        known = isinstance(error, StethoError)
        self._inbox.problem("lcd", str(error) if known else f"The LCD has failed ({error}). Check its wiring.")
        self._retry.failed(self._board.clock.now())
        lcd, self._lcd = self._lcd, None
        if lcd:
            with suppress(OSError):
                lcd.close()
