"""The codes for grounds, the input of an assessment, and the doubts that apply to any organ. Imports no numpy.

A ground is a coded reason for an outcome. It is either a flag or a doubt.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from appliance.analysis.findings import BEATS_WITHOUT_RATE, Findings
from appliance.analysis.joining import stretches_of
from appliance.constants import SITES, Organ, Site

# Grounds are listed and shown in the order of these codes. Each code needs a phrase in `text.grounds.SUBJECTS`. A doubt
# that keeps a site from ruling out a murmur or a lung sound must also be in `outcome._UNHEARD_SITE_DOUBTS`.
Flag = Literal["murmur", "rhythm", "slow", "fast", "wheeze", "crackles", "fast breathing", "examiner"]
Fault = Literal["missing", "damaged", "broken off", "not analysed"]  # what can be wrong with one recording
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
    """One reason for an outcome. docs/findings.md explains the figure, limit and detail for each code."""

    code: Flag | Doubt
    site: Site | None = None
    file: str | None = None  # the file or recording that it is about
    figure: float | None = None
    limit: float | None = None
    detail: str | None = None


@dataclass(frozen=True)
class SiteResult:
    """The findings and the condition of one file or recording, as input to `outcome.assess`."""

    file: str
    site: Site | None
    findings: Findings | None
    fault: Fault | None = None  # a result with a fault can flag a patient, but cannot clear its site
    is_unnamed_site: bool = False  # the user gave the file as one of the sites, without saying which
    organ: Organ = "heart"
    after_rest: bool = False  # it is a second measurement of the rate

    def ground(
        self, code: Flag | Doubt, figure: float | None = None, limit: float | None = None, detail: str | None = None
    ) -> Ground:
        """Return a ground that refers to this result's site and file."""
        return Ground(code, self.site, self.file, figure, limit, detail)

    @property
    def is_judged(self) -> bool:
        """Whether the sound was good enough for a verdict.

        A heart needs either a murmur that is present, or a murmur that is absent together with a pulse.
        """
        if self.findings and self.findings.lungs:
            return self.findings.lungs.is_judged
        if self.findings is None or self.findings.murmur.verdict == "unknown":
            return False
        return has_pulse(self.findings) or self.findings.murmur.verdict == "present"


def has_pulse(findings: Findings) -> bool:
    """Whether beats were heard in any stretch, even if they gave no rate."""
    return any(stretch.heart_rate_bpm or stretch.reason in BEATS_WITHOUT_RATE for stretch in stretches_of(findings))


def needed(results: Sequence[SiteResult]) -> list[SiteResult]:
    """Return the results that the outcome depends on.

    A result is dropped only if its sound was too poor to judge, it has no fault, and nothing is lost without it: either
    it was recorded outside an examination, or another result for the same site is whole and judged.
    """
    covered_sites = {result.site for result in results if result.is_judged and not result.fault}

    def is_dispensable(result: SiteResult) -> bool:
        is_only_poor = result.findings is not None and not result.is_judged and not result.fault
        return is_only_poor and not result.is_unnamed_site and (result.site is None or result.site in covered_sites)

    return [result for result in results if not is_dispensable(result)]


def unusable(results: Sequence[SiteResult]) -> Iterator[Ground]:
    """Yield a doubt for each needed result that has a fault, has no findings or could not be judged."""
    for result in needed(results):
        if result.fault or (found := result.findings) is None:
            yield result.ground(result.fault or "not analysed")
        elif not result.is_judged:
            reason = found.lungs.reason if found.lungs else found.murmur.reason or found.reason
            yield result.ground("not judged", detail=reason)


def unrecorded(results: Sequence[SiteResult], organ: Organ) -> list[Ground]:
    """Return a doubt for each of the organ's sites that has no result.

    Files that name no site are taken to be the missing sites, but only if there are enough of them to cover all.
    """
    lacking = [site for site in SITES[organ] if all(result.site != site for result in results)]
    if sum(result.is_unnamed_site for result in results) >= len(lacking):
        return []
    return [Ground("not recorded", site) for site in lacking]
