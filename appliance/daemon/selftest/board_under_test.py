"""What the checks work with: the running converter, the band switch and the DAC."""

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

VOLTS = 1.65  # of a level of 1, on the 3.3 V supply
WIDEST = len(BANDS_HZ) - 1
_SETTLE_S = 0.1  # after a switch: the sampler's burst, and the slowest filter
_TAIL_S = 0.25  # after the DAC's last word
_QUIET_S = 2.0
_PATIENCE_S = 10.0  # real seconds, beyond the length that is waited for


class Failed(Exception):
    """With what is wrong, and where to look."""


class Skipped(Exception):
    """With why the check could not be made."""


@dataclass
class BoardUnderTest:
    config: Config
    board: Board
    receiver: Receiver
    front: FrontControls
    speaker: Speaker
    inbox: Inbox
    workers: Workers
    ask_for_press: Callable[[str], None] | None = None  # where someone can be asked to press the buttons
    has_disk: bool = True
    results: dict[str, Check] = field(default_factory=dict, init=False)
    _dac: DacPlayer | None = field(default=None, init=False)

    def needs(self, check: str, why: str) -> None:
        if self.results[check].outcome != "passed":
            raise Skipped(why)

    def needs_converter(self) -> None:
        self.needs("converter", "The converter must work first.")

    @cached_property
    def quiet(self) -> Floats:
        """The widest band, with nothing played."""
        return self.listen(WIDEST, _QUIET_S)

    def listen(self, switch_input: int, seconds: float) -> Floats:
        start = self._switched_to(switch_input)
        return self._read(start, self._after(start, seconds))

    def echo(self, switch_input: int, signal: Floats) -> Floats:
        """What the converter hears while the DAC plays, with some quiet before and after."""
        self._dac = self._dac or DacPlayer(self.board, self.config.dac.chip, self.workers)
        self._loop_back(True)
        start = self._switched_to(switch_input)
        self._dac.play([signal])
        self.receiver.catch_up(_PATIENCE_S)
        return self._read(start, self._after(self.receiver.history.end, _TAIL_S))

    def close(self) -> None:
        if self._dac:
            self._dac.close()
            with suppress(Failed):  # its next reading makes up for it
                self._loop_back(False)

    def _loop_back(self, looped: bool) -> None:
        """A hand-wired kit has a jumper for this."""
        try:
            if self.front.expander:
                self.front.expander.drive({"test_loop": looped})
        except OSError as error:
            raise Failed(f"The expander cannot switch to the DAC ({error.strerror}).") from error

    def _switched_to(self, switch_input: int) -> int:
        if self.front.bands:
            self.front.bands.select_input(switch_input)
        self.receiver.catch_up(_PATIENCE_S)
        start = self._after(self.receiver.history.end, _SETTLE_S)
        self._wait_for(start)
        return start

    def _after(self, position: int, seconds: float) -> int:
        return position + round(1000 * seconds) * SOUND_PER_ECG

    def _read(self, start: int, stop: int) -> Floats:
        self._wait_for(stop)
        return self.receiver.history.read(start, stop).sound.astype(float)

    def _wait_for(self, position: int) -> None:
        history = self.receiver.history
        deadline_s = time.monotonic() + _PATIENCE_S + (position - history.end) / SOUND_RATE_HZ
        while history.end < position or self.receiver.fault:
            if self.receiver.fault or time.monotonic() > deadline_s:
                raise StethoError(self.receiver.fault or "The converter has stopped sending.")
            self.board.clock.sleep(0.02)
