"""Fills the gaps in an evenly sampled signal, in place.

The converter stops briefly after every SPI transfer, so short gaps must be very cheap to fill. They get the
least-squares estimate from the samples on both sides, which is one product with a cached matrix. A straight line across
them would buzz at the rate of the bursts.
"""

from functools import lru_cache

import numpy as np

from appliance.dsp.arrays import Floats
from appliance.dsp.predict import continued

# In samples at 32 kHz. For a longer gap, linear prediction does better than weights that ignore the actual signal.
LONGEST_SHORT_GAP = 40
PREDICTION_HISTORY = 2048  # the number of samples before a gap that the predictor is fitted to
_DECIMATION = 8  # prediction runs at 4 kHz, where a small model can span the slow waves of a heart sound

# The weights assume a spectrum that falls like that of chest sound, and that ends at the frequency at which 0.6 of a
# cycle fits in the gap. Higher frequencies cannot be recovered, and trying would amplify the converter's noise.
_CYCLES_IN_GAP = 0.6
_HIGHEST_FREQUENCY = 0.1  # in cycles a sample, however short the gap is
_KNEE = 0.28  # the spectrum starts to fall at this fraction of its top frequency
_NOISE = 1e-3  # the converter's noise power, relative to the signal's
_FREQUENCIES = np.linspace(0, 0.5, 1025)  # in cycles a sample


def interpolate(signals: Floats, begin: int, start: int, stop: int, end: int) -> None:
    """Fill the short gap from `start` to `stop` in each column, from the samples on both sides.

    The rows from `begin` to `start`, and from `stop` to `end`, hold real samples.
    """
    reach = max(2 * (stop - start), 12)
    # The available samples are rounded down to a multiple of four, so that fewer matrices need to be cached.
    before = min(reach, (start - begin) & ~3 or 1)
    after = min(reach, (end - stop) & ~3 or 1)
    signals[start:stop] = _weights(before, stop - start, after).dot(signals[start - before : stop + after])


def join(signals: Floats, start: int, stop: int) -> None:
    """Fill the gap from `start` to `stop` in each column with a straight line."""
    signals[start:stop] = np.linspace(signals[start - 1], signals[stop], stop - start + 2)[1:-1]


def predict(signal: Floats, start: int, stop: int) -> None:
    """Fill a longer gap by linear prediction, with a slope added so that it meets the signal at both ends."""
    past = signal[start - PREDICTION_HISTORY : start].reshape(-1, _DECIMATION).mean(axis=1)
    predicted = np.append(past[-1], continued(past, (stop - start) // _DECIMATION + 2))
    # Each mean stands for the middle of the samples that it was taken from.
    curve = np.interp(
        np.arange(-1, stop - start + 1), _DECIMATION * np.arange(len(predicted)) - (_DECIMATION + 1) / 2, predicted
    )
    end_errors = np.linspace(signal[start - 1] - curve[0], signal[stop] - curve[-1], len(curve))
    signal[start:stop] = (curve + end_errors)[1:-1]


@lru_cache(maxsize=128)
def _weights(before: int, length: int, after: int) -> Floats:
    """The matrix that maps a gap of `length` samples, with those before and after it, to the gap's estimate."""
    top = min(_CYCLES_IN_GAP / length, _HIGHEST_FREQUENCY)
    autocorrelation = np.fft.irfft(1 / (1 + (_FREQUENCIES / (_KNEE * top)) ** 2) / (1 + (_FREQUENCIES / top) ** 8))
    autocorrelation = autocorrelation / autocorrelation[0] + 1e4  # the constant lets the signal have any DC offset
    known = np.r_[-before:0, length : length + after]
    covariance = autocorrelation[np.abs(known[:, None] - known)] + _NOISE * np.eye(len(known))
    weights = np.zeros((before + length + after, length))
    weights[known + before] = np.linalg.solve(covariance, autocorrelation[np.abs(known[:, None] - np.arange(length))])
    return weights.T.copy()
