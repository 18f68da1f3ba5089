"""Which heart rates are slow and fast at each age."""

from typing import Literal

from appliance.constants import AgeGroup

# For children, the lowest 1st and the highest 99th centile at rest within each group, from Web Table 5 of Fleming et
# al., Lancet 377:1011, 2011. For adults, the American Heart Association's working limits.
RATE_LIMITS_BPM: dict[AgeGroup | None, tuple[int, int]] = {
    "infant": (90, 181),  # under 1 year
    "toddler": (76, 156),  # 1 and 2
    "preschool": (65, 136),  # 3 to 5
    "school age": (52, 123),  # 6 to 11
    "adolescent": (43, 108),  # 12 to 17
    "adult": (50, 100),
    None: (43, 181),
}
# A normal rate after rest can lift the flag only for a rate in these ranges. The upper ends are where the AHA's
# paediatric life support begins to suspect supraventricular tachycardia. The lower ends are our own choice, well under
# any healthy rate.
_INFANT_LIFTABLE_BPM, _LIFTABLE_BPM = (70, 220), (40, 180)


def rate_flag(rate_bpm: float | None, age_group: AgeGroup | None) -> Literal["slow", "fast"] | None:
    """Return "slow" or "fast" for a rate outside the age group's limits, and otherwise None.

    The rate is first rounded as it is for display, so that a rate shown as 123 is never said to exceed a limit of 123.
    """
    if rate_bpm is None:
        return None
    slowest, fastest = RATE_LIMITS_BPM[age_group]
    if round(rate_bpm) < slowest:
        return "slow"
    return "fast" if round(rate_bpm) > fastest else None


def rest_can_lift_flag(rate_bpm: float | None, age_group: AgeGroup | None) -> bool:
    """Whether a normal rate after rest may lift the flag for this rate.

    An extreme rate stays flagged, because a tachyarrhythmia or a heart block can come and go.
    """
    least, under = _INFANT_LIFTABLE_BPM if age_group == "infant" else _LIFTABLE_BPM
    return rate_bpm is not None and least <= round(rate_bpm) < under


def is_extreme(rate_bpm: float | None, age_group: AgeGroup | None) -> bool:
    """Whether the rate is so far outside the limits that it flags the patient, whatever else was measured."""
    return rate_flag(rate_bpm, age_group) is not None and not rest_can_lift_flag(rate_bpm, age_group)
