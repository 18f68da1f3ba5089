"""What the live analysis reports. Times are in seconds of the stream. This module imports no numpy."""

import math
from dataclasses import dataclass
from typing import Literal

from appliance.analysis.findings import HeartFindings, Lungs, Reason, Sound

# How a contact ended, ordered from the weakest sign that the chestpiece left the patient to the strongest.
BreakKind = Literal[
    "pause",  # no beat for a while: the heart paused, or the chestpiece was lifted in a noisy room
    "move",  # a slide: there was rubbing, the heart was briefly lost, or the beats began to sound different
    "no heart",  # no heart was heard for long enough to count as a lift
    "silence",  # the chestpiece touched nothing
]
LIFTS: tuple[BreakKind, ...] = ("no heart", "silence")


@dataclass(frozen=True)
class ContactBreak:
    """The time between the end of one contact and the start of the next."""

    kind: BreakKind
    ended_s: float
    cut_s: float  # the best time at which to cut between the contacts; it advances until the next one begins
    began_s: float | None = None  # when the next contact began; None until it has
    after_heart: bool = False  # a heart was heard in the contact that ended
    touched_s: float = -math.inf  # the end of the last sound in the break that was too brief to be a contact

    @property
    def is_lift(self) -> bool:
        return self.kind in LIFTS


@dataclass(frozen=True)
class Reading(HeartFindings):
    """The findings of the live analysis for the last few seconds."""

    reason: Reason | None = "too short"
    sounds: tuple[Sound, ...] = ()  # of the last ten seconds or so
    quality: int = 0
    clean_beats: int = 0  # since `contact_s`
    ecg_usable: bool = False
    hears_nobody: bool = False  # the last second had no sign of a heart or an ECG, nor of breathing in lung mode
    # The findings use only sound from this time on, and no sound of an earlier heart or site comes after it. It never
    # decreases. Between losing one heart and finding the next, it follows the present time.
    contact_s: float = 0.0
    # The latest breaks, oldest first. Every reading repeats them, because a reading may be dropped.
    breaks: tuple[ContactBreak, ...] = ()
    lungs: Lungs | None = None  # only in lung mode

    @property
    def lifted_s(self) -> float:
        """When the chestpiece was last off the chest."""
        return max((contact_break.cut_s for contact_break in self.breaks if contact_break.is_lift), default=-math.inf)

    @property
    def silent_s(self) -> float:
        """When the chestpiece last heard nothing at all."""
        return max(
            (contact_break.cut_s for contact_break in self.breaks if contact_break.kind == "silence"), default=-math.inf
        )
