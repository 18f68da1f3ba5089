"""A patient's outcome and its grounds. `assess` alone decides them, and every screen, page and table shows its result.

The outcome follows from the grounds, so it cannot lack one. This module imports no numpy.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

from appliance.analysis.findings import UNRATED_PULSE, Findings, Murmur, Reason, Rhythm
from appliance.analysis.joining import gravest, stretches_of
from appliance.constants import SITES, AgeGroup, Site
from appliance.patients import weighing
from appliance.patients.rate_limits import RATE_LIMITS_BPM, rate_flag

Outcome = Literal["flagged", "nothing found", "incomplete"]
Flag = Literal["murmur", "rhythm", "slow", "fast"]
Fault = Literal["missing", "damaged", "broken off", "not analysed"]  # of one recording
Doubt = Literal[
    "unconfirmed murmur",
    "unconfirmed rhythm",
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
    """What came of one file or recording of the heart."""

    file: str
    site: Site | None
    findings: Findings | None
    fault: Fault | None = None  # with one it can flag a patient, but cannot clear a site
    is_unnamed_site: bool = False  # the user gave it as one of the sites, without saying which

    def ground(
        self, code: Flag | Doubt, figure: float | None = None, limit: float | None = None, detail: str | None = None
    ) -> Ground:
        return Ground(code, self.site, self.file, figure, limit, detail)

    @property
    def is_judged(self) -> bool:
        if self.findings is None or self.findings.murmur.verdict == "unknown":
            return False
        has_pulse = any(one.heart_rate_bpm or one.reason in UNRATED_PULSE for one in stretches_of(self.findings))
        return has_pulse or self.findings.murmur.verdict == "present"


@dataclass(frozen=True)
class Assessment:
    """It is no diagnosis. `flags` is empty unless the outcome is `flagged`, and `grounds` only for `nothing found`."""

    heart_rate_bpm: float | None
    reason: Reason | None  # why there is no rate
    rhythm: Rhythm | None
    murmur: Murmur
    outcome: Outcome
    flags: tuple[Flag, ...]
    grounds: tuple[Ground, ...] = field(default=(), kw_only=True)  # those of the flags come first

    def sites_with(self, *codes: Flag | Doubt) -> tuple[Site, ...]:
        return tuple(dict.fromkeys(one.site for one in self.grounds if one.site and one.code in codes))


_Heard = list[tuple[SiteResult, Findings]]


def assess(
    results: Sequence[SiteResult],
    age_group: AgeGroup | None = None,
    *,
    set_aside: Sequence[SiteResult] = (),
    may_lack_recordings: bool = False,
) -> Assessment:
    """To find nothing, it needs all four sites, each present, whole and judged, and no doubt about any other recording.

    `set_aside` are the recordings that were skipped or repeated. They cannot flag a patient, but can raise a doubt.
    """
    heard = [(one, one.findings) for one in results if one.findings]
    sites, needed = [findings for _, findings in heard], _needed(results)
    rate_bpm, reason = weighing.rate(sites)
    murmur = weighing.murmur(sites, [one.findings for one in needed if one.findings] or sites)
    is_odd = weighing.has_odd_rhythm(sites)
    grounds = [
        *_murmurs(heard, is_present=murmur.verdict == "present"),
        *(_odd_rhythm(one, findings, "rhythm" if is_odd else "unconfirmed rhythm") for one, findings in heard),
        *_rates(heard, rate_bpm, age_group),
        *(_differing_rates(heard) if reason == "rates differ" else ()),
        *(one.ground("doubtful pause") for one, findings in heard if findings.pause_doubtful),
        *_unusable(needed),
        *_unrecorded(results),
        *_set_aside(set_aside),
        Ground("recording lost") if may_lack_recordings else None,
    ]
    order = (*FLAGS, *get_args(Doubt))
    found = sorted(filter(None, grounds), key=lambda ground: order.index(ground.code))
    flags = tuple(flag for flag in FLAGS if any(ground.code == flag for ground in found))
    outcome: Outcome = "flagged" if flags else "incomplete" if found else "nothing found"
    rhythm = gravest(site.rhythm for site in sites if site.irregular == is_odd)
    return Assessment(rate_bpm, reason, rhythm, murmur, outcome, flags, grounds=tuple(found))


def _needed(results: Sequence[SiteResult]) -> list[SiteResult]:
    """All but those that were only too poor to judge, and that no site depends on."""
    cleared = {None, *(one.site for one in results if one.is_judged and not one.fault)}
    return [
        one
        for one in results
        if one.is_judged or one.fault or not one.findings or one.is_unnamed_site or one.site not in cleared
    ]


def _murmurs(heard: _Heard, *, is_present: bool) -> list[Ground]:
    """A murmur that rests on two near misses has those two as its grounds."""
    weighed = [(one, findings.murmur) for one, findings in heard if weighing.is_weighed(findings.murmur)]
    weighed.sort(key=lambda pair: -weighing.log_odds(pair[1]))
    present = [(one, murmur) for one, murmur in weighed if murmur.verdict == "present"]
    if is_present:
        return [one.ground("murmur", murmur.probability, detail=murmur.phase) for one, murmur in present or weighed[:2]]
    return [one.ground("unconfirmed murmur", murmur.probability, detail=murmur.phase) for one, murmur in present]


def _odd_rhythm(result: SiteResult, findings: Findings, code: Flag | Doubt) -> Ground | None:
    if not findings.irregular:
        return None
    if findings.pause_s:
        return result.ground(code, findings.pause_s, detail="pause")
    return result.ground(code, findings.heart_rate_bpm, detail=findings.rhythm or "irregular")


def _rates(heard: _Heard, rate_bpm: float | None, age_group: AgeGroup | None) -> Iterator[Ground]:
    """The person's rate decides. Where the sites' rates differ too much to give one, any of them is enough."""
    slowest, fastest = RATE_LIMITS_BPM[age_group]
    for one, findings in heard:
        reasons, rates_bpm = {stretch.reason for stretch in stretches_of(findings)}, _rates_of(findings)
        extremes: dict[Flag, tuple[float | None, int]] = {
            "slow": (min(rates_bpm, default=None), slowest),
            "fast": (max(rates_bpm, default=None), fastest),
        }
        for flag, (bpm, limit) in extremes.items():
            if flag == rate_flag(bpm, age_group) == rate_flag(rate_bpm or bpm, age_group):
                yield one.ground(flag, bpm, limit)
            elif f"too {flag}" in reasons:
                yield one.ground(flag, None, limit, f"too {flag}")


def _differing_rates(heard: _Heard) -> list[Ground]:
    """The slowest and the fastest, or with no figures to go by, every recording."""
    rated = sorted(((bpm, at) for at, (_, findings) in enumerate(heard) for bpm in _rates_of(findings)))
    extremes = [heard[at][0].ground("rates differ", bpm) for bpm, at in (*rated[:1], *rated[-1:])]
    return extremes if rated[1:] else [one.ground("rates differ", findings.heart_rate_bpm) for one, findings in heard]


def _rates_of(findings: Findings) -> list[float]:
    return [stretch.heart_rate_bpm for stretch in stretches_of(findings) if stretch.heart_rate_bpm]


def _unusable(needed: Sequence[SiteResult]) -> Iterator[Ground]:
    is_too_noisy = weighing.is_too_noisy([one.findings for one in needed if one.findings])
    for one in needed:
        if one.fault or one.findings is None:
            yield one.ground(one.fault or "not analysed")
        elif not one.is_judged:
            yield one.ground("not judged", detail=one.findings.murmur.reason or one.findings.reason)
        elif is_too_noisy and (quality := one.findings.quality) is not None and quality < weighing.LEAST_QUALITY:
            yield one.ground("too noisy", quality, weighing.LEAST_QUALITY)


def _unrecorded(results: Sequence[SiteResult]) -> list[Ground]:
    """Files that name no site stand for the missing ones, if there are enough of them."""
    lacking = [site for site in SITES["heart"] if all(one.site != site for one in results)]
    if sum(one.is_unnamed_site for one in results) >= len(lacking):
        return []
    return [Ground("not recorded", site) for site in lacking]


def _set_aside(results: Sequence[SiteResult]) -> Iterator[Ground]:
    for one in results:
        if one.findings is None:
            yield one.ground("not analysed")
        elif weighing.has_firm_murmur(one.findings):
            yield one.ground("unconfirmed murmur", one.findings.murmur.probability, detail=one.findings.murmur.phase)
