"""Decides a patient's outcome. Only `assess` does so, and every screen, page and table shows its result.

The outcome is derived from the grounds, so "flagged" and "incomplete" always have at least one. docs/outcomes.md
describes the rules for users. Imports no numpy.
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
_GROUND_ORDER = (*FLAGS, *get_args(Doubt))
# The doubts which mean that a site was not properly heard. Each of them makes `Assessment.rules_out` false.
_UNHEARD_SITE_DOUBTS = (*get_args(Fault), "not judged", "too noisy", "not recorded", "recording lost")


@dataclass(frozen=True)
class Assessment(HeartVerdicts):
    """A patient's outcome, with its grounds and the verdicts behind it. It is not a diagnosis.

    `flags` is empty unless the outcome is `flagged`. `grounds` is empty only if the outcome is `nothing found`.
    """

    outcome: Outcome
    flags: tuple[Flag, ...]
    grounds: tuple[Ground, ...] = field(default=(), kw_only=True)  # flags first, then doubts
    lungs: Lungs | None = field(default=None, kw_only=True)  # its `events` is always empty
    breaths_per_min: int | None = field(default=None, kw_only=True)

    @property
    def is_of_lungs_only(self) -> bool:
        return self.reason == "lung mode"

    @property
    def awaits_rest(self) -> bool:
        """Whether the heart rate is the only flag, and a normal rate after rest would lift it."""
        flag_grounds = (ground for ground in self.grounds if ground.code in FLAGS)
        return bool(self.flags) and all(ground.detail == NOT_MEASURED_AGAIN for ground in flag_grounds)

    def lacks(self, kind: SoughtSound) -> bool:
        """Whether the sound is absent from everything that was recorded. Some sites may not have been recorded."""
        verdict = self.murmur if kind == "murmur" else self.lungs and self.lungs.of(kind)
        is_unconfirmed = any(ground.code == f"unconfirmed {kind}" for ground in self.grounds)
        return bool(verdict and verdict.verdict == "absent") and not is_unconfirmed

    def rules_out(self, kind: SoughtSound) -> bool:
        """Whether the sound is absent, and every site of its organ is present, whole and judged."""
        sites = (None, *SITES["heart" if kind == "murmur" else "lung"])
        has_unheard_site = any(ground.code in _UNHEARD_SITE_DOUBTS and ground.site in sites for ground in self.grounds)
        return self.lacks(kind) and not has_unheard_site

    def sites_with(self, *codes: Flag | Doubt) -> tuple[Site, ...]:
        """Return the sites that have a ground with any of these codes."""
        return tuple(dict.fromkeys(ground.site for ground in self.grounds if ground.site and ground.code in codes))


def assess(
    results: Sequence[SiteResult],
    age_group: AgeGroup | None = None,
    *,
    set_aside: Sequence[SiteResult] = (),
    may_lack_recordings: bool = False,
    breaths_per_min: int | None = None,
    referred: bool = False,
) -> Assessment:
    """Collect every ground for a patient, and derive the outcome from them.

    The outcome is `flagged` if any ground is a flag, `incomplete` if there are only doubts, and `nothing found` if
    there is no ground. Each site of an examined organ gives a doubt unless it is present, whole and judged.

    `results` are the recordings that count, oldest first. `set_aside` are those that were skipped or repeated. They can
    raise a doubt, but cannot flag the patient.
    """
    counted, aside = _by_organ(results), _by_organ(set_aside)
    examined = _examined_organs([*results, *set_aside], has_breath_count=breaths_per_min is not None)
    heart, grounds = heart_grounds.judge(counted["heart"], aside["heart"], age_group)
    lungs, grounds_from_lungs = lung_grounds.judge(counted["lung"], aside["lung"])
    grounds += grounds_from_lungs
    grounds += lung_grounds.of_breathing(breaths_per_min, age_group)
    if referred:
        grounds.append(Ground("examiner"))
    grounds += unusable(results)
    for organ in examined:
        grounds += unrecorded(counted[organ], organ)
    grounds += [result.ground("not analysed") for result in set_aside if result.findings is None]
    if may_lack_recordings:
        grounds.append(Ground("recording lost"))
    grounds.sort(key=lambda ground: _GROUND_ORDER.index(ground.code))

    flags = tuple(flag for flag in FLAGS if any(ground.code == flag for ground in grounds))
    outcome: Outcome
    if flags:
        outcome = "flagged"
    elif grounds:
        outcome = "incomplete"
    else:
        outcome = "nothing found"
    if "heart" not in examined:
        heart = replace(heart, reason="lung mode", murmur=Murmur(reason="lung mode"))
    return Assessment(
        **vars(heart),
        outcome=outcome,
        flags=flags,
        grounds=tuple(grounds),
        lungs=lungs,
        breaths_per_min=breaths_per_min,
    )


def _by_organ(results: Sequence[SiteResult]) -> dict[Organ, list[SiteResult]]:
    return {organ: [result for result in results if result.organ == organ] for organ in ORGANS}


def _examined_organs(results: Sequence[SiteResult], *, has_breath_count: bool) -> list[Organ]:
    """Return the organs for which every site is required.

    If only lung sound or a breath count was recorded, that is the lungs. Otherwise it is the heart, and also the lungs
    if a lung round was begun. A lung recording that is not of a site does not begin a lung round.
    """
    lung_results = [result for result in results if result.organ == "lung"]
    has_heart_result = len(lung_results) < len(results)
    if not has_heart_result and (lung_results or has_breath_count):
        return ["lung"]
    has_lung_round = any(result.site or result.is_unnamed_site for result in lung_results)
    return ["heart", "lung"] if has_lung_round else ["heart"]
