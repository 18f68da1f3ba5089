"""The 89C51 heart-rate stethoscope: a 600 Hz low-pass, a comparator with hysteresis, and a count of its pulses.

The design gives no thresholds and no rule for the count, so we chose them. The thresholds follow the signal's level,
where the builder would turn a trimmer. The comparator sees the rectified and smoothed sound, so that each heart sound
makes one pulse. S1 is told from S2 as a listener does it: systole is shorter than diastole.
"""

from array import array
from collections.abc import Iterable

import numpy as np
from scipy import ndimage, signal

from appliance.analysis.classic.windows import (
    RATE_HZ,
    SILENT,
    SoundWindow,
    WindowSplitter,
    beat_intervals,
    build_findings,
)
from appliance.analysis.findings import Findings, Sound
from appliance.dsp.arrays import Floats

# The design takes heart sounds to be 20 to 600 Hz. Its low-pass is second order, with Q = 0.707.
_FILTER = np.vstack(
    [signal.butter(2, hz, kind, fs=RATE_HZ, output="sos") for hz, kind in ((20, "highpass"), (600, "lowpass"))]
)
_SMOOTH_S = 0.02
_ON, _OFF = 0.4, 0.2  # of the way from the quiet level to a typical loudest sound
_SAME_SOUND_S = 0.1  # pulses that start closer together than this are the valves of a single sound
_LONGEST_SYSTOLE_S = 0.46


class ComparatorMethod:
    """Finds S1 and S2 as the pulses of a comparator. It ignores any ECG."""

    def __init__(self, rate_hz: float, ecg_rate_hz: float | None = None) -> None:
        self._windows = WindowSplitter(rate_hz)
        self._starts_s, self._ends_s = array("d"), array("d")

    def feed(self, sound: Floats, ecg: Floats | None = None) -> None:
        self._compare(self._windows.feed(sound))

    def finish(self) -> Findings:
        self._compare(self._windows.finish())
        sounds = _name_pulses(np.array(self._starts_s), np.array(self._ends_s))
        s1_s = np.array([sound.start for sound in sounds if sound.kind == "S1"])
        return build_findings("comparator", self._windows, beat_intervals(s1_s), len(s1_s), sounds)

    def _compare(self, windows: Iterable[SoundWindow]) -> None:
        for window in windows:
            level = ndimage.uniform_filter1d(np.abs(signal.sosfilt(_FILTER, window.sound)), round(_SMOOTH_S * RATE_HZ))
            quiet = np.percentile(level, 25)
            loud = np.median([part.max() for part in np.array_split(level, max(1, len(level) // (2 * RATE_HZ)))])
            swing = max(loud - quiet, SILENT)
            pulses_s = window.start_s + hysteresis(level, quiet + _ON * swing, quiet + _OFF * swing) / RATE_HZ
            for start_s, end_s in pulses_s[window.owns(pulses_s[:, 0])]:
                if self._starts_s and start_s < max(self._starts_s[-1] + _SAME_SOUND_S, self._ends_s[-1]):
                    self._ends_s[-1] = end_s
                else:
                    self._starts_s.append(start_s)
                    self._ends_s.append(end_s)


def hysteresis(level: Floats, on: float, off: float) -> Floats:
    """A row for each pulse: the sample at which `level` rose above `on`, and the next at which it fell below `off`."""
    decided = np.flatnonzero((level > on) | (level < off))
    flips = np.flatnonzero(np.diff(level[decided] > on, prepend=False, append=False))
    return np.append(decided, len(level))[flips].reshape(-1, 2).astype(float)


def _name_pulses(starts_s: Floats, ends_s: Floats) -> tuple[Sound, ...]:
    """Name each pulse S1 or S2, from the spacings before and after it."""
    spacings_s = np.diff(starts_s, prepend=-np.inf, append=np.inf)
    sounds: list[Sound] = []
    for start_s, end_s, before_s, after_s in zip(starts_s, ends_s, spacings_s, spacings_s[1:], strict=False):
        # In a fast heart the two spacings are about equal, and the names simply alternate.
        is_s2 = before_s < min(_LONGEST_SYSTOLE_S, 1.25 * after_s) and sounds[-1].kind == "S1"
        sounds.append(Sound("S2" if is_s2 else "S1", round(float(start_s), 3), round(float(end_s), 3)))
    return tuple(sounds)
