"""Decodes the converter's SPI replies into values, and detects replies that a working converter cannot send."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from appliance.devices.adc import CHIPS, ECG, SOUND
from appliance.devices.spi import Transfer
from appliance.dsp.arrays import Floats
from appliance.dsp.timebase import Burst
from appliance.errors import StethoError

_MOST_GARBLED = 0.02  # if a larger fraction of a burst's words is impossible, the converter is at fault
_WORD = np.dtype(">u2")


class Decoder:
    """Turns transfers into a `Burst`, with values scaled so that the converter's range is -1 to 1.

    While `with_ecg` is off, the ECG values are 0. A `chip_name` that is not in CHIPS means a sound card.
    """

    def __init__(self, chip_name: str, *, with_ecg: bool) -> None:
        self.with_ecg = with_ecg
        self._chip_name, self._chip = chip_name, CHIPS.get(chip_name)
        self._frame_bytes = len(self._chip.requests[SOUND]) if self._chip else 2
        if chip := self._chip:
            self._possible_high_bytes = bytes(byte for byte in range(256) if not byte << 8 & chip.zero_bits)
            self._levels = np.arange(2**chip.bits) / 2 ** (chip.bits - 1) - 1

    def decode(self, transfers: Sequence[Transfer]) -> Burst:
        chip, size = self._chip, self._frame_bytes
        timings, counts, data = [], [], b""
        for start_s, end_s, reply in transfers:
            counts.append(len(reply) // size)
            timings.append((start_s, end_s - start_s, counts[-1]))
            data += reply
        if not chip:
            return Burst(timings, np.arange(len(data) / 2), (np.frombuffer(data, np.int16) / 32768).astype(complex))
        words = np.ndarray(len(data) // size, _WORD, data, size - 2, (size,))  # the last two bytes of each frame
        places, pairs = _layout(self._chip_name, *counts)
        if garbled := data[size - 2 :: size].translate(None, self._possible_high_bytes):
            if len(garbled) > _MOST_GARBLED * len(words):
                raise StethoError(
                    "The ADC's data line is stuck high, or the chip is another one. Check MISO (GPIO 9) and adc.chip."
                )
            # A few bad words are a glitch on the line. They are left out, and the time base interpolates across them.
            intact = ~(words[pairs] & chip.zero_bits).reshape(-1, 2).any(axis=1)
            places, pairs = places[intact], pairs[intact.repeat(2)]
        if not chip.pipelined:
            words = words & (len(self._levels) - 1)  # an MCP3x08's output floats before its null bit
        values = self._levels.take(words.take(pairs))
        if not self.with_ecg:
            values[1::2] = 0
        return Burst(timings, places, values.view(complex), chip.pipelined)


@lru_cache(maxsize=16)
def _layout(chip_name: str, *counts: int) -> tuple[Floats, NDArray[np.intp]]:
    """Locate the channels in a burst whose transfers have these numbers of conversions.

    Returns the indices of the sound conversions, and the same indices with the nearest ECG conversion's after each.
    """
    chip = CHIPS[chip_name]
    # The first word of a pipelined transfer is not the reply to any request in that transfer.
    lead = [-1] if chip.pipelined else []
    channels = np.concatenate([np.array([*lead, *np.resize(chip.pattern, count)])[:count] for count in counts])
    sound, ecg = np.flatnonzero(channels == SOUND), np.flatnonzero(channels == ECG)
    nearest = ecg[np.searchsorted((ecg[1:] + ecg[:-1]) / 2, sound)] if len(ecg) else sound
    return sound.astype(float), np.stack((sound, nearest), axis=1).ravel()
