"""The grounds that the heart rate gives, and how a second measurement after rest changes them. Imports no numpy."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from appliance.analysis.findings import Findings, Reason
from appliance.analysis.joining import stretches_of
from appliance.constants import AgeGroup
from appliance.patients import weighing
from appliance.patients.grounds import Flag, Ground, SiteResult, has_pulse
from appliance.patients.rate_limits import RATE_LIMITS_BPM, may_pass_with_rest, rate_flag

Heard = list[tuple[SiteResult, Findings]]

NOT_MEASURED_AGAIN = "not measured again"  # the detail of a ground that a normal rate after rest would lift


@dataclass(frozen=True)
class RateVerdict:
    rate_bpm: float | None
    reason: Reason | None
    after_rest_bpm: float | None
    grounds: list[Ground]


def judge(heard: Heard, age_group: AgeGroup | None) -> RateVerdict:
    """The person's rate is that of the examination. A rate after rest is never blended into it."""
    first = [(one, findings) for one, findings in heard if not one.after_rest] or heard
    rate_bpm, reason = weighing.rate([findings for _, findings in first])
    grounds = list(_outside_limits(first, rate_bpm, age_group))
    again = [pair for pair in heard if pair[0].after_rest and first is not heard and has_pulse(pair[1])]
    grounds += _outside_limits(again, None, age_group)
    latest, findings = again[-1] if again else (None, Findings())
    if all(may_pass_with_rest(one.figure, age_group) for one in grounds):
        grounds = _after_rest(grounds, [one.file for one, _ in heard], latest, findings)
    grounds += _differing_rates(first) if reason == "rates differ" else []
    return RateVerdict(rate_bpm, reason, findings.heart_rate_bpm, grounds)


def _after_rest(grounds: list[Ground], files: list[str], latest: SiteResult | None, findings: Findings) -> list[Ground]:
    """Only a whole measurement with a normal rate lifts the flag, and only if it came after every other."""
    flagged = {one.file for one in grounds}
    if latest and latest.file in flagged:
        return grounds
    if latest and findings.heart_rate_bpm and not latest.fault and flagged <= set(files[: files.index(latest.file)]):
        return []
    return [replace(one, detail=NOT_MEASURED_AGAIN) for one in grounds]


def _outside_limits(heard: Heard, rate_bpm: float | None, age_group: AgeGroup | None) -> Iterator[Ground]:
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


def _differing_rates(heard: Heard) -> list[Ground]:
    """The slowest and the fastest, or with no figures to go by, every recording."""
    rated = sorted(((bpm, at) for at, (_, findings) in enumerate(heard) for bpm in _rates_of(findings)))
    extremes = [heard[at][0].ground("rates differ", bpm) for bpm, at in (*rated[:1], *rated[-1:])]
    return extremes if rated[1:] else [one.ground("rates differ", findings.heart_rate_bpm) for one, findings in heard]


def _rates_of(findings: Findings) -> list[float]:
    return [stretch.heart_rate_bpm for stretch in stretches_of(findings) if stretch.heart_rate_bpm]
