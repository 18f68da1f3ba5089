"""Reads sound from a sound card or a USB stethoscope. It runs in the sampler process, so it must not import numpy."""

import time
from collections.abc import Callable

from appliance.devices.alsa import OpenPcm
from appliance.errors import StethoError

_BLOCK_S = 0.016  # about as long as a converter's block
_MOST_FAILED_READS = 20


class Capture:
    """An open capture stream that is read in blocks of whole periods."""

    def __init__(
        self,
        open_pcm: OpenPcm,
        device: str,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._device, self._clock, self._sleep = device, clock, sleep
        self._pcm = open_pcm(device, "capture")
        info = self._pcm.info()
        self.rate_hz: int = info["rate"]
        self.overruns = 0  # each overrun lost some sound just before the block that `read` returned next
        self._channels: int = info["channels"]
        self._buffer: int = info["buffer_size"]
        self._period: int = info["period_size"]
        self._due_s: float | None = None
        self.resize(_BLOCK_S)

    def resize(self, block_s: float) -> None:
        self._frames = self._period * max(round(block_s * self.rate_hz / self._period), 1)

    def read(self) -> bytes:
        """Wait for a block of unbroken sound, and return its first channel as native 16-bit integers."""
        try:
            data = self._read_block()
            is_unclocked = self._pcm.avail() >= self._buffer
        except OSError as error:
            raise StethoError(f"The sound card {self._device!r} stopped ({error}). Plug it in again.") from error
        samples = memoryview(data).cast("h")[:: self._channels]
        if is_unclocked:
            # A source that is full again straight after a read, such as ALSA's file plugin, has no clock of its own. We
            # pace it with our clock.
            self._due_s = (self._clock() if self._due_s is None else self._due_s) + len(samples) / self.rate_hz
            self._sleep(max(self._due_s - self._clock(), 0.0))
        else:
            self._due_s = None
        return samples.tobytes()

    def close(self) -> None:
        self._pcm.close()

    def _read_block(self) -> bytes:
        data, failures = b"", 0
        while len(data) < 2 * self._channels * self._frames:
            frames, period = self._pcm.read()
            if frames > 0:
                data += period
                continue
            if frames < 0:
                self.overruns += 1
                data = b""
            failures += 1
            if failures == _MOST_FAILED_READS:
                raise OSError("it gives no sound")
        return data
