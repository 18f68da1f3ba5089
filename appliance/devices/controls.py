"""The four buttons, the two LEDs and the backlight."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial

from gpiozero import DigitalInputDevice, Factory, OutputDevice

from appliance.constants import BUTTONS, Button
from appliance.devices.expander import Expander
from appliance.devices.gpio_edges import EdgeWatcher
from appliance.settings.config import Config, Pins

_BOUNCE_S = 0.02  # tactile switches are specified to settle within 5 to 10 ms


class Buttons:
    """Watches the four buttons, and calls `on_change(name, is_down)` from another thread."""

    def __init__(self, factory: Factory, pins: Pins, on_change: Callable[[Button, bool], None]) -> None:
        self._names = {getattr(pins, f"button_{name}"): name for name in BUTTONS}
        self._edges = _watch_edges(factory, list(self._names), lambda pin, is_low: on_change(self._names[pin], is_low))

    @property
    def failure(self) -> Exception | None:
        """The error that stopped the buttons from being watched, if there was one."""
        return self._edges.failure if isinstance(self._edges, EdgeWatcher) else None

    def held(self) -> list[Button]:
        return [self._names[pin] for pin in self._edges.low()]

    def close(self) -> None:
        self._edges.close()


class _GpiozeroEdgeWatcher:
    """Does the job of `EdgeWatcher` through gpiozero. Its Button class would add a polling thread for each pin."""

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


def _watch_edges(
    factory: Factory, pins: Sequence[int], on_change: Callable[[int, bool], None]
) -> EdgeWatcher | _GpiozeroEdgeWatcher:
    """Use the kernel's GPIO device directly if possible, and gpiozero otherwise."""
    if (chip := getattr(factory, "chip", None)) is not None:  # only lgpio's factory has a chip number
        with suppress(OSError):  # on failure, gpiozero will either work or report the cause
            return EdgeWatcher(chip, pins, _BOUNCE_S, on_change)
    return _GpiozeroEdgeWatcher(factory, pins, on_change)


class Lamps:
    """Drives the two LEDs and the backlight.

    The backlight is never dimmed by PWM, because the ripple on the supply would be audible. The printed board has a
    separate line for a dim backlight. On a hand-wired kit, a dim backlight is off.
    """

    def __init__(self, factory: Factory, config: Config, expander: Expander | None) -> None:
        pins, self._expander = config.pins, expander
        numbers = [pins.led_beat, pins.led_status]
        if not config.is_printed_board:
            numbers.append(pins.lcd_backlight)
        self._lines = [OutputDevice(number, pin_factory=factory) for number in numbers]
        self._shown: tuple[bool, bool, float] | None = None

    def show(self, beat: bool, status: bool, backlight: float) -> None:
        if (beat, status, backlight) == self._shown:
            return
        self._shown = beat, status, backlight
        for line, lit in zip(self._lines, (beat, status, backlight >= 1), strict=False):
            line.pin.state = lit
        if self._expander:
            with suppress(OSError):  # the code that polls the expander reports its faults
                self._expander.drive({"backlight_dim": backlight > 0, "backlight_bright": backlight >= 1})

    def leave_lit(self) -> None:
        """Keep the lamps as they are after the program ends.

        gpiozero turns each pin into an input when it closes the pin, at exit if not before. This disables that step,
        and a Pi's kernel then leaves the pins alone.
        """
        for line in self._lines:
            line.pin.close = lambda: None
        self._expander = None

    def close(self) -> None:
        if self._expander:
            self.show(beat=False, status=False, backlight=0)
        for line in self._lines:
            line.close()
