"""Computes the sound network's input from sound at 2 kHz: the levels of 16 bands, 50 times a second."""

from itertools import pairwise

import numpy as np

from appliance.dsp.arrays import Floats

RATE_HZ = 2000
HOP = 40  # samples from one frame to the next
FRAME_S = HOP / RATE_HZ
WINDOW = 120  # samples; a frame is centred on its own hop, and also covers one hop on either side

# Sound below 20 Hz is motion of the chest wall. The top band's response ends by 900 Hz, because recorders differ too
# much above that.
BAND_EDGES_HZ = np.array([20, 36, 52, 68, 84, 104, 128, 156, 190, 230, 280, 340, 410, 490, 590, 710, 850])
BANDS = len(BAND_EDGES_HZ) - 1
INPUTS = 2 * BANDS  # for each band, its deviation from its usual level, and that usual level

_MEAN_FRAMES = 150  # 3 s, which covers a whole beat at 20 a minute
WARM_UP = 60  # frames; the first frames have no history, so they all use the mean of this many
MEMORY = 2 * _MEAN_FRAMES  # frames; a frame's input does not depend on any frame older than this
_BAND_FLOOR = 1e-4  # times a band's mean power, so that digital silence between sounds looks like a quiet room
_TOTAL_FLOOR = 1e-8  # times the mean power of all bands, so that an empty band stays flat
SILENCE = 1e-14  # about the power of the last bit of 24-bit sound
_ONES = np.ones(BANDS, np.float32)
_TO_FLOOR = (_BAND_FLOOR * np.eye(BANDS) + _TOTAL_FLOOR).astype(np.float32)
# Subtracts the mean over the bands. The factor gives a standard deviation near 1, as the deviations have.
_TO_SHAPE = (0.15 * (np.eye(BANDS) - 1 / BANDS)).astype(np.float32)


def _filter_bank() -> tuple[Floats, Floats]:
    """Windowed cosines and sines, and the matrix that sums their squares into bands."""
    offsets = np.arange(WINDOW) - (WINDOW - 1) / 2
    kernels, bands = [], []
    for band, (low_hz, high_hz) in enumerate(pairwise(BAND_EDGES_HZ)):
        # The low bands need a long window to tell them apart. The high bands gain more from sharp timing.
        length = WINDOW if high_hz < 110 else 2 * HOP
        window = np.where(np.abs(offsets) < length / 2, np.cos(np.pi * offsets / length) ** 2, 0) * 2 / length
        count = max(1, round((high_hz - low_hz) / 30))
        for hz in low_hz + (np.arange(count) + 0.5) * (high_hz - low_hz) / count:
            for wave in (np.cos, np.sin):
                kernel = window * wave(2 * np.pi * hz * offsets / RATE_HZ)
                kernels.append(kernel - window * kernel.sum())  # removes the response to a DC offset
                bands.append(np.eye(BANDS)[band] / count)
    return np.array(kernels, np.float32).T.copy(), np.array(bands, np.float32)


_KERNELS, _TO_BANDS = _filter_bank()


def band_power(sound: Floats) -> Floats:
    """The power as (frames, bands), with a frame for each whole hop. The sound must be at least one hop long."""
    frames = len(sound) // HOP
    hops = (sound[: frames * HOP] - sound.mean()).astype(np.float32).reshape(frames, HOP)
    # An odd mirror image continues both level and slope, so the ends do not click.
    before, after = 2 * hops[0, 0] - hops[:1, ::-1], 2 * hops[-1, -1] - hops[-1:, ::-1]
    hops = np.concatenate([before, hops, after])
    waves = np.concatenate([hops[:-2], hops[1:-1], hops[2:]], axis=1) @ _KERNELS
    power: Floats = (waves * waves) @ _TO_BANDS
    return power


def total_power(power: Floats) -> Floats:
    """The power of each frame, summed over the bands."""
    return power @ _ONES  # `sum` takes ten times as long along so short an axis


def recent_mean(values: Floats, over: int = _MEAN_FRAMES, warm_up: int = WARM_UP) -> Floats:
    """For each row, the mean of the last `over` rows, or of as many as there are.

    The first `warm_up` rows all get the mean of those rows.
    """
    sums = values.astype(np.float64)
    sums[over:] -= values[:-over]
    mean: Floats = sums.cumsum(axis=0, out=sums).astype(np.float32)
    mean /= np.minimum(np.arange(1, len(values) + 1, dtype=np.float32), over)[:, None]
    mean[:warm_up] = mean[:warm_up][-1]
    return mean


def network_input(power: Floats) -> Floats:
    """The network's input as (frames, INPUTS).

    The gain cancels out of every column, and the chestpiece's frequency response cancels out of the deviations.
    """
    level = np.log(power + np.abs(recent_mean(power)) @ _TO_FLOOR + np.float32(SILENCE / 1000))
    # A gap in the sampling or a muted input says nothing about the usual level, and must not lower it.
    if (sounding := total_power(power) > SILENCE).all():
        usual = recent_mean(level)
    else:
        weight = np.where(sounding, np.float32(1), np.float32(1e-4))[:, None]
        usual = recent_mean(level * weight) / recent_mean(weight)
    deviation = np.minimum(np.maximum(level - usual, -7), 14) * 0.5
    return np.concatenate([deviation, usual @ _TO_SHAPE], axis=1)
