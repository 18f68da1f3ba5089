"""The checks that only the printed board has."""

from contextlib import closing, suppress

from appliance.daemon.selftest.board_under_test import BoardUnderTest, CheckFailed, CheckSkipped
from appliance.daemon.selftest.parts import STUCK_POLL_EVERY_S, STUCK_POLLS
from appliance.devices import expander
from appliance.errors import StethoError


def seems_fitted(tested: BoardUnderTest) -> bool:
    """Whether the configuration names the printed board, or a chip answers at its expander's address."""
    if tested.config.is_printed_board:
        return True
    with suppress(OSError, StethoError), closing(tested.board.open_i2c()) as bus:
        bus.read_byte_data(expander.ADDRESS, 0)
        return True
    return False


def senses(tested: BoardUnderTest) -> str:
    """Checks the I/O expander's outputs and the power button, and reports the charger and the jack."""
    if not tested.config.is_printed_board:
        raise CheckSkipped('A chip answers at 0x20, as on the printed board. If this is one, set kit.board = "rev-a".')
    if not (chip := tested.front.expander):
        raise CheckFailed(tested.inbox.problems["expander"])
    try:
        for _ in range(STUCK_POLLS):
            if not (sensed := chip.sense()).power_button:
                break
            tested.board.clock.sleep(STUCK_POLL_EVERY_S)
        else:
            raise CheckFailed("The power button is always down. Look for a short, or a cap that sticks.")
        stuck = chip.stuck_lines()
    except OSError as error:
        raise CheckFailed(f"It does not answer at 0x20 ({error.strerror}). Check kit.board, SDA and SCL.") from error
    if stuck:
        raise CheckFailed(f"{' and '.join(stuck).upper()} will not follow. Look for a short at the TCA9534.")
    charger = "a" if sensed.charger else "no"
    plug = "a" if sensed.headphones else "no"
    return f"It senses {charger} charger and {plug} plug in the jack. If that is wrong, check their lines."


def power_off(tested: BoardUnderTest) -> str:
    """Checks that Linux is set up to cut the power at shutdown."""
    if not tested.config.is_printed_board:
        raise CheckSkipped("A hand-wired kit has a switch.")
    if not tested.board.can_cut_power():
        raise CheckFailed(
            "Linux cannot cut the power, so the cell would drain. config.txt lacks the gpio-poweroff overlay."
        )
    return "Linux will raise GPIO 6 at the end. Switch off once, to see the backlight go out."
