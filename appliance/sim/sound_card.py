"""Simulates sound cards that have their own clocks, and behave as ALSA does through pyalsaaudio."""

import errno
import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from appliance.devices.alsa import PERIODS, RATE_HZ, Direction, Pcm
from appliance.devices.sound_cards import CardInfo, CardKind
from appliance.dsp.arrays import Floats
from appliance.errors import StethoError


@dataclass
class SoundCard:
    """One simulated card. Pass its `open` method wherever an `OpenPcm` is needed."""

    clock: Callable[[], float] = time.monotonic
    sleep: Callable[[float], None] = time.sleep  # how a capture waits
    rate_hz: int = RATE_HZ
    channels: int = 1
    period: int | None = None  # in frames; None gives what is asked for
    drift: float = 0.0  # 1e-4 runs 100 parts in a million fast
    paced: bool = True  # False takes everything at once, as ALSA's null device does
    keep: bool = False  # remember what is played, for `heard`
    microphone: Floats | None = None  # what the first channel captures, at rate_hz and looped; None is silence

    number: int = field(default=-1, init=False)
    plugged: bool = field(default=True, init=False)
    underruns: int = field(default=0, init=False)
    frames_taken: int = field(default=0, init=False)
    stream: "_SimulatedPcm | None" = field(default=None, init=False)
    _kept: bytearray = field(default_factory=bytearray, init=False, repr=False)

    def open(self, device: str, direction: Direction) -> Pcm:
        if not self.plugged:
            raise StethoError(f"Cannot open the sound card {device!r} for {direction} (No such device). Plug it in.")
        self.stream = _SimulatedPcm(self, direction)
        return self.stream

    def unplug(self) -> None:
        """Pull the card out. The open stream stays dead, even after `plug`."""
        self.plugged, self.stream = False, None

    def plug(self) -> None:
        self.plugged = True

    def heard(self, channel: int = 0) -> Floats:
        """All the sound that was written, at `rate_hz`, if `keep` is set. It omits the silence of underruns."""
        return np.frombuffer(bytes(self._kept), np.int16)[channel :: self.channels] / 32768

    @property
    def queued_s(self) -> float:
        """How long a frame that is written now would wait to be played."""
        return max(self.stream.frames_moved - self.stream.elapsed(), 0) / self.rate_hz if self.stream else 0.0

    def take(self, data: bytes) -> None:
        """Receives the frames that the open stream has accepted for playback."""
        self.frames_taken += len(data) // (2 * self.channels)
        if self.keep:
            self._kept += data


class _SimulatedPcm:
    """An open stream of a `SoundCard`."""

    def __init__(self, card: SoundCard, direction: Direction) -> None:
        self._card = card
        self._playback = direction == "playback"
        period, periods = PERIODS[direction]
        self._period = card.period or period
        self._buffer = self._period * max(period * periods // self._period, 2)
        self._speed_hz = card.rate_hz * (1 + card.drift)
        self._opened_s = card.clock()
        self._started_s: float | None = None  # a stream starts with its first write or read
        self.frames_moved = 0  # frames written or read since the stream started

    def info(self) -> Mapping[str, Any]:
        card = self._card
        return {
            "card_no": card.number,
            "rate": card.rate_hz,
            "channels": card.channels,
            "period_size": self._period,
            "buffer_size": self._buffer,
        }

    def elapsed(self) -> float:
        """Frames that the card has played or captured since it started."""
        if self._started_s is None:
            return 0.0
        if not self._card.paced:
            return self.frames_moved + (0 if self._playback else self._buffer)
        return (self._card.clock() - self._started_s) * self._speed_hz

    def avail(self) -> int:
        """As in ALSA, the number of frames that can be written or read now, or else a negative error code."""
        if self._card.stream is not self:
            return -errno.ENODEV
        elapsed = self.elapsed()
        if elapsed > self.frames_moved + (0 if self._playback else self._buffer):
            return -errno.EPIPE
        # Like many real cards, this one reports its position only in whole periods.
        position = int(elapsed) // self._period * self._period if self._card.paced else int(elapsed)
        return max(position - self.frames_moved + (self._buffer if self._playback else 0), 0)

    def write(self, data: bytes, /) -> int:
        frame = 2 * self._card.channels
        if len(data) % frame:
            raise OSError("Data size must be a multiple of framesize")
        room = self._begin()
        if room < 0:
            self._card.underruns += 1
            return room
        frames = min(len(data) // frame, room) if self._card.paced else len(data) // frame
        self._card.take(data[: frames * frame])
        self.frames_moved += frames
        return frames

    def read(self) -> tuple[int, bytes]:
        if (ready := self._begin()) < 0:
            return ready, b""
        card = self._card
        card.sleep(max(self.frames_moved + self._period - self.elapsed(), 0) / self._speed_hz)
        frames = np.zeros((self._period, card.channels), np.int16)
        if card.microphone is not None and self._started_s is not None:
            first = round((self._started_s - self._opened_s) * self._speed_hz) + self.frames_moved
            sound = card.microphone[np.arange(first, first + self._period) % len(card.microphone)]
            frames[:, 0] = np.rint(sound * 32768).clip(-32768, 32767)
        self.frames_moved += self._period
        return self._period, frames.tobytes()

    def close(self) -> None:
        if self._card.stream is self:
            self._card.stream = None

    def _begin(self) -> int:
        """Return `avail()`, and start the stream if it is new, or reset it after an overrun or underrun."""
        available = self.avail()
        if available == -errno.ENODEV:
            raise OSError(os.strerror(errno.ENODEV))
        if available == -errno.EPIPE:
            self._started_s, self.frames_moved = None, 0
        elif self._started_s is None:
            self._started_s = self._card.clock()
        return available


@dataclass
class MixerControl:
    """A mixer control. The defaults are those with which the kernel starts a USB adapter."""

    limits_db: tuple[float, float] | None = (-37.0, 0.0)
    level_db: float = -20.0
    on: bool = True

    def range_db(self) -> tuple[float, float] | None:
        return self.limits_db

    def set_db(self, level_db: float) -> None:
        self.level_db = level_db

    def switch(self, on: bool) -> None:
        self.on = on

    def close(self) -> None:
        """There is nothing to close."""


class _Slot(NamedTuple):
    """One card of `CardSlots`, with its mixer controls by name."""

    info: CardInfo
    card: SoundCard
    mixer: dict[str, MixerControl]


class CardSlots:
    """A machine's sound cards, numbered in the order in which they are added. As in ALSA, "default" is card 0."""

    def __init__(self) -> None:
        self._slots: list[_Slot] = []

    def add(self, kind: CardKind, card: SoundCard, **mixer: MixerControl) -> SoundCard:
        number = len(self._slots)
        self._slots.append(_Slot(CardInfo(number, f"plughw:{number}", kind), card, mixer))
        return card

    def open(self, device: str, direction: Direction) -> Pcm:
        number = 0 if device == "default" else int(device.rpartition(":")[2])
        card = self._slots[number].card
        card.number = number
        return card.open(device, direction)

    def listed(self, direction: Direction) -> list[CardInfo]:
        return [slot.info for slot in self._slots if slot.card.plugged]

    def default_was_set(self) -> bool:
        return False

    def controls(self, number: int) -> list[str]:
        return list(self._slots[number].mixer)

    def open_control(self, number: int, name: str) -> MixerControl:
        return self._slots[number].mixer[name]
