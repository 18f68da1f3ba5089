"""Synthesises a lead II ECG for the given beats. Each wave is a raised cosine, so its start and end are exact."""

import numpy as np

from appliance.generator.loop import Loop
from appliance.generator.rhythm import Cycle

_FULL_SCALE_MV = 2.0  # a gain near 1000 into a 3.3 V converter
# The Q, R and S waves: the start and end as fractions of the QRS complex, and the height in mV.
_QRS = ((0.0, 0.3, -0.1), (0.15, 0.7, 1.1), (0.55, 1.0, -0.25))
# An extra beat spreads through the muscle and not the conduction system. Its QRS is therefore wide, and points the
# opposite way to its T wave.
_VENTRICULAR_QRS, _VENTRICULAR_WIDENING = ((0.0, 0.3, 0.15), (0.1, 1.0, -1.3)), 1.55


def draw_ecg(loop: Loop, cycles: list[Cycle], fibrillating: bool, rng: np.random.Generator) -> None:
    """Add the ECG of these beats to the loop, with a little muscle noise."""

    def wave(start_s: float, duration_s: float, height_mv: float, skew: float = 1.0) -> None:
        place = loop.times(duration_s) / duration_s
        loop.add(start_s, height_mv / _FULL_SCALE_MV * np.sin(np.pi * place**skew) ** 2)

    for cycle in cycles:
        qrs_duration_s = (0.04 + 0.05 * cycle.time_scale) * (_VENTRICULAR_WIDENING if cycle.early else 1)
        if not (fibrillating or cycle.early):
            wave(cycle.qrs_s - 0.16 * cycle.time_scale, 0.1 * cycle.time_scale, 0.13)
        for start, end, height_mv in _VENTRICULAR_QRS if cycle.early else _QRS:
            # Breathing tilts the heart's axis.
            wave(
                cycle.qrs_s + start * qrs_duration_s,
                (end - start) * qrs_duration_s,
                height_mv * (1 - 0.05 * cycle.breath),
            )
        # The T wave rises more slowly than it falls, and ends as the aortic valve closes.
        t_start_s = cycle.qrs_s + qrs_duration_s + 0.03 * cycle.time_scale
        wave(t_start_s, cycle.s2_s + 0.01 - t_start_s, 0.45 if cycle.early else 0.3, skew=1.35)
    if fibrillating:
        loop.add_noise(rng, 0.03 / _FULL_SCALE_MV, 5, 8, 30)  # the atria's f waves
    loop.add_noise(rng, 0.006 / _FULL_SCALE_MV, 5, 100, 12)  # resting muscle
