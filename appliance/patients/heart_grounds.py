"""Turns the heart findings of a person's sites into verdicts and grounds. Imports no numpy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from appliance.analysis.findings import Findings, Murmur, Reason, Rhythm
from appliance.analysis.joining import most_serious_rhythm
from appliance.constants import AgeGroup
from appliance.patients import heart_verdicts, rate_grounds
from appliance.patients.grounds import Doubt, Flag, Ground, SiteResult, needed


@dataclass(frozen=True)
class HeartVerdicts:
    """The rate, rhythm and murmur verdict for a person, from all of their heart sites."""

    heart_rate_bpm: float | None
    reason: Reason | None  # why there is no rate
    rhythm: Rhythm | None
    murmur: Murmur
    rate_after_rest_bpm: float | None = field(default=None, kw_only=True)


def judge(
    results: Sequence[SiteResult], set_aside: Sequence[SiteResult], age_group: AgeGroup | None
) -> tuple[HeartVerdicts, list[Ground]]:
    """Return the person's heart verdicts, and every flag and doubt that the heart findings give.

    The arguments are as for `outcome.assess`. `results` includes recordings made outside an examination, whose `site`
    is None. The doubts about a faulty, unjudged or unrecorded site apply to both organs, and come from `grounds`.
    """
    analysed = [(result, result.findings) for result in results if result.findings]
    sites = [findings for _, findings in analysed]
    needed_results = needed(results)
    needed_sites = [result.findings for result in needed_results if result.findings]
    rate = rate_grounds.judge(analysed, age_group)
    murmur = heart_verdicts.murmur(sites, needed_sites or sites)
    is_irregular = heart_verdicts.has_irregular_rhythm(sites)
    rhythm_code: Flag | Doubt = "rhythm" if is_irregular else "unconfirmed rhythm"
    grounds = [
        *_murmurs(analysed, is_present=murmur.verdict == "present"),
        *(_rhythm_ground(result, findings, rhythm_code) for result, findings in analysed if findings.irregular),
        *rate.grounds,
        *(result.ground("doubtful pause") for result, findings in analysed if findings.pause_doubtful),
        *_too_noisy(needed_results),
        *_murmurs_set_aside(set_aside),
    ]
    rhythm = most_serious_rhythm(site.rhythm for site in sites if site.irregular == is_irregular)
    verdicts = HeartVerdicts(rate.rate_bpm, rate.reason, rhythm, murmur, rate_after_rest_bpm=rate.after_rest_bpm)
    return verdicts, grounds


def _murmurs(analysed: rate_grounds.AnalysedResults, *, is_present: bool) -> list[Ground]:
    """Return a ground for each site that has a murmur, likeliest first.

    They are flags if the murmur `is_present` for the person, and otherwise doubts. If no site has a murmur by itself
    but the two likeliest together flag the person, those two sites are the grounds.
    """
    scored = [(result, findings.murmur) for result, findings in analysed if heart_verdicts.has_score(findings.murmur)]
    scored.sort(key=lambda pair: -heart_verdicts.log_odds(pair[1]))
    present = [(result, murmur) for result, murmur in scored if murmur.verdict == "present"]
    if is_present:
        return [_murmur_ground(result, murmur, "murmur") for result, murmur in present or scored[:2]]
    return [_murmur_ground(result, murmur, "unconfirmed murmur") for result, murmur in present]


def _murmur_ground(result: SiteResult, murmur: Murmur, code: Flag | Doubt) -> Ground:
    return result.ground(code, murmur.probability, detail=murmur.phase)


def _rhythm_ground(result: SiteResult, findings: Findings, code: Flag | Doubt) -> Ground:
    if findings.pause_s:
        return result.ground(code, findings.pause_s, detail="pause")
    return result.ground(code, findings.heart_rate_bpm, detail=findings.rhythm or "irregular")


def _too_noisy(results: Sequence[SiteResult]) -> Iterator[Ground]:
    """If the sites' mean quality is too low, yield a doubt for each whole, judged site that is below the limit."""
    if heart_verdicts.is_too_noisy([result.findings for result in results if result.findings]):
        for result in results:
            quality = result.findings.quality if result.findings and result.is_judged and not result.fault else None
            if quality is not None and quality < heart_verdicts.MIN_QUALITY:
                yield result.ground("too noisy", quality, heart_verdicts.MIN_QUALITY)


def _murmurs_set_aside(results: Sequence[SiteResult]) -> Iterator[Ground]:
    """Yield a doubt for each skipped or repeated recording whose murmur would have flagged the person."""
    for result in results:
        if result.findings and heart_verdicts.murmur_flags_alone(result.findings):
            yield _murmur_ground(result, result.findings.murmur, "unconfirmed murmur")
