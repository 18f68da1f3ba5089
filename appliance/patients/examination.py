"""Which recording counts for each site of a guided examination. Imports no numpy."""

from collections.abc import Iterable
from typing import TypeVar

from appliance.analysis.findings import Findings
from appliance.constants import AgeGroup, Site
from appliance.patients.heart_verdicts import flags_alone
from appliance.patients.rate_grounds import has_extreme_rate

FINISHED = ("site complete", "site kept")  # the values of `Recording.ended` for a site that was not interrupted

T = TypeVar("T")


def counted_by_site(
    attempts: Iterable[tuple[Site, str | None, Findings | None, T]], age_group: AgeGroup | None
) -> dict[Site, T]:
    """Choose the recording that counts for each site.

    Each item gives a recording's site, how it ended, its findings and the recording itself, oldest first. A recording
    that was skipped or restarted ("site abandoned") never counts. Among the others, these rules apply in order:

    1. A recording whose murmur, rhythm or lung sound flags the patient by itself is preferred.
    2. A recording with an extreme heart rate is preferred, because an arrhythmia can come and go.
    3. A finished recording is preferred to an interrupted one.
    4. The latest recording is preferred.
    """
    chosen: dict[Site, T] = {}
    ranks: dict[Site, tuple[bool, bool, bool]] = {}
    for site, ended, findings, recording in attempts:
        rank = flags_alone(findings), has_extreme_rate(findings, age_group), ended in FINISHED
        if ended != "site abandoned" and (site not in chosen or rank >= ranks[site]):
            chosen[site], ranks[site] = recording, rank
    return chosen
