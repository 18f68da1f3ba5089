"""The driver for the test DAC on SPI1: an MCP4921, or an R-2R ladder behind two 74HC595s.

Both kinds latch a word when CS rises.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import pairwise
from statistics import median

import numpy as np
import soxr
from numpy.typing import NDArray

from appliance.constants import SOUND_RATE_HZ
from appliance.devices.spi import DAC_PORT, END_S, OpenSpi, SendMessage, Transfer
from appliance.dsp.arrays import Floats
from appliance.errors import StethoError

BITS = {"mcp4921": 12, "r2r8": 8, "r2r10": 10}
_MCP4921_COMMAND = 0x3000  # unbuffered reference, gain of 1, output on
# At 900 kHz and above, the kernel polls for each word and does not wait for an interrupt, so its pace is steadier.
_SPEED_HZ = 2_000_000
_WORDS_PER_MESSAGE = 4  # kept small, because the timing error of an unexpectedly slow message grows with every word
_FINE_RATE_HZ = 64000  # the rate of the upsampled table from which the words are picked
_PIECE_SAMPLES = 256  # kept small, because the output stands still while a piece is resampled
# After every 1024 messages, the median timing of the last 16 is used to predict that of the following ones.
_TIMED_MESSAGES, _TIME_EVERY = 16, 1024


class Dac:
    """Plays sound on the DAC.

    Playing is a busy loop that may never sleep. It calls `now_and_then` a few times a second.
    """

    def __init__(self, open_spi: OpenSpi, chip: str, now_and_then: Callable[[], None] = lambda: None) -> None:
        if chip not in BITS:
            raise StethoError('No DAC is set up. Set dac.chip to "mcp4921", "r2r8" or "r2r10" in the configuration.')
        self._open_spi, self._now_and_then = open_spi, now_and_then
        self._bits, self._command = BITS[chip], _MCP4921_COMMAND if chip == "mcp4921" else 0

    def play(self, blocks: Iterable[Floats], rate_hz: float = SOUND_RATE_HZ) -> None:
        """Play the blocks, and return when they have ended. The output is left at half the supply voltage."""
        try:
            with closing(self._open_spi(DAC_PORT, _SPEED_HZ)) as spi:
                send = spi.prepare(2 * _WORDS_PER_MESSAGE, 2)
                try:
                    self._stream(send, _upsampled(blocks, rate_hz))
                finally:
                    send(self.words(np.zeros(_WORDS_PER_MESSAGE)))
        except OSError as error:
            raise StethoError(f"Writing to the DAC failed: {error.strerror}. Check {DAC_PORT.path}.") from error

    def words(self, levels: Floats) -> bytes:
        """The SPI bytes that set the output to each of these levels, from -1 to 1."""
        codes: Floats = np.rint((levels + 1) * 2 ** (self._bits - 1)).clip(0, 2**self._bits - 1)
        return (codes + self._command).astype(">u2").tobytes()

    def _stream(self, send: SendMessage, pieces: Iterable[Floats]) -> None:
        """Send the upsampled pieces in real time.

        Only the bus paces the words. So each word gets the signal's value at the instant when it is expected to go out,
        and the pitch is right whatever the SPI clock really is.
        """
        table = np.zeros(0, ">u2")
        sent: list[Transfer] = []
        for piece in pieces:
            table = np.concatenate((table, np.frombuffer(self.words(piece), ">u2")), dtype=">u2")
            if not sent:
                sent = [send(self.words(np.zeros(_WORDS_PER_MESSAGE))) for _ in range(_TIMED_MESSAGES)]
                offsets, table_s = _word_offsets(sent), sent[-1][END_S]  # table_s is when the table's first word is due
            last = len(table) - offsets[-1]
            while (now := round((sent[-1][END_S] - table_s) * _FINE_RATE_HZ)) < last:
                sent.append(send(table[now:].take(offsets, mode="clip").tobytes()))
                if len(sent) > _TIME_EVERY:
                    offsets, sent = _word_offsets(sent[-_TIMED_MESSAGES:]), sent[-1:]
                    self._now_and_then()
            played = min(now, len(table))
            table, table_s = table[played:], table_s + played / _FINE_RATE_HZ


def _word_offsets(sent: Sequence[Transfer]) -> NDArray[np.intp]:
    """The expected delay from the end of a message to the middle of each word of the next, in table entries."""
    word_s = median(end_s - start_s for start_s, end_s, _ in sent) / _WORDS_PER_MESSAGE
    pause_s = median(start_s - end_s for (_, end_s, _), (start_s, _, _) in pairwise(sent))
    middles_s = pause_s + word_s * np.arange(_WORDS_PER_MESSAGE)
    middles_s[-1] += pause_s / 2
    offsets: NDArray[np.intp] = np.rint(middles_s * _FINE_RATE_HZ).astype(np.intp)
    return offsets


def _upsampled(blocks: Iterable[Floats], rate_hz: float) -> Iterator[Floats]:
    """Resample the blocks to _FINE_RATE_HZ in small pieces. The first stays whole, as nothing is playing yet."""
    resampler = soxr.ResampleStream(rate_hz, _FINE_RATE_HZ, 1, dtype="float64")
    for number, block in enumerate(blocks):
        for piece in np.array_split(block.astype(float), len(block) // _PIECE_SAMPLES + 1 if number else 1):
            yield resampler.resample_chunk(piece)
    yield np.concatenate((resampler.resample_chunk(np.zeros(0), last=True), np.zeros(_FINE_RATE_HZ // 1000)))
