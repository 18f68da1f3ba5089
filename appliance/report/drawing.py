"""The data and the styles of a report's plots, which are the same for the web page and for paper."""

import math
from dataclasses import dataclass

import numpy as np
import soxr
from numpy.typing import NDArray

from appliance.analysis.findings import Evidence, Findings, LungEvent, Stretch
from appliance.constants import SOUND_RATE_HZ, Organ
from appliance.dsp.arrays import Floats
from appliance.recordings.recording import Gap, Mark
from appliance.report.excerpt import Excerpt, clearest_start_s
from appliance.text import findings as finding_words
from appliance.text import referral as referral_words
from appliance.text.phrase import Phrase

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = {
    "S1": "#0072b2",
    "S2": "#009e73",
    "murmur": "#d55e00",
    "wheeze": "#0072b2",
    "crackles": "#009e73",
    "ink": "#1c2733",
    "faint": "#5b6875",
}
BREATH_AXIS_DB = range(-80, 1, 20)  # fixed, so that the left and the right side can be compared
_SPECTRUM_SHARE = 0.4  # the spectrogram's top frequency, as a share of the sample rate at which it is computed
_SPECTRUM_BINS = 256
_SPECTRUM_RANGE_DB = 55
_MAX_DRAWN = 1000  # of the gaps, marks, lung sounds or stretches in one plot
_MAX_RATE_POINTS = 240


@dataclass(frozen=True)
class Spectrum:
    """The settings of a spectrogram."""

    top_hz: int
    window: int  # in samples, as is `hop`
    hop: int
    top_db: float  # the level that is drawn darkest


@dataclass(frozen=True)
class Style:
    """How an organ's sound is drawn."""

    spectrum: Spectrum
    strip_s: int  # how much sound fits across a sheet of paper
    pixels_a_second: int  # on the web page
    legend: Phrase
    strip_is_wave: bool  # the referral draws the wave, rather than the spectrogram


STYLES: dict[Organ, Style] = {
    # A window of 48 ms separates S1 from a murmur after it. 7 s across a sheet is about the 25 mm/s of ECG paper.
    "heart": Style(Spectrum(800, 96, 16, -6), 7, 200, referral_words.HEART_STRIPS, strip_is_wave=True),
    # A window of 38 ms shows both a wheeze's pitch and each crackle, and 12 s hold two slow breaths.
    "lung": Style(Spectrum(1000, 96, 24, -12), 12, 100, referral_words.LUNG_STRIPS, strip_is_wave=False),
}


def rate_trend(findings: Findings) -> tuple[Floats, Floats]:
    """Return the time and the rate of each beat. If there are many beats, return the medians of runs of them."""
    points = np.array([(beat.start_s, 60 / beat.interval_s) for beat in findings.beats if beat.interval_s > 0])
    if len(points) > _MAX_RATE_POINTS:
        points = np.array([np.median(run, axis=0) for run in np.array_split(points, _MAX_RATE_POINTS)])
    times_s, rates_bpm = points.reshape(-1, 2).T
    return times_s, rates_bpm


def has_trend(findings: Findings) -> bool:
    """Return whether to plot the rate. Beats that gave no trustworthy rate must not suggest one in a plot."""
    return findings.heart_rate_bpm is not None and any(beat.interval_s > 0 for beat in findings.beats)


def rate_axis_bpm(rates_bpm: Floats) -> range:
    """Return the ticks of a rate axis that is wide enough for a regular rhythm to look regular."""
    step = 20 * math.ceil((rates_bpm.max() - rates_bpm.min() + 20) / 100)
    return range(max(0, int(rates_bpm.min() - 10) // step * step), int(rates_bpm.max() + 10) + step + 1, step)


def evidence_floor_db(evidence: Evidence) -> int:
    """Return the bottom of the average beat's axis: a multiple of 10 dB from -60 to -20."""
    return min(-20, max(-60, 10 * math.floor(min(evidence.level_db, default=0) / 10)))


def evidence_levels_db(evidence: Evidence) -> Floats:
    floor_db = evidence_floor_db(evidence)
    return np.array([max(level_db, floor_db) for level_db in evidence.level_db])


def evidence_spans(evidence: Evidence) -> list[tuple[str, float, float]]:
    """Return the kind, start and end of each span that is shaded in the average beat."""
    return [("S1", *evidence.s1_s), ("S2", *evidence.s2_s), *(("murmur", *span) for span in evidence.murmur_s)]


def span_name(kind: str) -> str:
    return finding_words.MURMURS[None]() if kind == "murmur" else kind


def gaps_within(excerpt: Excerpt, start_s: float, end_s: float) -> list[Gap]:
    gaps = excerpt.recording.gaps if excerpt.recording else ()
    return [gap for gap in gaps if gap.start_s + gap.duration_s > start_s and gap.start_s < end_s][:_MAX_DRAWN]


def marks_within(excerpt: Excerpt, start_s: float, end_s: float) -> list[Mark]:
    marks = excerpt.recording.marks if excerpt.recording else ()
    return [mark for mark in marks if start_s <= mark.at_s <= end_s][:_MAX_DRAWN]


def lung_events(excerpt: Excerpt, start_s: float, end_s: float) -> list[LungEvent]:
    """Return the wheezes and crackles between the two times, cut to that span."""
    events = excerpt.findings.lungs.events if excerpt.findings.lungs else ()
    within = [event for event in events if event.end > start_s and event.start < end_s][:_MAX_DRAWN]
    return [LungEvent(event.kind, max(event.start, start_s), min(event.end, end_s)) for event in within]


def murmurs(findings: Findings) -> list[Stretch]:
    """Return the stretches with a murmur, to be highlighted. A recording with only one stretch has none."""
    several = findings.stretches if len(findings.stretches) > 1 else ()
    return [stretch for stretch in several if stretch.murmur.verdict == "present"][:_MAX_DRAWN]


def strip_span_s(excerpt: Excerpt) -> tuple[int, int]:
    """Return the start and the end of the few seconds that are drawn on paper."""
    length_s = style_of(excerpt).strip_s
    start_s = clearest_start_s(excerpt.findings, excerpt.start_s, excerpt.end_s, length_s)
    return start_s, start_s + length_s


def cut(excerpt: Excerpt, signal: Floats, rate_hz: int, span_s: tuple[int, int]) -> Floats:
    """Return the samples within `span_s` of one of the excerpt's signals."""
    return signal[(span_s[0] - excerpt.start_s) * rate_hz : (span_s[1] - excerpt.start_s) * rate_hz]


def style_of(excerpt: Excerpt) -> Style:
    return STYLES[excerpt.findings.organ]


def spectrogram(sound: Floats, spectrum: Spectrum) -> Floats:
    """Return levels from 0 to 1, with a column for each frame and the highest frequency in the first row."""
    resampled = soxr.resample(sound.astype(np.float32), SOUND_RATE_HZ, spectrum.top_hz / _SPECTRUM_SHARE)
    margin = (spectrum.window - spectrum.hop) // 2  # centres each frame on its column
    resampled = resampled if len(resampled) else np.zeros(1)
    padded = np.pad(resampled, (margin, margin + -len(resampled) % spectrum.hop), "reflect", reflect_type="odd")
    frames = np.lib.stride_tricks.sliding_window_view(padded, spectrum.window)[:: spectrum.hop]
    window = np.hanning(spectrum.window)
    rows = round(_SPECTRUM_SHARE * _SPECTRUM_BINS)
    levels = np.empty((len(frames), rows), np.float32)
    for first in range(0, len(frames), 1000):  # the whole transform at once would take 50 MB
        spectra = np.fft.rfft(frames[first : first + 1000] * window, _SPECTRUM_BINS)[:, :rows]
        level_db = 20 * np.log10(np.abs(spectra) * 2 / window.sum() + 1e-9)
        levels[first : first + 1000] = np.clip(1 + (level_db - spectrum.top_db) / _SPECTRUM_RANGE_DB, 0, 1)
    return levels.T[::-1]


def heat_colours(levels: Floats) -> NDArray[np.uint8]:
    """Map levels to RGB, from white through amber to nearly black. Louder is darker, even when printed in grey."""
    stops = np.array([(255, 255, 255), (253, 231, 170), (243, 146, 76), (178, 48, 96), (36, 16, 70)])
    places = np.linspace(0, 1, len(stops))
    table = np.column_stack([np.interp(np.linspace(0, 1, 256), places, column) for column in stops.T])
    colours: NDArray[np.uint8] = table.astype(np.uint8)[(levels * 255).astype(np.uint8)]
    return colours
