"""Opens the real GPIO pins through gpiozero."""

import os
from typing import TYPE_CHECKING

from appliance.errors import StethoError

if TYPE_CHECKING:
    from gpiozero import Factory

_LOGGED_EDGES = 1000


def open_pins() -> "Factory":
    from gpiozero import Device

    # Left to choose, gpiozero falls back to factories whose edge detection no longer works, with only a warning.
    name = os.environ.setdefault("GPIOZERO_PIN_FACTORY", "lgpio")
    try:
        Device.ensure_pin_factory()
    except Exception as error:  # each factory fails with its own library's classes
        raise StethoError(
            f"No GPIO through {name} ({error}). Install python3-lgpio and join the gpio group."
        ) from error
    if name == "mock":
        _limit_mock_logs(Device.pin_factory)
    return Device.pin_factory


def _limit_mock_logs(factory: "Factory") -> None:
    """Limit the log of edges that each of gpiozero's mock pins keeps. The LCD would grow it by 50 MB an hour."""

    class Pin(factory.pin_class):  # type: ignore[misc]
        """A mock pin that keeps only its latest edges."""

        def _change_state(self, value: float) -> bool:
            del self.states[:-_LOGGED_EDGES]
            return bool(super()._change_state(value))

    factory.pin_class = Pin
