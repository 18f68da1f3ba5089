"""A patient's outcome and its grounds. `assess` alone decides them, and every screen, page and table shows its result.

The outcome follows from the grounds, so it cannot lack one. This module imports no numpy.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

from appliance.analysis.findings import Lungs, LungSound, Murmur
from appliance.constants import ORGANS, SITES, AgeGroup, Organ, Site
from appliance.patients import heart_grounds, lung_grounds
from appliance.patients.grounds import FLAGS, Doubt, Fault, Flag, Ground, SiteResult, unrecorded, unusable
from appliance.patients.heart_grounds import HeartVerdicts
from appliance.patients.rate_grounds import NOT_MEASURED_AGAIN

Outcome = Literal["flagged", "nothing found", "incomplete"]
SoughtSound = Literal["murmur", LungSound]
SOUGHT_SOUNDS: tuple[SoughtSound, ...] = get_args(SoughtSound)
_UNHEARD = (*get_args(Fault), "not judged", "too noisy", "not recorded", "recording lost")


@dataclass(frozen=True)
class Assessment(HeartVerdicts):
    """It is no diagnosis. `flags` is empty unless the outcome is `flagged`, and `grounds` only for `nothing found`."""

    outcome: Outcome
    flags: tuple[Flag, ...]
    grounds: tuple[Ground, ...] = field(default=(), kw_only=True)  # those of the flags come first
    lungs: Lungs | None = field(default=None, kw_only=True)  # with no events
    breaths_per_min: int | None = field(default=None, kw_only=True)

    @property
    def is_of_lungs_only(self) -> bool:
        return self.reason == "lung mode"

    @property
    def awaits_rest(self) -> bool:
        """Whether the heart rate is the only flag, and a normal rate after rest would lift it."""
        return bool(self.flags) and all(one.detail == NOT_MEASURED_AGAIN for one in self.grounds if one.code in FLAGS)

    def lacks(self, kind: SoughtSound) -> bool:
        """Whether it is absent from all that was heard."""
        verdict = self.murmur if kind == "murmur" else self.lungs and self.lungs.of(kind)
        is_hinted = any(one.code == f"unconfirmed {kind}" for one in self.grounds)
        return bool(verdict and verdict.verdict == "absent") and not is_hinted

    def rules_out(self, kind: SoughtSound) -> bool:
        """Whether it is absent, and every site of its organ was heard whole."""
        sites = (None, *SITES["heart" if kind == "murmur" else "lung"])
        return self.lacks(kind) and not any(one.code in _UNHEARD and one.site in sites for one in self.grounds)

    def sites_with(self, *codes: Flag | Doubt) -> tuple[Site, ...]:
        return tuple(dict.fromkeys(one.site for one in self.grounds if one.site and one.code in codes))


def assess(
    results: Sequence[SiteResult],
    age_group: AgeGroup | None = None,
    *,
    set_aside: Sequence[SiteResult] = (),
    may_lack_recordings: bool = False,
    breaths_per_min: int | None = None,
    referred: bool = False,
) -> Assessment:
    """To find nothing, it needs every site of each organ that was examined, and no doubt about any other recording.

    A site must be present, whole and judged. `set_aside` are the recordings that were skipped or repeated. They cannot
    flag a patient, but can raise a doubt.
    """
    counted, aside = (
        {organ: [one for one in given if one.organ == organ] for organ in ORGANS} for given in (results, set_aside)
    )
    examined = _examined([*results, *set_aside], has_count=breaths_per_min is not None)
    heart, grounds = heart_grounds.judge(counted["heart"], aside["heart"], age_group)
    lungs, of_lungs = lung_grounds.judge(counted["lung"], aside["lung"])
    grounds += [
        *of_lungs,
        *lung_grounds.of_breathing(breaths_per_min, age_group),
        *([Ground("examiner")] if referred else []),
        *unusable(results),
        *(ground for organ in examined for ground in unrecorded(counted[organ], organ)),
        *(one.ground("not analysed") for one in set_aside if one.findings is None),
        *([Ground("recording lost")] if may_lack_recordings else []),
    ]
    order = (*FLAGS, *get_args(Doubt))
    grounds.sort(key=lambda ground: order.index(ground.code))
    flags = tuple(flag for flag in FLAGS if any(ground.code == flag for ground in grounds))
    if "heart" not in examined:
        heart = replace(heart, reason="lung mode", murmur=Murmur(reason="lung mode"))
    return Assessment(
        **vars(heart),
        outcome="flagged" if flags else "incomplete" if grounds else "nothing found",
        flags=flags,
        grounds=tuple(grounds),
        lungs=lungs,
        breaths_per_min=breaths_per_min,
    )


def _examined(results: Sequence[SiteResult], *, has_count: bool) -> list[Organ]:
    """The organs whose sites are all needed. A listen to the lungs beside a heart examination begins no lung round."""
    lungs = [one for one in results if one.organ == "lung"]
    if len(lungs) == len(results) and (lungs or has_count):
        return ["lung"]
    return ["heart", "lung"] if any(one.site or one.is_unnamed_site for one in lungs) else ["heart"]
