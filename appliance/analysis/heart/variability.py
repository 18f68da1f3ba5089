"""Heart rate variability, by the definitions of the Task Force (Circulation 93:1043, 1996).

Only the intervals between two normal beats count. A missed or an extra beat would change the figures more than any real
variation does, so no figures are given unless nearly all the beats are trusted.
"""

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.findings import Variability
from appliance.analysis.heart.pulse import PulseEstimate
from appliance.analysis.heart.rhythm import Cycles, is_shorter_than_next, local_median_s
from appliance.dsp.arrays import Floats

_LEAST_INTERVALS, _LEAST_S = 20, 20.0
_LEAST_NORMAL = 0.8  # normal intervals must fill this share of the time from the first of them to the last
# A normal interval is close to its neighbours' median. The limit is a multiple of the upper quartile of this heart's
# deviations, because a child's breathing changes the intervals as much as an adult's extra beat does.
_OFF_PACE_QUARTILES, _OFF_PACE_WITHIN = 3, (0.12, 0.35)
# The beats are timed by both S1 and S2, and the two sets of successive differences must agree this well. On `train`,
# the RMSSD by sound is then within 8 ms of the ECG's in nine of ten recordings.
_AGREEMENT_MS, _AGREEMENT_SHARE = 20, 0.5
_LOW_HZ, _HIGH_HZ = (0.04, 0.15), (0.15, 0.4)
_SPECTRUM_FROM_S, _SEGMENT_S = 120, 300
_STEP_HZ = 0.002


def variability(pulse: PulseEstimate) -> Variability | None:
    """The variability of a pulse that `with_rhythm` has classified.

    Returns None if the beats are too few, too uneven or too roughly timed.
    """
    cycles = pulse.cycles
    if not pulse.rate_bpm or pulse.rhythm not in ("regular", "extra beats") or len(cycles) < _LEAST_INTERVALS:
        return None
    is_normal = _is_normal(cycles, has_extra_beats=pulse.rhythm == "extra beats")
    if np.count_nonzero(is_normal) < _LEAST_INTERVALS:
        return None
    by_s1_ms, by_s2_ms = (1000 * cycles[field].astype(float) for field in ("interval_s", "second_s"))
    each_ms = (by_s1_ms + by_s2_ms) / 2  # an ECG gives the same interval in both fields
    normal_ms, ends_s = each_ms[is_normal], cycles["end_s"][is_normal]
    starts_s = ends_s - cycles["interval_s"][is_normal]
    span_s = float(ends_s[-1] - starts_s[0])
    if span_s < _LEAST_S or normal_ms.sum() / 1000 < _LEAST_NORMAL * span_s:
        return None
    follows = is_normal[1:] & is_normal[:-1]
    changes_ms = np.diff(each_ms)[follows]
    if len(changes_ms) < _LEAST_INTERVALS / 2:
        return None
    rmssd_ms, sdnn_ms = _rms(changes_ms), float(normal_ms.std(ddof=1))
    if _rms(np.diff(by_s1_ms - by_s2_ms)[follows]) > max(_AGREEMENT_MS, _AGREEMENT_SHARE * rmssd_ms):
        return None
    low_ms2, high_ms2 = _band_powers(ends_s, normal_ms) if span_s >= _SPECTRUM_FROM_S else (None, None)
    return Variability(
        source=pulse.source,
        intervals=len(normal_ms),
        mean_nn_ms=round(float(normal_ms.mean()), 1),
        sdnn_ms=round(sdnn_ms, 1),
        rmssd_ms=round(rmssd_ms, 1),
        pnn50_percent=round(100 * float(np.mean(np.abs(changes_ms) > 50)), 1),
        lf_ms2=low_ms2,
        hf_ms2=high_ms2,
        lf_hf=round(low_ms2 / high_ms2, 2) if low_ms2 is not None and high_ms2 else None,
        starts_s=tuple(starts_s.round(3).tolist()),
    )


def _is_normal(cycles: Cycles, *, has_extra_beats: bool) -> NDArray[np.bool_]:
    """Which cycles join two normal beats. The cycles on both sides of an early or a ventricular beat are left out."""
    known = (cycles["interval_s"] > 0) & (cycles["second_s"] > 0)
    ratio = np.ones(len(cycles))
    if known.any():
        ratio[known] = cycles["interval_s"][known] / local_median_s(cycles["interval_s"][known])
    off_pace = np.clip(_OFF_PACE_QUARTILES * np.percentile(np.abs(ratio - 1), 75), *_OFF_PACE_WITHIN)
    ends_oddly = (cycles["odd"] >= 0.5) | (ratio < 1 - off_pace)
    if has_extra_beats:
        # Frequent extra beats widen `off_pace` until they look like variation with breathing. However, the interval
        # that ends with an extra beat is clearly shorter than both of its neighbours.
        ends_oddly |= (
            known & is_shorter_than_next(cycles["interval_s"]) & is_shorter_than_next(cycles["interval_s"][::-1])[::-1]
        )
    is_normal: NDArray[np.bool_] = known & (ratio < 1 + off_pace) & ~ends_oddly & ~np.append(False, ends_oddly[:-1])
    return is_normal


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _band_powers(times_s: Floats, intervals_ms: Floats) -> tuple[float, float]:
    """The power in the low and the high band, in ms², averaged over segments of about five minutes.

    Each periodogram uses the beats' own times, because interpolating between beats would remove power from the high
    band.
    """
    frequencies_hz = np.arange(_LOW_HZ[0], _HIGH_HZ[1], _STEP_HZ) + _STEP_HZ / 2
    count = max(1, round((times_s[-1] - times_s[0]) / _SEGMENT_S))
    densities = []
    for at_s, values_ms in zip(np.array_split(times_s, count), np.array_split(intervals_ms, count), strict=True):
        at_s = at_s - at_s[0]
        taper = np.sin(np.pi * at_s / at_s[-1]) ** 2
        swings_ms = taper * (values_ms - np.polyval(np.polyfit(at_s, values_ms, 1), at_s))
        amplitudes = np.exp(-2j * np.pi * frequencies_hz[:, None] * at_s) @ swings_ms
        densities.append(2 * at_s[-1] / len(at_s) * np.abs(amplitudes) ** 2 / np.sum(taper**2))
    # Beats cannot show a frequency above half of their own rate. Any power there is an alias.
    powers_ms2 = np.mean(densities, axis=0) * _STEP_HZ * (frequencies_hz < 500 / intervals_ms.mean())
    is_low = frequencies_hz < _LOW_HZ[1]
    return round(float(powers_ms2[is_low].sum()), 1), round(float(powers_ms2[~is_low].sum()), 1)
