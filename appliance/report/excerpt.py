"""Reduces a recording or a file to what a report shows, so that the report's size does not depend on its length."""

from dataclasses import dataclass

import numpy as np
import soxr

from appliance.analysis.findings import Findings, Sound, Stretch
from appliance.constants import COUPLING_HZ, SOUND_RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.dsp.iir import Filter, highpass, lowpass, notch
from appliance.dsp.listening.tone import MODE_SECTIONS
from appliance.formats.channel import is_constant
from appliance.recordings.recording import Recording
from appliance.recordings.sources import SoundSource

EXCERPT_S = 120  # this takes 2.6 MB in the page, which can still be sent by e-mail
DRAWN_ECG_RATE_HZ = 500
_OUTLINE_COLUMNS = 900
_OUTLINE_FRAME_S = 0.02
_MONITOR_BAND_HZ = (0.5, 40.0)  # the band of bedside ECG monitors
_SILENCE = 0.003  # if no heart or breath was found, sound fainter than this is not amplified to full scale
_BREATH_FRAME = SOUND_RATE_HZ // 20  # samples
_BREATH_SMOOTHED = 7  # a median over this many frames removes a heart sound and keeps a breath


@dataclass(frozen=True)
class Excerpt:
    """The section of a sound that a report plays and draws, with an outline of the whole sound."""

    findings: Findings
    recording: Recording | None
    duration_s: float  # of the whole sound
    outline: Floats  # the loudness of the whole sound, from 0 to 1
    start_s: int  # where the excerpt begins in the whole sound
    sound: Floats  # at SOUND_RATE_HZ; a usual beat peaks near 1, and a knock may go beyond that
    ecg: Floats | None  # at DRAWN_ECG_RATE_HZ, and scaled in the same way
    breath_db: Floats | None  # for lung sound: levels relative to full scale, evenly spaced over the excerpt

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.sound) / SOUND_RATE_HZ

    @property
    def is_partial(self) -> bool:
        """Whether some of the sound is outside the excerpt."""
        return self.duration_s > self.end_s - self.start_s + 0.5

    @property
    def cue_s(self) -> float:
        """Where the player starts: at the stretch with the murmur if there are several, or else at the beginning."""
        stretch = murmur_stretch(self.findings) if len(self.findings.stretches) > 1 else None
        return stretch.start if stretch and self.start_s < stretch.start < self.end_s else self.start_s

    @property
    def usual_breath_db(self) -> float | None:
        """The level at the height of a breath. It is a percentile, so a single knock does not change it."""
        return None if self.breath_db is None else float(np.percentile(self.breath_db, 90))

    def sounds_within(self, start_s: float, end_s: float) -> list[Sound]:
        return [sound for sound in self.findings.sounds if sound.end > start_s and sound.start < min(end_s, self.end_s)]


def read_excerpt(source: SoundSource, findings: Findings, length_s: int = EXCERPT_S) -> Excerpt:
    """Read through the whole source once, and keep its outline and the `length_s` that is most worth hearing."""
    duration_s = source.sound.duration_s or findings.duration_s
    start_s = clearest_start_s(findings, 0, duration_s, length_s)
    outline = np.zeros(min(_OUTLINE_COLUMNS, max(2, int(duration_s / _OUTLINE_FRAME_S / 2))))
    sound = _SpanResampler(source.rate_hz, SOUND_RATE_HZ, start_s, length_s)
    is_lung_sound = findings.organ == "lung"
    ecg = (
        None
        if is_lung_sound or not source.ecg_rate_hz
        else _SpanResampler(source.ecg_rate_hz, DRAWN_ECG_RATE_HZ, start_s, length_s)
    )
    frame = round(source.rate_hz * _OUTLINE_FRAME_S)
    for sound_block, ecg_block in source.blocks():
        # A constant block has no swing, so none of its frames is measured.
        starts = np.arange(0, 0 if is_constant(sound_block) else len(sound_block), frame)
        swings = np.maximum.reduceat(sound_block, starts) - np.minimum.reduceat(sound_block, starts)
        columns = ((sound.samples + starts) / source.rate_hz / duration_s * len(outline)).astype(int)
        np.maximum.at(outline, np.minimum(columns, len(outline) - 1), swings)
        sound.feed(sound_block)
        if ecg and ecg_block is not None:
            ecg.feed(ecg_block)
    floor = 1e-9 if findings.sounds or (findings.lungs and findings.lungs.is_judged) else _SILENCE
    filtered = Filter([highpass(COUPLING_HZ, SOUND_RATE_HZ)]).process(sound.finish())
    return Excerpt(
        findings=findings,
        recording=source.recording,
        duration_s=duration_s,
        outline=np.minimum(1, outline / max(floor, 1.2 * float(np.percentile(outline, 98)))),
        start_s=start_s,
        sound=filtered / max(floor, _beat_peak(filtered, start_s, findings)),
        ecg=_monitor_trace(ecg.finish()) if ecg else None,
        breath_db=_breath_db(filtered) if is_lung_sound else None,
    )


def clearest_start_s(findings: Findings, first_s: int, last_s: float, length_s: int) -> int:
    """Return where to begin a span of `length_s` that lies between `first_s` and `last_s`.

    It is the earliest span that holds at least 90% as much of the sounds worth hearing as the best span does.
    """
    if last_s - first_s <= length_s or not (spans_s := _spans_to_hear(findings)):
        return first_s
    starts_s = np.arange(first_s, int(last_s) - length_s + 1)
    edges_s = np.maximum.accumulate(np.ravel(spans_s))  # a wheeze and crackles may overlap
    is_end = np.arange(len(edges_s)) % 2 == 1  # the edges are starts and ends in turn
    sounding_s = np.cumsum(np.where(is_end, np.diff(edges_s, prepend=0), 0))  # the total up to each edge
    covered_s = np.interp(starts_s + length_s, edges_s, sounding_s) - np.interp(starts_s, edges_s, sounding_s)
    return int(starts_s[np.argmax(covered_s >= 0.9 * covered_s.max())])


def _spans_to_hear(findings: Findings) -> list[tuple[float, float]]:
    """Return the spans of the wheezes and crackles, or of the beats. With a murmur, only its stretch's beats count."""
    if findings.lungs:
        return [(event.start, event.end) for event in findings.lungs.events]
    stretch = murmur_stretch(findings)
    with_murmur = [beat for beat in findings.beats if stretch and stretch.start <= beat.start_s < stretch.end]
    return [(beat.start_s, beat.start_s + beat.interval_s) for beat in with_murmur or findings.beats]


def murmur_stretch(findings: Findings) -> Stretch | None:
    """Return the stretch with the most probable murmur, or None if no stretch has a murmur."""
    with_murmur = [stretch for stretch in findings.stretches if stretch.murmur.verdict == "present"]
    return max(with_murmur, key=lambda stretch: stretch.murmur.probability or 0, default=None)


class _SpanResampler:
    """Is fed a whole stream, and keeps `length_s` of it from `start_s` on, resampled to `kept_rate_hz`."""

    def __init__(self, rate_hz: int, kept_rate_hz: int, start_s: int, length_s: int) -> None:
        self.samples = 0
        self._first, self._last = start_s * rate_hz, (start_s + length_s) * rate_hz
        self._resampler = soxr.ResampleStream(rate_hz, kept_rate_hz, 1, dtype="float64")
        self._pieces: list[Floats] = []
        self._offset = 0.0

    def feed(self, block: Floats) -> None:
        wanted = block[max(0, self._first - self.samples) : max(0, self._last - self.samples)]
        self.samples += len(block)
        if len(wanted):
            if not self._pieces:  # a DC offset would begin the excerpt with a thump
                self._offset = float(np.median(wanted))
            self._pieces.append(self._resampler.resample_chunk(wanted - self._offset))

    def finish(self) -> Floats:
        kept = np.concatenate([*self._pieces, self._resampler.resample_chunk(np.zeros(0), last=True)])
        return kept if len(kept) else np.zeros(1)


def _beat_peak(sound: Floats, start_s: int, findings: Findings) -> float:
    """Return the usual peak of the heart sounds, ignoring any noise between them."""
    spans = [
        sound[int((heart_sound.start - start_s) * SOUND_RATE_HZ) : int((heart_sound.end - start_s) * SOUND_RATE_HZ)]
        for heart_sound in findings.sounds
        if start_s <= heart_sound.start < start_s + len(sound) / SOUND_RATE_HZ
    ]
    peaks = [np.abs(span).max() for span in spans if len(span)]
    return float(np.percentile(peaks, 85)) if peaks else _usual_peak(sound, SOUND_RATE_HZ)


def _usual_peak(signal: Floats, rate_hz: int) -> float:
    """Return the peak of a usual beat.

    Any two seconds hold a beat, so the upper quartile of such windows' peaks is due to a beat and not to a knock.
    """
    return float(np.percentile(np.maximum.reduceat(np.abs(signal), np.arange(0, len(signal), 2 * rate_hz)), 75))


def _breath_db(sound: Floats) -> Floats:
    """Return the level of the breath in each frame, with the heart sounds removed."""
    breath = Filter(MODE_SECTIONS["lung"]).process(np.pad(sound, (0, -len(sound) % _BREATH_FRAME), "edge"))
    power = np.pad(np.mean(breath.reshape(-1, _BREATH_FRAME) ** 2, axis=1), _BREATH_SMOOTHED // 2, "edge")
    smoothed = np.median(np.lib.stride_tricks.sliding_window_view(power, _BREATH_SMOOTHED), axis=1)
    level_db: Floats = 10 * np.log10(smoothed + 1e-10)
    return level_db


def _monitor_trace(ecg: Floats) -> Floats:
    """Filter the ECG as a bedside monitor would, and scale it so that a usual QRS peaks near 1."""
    rate_hz = DRAWN_ECG_RATE_HZ
    low_hz, high_hz = _MONITOR_BAND_HZ
    sections = [highpass(low_hz, rate_hz), lowpass(high_hz, rate_hz), notch(50, rate_hz, 5), notch(60, rate_hz, 5)]
    margin = 2 * rate_hz
    trace = np.pad(ecg, margin, mode="symmetric")
    for _ in range(2):  # forwards and backwards, so that the QRS stays where it was
        trace = Filter(sections).process(trace)[::-1].copy()
    trace = trace[margin:-margin]
    return trace / max(1e-6, _usual_peak(trace, rate_hz))
