"""Combines the findings of all of a person's lung sites into one verdict on wheeze and one on crackles."""

import math
from collections.abc import Sequence

from appliance.analysis.findings import LUNG_SOUNDS, Lungs, LungSound, LungVerdict

# Six sites give six chances of a false alarm, so the likeliest site's log odds must reach a threshold. For one site
# alone, these thresholds are probabilities of 0.88 and 0.97. The one for wheeze was chosen on the `dev` split. Crackles
# are unreliable on other stethoscopes, so they need the certainty `clear`.
_THRESHOLD_LOG_ODDS: dict[LungSound, float] = {"wheeze": 2.0, "crackles": 3.47}
# If the second site's log odds are above the floor, this share of the excess is added to those of the likeliest site.
_SECOND_WEIGHT, _SECOND_FLOOR = 0.5, -1.0


def lungs(sites: Sequence[Lungs]) -> Lungs | None:
    """Return the person's lung verdicts, or None if there are no sites.

    A sound is absent only if it is absent at every site.
    """
    if not sites:
        return None
    wheeze, crackles = (_verdict(kind, [site.of(kind) for site in sites]) for kind in LUNG_SOUNDS)
    unknown = [kind for kind, found in zip(LUNG_SOUNDS, (wheeze, crackles), strict=True) if found.verdict == "unknown"]
    if any(kind in site.present for kind in unknown for site in sites):
        return Lungs(wheeze, crackles, reason="not confirmed")
    return Lungs(wheeze, crackles, reason=next((site.reason for site in sites if unknown and site.reason), None))


def sounds_that_flag_alone(site: Lungs | None) -> list[LungSound]:
    """Return the sounds for which this site flags the person, whatever the other sites say."""
    return [kind for kind in site.present if _verdict(kind, [site.of(kind)]).verdict == "present"] if site else []


def _verdict(kind: LungSound, sites: Sequence[LungVerdict]) -> LungVerdict:
    odds = sorted((_log_odds(site) for site in sites if site.verdict != "unknown"), reverse=True)
    if not odds:
        return LungVerdict()
    second = max(odds[1], _SECOND_FLOOR) if len(odds) > 1 else _SECOND_FLOOR
    margin = odds[0] + _SECOND_WEIGHT * (second - _SECOND_FLOOR) - _THRESHOLD_LOG_ODDS[kind]
    probability = round(1 / (1 + math.exp(-margin)), 4)
    verdicts = {site.verdict for site in sites}
    if margin >= 0 and "present" in verdicts:
        return LungVerdict("present", probability)
    return LungVerdict("absent" if verdicts == {"absent"} else "unknown", probability)


def _log_odds(site: LungVerdict) -> float:
    probability = site.probability or (1.0 if site.verdict == "present" else 0.0)
    probability = min(max(probability, 1e-4), 1 - 1e-4)
    return math.log(probability / (1 - probability))
