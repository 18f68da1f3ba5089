"""Gives the checks access to the running converter, the band switch and the DAC."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from appliance.constants import BANDS_HZ, SOUND_RATE_HZ
from appliance.daemon.audio.dac_player import DacPlayer
from appliance.daemon.capture.receiver import Receiver
from appliance.daemon.peripherals.front import FrontControls
from appliance.daemon.workers.inbox import Inbox
from appliance.daemon.workers.launcher import Workers
from appliance.devices.board import Board
from appliance.devices.speaker import Speaker
from appliance.dsp.arrays import Floats
from appliance.dsp.timebase import SOUND_PER_ECG
from appliance.errors import StethoError
from appliance.settings.config import Config
from appliance.ui.events import Check

FULL_SCALE_V = 1.65  # the voltage of a sample value of 1, which is half of the 3.3 V supply
WIDEST_INPUT = len(BANDS_HZ) - 1  # the band switch's input for the widest band
_SETTLE_S = 0.1  # the wait after switching the input, which covers one burst and the slowest filter
_TAIL_S = 0.25  # how long to go on listening after the DAC's last word
_QUIET_S = 2.0
_TIMEOUT_S = 10.0  # in real seconds, on top of the length of the sound that is awaited


class CheckFailed(Exception):
    """A check has found a fault. The message says what is wrong and where to look."""


class CheckSkipped(Exception):
    """A check could not be made. The message says why."""


@dataclass
class BoardUnderTest:
    """The hardware that the checks use, and the `results` of the checks so far."""

    config: Config
    board: Board
    receiver: Receiver
    front: FrontControls
    speaker: Speaker
    inbox: Inbox
    workers: Workers
    ask_for_press: Callable[[str], None] | None = None  # asks the user to press a button, if there is a user to ask
    has_disk: bool = True
    results: dict[str, Check] = field(default_factory=dict, init=False)
    _dac: DacPlayer | None = field(default=None, init=False)

    def needs(self, check: str, why: str) -> None:
        """Skips the current check, with the message `why`, unless an earlier `check` passed."""
        if self.results[check].outcome != "passed":
            raise CheckSkipped(why)

    def needs_converter(self) -> None:
        self.needs("converter", "The converter must work first.")

    @cached_property
    def quiet(self) -> Floats:
        """Two seconds of sound from the widest band while nothing is played."""
        return self.listen(WIDEST_INPUT, _QUIET_S)

    def listen(self, switch_input: int, seconds: float) -> Floats:
        """Selects one of the band switch's inputs, and records from it."""
        start = self._switched_to(switch_input)
        return self._read(start, self._after(start, seconds))

    def echo(self, switch_input: int, signal: Floats) -> Floats:
        """Plays `signal` on the DAC, and returns what the converter hears, with some quiet at both ends."""
        self._dac = self._dac or DacPlayer(self.board, self.config.dac.chip, self.workers)
        self._loop_back(True)
        start = self._switched_to(switch_input)
        self._dac.play([signal])
        self.receiver.catch_up(_TIMEOUT_S)
        return self._read(start, self._after(self.receiver.history.end, _TAIL_S))

    def close(self) -> None:
        if self._dac:
            self._dac.close()
            with suppress(CheckFailed):  # the expander's next poll sets the line again
                self._loop_back(False)

    def _loop_back(self, looped: bool) -> None:
        """Connects the DAC to the filters in place of the microphone. A hand-wired kit uses a jumper."""
        try:
            if self.front.expander:
                self.front.expander.drive({"test_loop": looped})
        except OSError as error:
            raise CheckFailed(f"The expander cannot switch to the DAC ({error.strerror}).") from error

    def _switched_to(self, switch_input: int) -> int:
        """Selects an input, and returns the position in the history from which it has settled."""
        if self.front.bands:
            self.front.bands.select_input(switch_input)
        self.receiver.catch_up(_TIMEOUT_S)
        start = self._after(self.receiver.history.end, _SETTLE_S)
        self._wait_for(start)
        return start

    def _after(self, position: int, seconds: float) -> int:
        """The position in the history that is `seconds` later, in whole milliseconds, which are the ECG's samples."""
        return position + round(1000 * seconds) * SOUND_PER_ECG

    def _read(self, start: int, stop: int) -> Floats:
        self._wait_for(stop)
        return self.receiver.history.read(start, stop).sound.astype(float)

    def _wait_for(self, position: int) -> None:
        history = self.receiver.history
        deadline_s = time.monotonic() + _TIMEOUT_S + (position - history.end) / SOUND_RATE_HZ
        while history.end < position or self.receiver.fault:
            if self.receiver.fault or time.monotonic() > deadline_s:
                raise StethoError(self.receiver.fault or "The converter has stopped sending.")
            self.board.clock.sleep(0.02)
