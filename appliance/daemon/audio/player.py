"""Plays a recording or a teaching case. A thread reads ahead, so that the disk never holds up the sound."""

import itertools
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from appliance.analysis.findings import Sound
from appliance.constants import SOUND_RATE_HZ
from appliance.daemon.audio.dac_player import DacPlayer
from appliance.daemon.workers.launcher import Workers
from appliance.devices.board import Board
from appliance.dsp.arrays import Floats
from appliance.dsp.stretch import DELAY_SAMPLES, HalfSpeed
from appliance.errors import StethoError
from appliance.generator.cases import LOOP_S
from appliance.generator.heart import generate
from appliance.recordings.recording import folder_name
from appliance.recordings.sources import open_source
from appliance.settings.config import Config
from appliance.ui import events
from appliance.ui.effects import PlayCase, PlayRecording
from appliance.ui.screen.trace import TraceBuilder

_PIECE = SOUND_RATE_HZ // 4
_PIECES_AHEAD = 8
_CASE_LEVEL = 0.4  # brings the generator's peak to that of a well-set chestpiece


class Player:
    """`load` runs in a thread of its own, `read` in the receiver's, and the rest in the main loop."""

    def __init__(self, order: PlayRecording | PlayCase, config: Config, board: Board, workers: Workers) -> None:
        self._order, self._config, self._board, self._workers = order, config, board, workers
        self._ahead: deque[Floats] = deque()
        self._rest: Floats = np.zeros(0)
        self._unshown: deque[Floats] = deque(maxlen=1024)
        self._cancelled = threading.Event()
        self._shown = 0
        self._loaded = False
        self._sounds: tuple[Sound, ...] | None = None  # until they are passed on
        self._error: str | None = None
        self._slowness, self._position_s = 1, 0.0
        if isinstance(order, PlayRecording):
            self._slowness, self._position_s = 2 if order.half_speed else 1, order.from_s
        self.trace = TraceBuilder()

    def load(self) -> None:
        order = self._order
        try:
            blocks = self._case(order) if isinstance(order, PlayCase) else self._recording(order)
            if order.on_dac:
                with closing(DacPlayer(self._board, self._config.dac.chip, self._workers)) as dac:
                    dac.play(self._queued(blocks), self._cancelled)
            else:
                deque(self._queued(blocks), maxlen=0)
        except StethoError as error:
            self._error = str(error)
        self._loaded = True

    def cancel(self) -> None:
        self._cancelled.set()

    def read(self, count: int) -> Floats:
        """For the speaker, which is silent while the DAC plays, and while the disk is late."""
        while len(self._rest) < count and self._ahead:
            self._rest = np.concatenate((self._rest, self._ahead.popleft()))
        block, self._rest = self._rest[:count], self._rest[count:]
        self._unshown.append(block)
        return np.zeros(count) if self._order.on_dac else np.concatenate((block, np.zeros(count - len(block))))

    def progress(self) -> Iterator[events.PlayerEvent]:
        """Brings `trace` up to date, and tells what has happened since the last call."""
        if self._sounds is not None:
            yield events.PlaybackStarted(self._sounds)
            self._sounds = None
        if self._unshown:
            played = np.concatenate([self._unshown.popleft() for _ in range(len(self._unshown))])
            # The wave keeps the original's time, so at half speed it moves half as fast.
            self.trace.feed(played[-self._shown % self._slowness :: self._slowness])
            self._shown += len(played)
            self._position_s += len(played) / SOUND_RATE_HZ / self._slowness
            yield events.PlaybackMoved(self._position_s)
        if self._loaded and (self._error or not (self._ahead or len(self._rest))):
            yield events.PlaybackEnded(self._error)

    def _queued(self, blocks: Iterator[Floats]) -> Iterator[Floats]:
        for block in blocks:
            for at in range(0, len(block), _PIECE):
                while len(self._ahead) >= _PIECES_AHEAD and not self._cancelled.is_set():
                    self._board.clock.sleep(_PIECE / SOUND_RATE_HZ, self._cancelled)
                if self._cancelled.is_set():
                    return
                self._ahead.append(block[at : at + _PIECE])
                yield block[at : at + _PIECE]

    def _case(self, order: PlayCase) -> Iterator[Floats]:
        heart = generate(order.case, bpm=order.bpm, seconds=LOOP_S, rate_hz=SOUND_RATE_HZ, seed=order.seed)
        self._sounds = ()  # the page has the generator's own marks
        return itertools.repeat(heart.sound * _CASE_LEVEL)

    def _recording(self, order: PlayRecording) -> Iterator[Floats]:
        source = open_source(self._config.storage.directory / folder_name(order.number))
        findings = source.recording.findings if source.recording else None
        self._sounds = findings.sounds if findings else ()
        blocks = _after((sound for sound, _ in source.blocks()), round(order.from_s * SOUND_RATE_HZ))
        if not order.half_speed:
            return blocks
        stretcher = HalfSpeed()
        return _after((stretcher.process(block) for block in _in_seconds(blocks)), DELAY_SAMPLES)


def _after(blocks: Iterator[Floats], skipped: int) -> Iterator[Floats]:
    for block in blocks:
        if skipped < len(block):
            yield block[skipped:]
        skipped = max(skipped - len(block), 0)


def _in_seconds(blocks: Iterator[Floats]) -> Iterator[Floats]:
    """Small enough to stretch without a pause, and followed by what flushes the stretcher."""
    level = 0.0
    for block in blocks:
        yield from np.array_split(block, len(block) // SOUND_RATE_HZ + 1)
        level = block[-1]
    yield np.full(DELAY_SAMPLES // 2, level)
