"""Simulates the MCP4921, and the R-2R ladder behind its two 74HC595s. Both latch a 16-bit word when CS rises."""

import random
from dataclasses import dataclass

import numpy as np

from appliance.devices.spi import SendMessage, SpiPort, Transfer
from appliance.dsp.arrays import Floats
from appliance.sim.adc import CALL_S, CS_TOGGLE_S
from appliance.sim.analog import RATE_HZ
from appliance.sim.build import Build
from appliance.sim.wires import Wires

_BATCH_S = 0.02


def output(chip: str, data: bytes, dead_bits: int = 0) -> Floats:
    """The level after each word, from -1 at ground to 1 at the supply."""
    words = np.frombuffer(data, ">u2").astype(int) & ~dead_bits
    if chip == "mcp4921":
        # Bit 15 set means "ignore", bit 13 clear doubles the gain, and bit 12 clear shuts the output down.
        gain = np.where(words & 0x2000, 1, 2)
        is_on = words & 0x9000 == 0x1000
        share = np.where(is_on, (words & 0x0FFF) / 4096 * gain, 0)
    else:
        steps = {"r2r8": 256, "r2r10": 1024}[chip]
        share = words % steps / steps
    levels: Floats = 2 * np.minimum(share, 1) - 1
    return levels


@dataclass(frozen=True)
class DacPort:
    """Stands in for opening /dev/spidev1.1."""

    chip: str
    build: Build
    wires: Wires

    def __call__(self, port: SpiPort, speed_hz: int) -> "DacBus":
        return DacBus(self, speed_hz)


class DacBus:
    """The open SPI device of the DAC.

    It runs on the analog board's time, a little ahead of the converter, so that a busy computer cannot garble the
    sound.
    """

    def __init__(self, port: DacPort, sclk_hz: float) -> None:
        self._port, self._word_s = port, 16 / sclk_hz + CS_TOGGLE_S
        self._bus_free_s = port.wires.begin_dac() / RATE_HZ
        self._rng = random.Random(0)
        # There are thousands of messages a second, so they are passed to the analog board in batches.
        self._words = bytearray()
        self._messages: list[tuple[float, float, int]] = []  # each message's start, time per word and number of words

    def write(self, data: bytes) -> None:
        self._transfer(data, len(data))

    def prepare(self, size: int, frame_bytes: int) -> SendMessage:
        return lambda data: self._transfer(data, frame_bytes)

    def close(self) -> None:
        self._flush()
        self._port.wires.end_dac()

    def _transfer(self, data: bytes, frame_bytes: int) -> Transfer:
        start_s, count = self._bus_free_s, len(data) // frame_bytes
        if frame_bytes > 2:  # only the last 16 bits are latched
            data = b"".join(data[at - 2 : at] for at in range(frame_bytes, len(data) + 1, frame_bytes))
        word_s = self._word_s * (1 + self._port.build.uneven * self._rng.random())
        self._words += data
        self._messages.append((start_s, word_s, count))
        self._bus_free_s = start_s + word_s * count + CALL_S
        batch_start_s, _, _ = self._messages[0]
        if self._bus_free_s - batch_start_s > _BATCH_S:
            self._flush()
        return start_s, start_s + word_s * count, bytes(count * frame_bytes)

    def _flush(self) -> None:
        if not self._messages:
            return
        port = self._port
        levels = output(port.chip, bytes(self._words), port.build.dac_dead_bits)
        latched_s = [start_s + word_s * word for start_s, word_s, count in self._messages for word in range(count)]
        times_s = np.arange(round(latched_s[0] * RATE_HZ), round(self._bus_free_s * RATE_HZ)) / RATE_HZ
        port.wires.put_dac(levels.take(np.searchsorted(latched_s, times_s, "right") - 1, mode="clip"))
        self._words, self._messages = bytearray(), []
