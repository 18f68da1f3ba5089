"""The device's listening filters, as the numbers that a page's script filters with."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from appliance.constants import BAND_CUTOFFS_HZ, MODE_BANDS_HZ
from appliance.dsp.listening import tone


@cache
def tones() -> dict[str, dict[str, object]]:
    """Each has second-order `sections`. A speaker's also has the two chains that shift the pitch, and by how much."""
    # On the device the board's own low-pass is part of the bell.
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
    """Without the last digits, which differ between systems, so that a page is the same wherever it is made."""
    return np.asarray(coefficients, float).round(12).tolist()
