"""A compact summary of each frame of sound, from which the quiet intervals are judged."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from appliance.analysis import model
from appliance.analysis.features import BANDS, FRAME_S, total_power
from appliance.dsp.arrays import Floats

QUIET_POWER = 1e-5  # summed over all bands; about 45 dB under a full-scale tone

# The columns of `FrameLevels.table`.
LEVELS_DB = slice(0, 3)  # the mean level from 20 to 84 Hz, from 84 to 230 Hz, and from 230 to 590 Hz
BASS_DB = 0  # the first of those three
NO_HEART_PROBABILITY = 3
IS_QUIET = 4
_IS_ECG = 5

_GROUPS = np.array([(np.arange(BANDS) >= low) & (np.arange(BANDS) < high) for low, high in ((0, 4), (4, 9), (9, 14))]).T
_TO_GROUPS = (_GROUPS / _GROUPS.sum(axis=0)).astype(np.float32)  # averages the bands into the three levels


@dataclass(frozen=True)
class FrameLevels:
    """A table with a row for each frame from `start_s` on. The constants above name its columns."""

    table: NDArray[np.float16]
    start_s: float

    def between(self, start_s: float, end_s: float) -> Floats:
        """The rows for this span of time."""
        first, last = (max(round((time_s - self.start_s) / FRAME_S), 0) for time_s in (start_s, end_s))
        return self.table[first:last].astype(np.float32)

    def no_heart_share(self, start_s: float, end_s: float) -> float:
        """The mean probability that a frame in this span contains no heart."""
        rows = self.between(start_s, end_s)
        return float(rows[:, NO_HEART_PROBABILITY].sum()) / max(len(rows), 1)

    def ecg_share(self, start_s: float, end_s: float) -> float:
        """The share of the frames in which the signal is an ECG rather than sound."""
        rows = self.between(start_s, end_s)
        return float(rows[:, _IS_ECG].sum()) / max(len(rows), 1)

    def idle_share(self, start_s: float, end_s: float) -> float:
        """The share of the frames that contain neither a heart nor any other sound."""
        rows = self.between(start_s, end_s)
        return float((rows[:, NO_HEART_PROBABILITY] > 0.5) @ rows[:, IS_QUIET]) / max(len(rows), 1)


def levels_of(power: Floats, bands_db: Floats, outputs: Floats, start_s: float) -> FrameLevels:
    """Summarise these frames. `outputs` are the sound network's, with the states as probabilities."""
    is_quiet = total_power(power) < QUIET_POWER
    is_ecg = outputs[:, model.ELECTRICAL] > 0
    columns = [bands_db @ _TO_GROUPS, outputs[:, model.NO_HEART], is_quiet, is_ecg]
    return FrameLevels(np.column_stack(columns).astype(np.float16), start_s)
