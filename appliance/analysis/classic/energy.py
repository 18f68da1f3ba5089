"""Segmentation by instantaneous energy, after Malarvili, Najeb, Kamarulafizam and Hussain.

The energy of a channel is the squared magnitude of its analytic signal. In the ECG's energy, the end of a cycle's first
peak (QRS) gives the time of S1, and the end of the next peak (T) gives the time of S2. In the sound's energy, a notch
in S2 shows a split.

The paper's cycles were picked out beforehand. Here the ECG tracker says where each cycle starts, and the ECG's
wandering baseline is removed, since its energy would swamp that of the T wave. The paper gives times rather than spans.
Here a sound's span is that of the median beat's energy around that time, so that a murmur or a noise cannot move a
single sound.
"""

from array import array
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

from appliance.analysis.classic.windows import RATE_HZ, SoundWindow, WindowSplitter, beat_intervals, build_findings
from appliance.analysis.ecg.complexes import EcgTracker
from appliance.analysis.ecg.front_end import WORK_RATE_HZ, EcgFilter
from appliance.analysis.findings import EcgFindings, Findings, Sound
from appliance.analysis.model import trained
from appliance.dsp.arrays import Floats
from appliance.errors import StethoError

_SOUND_BAND = signal.butter(4, (20, 1000), "bandpass", fs=RATE_HZ, output="sos")
_BASELINE = signal.butter(2, 0.7, "highpass", fs=WORK_RATE_HZ, output="sos")
_PEAK_END = 0.3  # a peak of energy has ended when it has fallen to this share of its height
_SEARCH_S = 0.07  # the furthest that a sound's loudest moment is from the time that the ECG gives
_HALF_SOUND_S = 0.045
_SPLIT_S = (0.025, 0.09)  # the ear hears a shorter split as one sound, and a longer one is a snap or an S3


class EnergyMethod:
    """Places S1 and S2 by the energy of the ECG, which it therefore needs."""

    def __init__(self, rate_hz: float, ecg_rate_hz: float | None = None) -> None:
        if ecg_rate_hz is None:
            raise StethoError(
                "The energy method places the sounds by an ECG, and there is none. Name its channel with "
                "--ecg-channel, or give a recording that has an ecg.wav, or a WFDB header that lists an ECG."
            )
        self._windows = WindowSplitter(rate_hz)
        self._filter = EcgFilter(ecg_rate_hz)
        self._trace: Floats = np.empty(0)
        self._dropped = 0  # samples that came before those in `_trace`
        self._sounds: list[Sound] = []
        self._qrs_s, self._delays_s, self._splits_s = array("d"), array("d"), array("d")

    def feed(self, sound: Floats, ecg: Floats | None = None) -> None:
        if ecg is not None:
            self._trace = np.concatenate((self._trace, self._filter.process(ecg)))
        self._segment(self._windows.feed(sound))

    def finish(self) -> Findings:
        self._segment(self._windows.finish())
        qrs_s = np.array(self._qrs_s)
        found = build_findings("energy", self._windows, beat_intervals(qrs_s), len(qrs_s), tuple(self._sounds))
        if not len(qrs_s):
            if found.reason == "too short":
                return replace(found, ecg=EcgFindings(False, "too short"))
            return replace(found, reason="no contact", ecg=EcgFindings(False, "lead off"))
        splits_s = np.array(self._splits_s)
        splits_s = splits_s[splits_s > 0]
        return replace(
            found,
            ecg=EcgFindings(True, None, tuple(qrs_s.round(3).tolist()), _median_s(np.array(self._delays_s))),
            split_s2_s=_median_s(splits_s) if 2 * len(splits_s) > len(self._splits_s) else None,
        )

    def _segment(self, windows: Iterable[SoundWindow]) -> None:
        for window in windows:
            stale = min(round(window.start_s * WORK_RATE_HZ) - self._dropped, len(self._trace))
            self._trace, self._dropped = self._trace[stale:], self._dropped + stale
            if self._dropped == round(window.start_s * WORK_RATE_HZ):
                self._segment_window(window, self._trace[: len(window.sound) * WORK_RATE_HZ // RATE_HZ])

    def _segment_window(self, window: SoundWindow, trace: Floats) -> None:
        tracker = EcgTracker(trained().ecg, WORK_RATE_HZ)
        tips_s = np.concatenate([tracker.feed(trace), tracker.latest])["qrs_s"]
        if len(tips_s) < 3:
            return
        lag_s, lead_s = self._filter.delay_s, tracker.onset_lead_s()
        qrs_ends_s, t_ends_s = _peak_ends(_energy(signal.sosfiltfilt(_BASELINE, trace)), tips_s)
        energy = ndimage.gaussian_filter1d(_energy(signal.sosfiltfilt(_SOUND_BAND, window.sound)), 0.003 * RATE_HZ)
        s1_s, s2_s = (_spans(energy, times_s - lag_s) for times_s in (qrs_ends_s, t_ends_s))
        qrs_s = window.start_s - lag_s + tips_s
        after_s = self._qrs_s[-1] + 0.1 if self._qrs_s else -1
        for index in np.flatnonzero(window.owns(qrs_s) & (qrs_s > after_s)):
            self._qrs_s.append(qrs_s[index])
            self._delays_s.append(s1_s[index, 0] - (tips_s[index] - lead_s - lag_s))
            self._add(Sound("S1", *(window.start_s + s1_s[index]).round(3).tolist()))
            if self._add(Sound("S2", *(window.start_s + s2_s[index]).round(3).tolist())):
                self._splits_s.append(_split_s(energy, s2_s[index].mean()))

    def _add(self, sound: Sound) -> bool:
        """Keep the sound if it is within the recording and after the previous one. Returns whether it was kept."""
        start = max(sound.start, self._sounds[-1].end if self._sounds else 0)
        fits = start < sound.end <= self._windows.duration_s
        if fits:
            self._sounds.append(replace(sound, start=start))
        return fits


def _energy(samples: Floats) -> Floats:
    energy: Floats = np.abs(signal.hilbert(samples, fft.next_fast_len(len(samples)))[: len(samples)]) ** 2
    return energy


def _around(samples: Floats, places: NDArray[np.intp], before: int, after: int) -> Floats:
    """A row of the samples around each place. The first and the last sample are repeated beyond the ends."""
    rows: Floats = samples.take(places[:, None] + np.arange(-before, after + 1), mode="clip")
    return rows


def _median_s(times_s: Floats) -> float:
    return round(float(np.median(times_s)), 3)


def _peak_ends(energy: Floats, tips_s: Floats) -> tuple[Floats, Floats]:
    """For each cycle, when the first peak of the ECG's energy ends, and when the next does."""
    qrs = (tips_s * WORK_RATE_HZ).round().astype(int)
    period = float(np.median(np.diff(qrs)))
    # The T wave is over within 0.5 times the root of the interval, in seconds (Bazett), and before the next QRS.
    reach = round(min(0.5 * np.sqrt(period * WORK_RATE_HZ), 0.8 * period))
    rows = _around(energy, qrs, 0, reach)
    # A single beat's T wave is often under the noise, so the median of its neighbours is used.
    rows = ndimage.median_filter(rows, size=(7, 1), mode="mirror")
    ends = []
    for row in ndimage.gaussian_filter1d(rows, 0.006 * WORK_RATE_HZ, axis=1):
        qrs_end = _fall(row[: reach // 4], int(row[: reach // 6].argmax()))
        peaks, shape = signal.find_peaks(row[reach // 4 :], prominence=0)
        t_peak = reach // 4 + peaks[shape["prominences"].argmax()] if len(peaks) else reach // 2
        ends.append((qrs_end, _fall(row, t_peak)))
    s1_s, s2_s = (qrs + np.array(ends).T) / WORK_RATE_HZ
    return s1_s, s2_s


def _fall(energy: Floats, peak: int) -> int:
    """The index at which the energy has fallen to `_PEAK_END` of this peak's height."""
    after = energy[peak:] - energy[peak:].min()
    return peak + int(np.argmax(after <= _PEAK_END * after[0]))


def _spans(energy: Floats, times_s: Floats) -> Floats:
    """A start and an end for each time: those of the sound in the median beat, or a fixed span if it shows none."""
    search, half = round(_SEARCH_S * RATE_HZ), round(_HALF_SOUND_S * RATE_HZ)
    reach = search + half
    typical = np.median(_around(energy, (times_s * RATE_HZ).round().astype(int), reach, reach), axis=0)
    excess = typical - typical.min()
    peak = half + int(excess[half:-half].argmax())
    start, end = reach - half, reach + half
    if typical[peak] > 3 * typical.min():
        near = np.arange(peak - half, peak + half + 1)
        start, end = near[excess[near] >= 0.1 * excess[peak]][[0, -1]]
    spans_s: Floats = times_s[:, None] + (np.array([start, end]) - reach) / RATE_HZ
    return spans_s


def _split_s(energy: Floats, middle_s: float) -> float:
    """The time between two parts of an S2 that have a deep notch between them, or 0 for a single sound."""
    reach = round(_SPLIT_S[1] * RATE_HZ)
    near = _around(energy, np.array([round(middle_s * RATE_HZ)]), reach, reach)[0]
    peaks, _ = signal.find_peaks(near, distance=_SPLIT_S[0] * RATE_HZ)
    if len(peaks) < 2:
        return 0
    first, second = np.sort(peaks[np.argsort(near[peaks])[-2:]])
    softer = min(near[first], near[second])
    # A murmur on either side has peaks and notches too, but they don't stand out of it.
    flank = max(np.median(near[: reach // 2]), np.median(near[-reach // 2 :]))
    clear = softer > max(0.15 * near.max(), 6 * flank, 4 * near[first:second].min())
    return float(second - first) / RATE_HZ if clear and second - first <= reach else 0
