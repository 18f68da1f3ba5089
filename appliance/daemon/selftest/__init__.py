"""The self-test, which checks each part of the board and names the wire that is probably at fault."""

from collections.abc import Callable

from appliance.daemon.selftest import converter, loopback, parts, printed_board
from appliance.daemon.selftest.board_under_test import BoardUnderTest, CheckFailed, CheckSkipped
from appliance.errors import StethoError
from appliance.ui.events import Check, SelfTestProgress

# Each check returns a sentence on what it found, or raises CheckFailed or CheckSkipped. The order matters.
_CHECKS: dict[str, Callable[[BoardUnderTest], str]] = {
    "converter": converter.answers,
    "sample rate": converter.sample_rate,
    "bias": converter.bias,
    "noise": converter.noise,
    "hum": converter.hum,
    "bands": loopback.bands,
    "round trip": loopback.round_trip,
    "heart": loopback.heart,
    "buttons": parts.buttons,
    "LCD": parts.lcd,
    "sound card": parts.sound_card,
    "gauge": parts.gauge,
    "clock": parts.clock,
    "storage": parts.storage,
}
_PRINTED_BOARD_CHECKS = {"expander": printed_board.senses, "power off": printed_board.power_off}


def run(tested: BoardUnderTest, on_progress: Callable[[SelfTestProgress], None]) -> tuple[Check, ...]:
    """Runs every check in order, and returns the results."""
    checks = _CHECKS | (_PRINTED_BOARD_CHECKS if printed_board.seems_fitted(tested) else {})
    try:
        for done, (name, check) in enumerate(checks.items()):
            on_progress(SelfTestProgress(done, len(checks), name))
            try:
                tested.results[name] = Check(name, "passed", check(tested))
            except CheckSkipped as reason:
                tested.results[name] = Check(name, "skipped", str(reason))
            except (CheckFailed, StethoError) as fault:
                tested.results[name] = Check(name, "failed", str(fault))
    finally:
        tested.close()
    return tuple(tested.results.values())
