"""The checks of the parts outside the signal path: buttons, LCD, sound card, gauge, clock and storage."""

import os
import tempfile
import time
from contextlib import closing

from appliance.constants import BUTTONS, Button
from appliance.daemon.selftest.board_under_test import BoardUnderTest, CheckFailed, CheckSkipped
from appliance.devices.clock_module import find_clock_module
from appliance.devices.controls import Buttons
from appliance.devices.gauge import Gauge
from appliance.errors import StethoError
from appliance.recordings.directory import BYTES_PER_S, LOW_BYTES, DataDirectory

# A button counts as stuck only if it is down at every poll for a second, since a finger may be on it briefly.
STUCK_POLLS, STUCK_POLL_EVERY_S = 20, 0.05
_PRESS_WITHIN_S = 10.0
_TICK_S = 1.1  # long enough for the clock module's seconds to advance
_SLOW_SYNC_S = 0.5  # any slower, and a power cut may cost more than a second


def buttons(tested: BoardUnderTest) -> str:
    """Checks that no button is stuck down. If there is a user to ask, it also has each button pressed."""
    if not (inputs := tested.front.buttons):
        raise CheckFailed(tested.inbox.problems.get("buttons") or tested.inbox.problems["gpio"])
    stuck = set(BUTTONS)
    for _ in range(STUCK_POLLS):
        if not (stuck := stuck.intersection(inputs.held())):
            break
        tested.board.clock.sleep(STUCK_POLL_EVERY_S)
    else:
        raise CheckFailed(
            f"Always down: {', '.join(_named(tested, name) for name in sorted(stuck))}. Look for a short to ground."
        )
    if not tested.ask_for_press:
        return "None is stuck down. A broken wire shows only when they are pressed: stetho selftest --press."
    for name in BUTTONS:
        tested.ask_for_press(name)
        _await_press(tested, inputs, name)
    return "Each one was pressed, and answered."


def _await_press(tested: BoardUnderTest, inputs: Buttons, name: Button) -> None:
    """Waits until a button is pressed and released, and checks that it was the right button."""
    clock = tested.board.clock
    deadline_s, seen = clock.now() + _PRESS_WITHIN_S, list[Button]()
    while clock.now() < deadline_s and ((held := inputs.held()) or not seen):
        seen = seen or held
        clock.sleep(0.01)
    if not seen:
        raise CheckFailed(
            f"No press came from {_named(tested, name)}. Check that wire, and the button's wire to ground."
        )
    if seen != [name]:
        other = next(held for held in seen if held != name)
        raise CheckFailed(
            f"The {name} button is wired to {_named(tested, other)}, and belongs on {_named(tested, name)}."
        )


def _named(tested: BoardUnderTest, name: Button) -> str:
    return f"{name} (GPIO {getattr(tested.config.pins, f'button_{name}')})"


def lcd(tested: BoardUnderTest) -> str:
    """Fails if the LCD cannot be opened. It never passes, because the LCD cannot be read back."""
    if tested.config.display.driver == "none":
        raise CheckSkipped("None is configured.")
    if not tested.front.has_lcd:
        raise CheckFailed(tested.inbox.problems.get("lcd") or tested.inbox.problems["gpio"])
    raise CheckSkipped(
        "It takes its picture, but cannot be read back. If it is blank, check DC, reset and display.driver."
    )


def sound_card(tested: BoardUnderTest) -> str:
    if tested.speaker.problem:
        raise CheckFailed(tested.speaker.problem)
    return f"{tested.speaker.card.name!r} opens. Only an ear can tell whether the speaker sounds."


def gauge(tested: BoardUnderTest) -> str:
    settings = tested.config.battery
    if settings.gauge == "none":
        raise CheckSkipped("None is configured.")
    try:
        with closing(Gauge(tested.board.open_i2c, settings)) as chip:
            charge = chip.read()
    except StethoError as error:
        raise (CheckSkipped if settings.gauge == "auto" else CheckFailed)(str(error)) from error
    except OSError as error:
        raise CheckFailed(f"Reading it failed: {error.strerror}. Check SDA (GPIO 2) and SCL (GPIO 3).") from error
    if charge is None:
        raise CheckFailed(f"The {chip.chip.upper()} reads no battery. Check its leads, and battery.cells.")
    return f"The {chip.chip.upper()} reads {charge.volts:.2f} V and {charge.percent:.0f}%."


def clock(tested: BoardUnderTest) -> str:
    """Checks that the clock module has a date and is running."""
    if not (module := find_clock_module(tested.board.open_i2c)):
        if tested.config.is_printed_board:
            raise CheckFailed("The DS3231 does not answer at 0x68. Check its supply, SDA and SCL.")
        raise CheckSkipped("There is no clock module, so the date is lost at each start.")
    with closing(module):
        before = module.read()
        if before is None:
            raise CheckSkipped(
                f"The {module.chip.upper()} answers, but has no date. Set one in the menu, and test again."
            )
        tested.board.clock.sleep(_TICK_S)
        if module.read() == before:
            raise CheckFailed(f"The {module.chip.upper()} stands still. Check its crystal.")
    return f"The {module.chip.upper()} runs, and reads {before:%Y-%m-%d %H:%M} UTC."


def storage(tested: BoardUnderTest) -> str:
    """Checks that the data directory is writable, permanent, fast enough and not nearly full."""
    if not tested.has_disk:
        raise CheckSkipped("The simulated board has no disk. Give --config to check a directory.")
    path = tested.config.storage.directory.absolute()
    # The daemon makes the directory if it is missing.
    directory = DataDirectory(next(place for place in (path, *path.parents) if os.path.lexists(place)))
    try:
        with tempfile.TemporaryFile(dir=directory.path, buffering=0) as probe:
            began_s = time.monotonic()
            probe.write(os.urandom(BYTES_PER_S))
            os.fsync(probe.fileno())
            sync_s = time.monotonic() - began_s
        free_bytes = directory.free_bytes()
    except OSError as error:
        raise CheckFailed(
            f"Cannot write to {path}: {error.strerror}. Check the card, and storage.directory."
        ) from error
    found = (
        f"Room for {free_bytes / BYTES_PER_S / 3600:.0f} hours. A second of sound is stored in {1000 * sync_s:.0f} ms."
    )
    if directory.is_volatile():
        raise CheckFailed(f"{path} is in memory, so recordings vanish at a reboot. Move storage.directory.")
    if free_bytes < LOW_BYTES or sync_s > _SLOW_SYNC_S:
        raise CheckFailed(f"{found} Use a card with more room, or a faster one.")
    return found
