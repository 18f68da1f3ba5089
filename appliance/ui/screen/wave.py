"""Turns a trace into the columns of a wave on the screen."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from appliance.analysis.findings import Sound
from appliance.dsp.arrays import Floats
from appliance.ui.screen.canvas import WIDTH
from appliance.ui.screen.trace import SLICE_S, SLICES, Trace

# Slices per column: 3.1 s across the screen holds a whole beat at 30 bpm, and separates S1 from S2 at 200 bpm.
LIVE_ZOOM = 3
# The smallest signal that is scaled up to the full height. Five steps of a 10-bit ADC keep its noise a thin line.
_SOUND_FLOOR = 0.01
_ECG_FLOOR = 0.02
_SCALE_WINDOW = 192  # in slices: 1.5 s, which holds a beat at 40 bpm
_SCALE_STARTS = np.arange(4) * _SCALE_WINDOW


@dataclass(frozen=True)
class Annotation:
    """A named sound in a teaching case, such as a murmur. Its columns `left` and `right` may be off the screen."""

    left: int
    right: int
    name: str
    is_span: bool  # true for a long sound such as a murmur, and false for a brief one such as a click


@dataclass(frozen=True, eq=False)
class Wave:
    """A wave that is ready to be drawn."""

    outline: Floats  # shape (2, columns): each column's lowest and highest value, from 0 (bottom) to 1 (top)
    heart_sounds: tuple[tuple[int, str], ...] = ()  # each one's column, and "S1" or "S2"
    left_s: float = 0.0  # the trace's time at the left edge
    annotations: tuple[Annotation, ...] | None = None  # unless it is None, room is kept above the wave


def _cut(slices: Floats, end_s: float, zoom: int, back: int, columns: int) -> tuple[Floats, int]:
    """Merge the slices in sight into columns. Return the columns, and the index of the slice at which they end."""
    # A column always takes the same slices of the stream, or the wave would shimmer as it moves.
    end = max(SLICES - back - round(end_s / SLICE_S) % zoom, columns * zoom)
    shown = slices[:, end - columns * zoom : end]
    starts = np.arange(0, columns * zoom, zoom)
    return np.array((np.minimum.reduceat(shown[0], starts), np.maximum.reduceat(shown[1], starts))), end


def _usual_peaks(slices: Floats, end: int) -> tuple[float, float]:
    """Return the signal's usual lowest and highest values, for scaling.

    Each is the second most extreme of the last four windows, so that a single knock does not shrink the wave.
    """
    first = max(end - 4 * _SCALE_WINDOW, 0)
    recent = slices[:, first : first + 4 * _SCALE_WINDOW]
    lows, highs = np.minimum.reduceat(recent[0], _SCALE_STARTS), np.maximum.reduceat(recent[1], _SCALE_STARTS)
    return sorted(lows.tolist())[1], sorted(highs.tolist())[-2]


def sound_wave(
    trace: Trace,
    sounds: Iterable[Sound] = (),
    *,
    zoom: int = LIVE_ZOOM,
    back: int = 0,
    columns: int = WIDTH,
) -> Wave:
    """Return the wave that ends `back` slices before the trace's end, with those of `sounds` that are in sight."""
    outline, end = _cut(trace.sound, trace.end_s, zoom, back, columns)
    low, high = _usual_peaks(trace.sound, end)
    column_s = zoom * SLICE_S
    left_s = trace.end_s - (SLICES - end) * SLICE_S - columns * column_s
    in_sight = []
    for sound in sounds:
        if sound.end >= left_s:
            column = ((sound.start + sound.end) / 2 - left_s) / column_s
            if 0 <= column < columns:
                in_sight.append((int(column), sound.kind))
    return Wave(outline * (0.5 / max(-low, high, _SOUND_FLOOR)) + 0.5, tuple(in_sight), left_s)


def ecg_wave(trace: Trace, *, zoom: int = LIVE_ZOOM, back: int = 0) -> Wave | None:
    """Return the wave of the ECG that matches `sound_wave`, or None if the trace has no ECG."""
    if trace.ecg is None:
        return None
    outline, end = _cut(trace.ecg, trace.end_s, zoom, back, WIDTH)
    # An ECG is lopsided, so its baseline need not be in the middle.
    low, high = _usual_peaks(trace.ecg, end)
    return Wave((outline - (low + high) / 2) / max(high - low, 2 * _ECG_FLOOR) + 0.5)
