"""Turns one cycle of a real recording into an 8-bit table that can be looped.

The method follows Karar's heart sound generator (ICEENG 2016). The cycle, at 44.1 kHz, is reduced to its level-3
approximation under the four-coefficient Daubechies wavelet.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pywt
import soxr

from appliance.dsp.arrays import Floats
from appliance.errors import StethoError

RATE_HZ = 44_100
_WAVELET, _LEVEL = "db2", 3
_STEPS = 128  # on each side of zero, in 8 bits
_MOST_SHIFT_S = 0.015  # how far the cut may move to make its ends meet
_JOIN_S = 0.005
_ONE_CYCLE_S = (0.2, 2.2)  # a recording of this length counts as one cycle if no whole beat is found in it


@dataclass(frozen=True, slots=True)
class BeatSpan:
    """The times of one beat of the recording, in seconds."""

    s1_s: float
    s2_end_s: float
    next_s1_s: float


@dataclass(frozen=True)
class ReplayErrors:
    """The error relative to the original cycle, whose peak is scaled to the table's full scale of 1."""

    rmse: float
    largest: float


@dataclass(frozen=True)
class ReplayTable:
    """The table to loop, with the cycle that it was made from and its errors."""

    sound: Floats  # at RATE_HZ, in 8-bit steps
    original: Floats
    start_s: float  # where the cycle starts in its recording
    wavelet_errors: ReplayErrors  # before quantising
    errors: ReplayErrors


def make_table(sound: Floats, rate_hz: float, beats: Sequence[BeatSpan], bpm: float | None = None) -> ReplayTable:
    """Make a table of the most typical beat. `bpm` changes the rate by changing the length of diastole."""
    sound = soxr.resample(np.asarray(sound, dtype=float) - np.median(sound), rate_hz, RATE_HZ)
    if not sound.any():
        raise StethoError("The recording is silent. Choose another, or another channel with --channel.")
    if beats:
        start, length = _cut(sound, _most_typical(sound, beats), bpm)
    elif _ONE_CYCLE_S[0] <= len(sound) / RATE_HZ <= _ONE_CYCLE_S[1]:
        start, length = 0, len(sound)
    else:
        raise StethoError(
            "No whole heartbeat was found in the recording's first minute. Choose a clearer one, or cut it to exactly "
            f"one cycle ({_ONE_CYCLE_S[0]} to {_ONE_CYCLE_S[1]} s)."
        )
    wanted = length if bpm is None else round(60 / bpm * RATE_HZ)
    if wanted < length:
        raise StethoError(f"This cycle is too long for {bpm:g} a minute. The most is {60 * RATE_HZ // length}.")
    original = sound[start : start + length]
    original = original * ((_STEPS - 1) / _STEPS / np.abs(original).max())

    # If the length is a multiple of 8 samples, the transform can treat the cycle as the loop that it will become.
    padded_length = wanted + -wanted % 2**_LEVEL
    looped = np.pad(_joined(original), (0, padded_length - length), "edge")
    approximation = pywt.downcoef("a", looped, _WAVELET, "periodization", _LEVEL)
    smooth = pywt.waverec([approximation, *[None] * _LEVEL], _WAVELET, "periodization")
    table = np.clip(np.round(smooth * _STEPS), -_STEPS, _STEPS - 1) / _STEPS
    return ReplayTable(table, original, start / RATE_HZ, _errors(smooth, original), _errors(table, original))


def _most_typical(sound: Floats, beats: Sequence[BeatSpan]) -> BeatSpan:
    """The beat nearest to the median in length and in loudness over time. It is unlikely to have a cough or knock."""
    shapes = []
    for beat in beats:
        cycle = sound[round(beat.s1_s * RATE_HZ) : round(beat.next_s1_s * RATE_HZ)]
        # The fourth power gives the length four times the weight of a loudness, once the logarithm is taken.
        shapes.append([len(cycle) ** 4, *(part.std() + 1e-9 for part in np.array_split(cycle, 12))])
    logs = np.log(np.array(shapes, dtype=float))
    return beats[int(((logs - np.median(logs, axis=0)) ** 2).sum(axis=1).argmin())]


def _cut(sound: Floats, beat: BeatSpan, bpm: float | None) -> tuple[int, int]:
    """The first sample and the length of the cycle. It starts late in diastole, where the heart is quietest."""
    lead_s = min(0.4 * (beat.next_s1_s - beat.s2_end_s), 0.15)
    length_s = beat.next_s1_s - beat.s1_s
    if bpm is not None and 60 / bpm < length_s:
        length_s = max(60 / bpm, beat.s2_end_s - beat.s1_s + 2 * _MOST_SHIFT_S)
        lead_s = min(lead_s, (length_s - (beat.s2_end_s - beat.s1_s)) / 2)
    length = min(round(length_s * RATE_HZ), len(sound) - 1)
    shift = round(_MOST_SHIFT_S * RATE_HZ)
    starts = np.clip(round((beat.s1_s - lead_s) * RATE_HZ) + np.arange(-shift, shift), 0, len(sound) - length - 1)
    return int(starts[np.abs(sound[starts] - sound[starts + length]).argmin()]), length


def _joined(cycle: Floats) -> Floats:
    """Bend the last few milliseconds to meet the first sample, since a step there would click."""
    count = round(_JOIN_S * RATE_HZ)
    joined = cycle.copy()
    joined[-count:] += (cycle[0] - cycle[-1]) * np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    return joined


def _errors(reproduced: Floats, original: Floats) -> ReplayErrors:
    error = reproduced[: len(original)] - original
    return ReplayErrors(float(np.sqrt(np.mean(error**2))), float(np.abs(error).max()))
