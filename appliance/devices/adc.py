"""The driver for the ADC122S021, MCP3208 and MCP3008, which reads them in bursts.

It runs in the sampler process, so it must not import numpy.
"""

import errno
import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

from appliance.devices.spi import ADC_PORT, END_S, START_S, OpenSpi, Transfer

SOUND, ECG = 0, 1  # the converter's channels


class AdcChip(NamedTuple):
    """The SPI protocol of one type of converter."""

    bits: int
    requests: tuple[bytes, bytes]  # the bytes that request a conversion, for each channel
    pattern: tuple[int, ...]  # the channels, in the order in which they are asked for
    zero_bits: int  # a mask of the bits, among the reply's last 16, that the chip always drives low
    pipelined: bool  # CS stays low, and each reply belongs to the request before


# The MCPs manage only about 25,000 conversions a second, so the slow ECG gets one in eight.
_MOSTLY_SOUND = (SOUND,) * 3 + (ECG,) + (SOUND,) * 4
CHIPS = {
    "adc122s021": AdcChip(12, (b"\x00\x00", b"\x08\x00"), (SOUND, ECG), 0xF000, pipelined=True),
    "mcp3208": AdcChip(12, (b"\x06\x00\x00", b"\x06\x40\x00"), _MOSTLY_SOUND, 0x1000, pipelined=False),
    "mcp3008": AdcChip(10, (b"\x01\x80\x00", b"\x01\x90\x00"), _MOSTLY_SOUND, 0x0400, pipelined=False),
}

BURST_S = 0.023  # longer bursts save wake-ups, but delay the sound
_CS_TOGGLE_S = 10e-6  # the kernel waits this long between two frames
# Limits on the conversions in one SPI message, for a pipelined chip (words) and an MCP3x08 (frames). Each limit is
# tried in turn until the kernel accepts the message. The last fits the default spidev.bufsiz of 4096 bytes, of which
# arm64 counts 128 for each frame. The kernel accepts up to 511 frames, but only the two ends of a message are timed and
# its pace varies in between. So the longest messages are used only with `coarse`, when the sound is too faint for
# timing errors to matter.
_MOST_WORDS, _MOST_FRAMES = (32000, 2048), (504, 128, 32)
_MOST_FINE_FRAMES = _MOST_FRAMES[1]
# Every 8th burst, and each of the first 32, starts with a short transfer. That lets the time base separate the
# conversion period from the fixed cost of a call.
_SHORT_EVERY, _SHORT_AT_FIRST = 8, 32
_SHORT_EVERY_IF_EXACT = 32  # used if the period is known in advance and only needs checking
_SHORT_WORDS = 144  # enough for DMA to be used, and for bridging the gaps on both sides
_SHORTFALL = 0.3  # a burst may be too short by this fraction of a message
_TIMED_BURSTS, _PERIOD_TOLERANCE = 8, 0.15  # every 8 bursts, they are resized if the period is off by over 15%
_MOST_PERIOD_RATIO = 3  # a period further from the nominal one than this factor reflects system load, not the bus
_CORE_CLOCK_STEP_HZ = 50_000_000  # every Pi's is a multiple of this, and SPI divides it by an even number


def expected_period_s(chip: str, speed_hz: int) -> float | None:
    """The time between conversions, if hardware paces them at a speed that a Pi can make exactly. Otherwise None."""
    exact = chip in CHIPS and CHIPS[chip].pipelined and not _CORE_CLOCK_STEP_HZ % (2 * speed_hz)
    return 16 / speed_hz if exact else None


class Adc:
    """Reads a converter in bursts, which it sizes to a set duration however fast the bus turns out to be."""

    def __init__(self, open_spi: OpenSpi, chip: str, speed_hz: int) -> None:
        self._chip = CHIPS[chip]
        self._spi = open_spi(ADC_PORT, speed_hz)
        self._limits = list(_MOST_WORDS if self._chip.pipelined else _MOST_FRAMES)
        frame_s = 8 * len(self._chip.requests[SOUND]) / speed_hz
        self._period_s = self._nominal_s = frame_s if self._chip.pipelined else frame_s + _CS_TOGGLE_S
        self._bursts = 0
        self._short_every = _SHORT_EVERY_IF_EXACT if expected_period_s(chip, speed_hz) else _SHORT_EVERY
        # Cached, because sampling stops while a message is prepared.
        self._message = lru_cache(maxsize=16)(self._prepare)
        self.resize(BURST_S)

    def resize(self, burst_s: float, coarse: bool = False) -> None:
        """Set the duration of a burst.

        With `coarse`, an MCP3x08's messages are longer, so they need fewer wake-ups but are timed less exactly.
        """
        self._burst_s, self._coarse, self._quickest_s = burst_s, coarse, math.inf
        message_limit = self._limits[0]
        if not (coarse or self._chip.pipelined):
            message_limit = min(message_limit, _MOST_FINE_FRAMES)
        self._message_limit = message_limit
        wanted, step = burst_s / self._period_s, len(self._chip.pattern)
        # A burst that is a little too short is better than one with an extra gap in the middle.
        messages = max(math.ceil(wanted / message_limit - _SHORTFALL), 1)
        short = _SHORT_WORDS if self._chip.pipelined else step
        conversions = min(max(round(wanted / messages / step) * step, 4 * short), message_limit)
        self._conversions = messages * conversions
        self._plain_burst = [self._message(conversions)] * messages
        self._burst_with_short = [self._message(short), self._message(conversions - short), *self._plain_burst[1:]]

    def read(self) -> list[Transfer]:
        """Read the next burst, and return its transfers undecoded."""
        plain = self._bursts > _SHORT_AT_FIRST and self._bursts % self._short_every
        try:
            burst = [transfer() for transfer in (self._plain_burst if plain else self._burst_with_short)]
        except OSError as error:
            if error.errno != errno.EMSGSIZE or self._message_limit == self._limits[-1]:
                raise
            self._limits = [limit for limit in self._limits if limit < self._message_limit]
            self.resize(self._burst_s, self._coarse)
            return self.read()
        self._bursts += 1
        self._quickest_s = min(self._quickest_s, burst[-1][END_S] - burst[0][START_S])
        if not self._bursts % _TIMED_BURSTS:
            self._correct_burst_length()
        return burst

    def close(self) -> None:
        self._spi.close()

    def _correct_burst_length(self) -> None:
        """Resize the bursts if the quickest recent one shows that the assumed conversion period is wrong."""
        took_s, self._quickest_s = self._quickest_s, math.inf
        period_s = min(
            max(took_s / self._conversions, self._nominal_s / _MOST_PERIOD_RATIO), self._nominal_s * _MOST_PERIOD_RATIO
        )
        if abs(period_s / self._period_s - 1) > _PERIOD_TOLERANCE:
            self._period_s = period_s
            self.resize(self._burst_s, self._coarse)

    def _prepare(self, conversions: int) -> Callable[[], Transfer]:
        """Return a function that performs one transfer of this many conversions."""
        chip = self._chip
        data = b"".join(chip.requests[channel] for channel in chip.pattern) * (conversions // len(chip.pattern))
        return partial(self._spi.prepare(len(data), len(data) if chip.pipelined else len(chip.requests[SOUND])), data)
