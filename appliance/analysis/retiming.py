"""Findings moved to other times: those of a later part of a recording, or of sound whose long gaps were skipped."""

from collections.abc import Callable
from dataclasses import replace

from appliance.analysis.findings import Findings


def retimed(findings: Findings, moved_s: Callable[[float], float]) -> Findings:
    """Every time in them, the end included, goes through `moved_s`. Lengths stay as they are."""

    def at(time_s: float) -> float:
        return round(moved_s(time_s), 3)

    ecg, hrv, lungs = findings.ecg, findings.hrv, findings.lungs
    return replace(
        findings,
        sounds=tuple(replace(one, start=at(one.start), end=at(one.end)) for one in findings.sounds),
        beats=tuple(replace(one, start_s=at(one.start_s)) for one in findings.beats),
        stretches=tuple(replace(one, start=at(one.start), end=at(one.end)) for one in findings.stretches),
        ecg=ecg and replace(ecg, qrs_s=tuple(map(at, ecg.qrs_s))),
        hrv=hrv and replace(hrv, starts_s=tuple(map(at, hrv.starts_s))),
        lungs=lungs
        and replace(lungs, events=tuple(replace(one, start=at(one.start), end=at(one.end)) for one in lungs.events)),
        duration_s=at(findings.duration_s),
    )
