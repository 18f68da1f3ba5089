"""The live analysis process, and the thread that feeds it from the history."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import closing

from appliance.analysis.reading import Reading
from appliance.clock import Backoff, Clock
from appliance.constants import MASKING_GAP_S, SOUND_RATE_HZ, Organ
from appliance.daemon.workers import priority
from appliance.daemon.workers.child import START_TIMEOUT_S, ChildProcess, Link, serve
from appliance.daemon.workers.launcher import Workers
from appliance.dsp.history import History
from appliance.dsp.timebase import Chunk
from appliance.errors import StethoError

# Lengths without a unit in their names are in samples.
_STEP = SOUND_RATE_HZ // 2  # the sound for one reading
_MAX_SLOWDOWN = 2  # the screen needs at least one reading a second
_HISTORY_LAG_S = 0.04  # the history grows in steps, so new samples appear about this much later
_CATCH_UP = 6 * SOUND_RATE_HZ  # a new process is given this much of the past, so that it has a rate at once
_LATE = SOUND_RATE_HZ  # a reading that is older than this when it arrives is not shown
_LONG_GAP = round(MASKING_GAP_S * SOUND_RATE_HZ)  # one gap of this length spoils a step
_GAPS_IN_TOTAL = SOUND_RATE_HZ // 10  # shorter gaps spoil a step only if they add up to this
_LOOK_BACK = 3 * SOUND_RATE_HZ // 10  # the filler that is reported with a step is counted from this far before it
_HANG_S = 5.0  # a process that takes longer than this to answer is restarted


class Analyst:
    """Sends the history to the analysis process step by step, and restarts the process if it fails.

    `run` is the body of the analyst's thread, which calls `on_reading` with each reading. A reading's times are seconds
    of the stream. The main loop sets `organ`, `slowdown` and `is_idle`, and reads `fault`.
    """

    def __init__(
        self, history: History, clock: Clock, workers: Workers, with_ecg: bool, on_reading: Callable[[Reading], None]
    ) -> None:
        self._history, self._clock, self._with_ecg, self._on_reading = history, clock, with_ecg, on_reading
        self._workers = workers
        self._stopping = threading.Event()
        self._retry = Backoff(0.2, 10.0)
        self._child: ChildProcess | None = None
        self._fresh_from = 0
        self.organ: Organ = "heart"
        self.slowdown = 1  # readings are made this many times less often, up to _MAX_SLOWDOWN
        self.is_idle = False  # while idle, readings come only once a second until they hear somebody
        self.durations_s: deque[float] = deque(maxlen=64)
        self.fault: str | None = None
        self.restarts = self.skipped_samples = 0

    def forget(self) -> None:
        """Restarts the analysis, so that nothing heard before now counts towards later readings."""
        self._fresh_from = self._history.end

    def run(self) -> None:
        priority.raise_to(priority.BESIDE_SOUND)
        while not self._stopping.is_set():
            try:
                self._child = self._workers.spawn("analysis", __name__)
                with closing(self._child) as child:
                    self._feed(child)
            except StethoError as error:
                self.fault = None if self._stopping.is_set() else f"{error} Restarting it."
                self.restarts += 1
                self._clock.sleep(self._retry.failed(self._clock.now()), self._stopping)

    def stop(self) -> None:
        self._stopping.set()
        if self._child:
            self._child.kill()

    def _feed(self, child: ChildProcess) -> None:
        history = self._history
        child.receive(START_TIMEOUT_S)
        position = began = max(history.end - _CATCH_UP, self._fresh_from)
        child.send(position, _HANG_S)
        fresh_from, is_spoilt, hears_nobody = self._fresh_from, False, False
        while not self._stopping.is_set():
            step = _STEP * (_MAX_SLOWDOWN if self.is_idle and hears_nobody else min(self.slowdown, _MAX_SLOWDOWN))
            if (missing := position + step - history.end) > 0:
                self._clock.sleep(missing / SOUND_RATE_HZ + _HISTORY_LAG_S, self._stopping)
                continue
            is_behind = history.end - position > 2 * _CATCH_UP
            restart = is_behind or fresh_from != self._fresh_from
            if restart:
                fresh_from = self._fresh_from
                resume = max(position, min(fresh_from, history.end - step), history.end - _CATCH_UP)
                if is_behind:
                    self.skipped_samples += resume - position
                position = resume
            chunk = history.read(position, position + step)
            # Filler must not be mistaken for a pause of the heart. The gap is reported with this step and the next, so
            # that the analysis forgets both the sound before the gap and the step that contains it.
            was_spoilt, is_spoilt = is_spoilt, _has_serious_gap(history, chunk)
            filler = sum(gap.stop - gap.start for gap in history.gaps(position - _LOOK_BACK, chunk.stop))
            gap_s = filler / SOUND_RATE_HZ if is_spoilt or was_spoilt else None
            ecg = chunk.ecg if self._with_ecg else None
            sent_s = self._clock.now()
            child.send((position, chunk.sound, ecg, history.band_hz, self.organ, restart, gap_s), _HANG_S)
            reading = child.receive(_HANG_S)
            self.durations_s.append(self._clock.now() - sent_s)
            position, hears_nobody = chunk.stop, reading.hears_nobody
            self.fault = None
            if history.end - position < _LATE and fresh_from == self._fresh_from:
                self._on_reading(reading)
            if position - began > 2 * _CATCH_UP:
                self._retry.succeeded()


def _has_serious_gap(history: History, step: Chunk) -> bool:
    """Whether gaps could hide a heart sound in this step. A gap that began just before it counts too."""
    gaps = [gap.stop - gap.start for gap in history.gaps(step.start - _GAPS_IN_TOTAL, step.stop)]
    return max(gaps, default=0) >= _LONG_GAP or sum(gaps) >= _GAPS_IN_TOTAL


def work(link: Link) -> None:
    """The body of the analysis process. It answers each step that `Analyst._feed` sends with one reading."""
    from appliance.analysis.live import LiveAnalyzer
    from appliance.analysis.model import trained

    trained()  # load the model before the daemon decides where in the stream to begin
    link.send("ready")
    expected = link.receive()
    analyzer = LiveAnalyzer(expected / SOUND_RATE_HZ)
    while True:
        position, sound, ecg, band_hz, organ, restart, gap_s = link.receive()
        if position > expected:
            analyzer.skip((position - expected) / SOUND_RATE_HZ)
        if gap_s is not None:
            analyzer.note_gap(gap_s)
        if restart:
            analyzer.restart()
        link.send(analyzer.feed(sound, ecg, band_hz, organ))
        expected = position + len(sound)


if __name__ == "__main__":
    serve(work)
