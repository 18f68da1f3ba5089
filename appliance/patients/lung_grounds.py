"""Turns a person's lung findings and breathing rate into verdicts and grounds. Imports no numpy."""

from collections.abc import Iterator, Sequence

from appliance.analysis.findings import Lungs, LungSound
from appliance.constants import AgeGroup
from appliance.patients import lung_verdicts
from appliance.patients.breathing import FAST_FROM_PER_MIN, breathing_code
from appliance.patients.grounds import Doubt, Ground, SiteResult, needed

_UNCONFIRMED: dict[LungSound, Doubt] = {"wheeze": "unconfirmed wheeze", "crackles": "unconfirmed crackles"}


def judge(results: Sequence[SiteResult], set_aside: Sequence[SiteResult]) -> tuple[Lungs | None, list[Ground]]:
    """Return the person's lung verdicts, and a ground for each sound at each site, likeliest first.

    The ground is a flag if the sound is present for the person, and otherwise a doubt. A recording that was set aside
    gives a doubt if its sound would have flagged the person.
    """
    analysed = list(_with_lung_findings(needed(results)))
    person = lung_verdicts.lungs([lungs for _, lungs in analysed])
    grounds = [
        result.ground(kind if person and kind in person.present else _UNCONFIRMED[kind], lungs.of(kind).probability)
        for result, lungs in analysed
        for kind in lungs.present
    ]
    grounds += [
        result.ground(_UNCONFIRMED[kind], lungs.of(kind).probability)
        for result, lungs in _with_lung_findings(set_aside)
        for kind in lung_verdicts.sounds_that_flag_alone(lungs)
    ]
    return person, sorted(grounds, key=lambda ground: -(ground.figure or 0))


def of_breathing(per_min: int | None, age_group: AgeGroup | None) -> Iterator[Ground]:
    if per_min is not None and (code := breathing_code(per_min, age_group)):
        yield Ground(code, figure=per_min, limit=FAST_FROM_PER_MIN[age_group] if code == "fast breathing" else None)


def _with_lung_findings(results: Sequence[SiteResult]) -> Iterator[tuple[SiteResult, Lungs]]:
    return ((result, result.findings.lungs) for result in results if result.findings and result.findings.lungs)
