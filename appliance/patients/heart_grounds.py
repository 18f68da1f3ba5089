"""The grounds that the heart gives. This module imports no numpy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from appliance.analysis.findings import Findings, Murmur, Reason, Rhythm
from appliance.analysis.joining import gravest
from appliance.constants import AgeGroup
from appliance.patients import rate_grounds, weighing
from appliance.patients.grounds import Doubt, Flag, Ground, SiteResult, needed


@dataclass(frozen=True)
class HeartVerdicts:
    heart_rate_bpm: float | None
    reason: Reason | None  # why there is no rate
    rhythm: Rhythm | None
    murmur: Murmur
    rate_after_rest_bpm: float | None = field(default=None, kw_only=True)


def judge(
    results: Sequence[SiteResult], set_aside: Sequence[SiteResult], age_group: AgeGroup | None
) -> tuple[HeartVerdicts, list[Ground]]:
    heard = [(one, one.findings) for one in results if one.findings]
    sites, relied_on = [findings for _, findings in heard], needed(results)
    rate = rate_grounds.judge(heard, age_group)
    murmur = weighing.murmur(sites, [one.findings for one in relied_on if one.findings] or sites)
    is_odd = weighing.has_odd_rhythm(sites)
    grounds = [
        *_murmurs(heard, is_present=murmur.verdict == "present"),
        *(_odd_rhythm(one, findings, "rhythm" if is_odd else "unconfirmed rhythm") for one, findings in heard),
        *rate.grounds,
        *(one.ground("doubtful pause") for one, findings in heard if findings.pause_doubtful),
        *_too_noisy(relied_on),
        *_set_aside(set_aside),
    ]
    rhythm = gravest(site.rhythm for site in sites if site.irregular == is_odd)
    verdicts = HeartVerdicts(rate.rate_bpm, rate.reason, rhythm, murmur, rate_after_rest_bpm=rate.after_rest_bpm)
    return verdicts, list(filter(None, grounds))


def _murmurs(heard: rate_grounds.Heard, *, is_present: bool) -> list[Ground]:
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


def _too_noisy(results: Sequence[SiteResult]) -> Iterator[Ground]:
    if weighing.is_too_noisy([one.findings for one in results if one.findings]):
        for one in results:
            quality = one.findings.quality if one.findings and one.is_judged and not one.fault else None
            if quality is not None and quality < weighing.LEAST_QUALITY:
                yield one.ground("too noisy", quality, weighing.LEAST_QUALITY)


def _set_aside(results: Sequence[SiteResult]) -> Iterator[Ground]:
    for one in results:
        if one.findings and weighing.has_firm_murmur(one.findings):
            yield one.ground("unconfirmed murmur", one.findings.murmur.probability, detail=one.findings.murmur.phase)
