"""The listener's settings, and the constants that the stages of the listening chain share."""

import math
from dataclasses import dataclass

from appliance.constants import MAX_VOLUME, Mode, Output

FRAME = 16  # In samples, so 2 ms. The stages pass on whole frames, and never change a block after passing it on.
# The tone stage gives the level stage four rows for each frame. PLAIN is the sound without its DC offset, and SLOPE its
# first differences. SHAPED is the sound after the mode's filters, and BEND its second differences.
PLAIN, SLOPE, SHAPED, BEND = range(4)

# With these, volume 7 is +5 dB. A heart that peaks at a quarter of full scale is then 4 dB below a ceiling of -3 dB.
_TOP_DB = 41.0  # the gain at the highest volume
_STEP_DB = 4.5


@dataclass(frozen=True)
class ListeningSettings:
    """What the listener has chosen."""

    mode: Mode | None  # None means the band alone, with no further filter
    band_hz: int  # used only if there is no mode, because each mode has its own band
    volume: int
    output: Output
    auto_gain: bool


def volume_db(volume: int) -> float:
    """The gain of a volume step. Volume 0 is mute."""
    return _TOP_DB - _STEP_DB * (MAX_VOLUME - volume) if volume > 0 else -math.inf
