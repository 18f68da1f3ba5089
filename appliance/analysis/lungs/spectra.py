"""Computes the lung network's input from some seconds of sound at 2 kHz.

The sound is first whitened against its own background, which removes the response of the chestpiece. It is then
analysed twice: with long windows, which show the pitch of a wheeze, and with short windows, which show each crackle.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from appliance.analysis.features import RATE_HZ
from appliance.dsp.arrays import Floats

HOP = 64
FRAME_S = HOP / RATE_HZ
STEPS = 8  # a frame contains this many of the short windows, 4 ms apart

_PITCH_WINDOW = 128  # 64 ms
_PITCH_BINS = slice(4, 56)  # 62 to 860 Hz, above which recorders differ too much
PITCHES = _PITCH_BINS.stop - _PITCH_BINS.start
PITCH_VIEWS = 2  # that window, and one twice as long for the low, close harmonics of rhonchi
_CLICK_BINS = {32: slice(1, 14), 14: slice(1, 7)}  # for windows of 16 and 7 ms, over the same range
CLICK_BANDS = sum(bins.stop - bins.start for bins in _CLICK_BINS.values())
PITCH_INPUTS = PITCHES * PITCH_VIEWS
INPUTS = PITCH_INPUTS + STEPS * CLICK_BANDS
_TREBLE_PITCHES = slice(26, 41)  # 470 to 700 Hz

_BACKGROUND_QUANTILE = 0.3  # below the median, because a wheeze can stay at one pitch for half of the time
_LOUD_QUANTILE = 0.9
_DEEPEST_BACKGROUND = 1e-4  # times a band's loud power, so that a noise gate's silence looks like a quiet room
_EMPTY_BAND = 1e-9  # times the loud power of all bands; whitening does not raise a band that has less
_SILENCE = 1e-18  # power: under the last bit of 24-bit sound
_PASSED_HZ, _PASSED = (30, 55, 860, 900), (0, 1, 1, 0)  # the corners and the gains of the pass band
_LEVEL_FLOOR = 0.3  # times the background's power; the depth of the dips in noise carries no information


@cache
def _waves(window: int) -> Floats:
    """Windowed cosines and then sines. For windows this short, a matrix product is faster than an FFT."""
    taper = np.sin(np.pi * (np.arange(window) + 0.5) / window) ** 2 / np.sqrt(0.375 * window)
    spectra = np.fft.rfft(np.diag(taper))
    return np.hstack([spectra.real, spectra.imag]).astype(np.float32)


def power(sound: Floats, window: int, hop: int) -> Floats:
    """Power as (hops, bins), through a Hann window centred on each whole hop. White noise gives its variance."""
    padded = np.pad(sound.astype(np.float32), (window - hop) // 2, mode="reflect")
    squares = np.square(np.ascontiguousarray(sliding_window_view(padded, window)[::hop]) @ _waves(window))
    summed: Floats = squares[:, : window // 2 + 1] + squares[:, window // 2 + 1 :]
    return summed


def background(sound: Floats) -> Floats:
    """The power at each pitch between breaths."""
    bands = power(sound, _PITCH_WINDOW, HOP)
    # A gap in the sampling or a muted input says nothing of the background.
    heard = bands[:, _PITCH_BINS].mean(axis=1)
    bands = bands[heard >= _EMPTY_BAND * heard.max()]
    bands.sort(axis=0)
    # Scaled to the noise's mean.
    quiet = bands[int(_BACKGROUND_QUANTILE * len(bands))] / -np.log(1 - _BACKGROUND_QUANTILE)
    loud = bands[int(_LOUD_QUANTILE * len(bands))]
    levels: Floats = quiet + _DEEPEST_BACKGROUND * loud + _EMPTY_BAND * loud[_PITCH_BINS].mean() + _SILENCE
    return levels


def response(levels: Floats, length: int) -> np.ndarray:
    """The frequency response, for sound of this length, of the filter that gives white noise these powers.

    The filter has minimum phase, as a resonance does, so its inverse also removes the ringing that smears a crackle.
    """
    cepstrum = np.fft.irfft(np.log(levels))[: len(levels) - 1]
    cepstrum[0] /= 2
    logarithm = np.fft.rfft(cepstrum, length).astype(np.complex64)
    return np.exp(logarithm.real) * (np.cos(logarithm.imag) + 1j * np.sin(logarithm.imag))


def whitened(sound: Floats) -> Floats:
    """The sound with a flat background of power 1."""
    # An odd mirror image continues both level and slope, and fading it out keeps the ends from clicking.
    margin = 4 * HOP
    padded = np.pad(sound - sound.mean(), margin, mode="reflect", reflect_type="odd")
    fade = np.sin(np.linspace(0, np.pi / 2, margin)) ** 2
    padded[:margin] *= fade
    padded[-margin:] *= fade[::-1]
    length = -(-len(padded) // 1024) * 1024  # rounded up, for a fast FFT
    passed = np.interp(np.fft.rfftfreq(length, 1 / RATE_HZ), _PASSED_HZ, _PASSED)
    spectrum = np.fft.rfft(padded, length) * passed / response(background(padded[margin:-margin]), length)
    return np.fft.irfft(spectrum, length)[margin : margin + len(sound)].astype(np.float32)


def network_input(sound: Floats) -> Floats:
    """The network's input as (frames, INPUTS), with a frame for each whole hop."""
    frames = len(sound) // HOP
    white = whitened(sound[: frames * HOP])
    pitch = power(white, _PITCH_WINDOW, HOP)[:, _PITCH_BINS]
    finer = power(white, 2 * _PITCH_WINDOW, HOP)[:, 2 * _PITCH_BINS.start : 2 * _PITCH_BINS.stop]
    pitches = np.stack([pitch, np.maximum(finer[:, ::2], finer[:, 1::2])], axis=2)
    clicks = np.hstack([power(white, window, HOP // STEPS)[:, bins] for window, bins in _CLICK_BINS.items()])
    levels = np.log(np.hstack([pitches.reshape(frames, -1), clicks.reshape(frames, -1)]) + np.float32(_LEVEL_FLOOR))
    inputs: Floats = 0.5 * np.minimum(levels, 12) - 0.5
    return inputs


def treble_db(inputs: Floats) -> Floats:
    """The level of each frame of the network's input at the higher pitches. Only its changes are meaningful."""
    levels = inputs[:, :PITCH_INPUTS:PITCH_VIEWS][:, _TREBLE_PITCHES]
    decibels: Floats = 20 / np.log(10) * levels.mean(axis=1)
    return decibels
