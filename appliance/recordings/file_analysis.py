"""Analyses a sound file or a stored recording."""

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
from appliance.recordings.sources import SoundSource, open_source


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
    """Analyse a file of any format, or a recording's folder. Memory use does not grow with the file's length.

    Channels count from 1. Raises StethoError, with the cause, if the file cannot be read.
    """
    source = open_source(
        path, channel=channel, ecg_channel=ecg_channel, sample_rate_hz=sample_rate_hz, force_rate=force_rate
    )
    return analyze_source(source, method=method, organ=organ)


def analyze_source(
    source: SoundSource,
    *,
    method: str = "model",
    organ: Organ = "heart",
    progress: Callable[[float], object] | None = None,
) -> Findings:
    """Analyse an opened file or recording. A kit's lung recording is judged as lung sound, whatever `organ` says.

    `progress` is called with the number of seconds analysed so far.
    """
    metadata = source.recording or Recording()
    if metadata.breaths_per_min is not None:  # a breath count: the chestpiece may not have been on the chest
        return replace(of_lung_sound(source.sound.duration_s or 0.0), breaths_per_min=metadata.breaths_per_min)
    findings = _analyzed(source, metadata, method, organ, progress)
    # A plain file that turns out to be an ECG is analysed as one. In a kit's recording, that is a wiring fault.
    if findings.reason == "the sound is an ECG" and source.ecg is None and source.recording is None:
        as_ecg = replace(source, sound=silence_beside(source.sound), ecg=source.sound, has_sound=False)
        from_ecg = _analyzed(as_ecg, metadata, method, organ, None)
        if from_ecg.ecg and from_ecg.ecg.usable:
            return from_ecg
    return findings


def _analyzed(
    source: SoundSource, metadata: Recording, method: str, organ: Organ, progress: Callable[[float], object] | None
) -> Findings:
    analyzer = Analyzer(
        source.rate_hz,
        ecg_rate_hz=source.ecg_rate_hz,
        method=method,
        band_hz=metadata.main_band_hz(),
        gaps_s=[(gap.start_s, gap.start_s + gap.duration_s) for gap in metadata.gaps],
        organ=metadata.judged_as(organ),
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
    """Correct the findings of a file with only an ECG. The silence used as its sound does not mean "no contact"."""
    unjudged = Murmur(reason="the sound is an ECG")
    return replace(
        findings,
        reason="the sound is an ECG" if findings.reason == "no contact" else findings.reason,
        murmur=unjudged,
        quality=None,
        stretches=tuple(replace(stretch, murmur=unjudged) for stretch in findings.stretches),
    )
