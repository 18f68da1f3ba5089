"""The receiver thread, which takes each burst from the sampler process to the history and the speaker."""

import math
import threading
from collections import deque
from collections.abc import Callable
from contextlib import closing

from appliance.clock import Backoff, WakeSignal
from appliance.constants import BANDS_HZ, POWER_ON_BAND_HZ
from appliance.daemon.capture import sampler
from appliance.daemon.capture.stream_builder import StreamBuilder
from appliance.daemon.workers import priority
from appliance.daemon.workers.child import START_TIMEOUT_S, ChildProcess
from appliance.daemon.workers.launcher import Workers
from appliance.devices.adc import BURST_S
from appliance.devices.board import Board
from appliance.devices.spi import END_S
from appliance.dsp.arrays import Floats
from appliance.dsp.history import History
from appliance.errors import StethoError
from appliance.settings.config import Config

_HANG_S = 2.0  # a sampler that sends nothing for this long is restarted
_HEALTHY_S = 5.0  # after this long without a fault, the wait before a restart goes back to its shortest
_COAST_EVERY_S = 0.1  # how often filler is added to the history while there is no sampler
_LAGS_KEPT = 256
_LOUD = 0.15  # peak to peak: a third of a well-recorded heart, and ten times the hum that the self-test allows


class Receiver:
    """Receives the sampler's bursts, and restarts the sampler when it fails.

    Each burst goes into `history`, and its sound is passed to `on_sound` in the receiver's thread.
    """

    def __init__(
        self, config: Config, board: Board, workers: Workers, first_sampler: ChildProcess | None = None
    ) -> None:
        self._config, self._board, self._sampler = config, board, first_sampler
        self._workers = workers
        self._stopping = threading.Event()
        self._retry = Backoff(0.2, 5.0)
        self._first_result = threading.Event()
        self._has_answered = False
        self._caught_up = threading.Event()
        self._wake_request: tuple[WakeSignal, float] | None = None
        self.history = History(POWER_ON_BAND_HZ if config.has_band_switch else BANDS_HZ[-1])
        self.stream = StreamBuilder(config, self.history)
        self.on_sound: Callable[[Floats], None] | None = None
        self.fault: str | None = None  # what is wrong with the converter
        self.last_burst_s: float | None = None
        self.burst_s, self.coarse = BURST_S, False  # the load governor sets these; see `Adc.resize`
        self.notes_loud_sounds = False  # the load governor sets this, and `last_loud_s` is then kept up to date
        self.last_loud_s = -math.inf
        self.lags_s: deque[float] = deque(maxlen=_LAGS_KEPT)  # from the end of each recent burst until it was played
        self.bursts = self.restarts = self.dropped_bursts = 0

    def start(self) -> None:
        self._ended = self._workers.start("receiver", self._run)

    def first_fault(self) -> str | None:
        """Waits for the first burst. Returns None, or the reason why the converter cannot be read."""
        self._workers.wait(self._first_result, START_TIMEOUT_S)
        if self._has_answered:
            return None
        return self.fault or "The sampler process does not start."

    def stream_s(self, now_s: float) -> float:
        """The current time in the stream. It advances smoothly, whereas the history's end moves in steps."""
        since_s = 0.0 if self.last_burst_s is None else min(now_s - self.last_burst_s, self.burst_s)
        return self.stream.timebase.known_s + since_s

    def wake_after_burst(self, wake: WakeSignal, after_s: float) -> None:
        """Sets `wake` once, when the first burst after the time `after_s` has been played."""
        self._wake_request = wake, after_s

    def catch_up(self, timeout_s: float) -> None:
        """Waits until the history has everything that was sampled so far. A busy machine needs a moment."""
        self._caught_up.clear()
        self._workers.wait(self._caught_up, timeout_s if self.fault is None else 0)

    def stop(self) -> None:
        """Stops the sampler, and waits until the bursts that it has already sent are in the history."""
        self._stopping.set()
        if child := self._sampler:
            child.kill()
        self._workers.wait(self._ended, _HANG_S)

    def _run(self) -> None:
        priority.raise_to(priority.SOUND)
        clock = self._board.clock
        while not self._stopping.is_set():
            try:
                self._sampler = self._sampler or sampler.launch(self._config, self._board, self._workers)
                with closing(self._sampler) as child:
                    self._receive_bursts(child)
            except StethoError as error:
                self._sampler = None
                self.stream.flush()
                if self._stopping.is_set():
                    return
                self.fault = str(error)
                self.restarts += 1
                self._first_result.set()
                self._retry.failed(clock.now())
                gap_cause = self.fault.partition(".")[0]  # the first sentence, without the advice that follows it
                while not self._stopping.is_set() and not self._retry.due(clock.now()):
                    self.stream.coast(clock.now(), gap_cause)
                    clock.sleep(_COAST_EVERY_S, self._stopping)

    def _receive_bursts(self, child: ChildProcess) -> None:
        """Handles one sampler process's bursts until it fails or is killed, which raises StethoError."""
        clock, timeout_s = self._board.clock, START_TIMEOUT_S
        is_card = self._config.adc.chip == "alsa"
        healthy_s = clock.now() + _HEALTHY_S
        dropped_before = self.dropped_bursts
        burst_settings = (BURST_S, False)  # what the sampler is using
        if self._stopping.is_set():  # this sampler was started too late for `stop` to kill it
            child.kill()
        while True:
            if not self._caught_up.is_set() and not child.ready():
                self.stream.flush()
                self._caught_up.set()
            if burst_settings != (self.burst_s, self.coarse):
                burst_settings = (self.burst_s, self.coarse)
                child.send(burst_settings, _HANG_S)
            dropped, transfers = child.receive(timeout_s)
            # A sound card's timestamps come from counting samples and drift from the clock, so they give no lag.
            sampled_s = clock.now() if is_card else transfers[-1][END_S]
            self.dropped_bursts, timeout_s = dropped_before + dropped, _HANG_S
            if not self._has_answered:
                self._has_answered = True
                self._first_result.set()
            if (sound := self.stream.feed(transfers)) is not None:
                if self.on_sound:
                    self.on_sound(sound)
                self.fault, self.last_burst_s = None, clock.now()
                self.lags_s.append(self.last_burst_s - sampled_s)
                self.bursts += 1
                if self.notes_loud_sounds and len(sound) and sound.max() - sound.min() > _LOUD:
                    self.last_loud_s = self.last_burst_s
                if self.last_burst_s > healthy_s:
                    healthy_s = math.inf
                    self._retry.succeeded()
                if wake_request := self._wake_request:
                    wake, after_s = wake_request
                    if self.last_burst_s >= after_s:
                        self._wake_request = None
                        wake.set()
