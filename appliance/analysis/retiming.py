"""Shifts the times in findings, for a continuation or for sound whose long gaps were skipped."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from appliance.analysis.findings import Findings, LungEvent, Sound, Stretch

_Timed = TypeVar("_Timed", Sound, Stretch, LungEvent)


def retimed(findings: Findings, moved_s: Callable[[float], float]) -> Findings:
    """A copy of the findings with every time mapped through `moved_s`.

    That includes `duration_s`, which is the time of the end. Other durations, such as intervals, do not change.
    """

    def at(time_s: float) -> float:
        return round(moved_s(time_s), 3)

    def moved(spans: tuple[_Timed, ...]) -> tuple[_Timed, ...]:
        return tuple(replace(span, start=at(span.start), end=at(span.end)) for span in spans)

    ecg, hrv, lungs = findings.ecg, findings.hrv, findings.lungs
    return replace(
        findings,
        sounds=moved(findings.sounds),
        beats=tuple(replace(beat, start_s=at(beat.start_s)) for beat in findings.beats),
        stretches=moved(findings.stretches),
        ecg=ecg and replace(ecg, qrs_s=tuple(map(at, ecg.qrs_s))),
        hrv=hrv and replace(hrv, starts_s=tuple(map(at, hrv.starts_s))),
        lungs=lungs and replace(lungs, events=moved(lungs.events)),
        duration_s=at(findings.duration_s),
    )
