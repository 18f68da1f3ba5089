"""Combines the findings of all of a person's heart sites into one rate, one rhythm and one murmur verdict."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, median

from appliance.analysis.findings import BEATS_WITHOUT_RATE, Findings, Murmur, Reason
from appliance.analysis.joining import certainty, join_stretches, stretches_of
from appliance.patients.lung_verdicts import sounds_that_flag_alone

# The largest ratio of the fastest rate to the slowest that is accepted as one person's. No child among the corpus's
# held-back and `dev` subjects exceeds it.
_MAX_RATE_RATIO = 1.4

# A murmur is present if the weighted mean of the two likeliest sites' log odds, plus the bias, is at least 0. So one
# site with a probability of 0.79 is enough whatever the others say, and so are two sites with just over 0.40 each.
_FIRST_WEIGHT = 0.55  # of the likeliest site; the second site has the rest
_BIAS = 0.4
_SECOND_FLOOR = -2.5  # the second site's log odds count as at least this, so that a quiet site cannot cancel the first
_DEFAULT_LOG_ODDS = 4.0  # for a verdict that was stored without its probability

MIN_QUALITY = 66  # a murmur is never called absent if the sites' mean quality is lower
_CLEAN_QUALITY = 85  # from this quality on, an irregular rhythm at a single site is believed


def flags_alone(site: Findings | None) -> bool:
    """Whether this site's murmur, rhythm or lung sounds flag the person, whatever the other sites say.

    A slow or fast rate does not count here, however extreme it is.
    """
    return site is not None and (
        murmur_flags_alone(site) or _rhythm_flags_alone(site) or bool(sounds_that_flag_alone(site.lungs))
    )


def murmur_flags_alone(site: Findings) -> bool:
    return site.murmur.verdict == "present" and _combined_log_odds(log_odds(site.murmur), _SECOND_FLOOR) >= 0


def _rhythm_flags_alone(site: Findings) -> bool:
    return site.irregular and bool(site.pause_s or site.rate_from == "ecg" or (site.quality or 100) >= _CLEAN_QUALITY)


def rate(sites: Sequence[Findings]) -> tuple[float | None, Reason | None]:
    """Return the median rate of all the stretches, or None and the reason why there is no rate.

    There is none if the rates differ too much to be one person's, or if any stretch had beats that gave no rate.
    """
    stretches = [stretch for site in sites for stretch in stretches_of(site)]
    if not stretches:
        return None, "no contact"
    rates_bpm = [stretch.heart_rate_bpm for stretch in stretches if stretch.heart_rate_bpm]
    unrated_reasons = [stretch.reason for stretch in stretches if stretch.reason in BEATS_WITHOUT_RATE]
    if not rates_bpm:
        return None, unrated_reasons[0] if unrated_reasons else join_stretches(stretches).reason
    if unrated_reasons or max(rates_bpm) > _MAX_RATE_RATIO * min(rates_bpm):
        return None, "rates differ"
    return round(median(rates_bpm), 1), None


def has_irregular_rhythm(sites: Sequence[Findings]) -> bool:
    """Whether the person is flagged for their rhythm.

    Any irregular site is enough, with one exception, because noise can mimic extra beats. If three or more sites gave a
    rate and only one site is irregular, that site must be clean, have a pause, or have its rate from an ECG.
    """
    irregular = [site for site in sites if site.irregular]
    rated_count = sum(site.heart_rate_bpm is not None for site in sites)
    if len(irregular) == 1 and rated_count >= 3:
        return _rhythm_flags_alone(irregular[0])
    return bool(irregular)


def murmur(sites: Sequence[Findings], needed: Sequence[Findings]) -> Murmur:
    """Return the person's murmur verdict.

    The two likeliest of all `sites` decide whether a murmur is present, because a real murmur carries to the next site
    and a false alarm seldom does. If only one site has a score, its own verdict decides.

    Otherwise the murmur is absent if more than half of the `needed` sites have a verdict, their mean quality is high
    enough, and at least one site says "absent". In every other case it is unknown.
    """
    scored = sorted((site.murmur for site in sites if has_score(site.murmur)), key=log_odds, reverse=True)
    if not scored:
        return sites[0].murmur if sites else Murmur(reason="no contact")
    first, *others = scored
    if others:
        odds = _combined_log_odds(log_odds(first), log_odds(others[0]))
        is_present = odds >= 0
    else:
        odds = log_odds(first)
        is_present = first.verdict == "present"
    probability = round(1 / (1 + math.exp(-odds)), 4)
    reported = None if first.probability is None else probability
    if is_present:
        return replace(first, verdict="present", probability=reported, reason=None, certainty=certainty(probability))
    unjudged = [site.murmur for site in needed if site.murmur.verdict == "unknown"]
    if unjudged and 2 * len(unjudged) >= len(needed):
        return Murmur("unknown", reported, reason=unjudged[0].reason)
    if is_too_noisy(needed):
        return Murmur("unknown", reported, reason="too noisy")
    if absent := next((candidate for candidate in scored if candidate.verdict == "absent"), None):
        return replace(absent, probability=reported)
    return Murmur("unknown", reported, reason="too few clean beats")


def is_too_noisy(sites: Sequence[Findings]) -> bool:
    """Whether the sites' mean quality is under `MIN_QUALITY`. Sites that have no quality are left out."""
    qualities = [site.quality for site in sites if site.quality is not None]
    return bool(qualities) and fmean(qualities) < MIN_QUALITY


def has_score(site_murmur: Murmur) -> bool:
    """Whether a site's murmur has a probability or a verdict, and so can take part in the person's verdict."""
    return site_murmur.probability is not None or site_murmur.verdict != "unknown"


def log_odds(site_murmur: Murmur) -> float:
    if site_murmur.probability is None:
        return _DEFAULT_LOG_ODDS if site_murmur.verdict == "present" else -_DEFAULT_LOG_ODDS
    probability = min(max(site_murmur.probability, 1e-4), 1 - 1e-4)
    return math.log(probability / (1 - probability))


def _combined_log_odds(first: float, second: float) -> float:
    return _FIRST_WEIGHT * first + (1 - _FIRST_WEIGHT) * max(second, _SECOND_FLOOR) + _BIAS
