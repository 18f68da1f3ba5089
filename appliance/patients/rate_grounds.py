"""Turns a person's heart rates into grounds, taking account of a second measurement after rest. Imports no numpy."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from appliance.analysis.findings import Findings, Reason
from appliance.analysis.joining import stretches_of
from appliance.constants import AgeGroup
from appliance.patients import heart_verdicts
from appliance.patients.grounds import Flag, Ground, SiteResult, has_pulse
from appliance.patients.rate_limits import RATE_LIMITS_BPM, is_extreme, rate_flag, rest_can_lift_flag

AnalysedResults = list[tuple[SiteResult, Findings]]  # each result that has findings, with those findings, oldest first

NOT_MEASURED_AGAIN = "not measured again"  # the detail of a ground that a normal rate after rest would lift


@dataclass(frozen=True)
class RateVerdict:
    """A person's heart rate, or the reason why there is none, and the grounds that the rates give."""

    rate_bpm: float | None
    reason: Reason | None
    after_rest_bpm: float | None
    grounds: list[Ground]


def judge(analysed: AnalysedResults, age_group: AgeGroup | None) -> RateVerdict:
    """Return the person's rate and its grounds.

    The person's rate comes from the examination, and a rate after rest is reported separately. If only measurements
    after rest have findings, they are treated as the examination.
    """
    examination = [(result, findings) for result, findings in analysed if not result.after_rest]
    after_rest = [(result, findings) for result, findings in analysed if result.after_rest and has_pulse(findings)]
    if not examination:
        examination, after_rest = analysed, []
    rate_bpm, reason = heart_verdicts.rate([findings for _, findings in examination])
    grounds = [*_outside_limits(examination, rate_bpm, age_group), *_outside_limits(after_rest, None, age_group)]
    latest, latest_findings = after_rest[-1] if after_rest else (None, Findings())
    if all(rest_can_lift_flag(ground.figure, age_group) for ground in grounds):
        grounds = _left_after_rest(grounds, [result.file for result, _ in analysed], latest, latest_findings)
    if reason == "rates differ":
        grounds += _differing_rates(examination)
    return RateVerdict(rate_bpm, reason, latest_findings.heart_rate_bpm, grounds)


def has_extreme_rate(findings: Findings | None, age_group: AgeGroup | None) -> bool:
    """Whether any stretch of this recording has a rate that flags the person, whatever the other recordings say."""
    return findings is not None and any(
        is_extreme(stretch.heart_rate_bpm, age_group) or stretch.reason in ("too slow", "too fast")
        for stretch in stretches_of(findings)
    )


def _left_after_rest(
    grounds: list[Ground], files: list[str], latest: SiteResult | None, findings: Findings
) -> list[Ground]:
    """Return the slow and fast grounds that remain, given the `latest` measurement after rest and its `findings`.

    They are all lifted if that measurement has a normal rate, has no fault, and comes later in `files` than every
    flagged recording. If it is flagged itself, they stand. Otherwise they stand as `NOT_MEASURED_AGAIN`.
    """
    flagged_files = {ground.file for ground in grounds}
    if latest:
        if latest.file in flagged_files:
            return grounds
        earlier_files = set(files[: files.index(latest.file)])
        if findings.heart_rate_bpm and not latest.fault and flagged_files <= earlier_files:
            return []
    return [replace(ground, detail=NOT_MEASURED_AGAIN) for ground in grounds]


def _outside_limits(analysed: AnalysedResults, rate_bpm: float | None, age_group: AgeGroup | None) -> Iterator[Ground]:
    """Yield a slow or fast ground for each recording that has a rate outside the limits.

    `rate_bpm` is the person's median rate, which must be outside the same limit. If it is None, any one stretch is
    enough. A stretch with an extreme rate, or one that was too slow or too fast to measure, always gives a ground.
    """
    slowest, fastest = RATE_LIMITS_BPM[age_group]
    for result, findings in analysed:
        reasons = {stretch.reason for stretch in stretches_of(findings)}
        rates_bpm = _rates_of(findings)
        extremes: dict[Flag, tuple[float | None, int]] = {
            "slow": (min(rates_bpm, default=None), slowest),
            "fast": (max(rates_bpm, default=None), fastest),
        }
        for flag, (bpm, limit) in extremes.items():
            person_agrees = not rate_bpm or rate_flag(rate_bpm, age_group) == flag
            if rate_flag(bpm, age_group) == flag and (person_agrees or is_extreme(bpm, age_group)):
                yield result.ground(flag, bpm, limit)
            elif f"too {flag}" in reasons:
                yield result.ground(flag, None, limit, f"too {flag}")


def _differing_rates(analysed: AnalysedResults) -> list[Ground]:
    """Return a doubt for the slowest rate and the fastest. With fewer than two rates, return one for each recording."""
    rates = sorted((bpm, index) for index, (_, findings) in enumerate(analysed) for bpm in _rates_of(findings))
    if len(rates) < 2:
        return [result.ground("rates differ", findings.heart_rate_bpm) for result, findings in analysed]
    results = [result for result, _ in analysed]
    return [results[index].ground("rates differ", bpm) for bpm, index in (rates[0], rates[-1])]


def _rates_of(findings: Findings) -> list[float]:
    return [stretch.heart_rate_bpm for stretch in stretches_of(findings) if stretch.heart_rate_bpm]
