"""Findings for what is on disk."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike

from appliance.analysis.analyzer import Analyzer
from appliance.analysis.findings import Findings, Murmur, of_lung_sound
from appliance.analysis.retiming import retimed
from appliance.constants import Organ
from appliance.formats.signals import silence_beside
from appliance.recordings.long_gaps import WithoutLongGaps
from appliance.recordings.recording import Recording
from appliance.recordings.sources import Source, open_source


def analyze_file(
    path: str | PathLike[str],
    *,
    channel: int | None = None,
    ecg_channel: int | None = None,
    method: str = "model",
    sample_rate_hz: float | None = None,
    force_rate: bool = False,
    organ: Organ = "heart",
) -> Findings:
    """Analyse a file of any format or a recording's folder, in flat memory.

    Channels count from 1. Raises StethoError, with the cause, if the file cannot be read.
    """
    source = open_source(
        path, channel=channel, ecg_channel=ecg_channel, sample_rate_hz=sample_rate_hz, force_rate=force_rate
    )
    return analyze_source(source, method=method, organ=organ)


def analyze_source(
    source: Source, *, method: str = "model", organ: Organ = "heart", progress: Callable[[float], object] | None = None
) -> Findings:
    """A recording of the lungs is judged as such, whatever `organ` says.

    `progress` is told how many seconds of sound have been analysed so far.
    """
    notes = source.recording or Recording()
    if notes.breaths_per_min is not None:  # the chestpiece need not have been on the chest
        return replace(of_lung_sound(source.sound.duration_s or 0.0), breaths_per_min=notes.breaths_per_min)
    findings = _analyzed(source, notes, method, organ, progress)
    # In a kit's recording, an ECG in place of the sound is a fault in the wiring, and stays one.
    if findings.reason == "the sound is an ECG" and source.ecg is None and source.recording is None:
        as_ecg = replace(source, sound=silence_beside(source.sound), ecg=source.sound, has_sound=False)
        if (from_ecg := _analyzed(as_ecg, notes, method, organ, None)).ecg and from_ecg.ecg.usable:
            return from_ecg
    return findings


def _analyzed(
    source: Source, notes: Recording, method: str, organ: Organ, progress: Callable[[float], object] | None
) -> Findings:
    analyzer = Analyzer(
        source.rate_hz,
        ecg_rate_hz=source.ecg_rate_hz,
        method=method,
        band_hz=notes.main_band_hz(),
        gaps_s=[(gap.start_s, gap.start_s + gap.duration_s) for gap in notes.gaps],
        organ=notes.judged_as(organ),
    )
    signals = WithoutLongGaps(source)
    for sound, ecg in signals.blocks():
        analyzer.feed(sound, ecg)
        if progress:
            progress(signals.read_s)
    findings = analyzer.finish()
    if signals.has_skipped:
        findings = retimed(findings, signals.true_time_s)
    return findings if source.has_sound or findings.organ == "lung" else _of_ecg_alone(findings)


def _of_ecg_alone(findings: Findings) -> Findings:
    """The silence that stood for the sound was no lack of contact, and has no quality."""
    unjudged = Murmur(reason="the sound is an ECG")
    return replace(
        findings,
        reason="the sound is an ECG" if findings.reason == "no contact" else findings.reason,
        murmur=unjudged,
        quality=None,
        stretches=tuple(replace(stretch, murmur=unjudged) for stretch in findings.stretches),
    )
