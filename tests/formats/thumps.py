"""A test signal of two thumps a second, which is quick to make and easy to recognise after it has been read back."""

import numpy as np

from appliance.recordings.sources import read_samples


def thumps(seconds=3.0, rate_hz=8000):
    return thumps_at(np.arange(round(seconds * rate_hz)) / rate_hz)


def thumps_at(time_s):
    return 0.5 * np.sin(2 * np.pi * 90 * time_s) * np.exp(-(((time_s % 0.5 - 0.25) / 0.03) ** 2))


def assert_thumps(path, rate_hz=2000, seconds=3.0, likeness=0.999, **options):
    """Reads the file, checks its rate, its length and the thumps' timing, and returns the clip.

    `likeness` is the least correlation with the original, so the scale and the offset do not matter.
    """
    clip = read_samples(path, **options)
    assert abs(clip.rate_hz - rate_hz) <= rate_hz * (1 - likeness) / 2
    assert abs(len(clip.sound) / clip.rate_hz - seconds) < 0.01
    is_present = np.isfinite(clip.sound)
    assert np.corrcoef(clip.sound[is_present], thumps_at(np.flatnonzero(is_present) / clip.rate_hz))[0, 1] > likeness
    assert np.abs(clip.sound[is_present]).max() <= 1
    return clip
