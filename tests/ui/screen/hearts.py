"""Test hearts made from formulas, so that the stored pictures do not depend on the generator or the analysis."""

from functools import cache

import numpy as np

from appliance.analysis.findings import Evidence, Murmur, Sound
from appliance.ui.screen.trace import TraceBuilder

SECONDS = 16


def systole_s(bpm):
    return min(0.32, 0.42 * 60 / bpm)


def bump(t, at_s, width_s):
    return np.exp(-(((t - at_s) / width_s) ** 2))


def signals(bpm=72, murmur=False):
    """Return sound at 8 kHz and an ECG at 1 kHz, each with a DC offset."""
    t = np.arange(SECONDS * 8000) / 8000
    phase = t % (60 / bpm)
    s1, s2 = 0.1, 0.1 + systole_s(bpm)
    sound = 0.30 * bump(phase, s1, 0.033) * np.sin(2 * np.pi * 61 * t) * (1 + 0.1 * np.sin(1.3 * t))
    sound += 0.19 * bump(phase, s2, 0.022) * np.sin(2 * np.pi * 83 * t)
    if murmur:
        sound += 0.11 * bump(phase, (s1 + s2) / 2, 0.08) * np.sin(2 * np.pi * 170 * t)
    ecg = 0.5 * bump(phase, 0.05, 0.012) - 0.12 * bump(phase, 0.08, 0.01) + 0.13 * bump(phase, s2 - 0.11, 0.05)
    return sound + 0.05, ecg[::8] - 0.2


@cache
def trace(bpm=72, murmur=False):
    builder = TraceBuilder()
    builder.feed(*signals(bpm, murmur))
    return builder.trace()


@cache
def sounds(bpm=72):
    """Return the heart sounds that the analysis would have found by the end of the trace."""
    return tuple(
        Sound(kind, at_s - 0.05, at_s + 0.05)
        for beat_s in np.arange(0.1, SECONDS, 60 / bpm).tolist()
        for kind, at_s in (("S1", beat_s), ("S2", beat_s + systole_s(bpm)))
        if at_s < SECONDS - 0.4
    )


def murmur(phase=None):
    """Return the finding of a murmur in `phase`, or of no murmur."""
    t = np.linspace(0, 0.83, 64)
    level = bump(t, 0.05, 0.028) + 0.6 * bump(t, 0.39, 0.022) + 0.022
    spans = {"systolic": ((0.12, 0.33),), "diastolic": ((0.46, 0.70),), None: ()}
    spans["both"] = spans["systolic"] + spans["diastolic"]
    for start_s, end_s in spans[phase]:
        level += 0.22 * bump(t, (start_s + end_s) / 2, 0.065)
    evidence = Evidence(tuple(20 * np.log10(level / level.max())), 0.83, (0.0, 0.1), (0.35, 0.44), spans[phase])
    if phase is None:
        return Murmur("absent", 0.03, evidence=evidence)
    return Murmur("present", 0.95, phase, "mid", evidence=evidence)


@cache
def breath():
    """Return the trace of 15 breaths a minute, louder in than out."""
    swell = np.sin(2 * np.pi * np.arange(8000 * 16) / 8000 / 4)
    builder = TraceBuilder()
    builder.feed(
        np.random.default_rng(0).normal(0, 1, len(swell)) * (0.001 + np.where(swell > 0, 0.08, 0.02) * swell**2)
    )
    return builder.trace()
