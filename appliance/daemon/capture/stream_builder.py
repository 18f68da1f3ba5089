"""Turns the sampler's raw bursts into the even stream in the history, and detects a dead converter or microphone."""

from collections.abc import Iterable, Sequence

import numpy as np

from appliance.devices.adc import CHIPS, expected_period_s
from appliance.devices.decode import Decoder
from appliance.devices.spi import END_S, START_S, Transfer
from appliance.dsp.arrays import Floats
from appliance.dsp.history import History
from appliance.dsp.pace import BusPace
from appliance.dsp.timebase import Burst, Chunk, TimeBase
from appliance.errors import StethoError
from appliance.settings.config import Config

_STEP_MS = 50  # the history grows by at least this much at a time, since none of its readers needs it sooner
_STUCK_LOW_S = 0.5  # a knock can drive the input to the rail, but the coupling capacitor recovers much sooner
_NEARLY_ALL = 0.95  # not all, because an MCP3x08 that is driven as an ADC122S021 answers once and then sends zeros
_SILENT_S = 5.0  # a working microphone changes at least the converter's last bit within this time
_SILENCE_CHECK_EVERY_S = 0.5


class StreamBuilder:
    """Decodes and resamples bursts. `silent` is true when the converter's reading has not changed for 5 s."""

    def __init__(self, config: Config, history: History) -> None:
        chip, self._history = config.adc.chip, history
        # On the printed board, the ECG stays off until the main loop has seen that no charger is plugged in.
        self.decoder = Decoder(chip, with_ecg=config.ecg.enabled and not config.is_printed_board)
        pace = BusPace(
            clocked=chip == "alsa" or CHIPS[chip].pipelined, expected_s=expected_period_s(chip, config.adc.speed_hz)
        )
        self.timebase = TimeBase(pace, _STEP_MS)
        self._zero_bursts: list[Burst] = []
        self._last_change_s: float | None = None
        self.silent = False

    def feed(self, transfers: Sequence[Transfer]) -> Floats | None:
        """Adds a burst to the history, and returns its sound for the speaker.

        Returns None for a burst that is held back. Raises StethoError if the converter is at fault.
        """
        burst, now_s = self.decoder.decode(transfers), transfers[-1][END_S]
        if self._last_change_s is None or now_s - self._last_change_s > _SILENCE_CHECK_EVERY_S:
            sound = burst.values.real
            if self._last_change_s is None or sound[0] != sound[-1] or np.ptp(sound):
                self._last_change_s = now_s
            self.silent = now_s - self._last_change_s > _SILENT_S
        if burst.values.item(-1).real == -1 and _is_all_zeros(burst):
            # Bursts of zeros are held back until it is clear whether they are a knock or a dead line.
            self._zero_bursts.append(burst)
            if now_s - self._zero_bursts[0].transfers[0][START_S] > _STUCK_LOW_S:
                raise StethoError(
                    "The ADC sends only zeros. Check adc.chip, its supply, MISO (GPIO 9) and CS (GPIO 8)."
                )
            return None
        while self._zero_bursts:
            self._keep(self.timebase.feed(self._zero_bursts.pop(0)))
        self._keep(self.timebase.feed(burst))
        return self.timebase.prompt()

    def flush(self) -> None:
        """Brings the history up to the last burst."""
        self._keep(self.timebase.flush())

    def coast(self, now_s: float, cause: str) -> None:
        """Adds filler up to `now_s`, so that the stream keeps time while the converter is not working."""
        self._zero_bursts, self._last_change_s, self.silent = [], None, False
        self._keep(self.timebase.coast(now_s, cause))

    def _keep(self, chunks: Iterable[Chunk]) -> None:
        for chunk in chunks:
            self._history.append(chunk)


def _is_all_zeros(burst: Burst) -> bool:
    """Whether the converter sent nearly only the code 0, which decodes as -1.

    The sound is the real part of each value. The ECG is the imaginary part, which is 0 while the ECG is off.
    """
    return bool(np.mean((burst.values == -1 - 1j) | (burst.values == -1)) > _NEARLY_ALL)
