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
from appliance.dsp.time_stretch import DELAY_SAMPLES, HalfSpeed
from appliance.errors import StethoError
from appliance.generator.cases import LOOP_S
from appliance.generator.heart import generate
from appliance.recordings.recording import folder_name
from appliance.recordings.sources import open_source
from appliance.settings.config import Config
from appliance.ui import events
from appliance.ui.effects import PlayCase, PlayRecording
from appliance.ui.screen.trace import TraceBuilder

_PIECE = SOUND_RATE_HZ // 4  # samples
_PIECES_AHEAD = 8
_CASE_LEVEL = 0.4  # brings the generator's peak to that of a well-set chestpiece


class Player:
    """One playback. `load` runs in its own thread, `read` in the receiver's, and the other methods in the main loop."""

    def __init__(self, request: PlayRecording | PlayCase, config: Config, board: Board, workers: Workers) -> None:
        self._request, self._config, self._board, self._workers = request, config, board, workers
        self._pieces: deque[Floats] = deque()
        self._leftover: Floats = np.zeros(0)
        self._untraced: deque[Floats] = deque(maxlen=1024)
        self._cancelled = threading.Event()
        self._traced = 0
        self._loaded = False
        self._sounds: tuple[Sound, ...] | None = None  # the heart sounds, until `progress` has reported them
        self._error: str | None = None
        self._slowdown, self._position_s = 1, 0.0
        if isinstance(request, PlayRecording):
            self._slowdown = 2 if request.half_speed else 1
            self._position_s = request.from_s
        self.trace = TraceBuilder()

    def load(self) -> None:
        """Reads or generates the sound, and keeps 2 s of it queued until it ends or is cancelled."""
        request = self._request
        try:
            blocks = self._case(request) if isinstance(request, PlayCase) else self._recording(request)
            if request.on_dac:
                with closing(DacPlayer(self._board, self._config.dac.chip, self._workers)) as dac:
                    dac.play(self._queued(blocks), self._cancelled)
            else:
                for _ in self._queued(blocks):
                    pass
        except StethoError as error:
            self._error = str(error)
        self._loaded = True

    def cancel(self) -> None:
        self._cancelled.set()

    def read(self, count: int) -> Floats:
        """Returns the next samples for the speaker. They are silence while the DAC plays or the disk is late."""
        while len(self._leftover) < count and self._pieces:
            self._leftover = np.concatenate((self._leftover, self._pieces.popleft()))
        block, self._leftover = self._leftover[:count], self._leftover[count:]
        self._untraced.append(block)
        if self._request.on_dac:
            return np.zeros(count)
        return np.concatenate((block, np.zeros(count - len(block))))

    def progress(self) -> Iterator[events.PlayerEvent]:
        """Brings `trace` up to date, and yields the events since the last call."""
        if self._sounds is not None:
            yield events.PlaybackStarted(self._sounds)
            self._sounds = None
        if self._untraced:
            played = np.concatenate([self._untraced.popleft() for _ in range(len(self._untraced))])
            # The wave keeps the original's time, so at half speed it moves half as fast.
            self.trace.feed(played[-self._traced % self._slowdown :: self._slowdown])
            self._traced += len(played)
            self._position_s += len(played) / SOUND_RATE_HZ / self._slowdown
            yield events.PlaybackMoved(self._position_s)
        if self._loaded and (self._error or not (self._pieces or len(self._leftover))):
            yield events.PlaybackEnded(self._error)

    def _queued(self, blocks: Iterator[Floats]) -> Iterator[Floats]:
        """Queues the blocks for `read` in short pieces, and yields each piece. It waits while the queue is full."""
        for block in blocks:
            for at in range(0, len(block), _PIECE):
                while len(self._pieces) >= _PIECES_AHEAD and not self._cancelled.is_set():
                    self._board.clock.sleep(_PIECE / SOUND_RATE_HZ, self._cancelled)
                if self._cancelled.is_set():
                    return
                self._pieces.append(block[at : at + _PIECE])
                yield block[at : at + _PIECE]

    def _case(self, request: PlayCase) -> Iterator[Floats]:
        heart = generate(request.case, bpm=request.bpm, seconds=LOOP_S, rate_hz=SOUND_RATE_HZ, seed=request.seed)
        self._sounds = ()  # the teaching page gets the heart sounds from the generator itself
        return itertools.repeat(heart.sound * _CASE_LEVEL)

    def _recording(self, request: PlayRecording) -> Iterator[Floats]:
        source = open_source(self._config.storage.directory / folder_name(request.number))
        findings = source.recording.findings if source.recording else None
        self._sounds = findings.sounds if findings else ()
        blocks = _skipping((sound for sound, _ in source.blocks()), round(request.from_s * SOUND_RATE_HZ))
        if not request.half_speed:
            return blocks
        stretcher = HalfSpeed()
        return _skipping((stretcher.process(block) for block in _in_seconds(blocks)), DELAY_SAMPLES)


def _skipping(blocks: Iterator[Floats], skipped: int) -> Iterator[Floats]:
    """Yields the blocks without their first `skipped` samples."""
    for block in blocks:
        if skipped < len(block):
            yield block[skipped:]
        skipped = max(skipped - len(block), 0)


def _in_seconds(blocks: Iterator[Floats]) -> Iterator[Floats]:
    """Splits the blocks into pieces of up to a second, which `HalfSpeed` can process without a noticeable wait.

    A last block of constant level pushes the remaining sound out of `HalfSpeed`.
    """
    level = 0.0
    for block in blocks:
        yield from np.array_split(block, len(block) // SOUND_RATE_HZ + 1)
        level = block[-1]
    yield np.full(DELAY_SAMPLES // 2, level)
