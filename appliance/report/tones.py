"""The kit's listening filters, as the coefficients that `templates/tones.js` filters with."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from appliance.constants import BAND_CUTOFFS_HZ, MODE_BANDS_HZ
from appliance.dsp.listening import tone


@cache
def tones() -> dict[str, dict[str, object]]:
    """Return the filters by name.

    Each has second-order `sections`. The speaker's filter also has the two all-pass chains that shift the pitch, and
    the size of the shift.
    """
    # On the kit, the board's analogue low-pass filter is part of the bell.
    bell = [*tone.MODE_SECTIONS["bell"], tone.like_analog(BAND_CUTOFFS_HZ[MODE_BANDS_HZ["bell"]])]
    return {
        "bell": {"sections": _listed(bell)},
        "diaphragm": {"sections": _listed(tone.MODE_SECTIONS["diaphragm"])},
        "speaker": {
            "sections": [],
            "leading": _listed(tone.all_pass(tone.LEADING_HZ)),
            "lagging": _listed(tone.all_pass(tone.LAGGING_HZ)),
            "shiftHz": tone.SHIFT_HZ,
        },
    }


def _listed(coefficients: ArrayLike) -> object:
    """Round off the last digits, which differ between systems, so that a page is the same wherever it is made."""
    return np.asarray(coefficients, float).round(12).tolist()
