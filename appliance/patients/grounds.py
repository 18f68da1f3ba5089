"""What an outcome is made from, and the grounds that any organ can give. This module imports no numpy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from appliance.analysis.findings import UNRATED_PULSE, Findings
from appliance.analysis.joining import stretches_of
from appliance.constants import SITES, Organ, Site

Flag = Literal["murmur", "rhythm", "slow", "fast", "wheeze", "crackles", "fast breathing", "examiner"]
Fault = Literal["missing", "damaged", "broken off", "not analysed"]  # of one recording
Doubt = Literal[
    "unconfirmed murmur",
    "unconfirmed rhythm",
    "unconfirmed wheeze",
    "unconfirmed crackles",
    "age needed",
    "rates differ",
    "doubtful pause",
    Fault,
    "not judged",
    "too noisy",
    "not recorded",
    "recording lost",
]
FLAGS: tuple[Flag, ...] = get_args(Flag)


@dataclass(frozen=True)
class Ground:
    """One reason for a flag or a doubt. docs/findings.md says what the figure, limit and detail of each code are."""

    code: Flag | Doubt
    site: Site | None = None
    file: str | None = None  # the file or recording that it is about
    figure: float | None = None
    limit: float | None = None
    detail: str | None = None


@dataclass(frozen=True)
class SiteResult:
    """What came of one file or recording."""

    file: str
    site: Site | None
    findings: Findings | None
    fault: Fault | None = None  # with one it can flag a patient, but cannot clear a site
    is_unnamed_site: bool = False  # the user gave it as one of the sites, without saying which
    organ: Organ = "heart"
    after_rest: bool = False  # it is a second measurement of the rate

    def ground(
        self, code: Flag | Doubt, figure: float | None = None, limit: float | None = None, detail: str | None = None
    ) -> Ground:
        return Ground(code, self.site, self.file, figure, limit, detail)

    @property
    def is_judged(self) -> bool:
        if self.findings and self.findings.lungs:
            return self.findings.lungs.is_judged
        if self.findings is None or self.findings.murmur.verdict == "unknown":
            return False
        return has_pulse(self.findings) or self.findings.murmur.verdict == "present"


def has_pulse(findings: Findings) -> bool:
    return any(one.heart_rate_bpm or one.reason in UNRATED_PULSE for one in stretches_of(findings))


def needed(results: Sequence[SiteResult]) -> list[SiteResult]:
    """All but those that were only too poor to judge, and that no site depends on."""
    cleared = {None, *(one.site for one in results if one.is_judged and not one.fault)}
    return [
        one
        for one in results
        if one.is_judged or one.fault or not one.findings or one.is_unnamed_site or one.site not in cleared
    ]


def unusable(results: Sequence[SiteResult]) -> Iterator[Ground]:
    for one in needed(results):
        if one.fault or (found := one.findings) is None:
            yield one.ground(one.fault or "not analysed")
        elif not one.is_judged:
            reason = found.lungs.reason if found.lungs else found.murmur.reason or found.reason
            yield one.ground("not judged", detail=reason)


def unrecorded(results: Sequence[SiteResult], organ: Organ) -> list[Ground]:
    """Files that name no site stand for the missing ones, if there are enough of them."""
    lacking = [site for site in SITES[organ] if all(one.site != site for one in results)]
    if sum(one.is_unnamed_site for one in results) >= len(lacking):
        return []
    return [Ground("not recorded", site) for site in lacking]
