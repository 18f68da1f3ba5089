"""Simulates the three converters on SPI0, bit by bit as in their datasheets, behind a model of the kernel's spidev."""

import errno
import math
import os
import random
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from appliance.clock import Clock
from appliance.devices.spi import SendMessage, SpiPort, Transfer
from appliance.dsp.arrays import Floats
from appliance.sim.analog import AnalogBoard, Chest
from appliance.sim.build import Build
from appliance.sim.wires import AdcFault, Wires

CALL_S = 100e-6  # from one message's return to the next one's start
CS_TOGGLE_S = 10e-6  # the kernel's spi.c waits this long between two frames
_DMA_ALIGNMENT = 128  # arm64 rounds each frame up to this before counting it against bufsiz
_MAX_FRAMES = 511  # in one ioctl

ReadInputs = Callable[[Floats, Floats], Floats]  # from times and channels to the input level at each


def quantised(levels: Floats, bits: int) -> NDArray[np.uint32]:
    """The converter's codes for levels from -1 to 1."""
    codes: NDArray[np.uint32] = np.clip(np.rint((levels + 1) * 2 ** (bits - 1)), 0, 2**bits - 1).astype(np.uint32)
    return codes


class Adc122s021:
    """The ADC122S021, which converts every 16 clocks. Bit 3 of a word's first byte selects the next channel."""

    def __init__(self) -> None:
        self._address = 0

    def exchange(self, frames: NDArray[np.uint8], starts_s: Floats, sclk_hz: float, read_inputs: ReadInputs) -> bytes:
        words = frames.shape[1] // 2
        addresses = np.append(self._address, frames[:, : 2 * words : 2] >> 3 & 1)
        self._address = addresses[-1]
        times_s = starts_s[:, None] + (16 * np.arange(words) + 3) / sclk_hz  # it samples after three clocks
        codes = quantised(read_inputs(times_s.ravel(), addresses[:-1]), 12).astype(">u2")
        reply = np.zeros_like(frames)
        reply[:, : 2 * words] = codes.view(np.uint8).reshape(len(frames), -1)
        return reply.tobytes()


@dataclass(frozen=True)
class Mcp3x08:
    """The MCP3008 (10 bits) or the MCP3208 (12 bits).

    After CS falls it reads a start bit, a single-ended flag and three address bits. It then takes one clock to sample,
    and sends a zero and the result.
    """

    bits: int

    def exchange(self, frames: NDArray[np.uint8], starts_s: Floats, sclk_hz: float, read_inputs: ReadInputs) -> bytes:
        sent = np.pad(np.unpackbits(frames, axis=1), ((0, 0), (0, 4)))
        rows, start = np.arange(len(frames)), sent.argmax(axis=1)
        single, high, middle, low = (sent[rows, start + offset] for offset in range(1, 5))
        wired = (single == 1) & (high == 0) & (middle == 0)  # the other inputs are grounded
        codes = quantised(np.where(wired, read_inputs(starts_s + (start + 6) / sclk_hz, low), -1), self.bits)
        after_zero = np.arange(8 * frames.shape[1]) - (start[:, None] + 6)
        # The output floats (here: high) until the zero. After the last bit, it repeats the result backwards.
        place = np.abs(self.bits - after_zero)
        answered = np.where(after_zero < 0, 1, codes[:, None] >> np.minimum(place, self.bits) & 1)
        return np.packbits(answered.astype(np.uint8), axis=1).tobytes()


@dataclass(frozen=True)
class AdcPort:
    """Stands in for opening /dev/spidev0.0."""

    chip: str
    chest: Chest
    wires: Wires
    clock: Clock
    build: Build

    def __call__(self, port: SpiPort, speed_hz: int) -> "AdcBus":
        if self.wires["adc_fault"] == AdcFault.ABSENT:
            raise port.missing()
        return AdcBus(self, speed_hz * self.build.sclk_share)


class AdcBus:
    """The open SPI device of the converter. A transfer takes as long on the clock as it would on the wire."""

    def __init__(self, port: AdcPort, sclk_hz: float) -> None:
        self._port, self.sclk_hz = port, sclk_hz
        self._analog = AnalogBoard(port.chest, port.build, port.wires)
        self._chip = Adc122s021() if port.chip == "adc122s021" else Mcp3x08(10 if port.chip == "mcp3008" else 12)
        self._bus_free_s: float | None = None
        self._rng = random.Random(0)

    def write(self, data: bytes) -> None:
        self.prepare(len(data), len(data))(data)

    def prepare(self, size: int, frame_bytes: int) -> SendMessage:
        return lambda data: self._transfer(np.frombuffer(data, np.uint8).reshape(size // frame_bytes, frame_bytes))

    def close(self) -> None:
        """There is nothing to close."""

    def _transfer(self, frames: NDArray[np.uint8]) -> Transfer:
        port, fault = self._port, self._port.wires["adc_fault"]
        buffer_bytes = len(frames) * math.ceil(frames.shape[1] / _DMA_ALIGNMENT) * _DMA_ALIGNMENT
        if len(frames) > _MAX_FRAMES or buffer_bytes > port.build.bufsiz:
            raise OSError(errno.EMSGSIZE, os.strerror(errno.EMSGSIZE))
        if fault in (AdcFault.BUS_ERROR, AdcFault.ABSENT):
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        now_s = port.clock.now()
        if self._bus_free_s is None or now_s - self._bus_free_s > port.build.catch_up_s:
            start_s = now_s
        else:
            start_s = self._bus_free_s
        frame_s = 8 * frames.shape[1] / self.sclk_hz
        if len(frames) > 1:
            frame_s = (frame_s + CS_TOGGLE_S) * (1 + self._rng.uniform(0, port.build.uneven))
        starts_s = start_s + frame_s * np.arange(len(frames))
        reply = self._chip.exchange(frames, starts_s, self.sclk_hz, self._analog.levels)
        if fault:
            reply = (b"\xff" if fault == AdcFault.STUCK_HIGH else b"\x00") * len(reply)
        end_s = start_s + frame_s * len(frames) + self._rng.uniform(*port.build.late_s)
        self._bus_free_s = end_s + CALL_S
        port.clock.sleep(end_s - port.clock.now())
        return start_s, end_s, reply
