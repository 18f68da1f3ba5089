"""Plays the 8 kHz stream on a sound card.

The converter's clock sets the pace. The card has a clock of its own, so the sound is resampled to keep the amount that
is queued in the card constant. The "cushion" is extra queued sound that the daemon asks for on a slow machine.
"""

import errno
import queue
import threading
import time
from collections.abc import Callable

import numpy as np

from appliance.constants import SOUND_RATE_HZ
from appliance.devices.alsa import Pcm
from appliance.devices.sound_cards import OutputCard
from appliance.dsp.arrays import Floats
from appliance.dsp.fades import fade_in
from appliance.dsp.upsample import Upsampler
from appliance.errors import StethoError

# The sound that is queued in the card just after a block has arrived on time. The first sample of a block has already
# waited for the last, so this is also every sample's total delay. The time base and the listening chain add 4 ms.
QUEUE_S = 0.0371
_LEAST_SPARE_S = 0.0035  # the queue is always at least this much longer than a block plus a period
_UNEVEN_S = 0.002  # blocks are whole frames of the listening chain, so two in a row may differ by this
_SLEW = 0.05  # while the cushion changes, the sound plays this much slower or faster (under a semitone)
_EXCESS_S = 0.006  # a larger excess over the target is cut out, because resampling would take many seconds
_GROSS_EXCESS_S = 0.04  # a single reading with a larger excess is enough for a cut
_BACKLOG_S = 0.1  # a backlog is over after this much sound in which nothing had to be cut
_FULL_SCALE = 32767.0
_FADE = SOUND_RATE_HZ * 8 // 1000

_ADJUST_EVERY_S = 0.5
_SETTLING_S = 6.0  # resampling removes a small excess with about this time constant
_STEADY_AFTER_S = 0.25  # a card is steady once it has accepted this much sound
_MOST_DRIFT = 0.005  # 9 cents; crystals differ by a fiftieth of that

_FIRST_RETRY_S, _LAST_RETRY_S = 0.25, 2.0
_CHECK_CARDS_EVERY = 2 * SOUND_RATE_HZ  # samples between checks for a better card
_STUCK_S = 3.0  # a sound server that wakes from sleep can take two seconds to start

_Job = Callable[[], None]


class Speaker:
    """Plays blocks of sound on the best card, and reopens the card after a failure.

    `play` never waits and never raises. Slow work, such as opening a card or closing a lost one, runs in the speaker's
    own thread, or through `in_background` if that is given.
    """

    def __init__(
        self,
        card: OutputCard,
        clock: Callable[[], float] = time.monotonic,
        *,
        in_background: Callable[[_Job], None] | None = None,
    ) -> None:
        self.problem: str | None = None  # why there is no sound, and what to do
        self.underruns = self.cuts = 0
        self.dropped_samples = 0  # cut out to keep the delay short; time with no card is not counted
        self.cushion_s = 0.0  # the caller raises this to tolerate later blocks, at the cost of more delay
        self.card, self._clock = card, clock
        self._samples_since_check = 0
        self._outranked = False
        self._stream: _PlaybackStream | None = None
        self._retry_s = _FIRST_RETRY_S
        self._retry_at_s: float | None = None
        self._closed = False
        self._stream_lock = threading.Lock()
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self._in_background = in_background or self._jobs.put
        if in_background is None:  # started now, since starting a thread waits for the scheduler
            threading.Thread(target=self._work, name="speaker", daemon=True).start()
        self._in_background(self._open)

    @property
    def has_card(self) -> bool:
        return self._stream is not None

    @property
    def is_playing(self) -> bool:
        """Whether the card has been playing steadily for long enough that any click at its start is over."""
        return (stream := self._stream) is not None and stream.is_steady

    @property
    def is_cushioned(self) -> bool:
        """Whether the cushion has grown to the size that was asked for."""
        return self.present_cushion_s >= self.cushion_s

    @property
    def present_cushion_s(self) -> float:
        return self.cushion_s if (stream := self._stream) is None else stream.cushion_s

    def describe(self) -> str:
        stream = self._stream
        return f"{self.card.name}: {stream.describe()}" if stream else "none"

    def play(self, block: Floats) -> None:
        stream = self._stream
        if stream is None:
            if self._retry_at_s is not None and self._clock() >= self._retry_at_s and not self._closed:
                self._retry_at_s = None
                self._in_background(self._open)
        elif self._outranked:
            self._stream, self._outranked = None, False
            self._in_background(stream.pcm.close)
            self._in_background(self._open)
        elif len(block):
            try:
                ran_dry, dropped = stream.play(block, self.cushion_s)
            except OSError as error:
                self._stream = None
                self._fail(error)
                self._in_background(stream.pcm.close)
                return
            self.underruns += ran_dry
            self.dropped_samples += dropped
            if dropped > 0 and stream.is_steady:
                self.cuts += 1
            if stream.is_steady:  # a card that opens and then fails each time is one problem, not many
                self.problem, self._retry_s = None, _FIRST_RETRY_S
            self._samples_since_check += len(block)
            if self._samples_since_check >= _CHECK_CARDS_EVERY:
                self._samples_since_check = 0
                self._in_background(self._check_cards)

    def close(self) -> None:
        with self._stream_lock:
            stream, self._stream, self._closed = self._stream, None, True
        self._jobs.put(None)
        if stream:
            stream.pcm.close()

    def _work(self) -> None:
        while job := self._jobs.get():
            try:
                job()
            # Pyalsaaudio has its own exception classes, and this thread must survive them all.
            except Exception as error:
                self._fail(error)

    def _check_cards(self) -> None:
        self._outranked = self.card.is_outranked()

    def _open(self) -> None:
        self._outranked = False
        try:
            stream = _PlaybackStream(self.card.open())
        except (StethoError, OSError) as error:
            self._fail(error)
            return
        with self._stream_lock:
            if not self._closed:
                self._stream = stream
                return
        stream.pcm.close()

    def _fail(self, error: Exception) -> None:
        """Report the problem, and schedule the next attempt to open a card, with exponential back-off."""
        if isinstance(error, StethoError):
            self.problem = str(error)
        else:
            self.problem = f"The sound card {self.card.name!r} stopped ({error}). Plug it in again."
        self._retry_at_s = self._clock() + self._retry_s
        self._retry_s = min(2 * self._retry_s, _LAST_RETRY_S)


class _PlaybackStream:
    """One open card, whose queue is kept at a constant length."""

    def __init__(self, pcm: Pcm) -> None:
        self.pcm = pcm
        self.is_steady = False  # the card has accepted sound for some time
        info = pcm.info()
        self._rate_hz: int = info["rate"]
        self._channels: int = info["channels"]
        self._buffer: int = info["buffer_size"]
        self._period_s: float = info["period_size"] / self._rate_hz
        self._upsampler = Upsampler(_FULL_SCALE)
        self._controller = _FillController()
        self._started = False
        self._paced = False  # stays False for a sink that takes everything at once, whose queue needs no control
        self.cushion_s = self._longest_block_s = self._last_block_s = self._target_s = 0.0
        self._taken_s = self._refused_s = 0.0
        self._cut_from: Floats | None = None  # how the sound would have gone on where it was cut

    def describe(self) -> str:
        queue = f"a queue of {1000 * self._target_s:.0f} ms" if self._paced else "no clock of its own"
        return (
            f"{self._rate_hz} Hz, periods of {1000 * self._period_s:.1f} ms, {queue}, "
            f"and a drift of {1e6 * (self._controller.rate_ratio - 1):.0f} parts in a million"
        )

    def play(self, block: Floats, cushion_s: float) -> tuple[bool, int]:
        """Write a block to the card. Returns whether the card had an underrun, and how many samples were dropped."""
        block_s = len(block) / SOUND_RATE_HZ
        # A single long block is the filler for a gap, so it must not lengthen the queue.
        self._longest_block_s = max(
            min(block_s, self._last_block_s + _UNEVEN_S), self._longest_block_s - block_s / 1000
        )
        self._last_block_s = block_s

        room = self.pcm.avail()
        queued_s = (self._buffer - room) / self._rate_hz
        ran_dry = self._started and (room < 0 or (self._paced and queued_s <= 0))
        restarting = ran_dry or not self._started
        self._paced = self._paced or (queued_s > 0 and not restarting)
        most_queued_s = self._buffer / self._rate_hz - _EXCESS_S
        if cushion_s:
            cushion_s = min(cushion_s, max(most_queued_s - QUEUE_S, 0))
        grown_s = 0.0  # how much this block changes the cushion
        if not self._paced:
            self.cushion_s = cushion_s
        elif restarting:  # long blocks may still be on their way, so the cushion does not shrink at once
            self.cushion_s = max(cushion_s, self.cushion_s)
        elif cushion_s != self.cushion_s:
            most_s = _SLEW * block_s
            grown_s = min(max(cushion_s - self.cushion_s, -most_s), most_s)
            self._longest_block_s = min(self._longest_block_s, block_s)
        target_s = max(QUEUE_S + self.cushion_s, self._longest_block_s + self._period_s + _LEAST_SPARE_S)
        self._target_s = target_s = min(target_s, most_queued_s)
        if restarting:
            queued_s = self._refill(target_s - block_s)

        dropped = 0
        if self._paced:
            dropped = round(self._controller.follow(queued_s + block_s - target_s, block_s) * SOUND_RATE_HZ)
            if 0 < len(block) - _FADE < dropped < len(block):  # too little would be left to fade across
                dropped = len(block) - _FADE
        kept = self._cut(block, dropped) if dropped or self._cut_from is not None else block
        taken = self._write(kept, self._controller.rate_ratio + grown_s / block_s) if len(kept) else 0
        if grown_s:
            self.cushion_s = cushion_s if abs(grown_s) < most_s else self.cushion_s + grown_s
        if taken < 0:  # it ran dry between the two calls
            self._started = False
        self._note_progress(block_s, taken > 0)
        return ran_dry or taken < 0, len(block) - max(taken, 0)

    def _refill(self, seconds: float) -> float:
        """Start the card with this much silence, and return the exact length that was queued."""
        frames = max(round(seconds * self._rate_hz), 1)
        silence = bytes(2 * self._channels * frames)
        if self.pcm.write(silence) == -errno.EPIPE:
            self.pcm.write(silence)
        self._started = True
        self._controller.expect_backlog()
        self._upsampler = Upsampler(_FULL_SCALE)
        self._cut_from = np.zeros(_FADE)
        return frames / self._rate_hz

    def _cut(self, block: Floats, dropped: int) -> Floats:
        """Leave out the block's start, and fade across the cut."""
        if dropped and self._cut_from is None:
            self._cut_from = block[:_FADE].copy()
        kept = block[dropped:]
        if self._cut_from is not None and len(kept):
            count = min(len(kept), len(self._cut_from))
            old, self._cut_from = self._cut_from[:count], None
            kept = np.concatenate((old + fade_in(count) * (kept[:count] - old), kept[count:]))
        return kept

    def _write(self, block: Floats, rate_ratio: float) -> int:
        """Resample and write a block. Returns how many of its samples the card took, or a negative errno."""
        sound = self._upsampler.process(block, self._rate_hz / SOUND_RATE_HZ * rate_ratio)
        np.fmin(sound, _FULL_SCALE, out=sound)
        np.fmax(sound, -_FULL_SCALE, out=sound)
        frames = np.rint(sound, out=sound).astype(np.int16)
        taken = self.pcm.write((frames.repeat(self._channels) if self._channels > 1 else frames).tobytes())
        if taken < 0:
            return taken
        return len(block) if taken == len(frames) else len(block) * taken // len(frames)

    def _note_progress(self, block_s: float, taken: bool) -> None:
        """Track whether the card is accepting sound. Raises OSError if it has refused all sound for too long."""
        if taken:
            self._taken_s, self._refused_s = self._taken_s + block_s, 0.0
            self.is_steady = self._taken_s > _STEADY_AFTER_S
        else:
            self._refused_s += block_s
            if self._refused_s > _STUCK_S:
                raise OSError("it takes no sound")


class _FillController:
    """Keeps the card's queue at its target length: by cutting a large excess, and otherwise by resampling.

    A single reading is unreliable, because a sound server sometimes reports its position late. So a small excess is cut
    at once only while a backlog is arriving, and drift is estimated from half a second of readings.
    """

    def __init__(self) -> None:
        self.rate_ratio = 1.0
        self._drift = 0.0
        self.expect_backlog()

    def expect_backlog(self) -> None:
        self._backlog_s = _BACKLOG_S
        self._excesses_s: list[float] = []
        self._elapsed_s = 0.0

    def follow(self, excess_s: float, block_s: float) -> float:
        """Take a reading of how far this block would overfill the card. Returns how much of it to cut."""
        if excess_s > (_EXCESS_S if self._backlog_s > 0 else _GROSS_EXCESS_S):
            self.expect_backlog()
            return min(excess_s, block_s)
        self._backlog_s -= block_s
        self._excesses_s.append(excess_s)
        self._elapsed_s += block_s
        if self._elapsed_s >= _ADJUST_EVERY_S:
            self._adjust_rate(sorted(self._excesses_s))
        return 0.0

    def _adjust_rate(self, excesses_s: list[float]) -> None:
        if excesses_s[len(excesses_s) // 2] > _EXCESS_S:
            self.expect_backlog()
            return
        # A block can be late but never early, so the higher readings show the true delay.
        correction = excesses_s[len(excesses_s) * 4 // 5] / _SETTLING_S
        # A critically damped proportional-integral loop.
        self._drift = _clamp_drift(self._drift + correction * self._elapsed_s / (4 * _SETTLING_S))
        self.rate_ratio = 1 - _clamp_drift(self._drift + correction)
        self._excesses_s, self._elapsed_s = [], 0.0


def _clamp_drift(drift: float) -> float:
    return min(max(drift, -_MOST_DRIFT), _MOST_DRIFT)
