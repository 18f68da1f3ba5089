"""Cuts a recording's sounds into contacts: each one unbroken, with one heart, at one site."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from appliance.analysis.contact.changes import changes_s
from appliance.analysis.contact.lulls import (
    LONGEST_PAUSE_S,
    Lull,
    break_kind,
    trusted_rows,
)
from appliance.analysis.heart import murmur
from appliance.analysis.heart.even_beats import review_even_beats
from appliance.analysis.heart.pulse import PAUSE_S
from appliance.analysis.heart.sound_table import SoundTable
from appliance.analysis.model import Calibration
from appliance.analysis.reading import LIFTS

_LEAST_SOUNDS = 4  # trusted ones; fewer are no contact, but a knock or two


@dataclass(frozen=True)
class Contact:
    sounds: SoundTable
    start_s: float
    end_s: float
    pause_doubtful: bool


def may_be_pause(lull: Lull) -> bool:
    """No beat was heard for long, and nothing shows why: neither noise, nor filler, nor the heart's own quiet."""
    length_s = lull.end_s - lull.start_s
    return lull.beatless and not lull.filler_s and length_s >= (LONGEST_PAUSE_S if lull.calm else PAUSE_S - 0.4)


def contacts(sounds: SoundTable, lulls: list[Lull], calibration: Calibration) -> list[Contact]:
    """Also cuts the link into each contact, and reviews its even beats."""
    review_even_beats(sounds)  # or one heart that was read in two ways would pass for two
    times_s = sounds["centre_s"]
    # Sounds within a lift belong to neither side.
    lifts = [(lull.start_s + 0.01, lull.end_s - 0.01) for lull in lulls if break_kind(lull) in LIFTS]
    changed_s = changes_s(sounds, lulls)
    pieces: list[tuple[int, int]] = []
    for first, last in np.searchsorted(times_s, [-np.inf, *np.ravel(lifts), np.inf]).reshape(-1, 2).tolist():
        cuts = [first, *(row for row in np.searchsorted(times_s, changed_s) if first < row < last), last]
        for start, stop in pairwise(cuts):
            inner = [start + row for row in murmur.edges_of_part(sounds[start:stop], calibration)]
            pieces += pairwise([start, *inner, stop])
    # A pause needs the same heart on both sides.
    doubtful_s = [
        lull.start_s
        for lull in lulls
        if may_be_pause(lull) and not any(lull.start_s < s < lull.end_s + 2 for s in changed_s)
    ]
    found = []
    for start, stop in pieces:
        own = sounds[start:stop]
        own["linked"][:1] = False
        review_even_beats(own)
        if len(rows := trusted_rows(own)) >= _LEAST_SOUNDS:
            first, last = own[rows[0]], own[rows[-1]]
            start_s, end_s = first["centre_s"] - first["width_s"] / 2, last["centre_s"] + last["width_s"] / 2
            found.append(Contact(own, max(start_s, 0), end_s, any(start_s <= s <= end_s for s in doubtful_s)))
    return found
