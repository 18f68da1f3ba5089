"""The four buttons, the two LEDs and the backlight."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial

from gpiozero import DigitalInputDevice, Factory, OutputDevice

from appliance.constants import BUTTONS, Button
from appliance.devices.expander import Expander
from appliance.devices.gpio_edges import Edges
from appliance.settings.config import Config, Pins

_BOUNCE_S = 0.02  # tactile switches are specified to settle within 5 to 10 ms


class Buttons:
    """Calls `on_change(name, is_down)` from another thread."""

    def __init__(self, factory: Factory, pins: Pins, on_change: Callable[[Button, bool], None]) -> None:
        self._names = {getattr(pins, f"button_{name}"): name for name in BUTTONS}
        self._edges = _watched(factory, list(self._names), lambda pin, is_low: on_change(self._names[pin], is_low))

    @property
    def failure(self) -> Exception | None:
        """Why presses are no longer noticed."""
        return self._edges.failure if isinstance(self._edges, Edges) else None

    def held(self) -> list[Button]:
        return [self._names[pin] for pin in self._edges.low()]

    def close(self) -> None:
        self._edges.close()


class _FactoryEdges:
    """The same through gpiozero, whose Button would add a polling thread for each."""

    def __init__(self, factory: Factory, pins: Sequence[int], on_change: Callable[[int, bool], None]) -> None:
        self._inputs = {}
        with ExitStack() as stack:
            for pin in pins:
                line = DigitalInputDevice(pin, pull_up=True, bounce_time=_BOUNCE_S, pin_factory=factory)
                self._inputs[pin] = stack.enter_context(line)
                line.when_activated = partial(on_change, pin, True)
                line.when_deactivated = partial(on_change, pin, False)
            self.close = stack.pop_all().close

    def low(self) -> list[int]:
        return [pin for pin, line in self._inputs.items() if line.is_active]


def _watched(factory: Factory, pins: Sequence[int], on_change: Callable[[int, bool], None]) -> Edges | _FactoryEdges:
    if (chip := getattr(factory, "chip", None)) is not None:  # lgpio's
        with suppress(OSError):  # lgpio then names the cause, or does the job
            return Edges(chip, pins, _BOUNCE_S, on_change)
    return _FactoryEdges(factory, pins, on_change)


class Lamps:
    """The backlight is never pulsed, since its ripple on the supply would be heard. On a pin, dim is off."""

    def __init__(self, factory: Factory, config: Config, expander: Expander | None) -> None:
        pins, self._expander = config.pins, expander
        numbers = (pins.led_beat, pins.led_status, *(() if config.is_printed_board else (pins.lcd_backlight,)))
        self._lines = [OutputDevice(number, pin_factory=factory) for number in numbers]
        self._shown: tuple[bool, bool, float] | None = None

    def show(self, beat: bool, status: bool, backlight: float) -> None:
        if (beat, status, backlight) == self._shown:
            return
        self._shown = beat, status, backlight
        for line, lit in zip(self._lines, (beat, status, backlight >= 1), strict=False):
            line.pin.state = lit
        if self._expander:
            with suppress(OSError):  # whoever reads the expander reports it
                self._expander.drive({"backlight_dim": backlight > 0, "backlight_bright": backlight >= 1})

    def leave_lit(self) -> None:
        """gpiozero makes each pin an input as it closes, if only at exit. A Pi's kernel would keep it as it is."""
        for line in self._lines:
            line.pin.close = lambda: None
        self._expander = None

    def close(self) -> None:
        if self._expander:
            self.show(beat=False, status=False, backlight=0)
        for line in self._lines:
            line.close()
