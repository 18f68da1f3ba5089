"""Splits a recording's heart sounds into contacts. A contact is unbroken, and is with one heart at one site."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from appliance.analysis.contact.changes import changes_s
from appliance.analysis.contact.quiet_intervals import (
    LONGEST_PAUSE_S,
    QuietInterval,
    break_kind,
    trusted_rows,
)
from appliance.analysis.heart import murmur
from appliance.analysis.heart.even_beats import review_even_beats
from appliance.analysis.heart.pulse import PAUSE_S
from appliance.analysis.heart.sound_table import SoundTable
from appliance.analysis.model import Calibration
from appliance.analysis.reading import LIFTS

_MIN_TRUSTED_SOUNDS = 4  # fewer may only be a knock or two


@dataclass(frozen=True)
class Contact:
    """The heart sounds of one contact. `pause_doubtful` says that a quiet interval in it may have been a pause."""

    sounds: SoundTable
    start_s: float
    end_s: float
    pause_doubtful: bool


def may_be_pause(quiet: QuietInterval) -> bool:
    """Whether this interval could be either a pause or lost contact.

    It must be long, with no filler and nothing as loud as a beat. A calm interval is known to be a pause, unless it is
    too long for one.
    """
    length_s = quiet.end_s - quiet.start_s
    least_s = LONGEST_PAUSE_S if quiet.calm else PAUSE_S - 0.4
    return quiet.beatless and not quiet.filler_s and length_s >= least_s


def split_into_contacts(
    sounds: SoundTable, quiet_intervals: list[QuietInterval], calibration: Calibration
) -> list[Contact]:
    """Split the sounds at each lift, at each change of heart or site, and around a local murmur.

    This also changes `sounds`: it unlinks the first sound of each contact, and reviews the evenly spaced beats.
    """
    review_even_beats(sounds)  # otherwise a heart that was read in two ways would look like two hearts
    times_s = sounds["centre_s"]
    # Sounds within a lift belong to neither side.
    lifts = [(quiet.start_s + 0.01, quiet.end_s - 0.01) for quiet in quiet_intervals if break_kind(quiet) in LIFTS]
    changed_s = changes_s(sounds, quiet_intervals)
    pieces: list[tuple[int, int]] = []
    between_lifts = np.searchsorted(times_s, [-np.inf, *np.ravel(lifts), np.inf]).reshape(-1, 2)
    for first, last in between_lifts.tolist():
        cuts = [first, *(row for row in np.searchsorted(times_s, changed_s) if first < row < last), last]
        for start, stop in pairwise(cuts):
            inner = [start + row for row in murmur.local_murmur_cuts(sounds[start:stop], calibration)]
            pieces += pairwise([start, *inner, stop])
    # A pause needs the same heart on both sides.
    doubtful_s = [
        quiet.start_s
        for quiet in quiet_intervals
        if may_be_pause(quiet) and not any(quiet.start_s < s < quiet.end_s + 2 for s in changed_s)
    ]
    contacts = []
    for start, stop in pieces:
        piece = sounds[start:stop]
        piece["linked"][:1] = False
        review_even_beats(piece)
        rows = trusted_rows(piece)
        if len(rows) >= _MIN_TRUSTED_SOUNDS:
            first, last = piece[rows[0]], piece[rows[-1]]
            start_s = first["centre_s"] - first["width_s"] / 2
            end_s = last["centre_s"] + last["width_s"] / 2
            pause_doubtful = any(start_s <= time_s <= end_s for time_s in doubtful_s)
            contacts.append(Contact(piece, max(start_s, 0), end_s, pause_doubtful))
    return contacts
