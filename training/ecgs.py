"""Makes batches for the ECG network: real and synthetic leads in noise, and the signals of an input with no lead."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from appliance.analysis.ecg.complexes import HOP, ecg_input
from appliance.analysis.ecg.front_end import WORK_RATE_HZ, EcgFilter
from appliance.analysis.features import RATE_HZ
from appliance.analysis.model import S1
from appliance.dsp.arrays import Floats
from training import rhythms
from training.corpus import CorpusRecording, EcgRecord
from training.draws import Rng, frame_coverage, gain, log_uniform, pick, rms

_CROPS = (160, 320, 480, 480)  # frames
_FRAMES_PER_BATCH = 7680
_KINDS = {"annotated": 0.42, "beside sound": 0.15, "synthetic": 0.28, "open input": 0.15}  # shares of the examples
_HALF_LABEL_S = 0.05  # a QRS is labelled this far on either side of its tip
_FLAT = -2  # a value of `readable` for a flat line, which is labelled as having no QRS but not as unreadable
_OPEN_INPUTS = {"flat": 0.08, "sound": 0.3, "noise": 0.28, "artefacts": 0.1, "rail to rail": 0.09, "tone": 0.15}
_NOTCHES = [signal.iirnotch(hz, 6, WORK_RATE_HZ) for hz in (50, 60)]


@dataclass
class EcgTrace:
    """A labelled ECG at the working rate, scaled so that the QRS is about 1 high."""

    wave: Floats
    qrs_s: Floats
    odd: Floats  # for each QRS: 1 if it is ventricular, 0 if not, and -1 if it is not labelled
    readable: np.ndarray  # for each sample: 1, 0 or -1 in the same way


def batches(leads: list[EcgRecord], recordings: list[CorpusRecording], seed: int) -> Iterator[dict[str, np.ndarray]]:
    rng = np.random.default_rng(seed)
    annotated = [_annotated(lead) for lead in leads]
    beside_sound = [trace for r in recordings if r.ecg is not None and (trace := _placed_by_sounds(r))]
    real = {"annotated": annotated, "beside sound": beside_sound}
    sounds = [_filtered(r.sound[: 15 * RATE_HZ], RATE_HZ) for r in recordings[::2] if r.sound.any()]
    while True:
        length, examples = pick(rng, _CROPS) * HOP, []
        for kind in rng.choice(list(_KINDS), _FRAMES_PER_BATCH * HOP // length, p=list(_KINDS.values())):
            trace = _excerpt(pick(rng, real[kind]), length, rng) if kind in real else _synthetic(length, rng)
            examples.append(_noisy_example(trace, sounds, rng, open_input=kind == "open input"))
        yield {name: np.array([example[name] for example in examples], np.float32) for name in examples[0]}


class EcgsAsSound:
    """Draws ECGs at the sound's rate, so that the sound network learns to notice swapped channels."""

    def __init__(self, leads: list[EcgRecord], recordings: list[CorpusRecording]) -> None:
        self._leads = leads
        self._beside_sound = [r.ecg for r in recordings if r.ecg is not None and _placed_by_sounds(r)]

    def draw(self, length: int, rng: Rng) -> Floats:
        kind = rng.random()
        if kind < 0.45 and self._beside_sound:
            wave, rate_hz = pick(rng, self._beside_sound), RATE_HZ
        elif kind < 0.8 and self._leads:
            lead = pick(rng, self._leads)
            wave, rate_hz = lead.samples, lead.rate_hz
        else:
            wave, rate_hz = _synthetic(2 * length * WORK_RATE_HZ // RATE_HZ, rng).wave, WORK_RATE_HZ
        needed = min(fft.next_fast_len(int(length * rate_hz / RATE_HZ * log_uniform(rng, 0.85, 1.5))), len(wave))
        wave = signal.resample(signal.detrend(wave[rng.integers(len(wave) - needed + 1) :][:needed]), length)
        if rng.random() < 0.4:  # a sound card passes no slow waves
            wave = signal.lfilter(*signal.butter(1, log_uniform(rng, 1, 25), "highpass", fs=RATE_HZ), wave)
        return wave / np.abs(wave).max() + rng.standard_normal(length) * gain(rng, -80, -32)


def _filtered(samples: Floats, rate_hz: float) -> Floats:
    front_end = EcgFilter(rate_hz)
    return front_end.process(samples)[round(front_end.delay_s * WORK_RATE_HZ) :]


def _scaled(wave: Floats, qrs_s: Floats) -> Floats:
    rows = wave.take((qrs_s[:, None] * WORK_RATE_HZ).astype(int) + np.arange(-15, 16), mode="clip")
    return wave / np.median(np.ptp(rows, axis=1))


def _annotated(lead: EcgRecord) -> EcgTrace:
    wave = _scaled(_filtered(lead.samples, lead.rate_hz), lead.beats_s)
    readable, tips = np.ones(len(wave)), (lead.beats_s * WORK_RATE_HZ).astype(int)
    for row in np.flatnonzero(np.diff(lead.beats_s) > 4):  # ventricular flutter, which has no beats to count
        readable[tips[row] + 60 : tips[row + 1] - 30] = 0
    odd = np.where(lead.symbols == "V", 1.0, np.where(np.isin(lead.symbols, list("NLRAJS")), 0.0, -1.0))
    return EcgTrace(wave, lead.beats_s, odd, readable)


def _placed_by_sounds(recording: CorpusRecording) -> EcgTrace | None:
    """Label an ECG that has no labels, from the QRS just before each labelled S1. None if its QRS is not clear."""
    wave = _filtered(recording.ecg, RATE_HZ)
    steep = signal.filtfilt(*signal.butter(2, (8, 28), "bandpass", fs=WORK_RATE_HZ), wave)
    energy = ndimage.gaussian_filter1d(steep**2, 4)
    starts = recording.segments[recording.segments[:, 2] == S1, 0] * WORK_RATE_HZ // RATE_HZ
    if len(starts) < 12:
        return None
    usual = np.median(energy.take(starts[:, None] + np.arange(-30, 31), mode="clip"), axis=0)
    near = starts[:, None] + usual.argmax() - 30 + np.arange(-10, 11)
    heights = energy.take(near, mode="clip")
    tips = near[np.arange(len(near)), heights.argmax(axis=1)]
    if usual.max() < 5 * np.median(energy):
        return None
    # A label may be missing or misplaced, so only steady beats between two clear tips count.
    plain, intervals = heights.max(axis=1) > 0.3 * usual.max(), np.diff(tips)
    readable = np.full(len(wave), -1)
    for row in np.flatnonzero(plain[1:] & plain[:-1] & (np.abs(intervals / np.median(intervals) - 1) < 0.2)):
        readable[max(tips[row] - 15, 0) : tips[row + 1] + 15] = 1
    qrs_s = tips / WORK_RATE_HZ
    return EcgTrace(_scaled(wave, qrs_s), qrs_s, np.zeros(len(tips)), readable)


def _excerpt(trace: EcgTrace, length: int, rng: Rng) -> EcgTrace:
    """A piece of this many samples at a random speed, often chosen to include an abnormal beat."""
    speed = min(log_uniform(rng, 0.7, 1.7) if rng.random() < 0.6 else 1, (len(trace.wave) - 1) / length)
    odd_s = trace.qrs_s[trace.odd != 0]
    start = rng.uniform(0, len(trace.wave))
    if len(odd_s) and rng.random() < 0.3:
        start = pick(rng, odd_s) * WORK_RATE_HZ - rng.uniform(0, length)
    start = int(np.clip(start, 0, len(trace.wave) - 1 - length * speed))
    places, kept = np.arange(length) * speed, slice(start, start + int(length * speed) + 2)
    wave = np.interp(places, np.arange(len(trace.wave[kept])), trace.wave[kept])
    qrs_s = (trace.qrs_s - start / WORK_RATE_HZ) / speed
    inside = (qrs_s > -1) & (qrs_s < length / WORK_RATE_HZ + 1)
    return EcgTrace(wave, qrs_s[inside], trace.odd[inside], trace.readable[kept][places.astype(int)])


def _beat_shape(rng: Rng, pace: float, *, wide: bool) -> Floats:
    """One beat's QRS and T wave, from 0.3 s before the tip of the QRS to 0.7 s after it."""
    time_s = np.arange(-75, 175) / WORK_RATE_HZ

    def bump(at_s: float, width_s: float) -> Floats:
        return np.exp(-0.5 * ((time_s - at_s) / width_s) ** 2)

    width_s = rng.uniform(0.015, 0.036) if wide else rng.uniform(0.005, 0.013)
    s_wave = rng.uniform(0, 1) ** 2 * bump(rng.uniform(1.6, 3) * width_s, width_s * rng.uniform(0.7, 1.3))
    q_wave = 0.5 * rng.uniform(0, 1) ** 3 * bump(-2.3 * width_s, 0.8 * width_s)
    qrs = bump(0, width_s) - s_wave - q_wave
    if wide and rng.random() < 0.4:  # a notch, or a pacemaker's spike
        qrs += pick(rng, (0.6 * bump(1.8 * width_s, 0.5 * width_s), rng.normal() * bump(-2.2 * width_s, 0.003)))
    lag_s = rng.uniform(0.19, 0.41) * pace
    if wide:
        t_wave = -rng.uniform(0.1, 0.7) * bump(lag_s, rng.uniform(0.045, 0.075) * pace)
    else:
        height = rng.uniform(0.7, 4) if rng.random() < 0.3 else rng.uniform(0, 0.6)
        t_wave = pick(rng, (1, 1, -1)) * height * bump(lag_s, max(rng.uniform(0.02, 0.06) * pace, 2 * width_s))
    return pick(rng, (1, -1)) * (qrs + t_wave + rng.normal(0, 0.08) * bump(lag_s / 2, lag_s / 4))


def _synthetic(length: int, rng: Rng) -> EcgTrace:
    """A synthetic ECG with a random rhythm, random shapes of beats, and sometimes a pause."""
    seconds = length / WORK_RATE_HZ
    period_s = 60 / (log_uniform(rng, 45, 150) if rng.random() < 0.65 else log_uniform(rng, 16, 310))
    beats = rhythms.invented(int(seconds / period_s * 2) + 8, period_s, rng)
    qrs_s = np.cumsum(np.maximum(beats.intervals_s, 0.19)) - beats.intervals_s[0] - rng.uniform(0, period_s + 0.5)
    if rng.random() < 0.35:
        qrs_s[qrs_s > rng.uniform(0.2, 0.8) * seconds] += rng.uniform(0.5, 6)
    pace, bundle_block = min(np.sqrt(period_s / 0.8), 1.1), rng.random() < 0.2 and period_s > 0.3
    shapes = [_beat_shape(rng, pace, wide=bundle_block)]
    shapes += [_beat_shape(rng, pace, wide=True) * gain(rng, -7, 10) for _ in range(pick(rng, (1, 1, 2)))]
    time_s, wave = np.arange(length) / WORK_RATE_HZ, np.zeros(length)
    odd = beats.ventricular & (period_s > 0.33)
    sizes = 1 + rng.uniform(0, 0.3) * np.sin(qrs_s * rng.uniform(1, 3))
    for at_s, is_odd, size in zip(qrs_s, odd, sizes, strict=True):
        if -0.7 < at_s < seconds + 0.3:
            shape = pick(rng, shapes[1:]) if is_odd else shapes[0]
            wave += size * np.interp((time_s - at_s) * WORK_RATE_HZ + 75, np.arange(len(shape)), shape, 0, 0)
    if beats.fibrillating.any():
        atrial = pick(rng, (_band_noise(length, 4, 9, rng), signal.sawtooth(time_s * rng.uniform(25, 35), 0.3)))
        wave += atrial * gain(rng, -36, -17)
    else:
        p_s = qrs_s[~odd] - rng.uniform(0.11, 0.26) * pace
        if rng.random() < 0.25:  # a block: the atria keep their own pace
            p_s = np.arange(-rng.random(), seconds, rng.uniform(0.5, 1))
        p_s = p_s[p_s < seconds + 1]
        p_height = rng.normal(0, pick(rng, (0.12, 0.12, 0.3)))
        p_width_s = rng.uniform(0.016, 0.03)
        wave += p_height * np.exp(-0.5 * ((time_s[:, None] - p_s) / p_width_s) ** 2).sum(axis=1)
    for notch in _NOTCHES:
        wave = signal.lfilter(*notch, wave)
    return EcgTrace(wave, qrs_s, odd.astype(float), np.ones(length))


def _band_noise(length: int, low_hz: float, high_hz: float, rng: Rng) -> Floats:
    hz = np.fft.rfftfreq(length, 1 / WORK_RATE_HZ) + 1e-3
    spectrum = rng.standard_normal(2 * len(hz)).view(complex) / (1 + (low_hz / hz) ** 2) / (1 + (hz / high_hz) ** 2)
    noise = np.fft.irfft(spectrum, length)
    return noise / rms(noise)


def _artefacts(length: int, rng: Rng) -> Floats:
    """The steps and spikes of an electrode that is knocked."""
    kicks = np.zeros(length)
    count = rng.integers(1, 7)
    kicks[rng.integers(length, size=count)] = rng.standard_normal(count)
    wave = signal.lfilter([1], [1, -np.exp(-1 / pick(rng, (0.5, log_uniform(rng, 8, 400))))], kicks)
    return ndimage.gaussian_filter1d(wave, pick(rng, (0.5, 0.5, log_uniform(rng, 0.5, 12))))


def _open_input(length: int, sounds: list[Floats], rng: Rng) -> Floats:
    """What an input picks up when no lead is on. It has an RMS of 1, unless it is flat."""
    time_s = np.arange(length) / WORK_RATE_HZ
    low_hz = pick(rng, (log_uniform(rng, 0.1, 30), rng.uniform(3, 12)))
    kind = rng.choice(list(_OPEN_INPUTS), p=list(_OPEN_INPUTS.values()))
    if kind == "flat":
        return np.zeros(length)
    if kind == "sound":
        sound = pick(rng, sounds)
        wave = np.resize(sound[rng.integers(len(sound) // 3) :], length)
        return wave / rms(wave)  # the sounds have already passed the notches
    if kind == "noise":
        wave = _band_noise(length, low_hz, low_hz * log_uniform(rng, 1.5, 30), rng)
        wave = np.cumsum(rng.standard_normal(length)) if rng.random() < 0.25 else wave
    elif kind == "artefacts":
        wave = _artefacts(length, rng) + _artefacts(length, rng)
    elif kind == "rail to rail":
        swing = pick(rng, (_band_noise(length, 0.2, 2, rng), np.sin(time_s * rng.uniform(2, 12))))
        wave = np.clip(swing * gain(rng, 6, 60), -1, 1)
    else:
        wave = np.sin(2 * np.pi * time_s * log_uniform(rng, 8, 110))
        wave += _band_noise(length, 1, 100, rng) * gain(rng, -40, 0)
    for notch in _NOTCHES:
        wave = signal.lfilter(*notch, wave)
    return wave / rms(wave)


def _noisy_example(trace: EcgTrace, sounds: list[Floats], rng: Rng, *, open_input: bool) -> dict[str, Floats]:
    """Add noise, hum and lead-off to the trace. Returns the network's inputs and the truth for each frame."""
    length, wave = len(trace.wave), trace.wave - trace.wave[0]
    time_s, readable = np.arange(length) / WORK_RATE_HZ, trace.readable.astype(float)
    if rng.random() < 0.3:  # another lead, or another amplifier
        pole = np.exp(-2 * np.pi * log_uniform(rng, 0.3, 7) / WORK_RATE_HZ)
        wave = ndimage.gaussian_filter1d(signal.lfilter([1, -1], [1, -pole], wave), log_uniform(rng, 0.2, 2))
    if rng.random() < 0.15:
        wave *= np.exp(0.5 * _band_noise(length, 0.05, 0.2, rng))
    wave += _band_noise(length, 1, 100, rng) * gain(rng, -70, -30)
    for chance, low_hz, high_hz, most_db in ((0.4, 0.05, 0.5, 4), (0.35, 12, 70, -12), (0.25, 1, 7, -12)):
        if rng.random() < chance:
            swell = np.exp(pick(rng, (0, 0.7)) * (_band_noise(length, 0.05, 0.4, rng) - 0.7))
            wave += _band_noise(length, low_hz, high_hz, rng) * swell * gain(rng, most_db - 20, most_db)
    if rng.random() < 0.12:  # strong hum rings in the notches at first, and the breath sways the baseline
        hum = np.sin(2 * np.pi * (pick(rng, (50, 60)) + rng.normal(0, 0.2)) * time_s) * gain(rng, -10, 14)
        wave += signal.lfilter(*_NOTCHES[0], signal.lfilter(*_NOTCHES[1], hum))
        wave += np.sin(2 * np.pi * pick(rng, (100, 120, rng.uniform(40, 110))) * time_s) * gain(rng, -30, -6)
        wave += np.sin(rng.uniform(1, 4) * time_s + rng.uniform(0, 7)) * gain(rng, -20, 10)
    if rng.random() < 0.15:
        wave += _artefacts(length, rng) * gain(rng, -10, 14)
    if rng.random() < 0.05:
        wave = np.clip(wave, *np.quantile(wave, (rng.uniform(0, 0.03), rng.uniform(0.97, 1))))
    if open_input or rng.random() < 0.16:
        edge = rng.integers(length)
        off = slice(None)
        if not open_input:
            off = pick(rng, (slice(edge), slice(edge, None), slice(edge, edge + rng.integers(80, 900))))
        level = pick(rng, (0, wave[edge], rng.normal(0, 4)))
        noise = _open_input(length, sounds, rng)
        # A flat line looks just like a clean pause. The tracker tells them apart by the samples themselves.
        wave[off] = noise[off] * gain(rng, -22, 10) + level
        readable[off] = 0 if open_input or noise.any() else _FLAT
    qrs = frame_coverage((trace.qrs_s[:, None] + (-_HALF_LABEL_S, _HALF_LABEL_S)) * WORK_RATE_HZ / HOP, length // HOP)
    flat = readable[::HOP] == _FLAT
    readable = np.where(readable == _FLAT, 0, readable)[::HOP]
    near_a_change = ndimage.uniform_filter1d((readable == 0) * 1.0, 7).round(2) % 1 > 0
    unlabelled = (readable < 0) | near_a_change
    nearest = np.abs(time_s[::HOP, None] - np.append(trace.qrs_s, 1e9)).argmin(axis=1)
    odd = np.where(qrs * readable > 0.5, np.append(trace.odd, -1)[nearest], -1)
    return {
        "inputs": ecg_input(wave * pick(rng, (1, -1))),
        "truth": np.where(unlabelled[:, None], -1, np.column_stack([qrs * readable, odd, readable - flat])),
    }
