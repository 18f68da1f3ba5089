"""The table of beats: a row for each beat, with whichever of its QRS, S1 and S2 were found.

This module does not import numpy.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

from appliance.analysis.findings import QRS_TO_S1_MIDDLE_S, Findings, Variability

_SAME_S = 0.003  # two times this close differ only by rounding


@dataclass(frozen=True)
class BeatRow:
    """One beat. The time of a heart sound is its middle, and the time of a QRS is its peak."""

    qrs_s: float | None = None
    s1_s: float | None = None
    s2_s: float | None = None
    rr_s: float | None = None
    interval_s: float | None = None
    systole_s: float | None = None
    diastole_s: float | None = None
    qrs_to_s1_s: float | None = None
    qrs_to_s2_s: float | None = None
    in_hrv: bool = False  # the interval that begins with this beat counts toward the heart rate variability


COLUMNS = tuple(field.name for field in fields(BeatRow))


def rows(findings: Findings) -> list[BeatRow]:
    """Return the beats in order. An S1 shares the row of the QRS before it if the delay between them is plausible."""
    ecg = findings.ecg
    qrs_s = ecg.qrs_s if ecg else ()
    rr_s = ecg.rr_s if ecg and ecg.rr_s else [None] * len(qrs_s)
    least_delay_s, most_delay_s = QRS_TO_S1_MIDDLE_S
    with_qrs = [BeatRow(qrs_s=time_s, rr_s=length_s) for time_s, length_s in zip(qrs_s, rr_s, strict=True)]
    without_qrs = []
    for row in _rows_from_sound(findings):
        s1_s = row.s1_s or 0.0
        at = bisect_right(qrs_s, s1_s - least_delay_s) - 1
        if at >= 0 and s1_s - qrs_s[at] <= most_delay_s and with_qrs[at].s1_s is None:
            with_qrs[at] = replace(row, qrs_s=qrs_s[at], rr_s=rr_s[at])
        else:
            without_qrs.append(row)
    found = sorted(with_qrs + without_qrs, key=lambda row: row.qrs_s or row.s1_s or 0.0)
    if not (hrv := findings.hrv):
        return found
    starts_s = [row.qrs_s if hrv.source == "ecg" else row.s1_s for row in found]
    return [
        replace(row, in_hrv=_index_of(hrv.starts_s, start_s) is not None)
        for row, start_s in zip(found, starts_s, strict=True)
    ]


def _rows_from_sound(findings: Findings) -> list[BeatRow]:
    """Return a row for each S1. Only a whole cycle has an S2 and durations."""
    starts_s = [beat.start_s for beat in findings.beats]
    found = []
    for s1_s in (round((sound.start + sound.end) / 2, 3) for sound in findings.sounds if sound.kind == "S1"):
        if (at := _index_of(starts_s, s1_s)) is None:
            found.append(BeatRow(s1_s=s1_s))
        else:
            beat = findings.beats[at]
            whole = BeatRow(
                s1_s=beat.start_s,
                s2_s=beat.start_s + beat.systole_s,
                interval_s=beat.interval_s,
                systole_s=beat.systole_s,
                diastole_s=beat.diastole_s,
                qrs_to_s1_s=beat.qrs_to_s1_s,
                qrs_to_s2_s=beat.qrs_to_s2_s,
            )
            found.append(whole)
    return found


def _index_of(times_s: Sequence[float], time_s: float | None) -> int | None:
    """Return the index of `time_s` in the sorted `times_s`, allowing for rounding, or None if it is not there."""
    if time_s is None:
        return None
    at = bisect_left(times_s, time_s - _SAME_S)
    return at if at < len(times_s) and times_s[at] <= time_s + _SAME_S else None


def summary_columns(findings: Findings) -> dict[str, object]:
    """Return the ECG delays and the heart rate variability, as cells for a table with one row for each file."""
    ecg, hrv = findings.ecg, findings.hrv
    of_ecg = {name: ecg and getattr(ecg, name) for name in ("qrs_to_s1_s", "qrs_to_s2_s")}
    names = (field.name for field in fields(Variability) if field.name != "starts_s")
    return of_ecg | {f"hrv_{name}": hrv and getattr(hrv, name) for name in names}
