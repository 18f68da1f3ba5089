"""The plots of the paper report. Each function draws into axes that the caller has already placed."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.ticker import FuncFormatter, MaxNLocator

from appliance.analysis.findings import Evidence
from appliance.constants import SOUND_RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.report import back as back_drawing
from appliance.report import drawing
from appliance.report.back import BackSite
from appliance.report.drawing import COLOURS
from appliance.report.excerpt import DRAWN_ECG_RATE_HZ, Excerpt
from appliance.text import findings as finding_words
from appliance.text import lungs as lung_words
from appliance.text import plain
from appliance.text import reports as words

RULE = "#c9d0d7"  # the colour of grid lines
_GREY, _MARK = "#7d8b99", "#a3459b"
Span = tuple[int, int]  # whole seconds


def outline(axes: Axes, excerpt: Excerpt, shaded_s: Span) -> None:
    """Draw the loudness of the whole sound, and shade the span that the other plots show."""
    times_s = np.linspace(0, excerpt.duration_s, len(excerpt.outline))
    axes.fill_between(times_s, -excerpt.outline, excerpt.outline, color=_GREY, linewidth=0.3)
    end_s = max(shaded_s[1], shaded_s[0] + excerpt.duration_s / 150)  # wide enough to see in a day's recording
    axes.axvspan(shaded_s[0], end_s, facecolor=to_rgba(COLOURS["S1"], 0.2), edgecolor=COLOURS["S1"], linewidth=0.8)
    for stretch in drawing.murmurs(excerpt.findings):
        axes.axvspan(stretch.start, stretch.end, color=COLOURS["murmur"], alpha=0.2, linewidth=0)
    _gaps_and_marks(axes, excerpt, (0, excerpt.duration_s))
    axes.set(ylim=(-1.1, 1.1), yticks=[])
    time_axis(axes, (0, excerpt.duration_s))


def sound(axes: Axes, excerpt: Excerpt, span_s: Span) -> None:
    """Draw the wave, with S1 and S2 shaded and named."""
    _trace(axes, excerpt, excerpt.sound, SOUND_RATE_HZ, span_s, words.SOUND())
    for heart_sound in excerpt.sounds_within(*span_s):
        _shade(axes, heart_sound.kind, max(heart_sound.start, span_s[0]), min(heart_sound.end, span_s[1]))


def ecg(axes: Axes, excerpt: Excerpt, trace: Floats, span_s: Span) -> None:
    _trace(axes, excerpt, trace, DRAWN_ECG_RATE_HZ, span_s, finding_words.ECG())
    _sound_bands(axes, excerpt, span_s)


def _sound_bands(axes: Axes, excerpt: Excerpt, span_s: Span) -> None:
    """Shade S1 and S2 without naming them."""
    for heart_sound in excerpt.sounds_within(*span_s):
        axes.axvspan(heart_sound.start, heart_sound.end, color=COLOURS[heart_sound.kind], alpha=0.16, linewidth=0)


def breath(axes: Axes, excerpt: Excerpt, levels_db: Floats, span_s: Span) -> None:
    ticks = drawing.BREATH_AXIS_DB
    times_s = np.linspace(excerpt.start_s, excerpt.end_s, len(levels_db))
    axes.plot(times_s, levels_db.clip(ticks[0], 0), color=COLOURS["S1"], linewidth=1)
    axes.set(xlim=span_s, ylim=(ticks[0], 0), xticks=[], yticks=ticks[1:], ylabel="dB")
    axes.text(0.005, 0.97, words.BREATH(), transform=axes.transAxes, va="top", color=COLOURS["faint"])
    axes.grid(axis="y", color=RULE, linewidth=0.4)


def strip(axes: Axes, excerpt: Excerpt, span_s: Span) -> None:
    """Draw the wave or the spectrogram without scales, for which the referral has no room."""
    if drawing.style_of(excerpt).strip_is_wave:
        _trace(axes, excerpt, excerpt.sound, SOUND_RATE_HZ, span_s, "")
        _sound_bands(axes, excerpt, span_s)
    else:
        spectrogram(axes, excerpt, span_s, named=False)
    axes.set_axis_off()


def spectrogram(axes: Axes, excerpt: Excerpt, span_s: Span, *, named: bool = True) -> None:
    """Draw the spectrogram, with a frame around each wheeze and each run of crackles."""
    shown = drawing.cut(excerpt, excerpt.sound, SOUND_RATE_HZ, span_s)
    spectrum = drawing.style_of(excerpt).spectrum
    extent = (span_s[0], span_s[0] + len(shown) / SOUND_RATE_HZ, 0, spectrum.top_hz)
    colours = drawing.heat_colours(drawing.spectrogram(shown, spectrum))
    axes.imshow(colours, extent=extent, aspect="auto", interpolation="bilinear")
    axes.set(ylabel="Hz", yticks=range(0, spectrum.top_hz + 1, spectrum.top_hz // 4))
    for event in drawing.lung_events(excerpt, *span_s):
        colour = COLOURS[event.kind]
        axes.axvspan(event.start, event.end, 0.02, 0.98, facecolor="none", edgecolor=colour, linewidth=1.2)
        if named:
            top = spectrum.top_hz * (0.95 if event.kind == "wheeze" else 0.8)
            axes.text(event.start, top, f" {lung_words.IN_BRIEF[event.kind,]()}", color=colour, size=6, va="top")
    _gaps_and_marks(axes, excerpt, span_s)
    time_axis(axes, span_s)


def back(axes: Axes, sites: list[BackSite]) -> None:
    """Draw the patient's back with each site's finding beside it, in the coordinates of `back.OUTLINE`."""
    axes.fill(*np.transpose(back_drawing.OUTLINE), facecolor="#f3f5f7", edgecolor=_GREY, linewidth=0.8)
    for line in back_drawing.LANDMARKS:
        axes.plot(*np.transpose(line), color=RULE, linewidth=0.8)
    for side, name in ((-1, lung_words.LEFT), (1, lung_words.RIGHT)):
        axes.text(side * back_drawing.TEXT_X, 8, name(), ha="right" if side < 0 else "left", color=COLOURS["faint"])
    for site in sites:
        colour, weight = (COLOURS["murmur"], "bold") if site.state == "notable" else (COLOURS["ink"], "normal")
        axes.plot([site.x, site.text_x * 0.97], [site.y, site.y], color=RULE, linewidth=0.6)
        fill = {"notable": colour, "clear": _GREY, "open": "white"}[site.state]
        axes.plot(site.x, site.y, "o", markersize=7, markerfacecolor=fill, markeredgecolor=colour, markeredgewidth=0.6)
        align = "right" if site.x < 0 else "left"
        axes.text(site.text_x, site.y, "\n".join(site.lines), ha=align, va="center", color=colour, weight=weight)
    axes.set(xlim=(-back_drawing.TEXT_X, back_drawing.TEXT_X), ylim=(back_drawing.HEIGHT, 0), aspect="equal")
    axes.set_axis_off()


def average_beat(axes: Axes, evidence: Evidence) -> None:
    cycle_ms = 1000 * evidence.cycle_s
    levels_db = drawing.evidence_levels_db(evidence)
    axes.plot(np.linspace(0, cycle_ms, len(levels_db)), levels_db, color=COLOURS["ink"], linewidth=1)
    for kind, start_s, end_s in drawing.evidence_spans(evidence):
        _shade(axes, kind, 1000 * start_s, 1000 * end_s)
    axes.set(xlim=(0, cycle_ms), ylim=(drawing.evidence_floor_db(evidence), 1), ylabel=words.ENERGY())
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5]))
    axes.xaxis.set_major_formatter("{x:.0f} ms")
    axes.grid(axis="y", color=RULE, linewidth=0.4)


def rate_trend(axes: Axes, excerpt: Excerpt) -> None:
    times_s, rates_bpm = drawing.rate_trend(excerpt.findings)
    ticks = drawing.rate_axis_bpm(rates_bpm)
    axes.plot(times_s, rates_bpm, "o", markersize=2, color=COLOURS["S1"])
    axes.set(ylim=(ticks[0], ticks[-1]), yticks=ticks, ylabel=words.BPM())
    axes.grid(axis="y", color=RULE, linewidth=0.4)
    time_axis(axes, (0, excerpt.duration_s), most=5)


def time_axis(axes: Axes, span_s: tuple[float, float], most: int = 10) -> None:
    """Label the x axis with round times, in at most `most` steps."""
    steps_s = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200)
    step_s = next((step for step in steps_s if (span_s[1] - span_s[0]) / step <= most), steps_s[-1])
    axes.set(xticks=range(int(span_s[0]), int(span_s[1]) + 1, step_s), xlim=span_s)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda time_s, _: plain.clock(time_s)))


def _trace(axes: Axes, excerpt: Excerpt, signal: Floats, rate_hz: int, span_s: Span, label: str) -> None:
    shown = drawing.cut(excerpt, signal, rate_hz, span_s)
    axes.plot(span_s[0] + np.arange(len(shown)) / rate_hz, shown, color=COLOURS["ink"], linewidth=0.45)
    axes.set(xlim=span_s, ylim=(-1.25, 1.25), xticks=[], yticks=[], ylabel=label)
    _gaps_and_marks(axes, excerpt, span_s)


def _shade(axes: Axes, kind: str, start: float, end: float) -> None:
    """Shade a span, and write its name above it."""
    axes.axvspan(start, end, color=COLOURS[kind], alpha=0.16, linewidth=0)
    above = axes.get_xaxis_transform()
    axes.text(
        (start + end) / 2,
        1.03,
        drawing.span_name(kind),
        transform=above,
        ha="center",
        color=COLOURS[kind],
        weight="bold",
        size=6,
    )


def _gaps_and_marks(axes: Axes, excerpt: Excerpt, span_s: tuple[float, float]) -> None:
    for gap in drawing.gaps_within(excerpt, *span_s):
        axes.axvspan(gap.start_s, gap.start_s + gap.duration_s, color=_GREY, alpha=0.55, linewidth=0.5, zorder=3)
    for mark in drawing.marks_within(excerpt, *span_s):
        axes.axvline(mark.at_s, color=_MARK, linewidth=1)
