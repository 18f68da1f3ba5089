"""One recording or file, reduced to what a report shows. Its size does not grow with the length of the sound."""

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
from appliance.recordings.sources import Source

EXCERPT_S = 120  # 2.6 MB in the page, which still goes by e-mail
DRAWN_ECG_RATE_HZ = 500
_OUTLINE_COLUMNS = 900
_OUTLINE_FRAME_S = 0.02
_MONITOR_BAND_HZ = (0.5, 40.0)  # that of bedside ECG monitors
_SILENCE = 0.003  # with no heart or breath in it, anything fainter is not amplified to full scale
_BREATH_FRAME = SOUND_RATE_HZ // 20
_BREATH_SMOOTHED = 7  # frames, whose median drops a heart sound and keeps a breath


@dataclass(frozen=True)
class Excerpt:
    findings: Findings
    recording: Recording | None
    duration_s: float
    outline: Floats  # the loudness of the whole, 0 to 1
    start_s: int  # of the excerpt
    sound: Floats  # the excerpt, at SOUND_RATE_HZ; a usual beat peaks near 1, and a knock goes beyond
    ecg: Floats | None  # the excerpt, at DRAWN_ECG_RATE_HZ, scaled alike
    breath_db: Floats | None  # only of the lungs: evenly spaced over the excerpt, against full scale

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.sound) / SOUND_RATE_HZ

    @property
    def is_excerpt(self) -> bool:
        return self.duration_s > self.end_s - self.start_s + 0.5

    @property
    def cue_s(self) -> float:
        """Where to begin listening."""
        heard = murmur_stretch(self.findings) if self.findings.stretches[1:] else None
        return heard.start if heard and self.start_s < heard.start < self.end_s else self.start_s

    @property
    def usual_breath_db(self) -> float | None:
        """At the height of a breath, which a single knock does not move."""
        return None if self.breath_db is None else float(np.percentile(self.breath_db, 90))

    def sounds_within(self, start_s: float, end_s: float) -> list[Sound]:
        return [sound for sound in self.findings.sounds if sound.end > start_s and sound.start < min(end_s, self.end_s)]


def read_excerpt(source: Source, findings: Findings, length_s: int = EXCERPT_S) -> Excerpt:
    duration_s = source.sound.duration_s or findings.duration_s
    start_s = clearest_start_s(findings, 0, duration_s, length_s)
    outline = np.zeros(min(_OUTLINE_COLUMNS, max(2, int(duration_s / _OUTLINE_FRAME_S / 2))))
    sound = _Window(source.rate_hz, SOUND_RATE_HZ, start_s, length_s)
    lungs = findings.organ == "lung"
    ecg = None if lungs or not source.ecg_rate_hz else _Window(source.ecg_rate_hz, DRAWN_ECG_RATE_HZ, start_s, length_s)
    frame = round(source.rate_hz * _OUTLINE_FRAME_S)
    for sound_block, ecg_block in source.blocks():
        starts = np.arange(0, 0 if is_constant(sound_block) else len(sound_block), frame)
        swings = np.maximum.reduceat(sound_block, starts) - np.minimum.reduceat(sound_block, starts)
        columns = ((sound.samples + starts) / source.rate_hz / duration_s * len(outline)).astype(int)
        np.maximum.at(outline, np.minimum(columns, len(outline) - 1), swings)
        sound.feed(sound_block)
        if ecg and ecg_block is not None:
            ecg.feed(ecg_block)
    floor = 1e-9 if findings.sounds or (findings.lungs and findings.lungs.is_judged) else _SILENCE
    heard = Filter([highpass(COUPLING_HZ, SOUND_RATE_HZ)]).process(sound.finish())
    return Excerpt(
        findings=findings,
        recording=source.recording,
        duration_s=duration_s,
        outline=np.minimum(1, outline / max(floor, 1.2 * float(np.percentile(outline, 98)))),
        start_s=start_s,
        sound=heard / max(floor, _beat_peak(heard, start_s, findings)),
        ecg=_monitor_trace(ecg.finish()) if ecg else None,
        breath_db=_breath_db(heard) if lungs else None,
    )


def clearest_start_s(findings: Findings, first_s: int, last_s: float, length_s: int) -> int:
    """The earliest stretch of `length_s` between the two that is about as full of what matters as any."""
    if last_s - first_s <= length_s or not (spans_s := _spans_to_hear(findings)):
        return first_s
    starts_s = np.arange(first_s, int(last_s) - length_s + 1)
    edges_s = np.maximum.accumulate(np.ravel(spans_s))  # a wheeze and crackles may overlap
    sounding_s = np.cumsum(np.diff(edges_s, prepend=0) * (np.arange(len(edges_s)) % 2))
    covered_s = np.interp(starts_s + length_s, edges_s, sounding_s) - np.interp(starts_s, edges_s, sounding_s)
    return int(starts_s[np.argmax(covered_s >= 0.9 * covered_s.max())])


def _spans_to_hear(findings: Findings) -> list[tuple[float, float]]:
    """The wheezes and crackles, or the beats. Where a murmur was heard, only its beats count."""
    if findings.lungs:
        return [(event.start, event.end) for event in findings.lungs.events]
    heard = murmur_stretch(findings)
    beats = [beat for beat in findings.beats if heard and heard.start <= beat.start_s < heard.end] or findings.beats
    return [(beat.start_s, beat.start_s + beat.interval_s) for beat in beats]


def murmur_stretch(findings: Findings) -> Stretch | None:
    """Where the surest murmur was."""
    heard = [stretch for stretch in findings.stretches if stretch.murmur.verdict == "present"]
    return max(heard, key=lambda stretch: stretch.murmur.probability or 0, default=None)


class _Window:
    """Keeps `length_s` of a stream, resampled as it passes."""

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
    """How high the heart sounds reach, whatever noise lies between them."""
    spans = [
        sound[int((heard.start - start_s) * SOUND_RATE_HZ) : int((heard.end - start_s) * SOUND_RATE_HZ)]
        for heard in findings.sounds
        if start_s <= heard.start < start_s + len(sound) / SOUND_RATE_HZ
    ]
    peaks = [np.abs(span).max() for span in spans if len(span)]
    return float(np.percentile(peaks, 85)) if peaks else _usual_peak(sound, SOUND_RATE_HZ)


def _usual_peak(signal: Floats, rate_hz: int) -> float:
    """Two seconds hold a beat at any rate, so the upper quartile of their peaks is a beat's and not a knock's."""
    return float(np.percentile(np.maximum.reduceat(np.abs(signal), np.arange(0, len(signal), 2 * rate_hz)), 75))


def _breath_db(sound: Floats) -> Floats:
    breath = Filter(MODE_SECTIONS["lung"]).process(np.pad(sound, (0, -len(sound) % _BREATH_FRAME), "edge"))
    power = np.pad(np.mean(breath.reshape(-1, _BREATH_FRAME) ** 2, axis=1), _BREATH_SMOOTHED // 2, "edge")
    smoothed = np.median(np.lib.stride_tricks.sliding_window_view(power, _BREATH_SMOOTHED), axis=1)
    level_db: Floats = 10 * np.log10(smoothed + 1e-10)
    return level_db


def _monitor_trace(ecg: Floats) -> Floats:
    rate_hz = DRAWN_ECG_RATE_HZ
    low_hz, high_hz = _MONITOR_BAND_HZ
    sections = [highpass(low_hz, rate_hz), lowpass(high_hz, rate_hz), notch(50, rate_hz, 5), notch(60, rate_hz, 5)]
    margin = 2 * rate_hz
    trace = np.pad(ecg, margin, mode="symmetric")
    for _ in range(2):  # forwards and backwards, so that the QRS stays where it was
        trace = Filter(sections).process(trace)[::-1].copy()
    trace = trace[margin:-margin]
    return trace / max(1e-6, _usual_peak(trace, rate_hz))
