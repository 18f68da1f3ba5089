"""Finds the QRS complexes in a stream of ECG with a small network.

It accepts any sample rate, gain and polarity, and its memory does not grow with time.
"""

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.contact.quiet_intervals import LONGEST_PAUSE_S
from appliance.analysis.ecg.front_end import WORK_RATE_HZ, EcgFilter
from appliance.analysis.features import FRAME_S, WARM_UP, recent_mean
from appliance.analysis.filler import FillerDetector
from appliance.analysis.model import ODD, QRS, READABLE, sigmoid
from appliance.analysis.network import Network, Weights
from appliance.dsp.arrays import Floats

COMPLEX = np.dtype(
    [
        ("qrs_s", np.float64),  # the tip
        ("confidence", np.float32),
        ("odd", np.float32),  # the probability that it is a ventricular beat
        ("blind_s", np.float32),  # for how long the ECG was unreadable soon after the previous QRS
    ]
)
Complexes = NDArray[np.void]
NO_COMPLEXES: Complexes = np.zeros(0, COMPLEX)

HOP = round(FRAME_S * WORK_RATE_HZ)
INPUTS = 2 * HOP
_BASELINE_OVER, _SIZE_OVER = 25, 300  # frames
_FLAT = 1e-7  # far under one step of a 16-bit converter, and far over rounding error
_REFRACTORY = 8  # frames; a ventricle cannot fire again sooner
_AROUND = np.arange(-3, 4)  # the frames around a tip that the network is trained to call QRS
_SURE = 0.5
# A lead that comes off shows at once. After that the network gradually forgets the ECG, and after this many frames it
# can no longer tell a pause from noise.
_MEMORY_FRAMES = 125
_STUCK_S = 1.0  # an input that is flat for this long has a lead off
BLIND_S = 0.15  # a QRS could hide in this much unreadable ECG
_SHORTEST_QRS_S = 0.03
_KEPT_SHAPES = 64  # this many QRS complexes are kept for measuring the onset
_SHAPE_OFFSETS = np.arange(-30, 26)  # samples around the tip
_MAX_FLAT_SAMPLES = round(0.016 * WORK_RATE_HZ)  # the slope passes through zero at each tip of a QRS, but for less time


def ecg_input(trace: Floats) -> Floats:
    """The network's input as (frames, INPUTS): the wave and its slope, each relative to its usual size.

    The size is a mean of square roots, which a knock hardly changes.
    """
    wave = trace.reshape(-1, HOP)
    for _ in range(2):  # a single pass would not remove a sloping baseline
        wave = wave - recent_mean(wave.mean(axis=1, keepdims=True), _BASELINE_OVER, 1)
    both = np.stack([wave, np.diff(trace, prepend=trace[0]).reshape(-1, HOP)], axis=1)
    size = recent_mean(np.sqrt(np.abs(both)).mean(axis=2), _SIZE_OVER) ** 2
    inputs: Floats = np.arcsinh(both / (4 * size[:, :, None] + _FLAT)).astype(np.float32).reshape(-1, INPUTS)
    return inputs


class EcgTracker:
    """Follows the beats in one stream of ECG.

    Times are in seconds from the first sample. The settled beats do not depend on how the stream is cut into pieces.
    """

    def __init__(self, weights: Weights, rate_hz: float) -> None:
        self._filter, self._network = EcgFilter(rate_hz), Network(weights)
        self._filler = FillerDetector(rate_hz)
        self._recent_s = np.zeros(1)  # the times of the last few settled beats
        self._trace: Floats = np.zeros(0)
        self._dropped = self._fed = self._settled = 0  # counts of frames: before `_trace`, fed, and settled
        # The network's final outputs, starting `_REFRACTORY` frames before `_settled`.
        self._probabilities: Floats = np.zeros((_REFRACTORY, 3), np.float32)
        self._last = -round(LONGEST_PAUSE_S / FRAME_S)  # the last settled beat's frame
        self._blind_s = 0.0  # the unreadable time since that beat
        self._shapes: Floats = np.zeros((0, len(_SHAPE_OFFSETS)))
        self.latest = NO_COMPLEXES  # the provisional beats that follow the settled ones
        self.lead_off = True  # the latest second was flat, at a rail, or only hum, noise or sound

    def add_gap(self, start_s: float, end_s: float) -> None:
        """Declare a gap, before its samples are fed. A gap as long as a QRS can hide one, so no interval spans it."""
        if end_s - start_s >= _SHORTEST_QRS_S:
            self._filler.declared.add(start_s - BLIND_S / 2, end_s + BLIND_S / 2)

    def feed(self, ecg: Floats) -> Complexes:
        """Take more samples, and return the beats that are now settled.

        A beat is settled about 1.7 s after it occurs.
        """
        self._filler.feed(ecg)
        self._trace = np.concatenate([self._trace, self._filter.process(ecg)])
        frames = len(self._trace) // HOP
        if self._dropped + frames < max(WARM_UP, self._fed + 1):
            return NO_COMPLEXES
        inputs = ecg_input(self._trace[: frames * HOP])[self._fed - self._dropped :]
        logits, final = self._network.feed(inputs, len(inputs))
        self._fed += len(inputs)
        probabilities = np.concatenate([self._probabilities, sigmoid(logits)])
        final += len(self._probabilities)
        done = max(final - 2 * _REFRACTORY, 0)
        frame, found, blind_s = self._find_complexes(probabilities)
        stuck_s = self._stuck_s(found["qrs_s"])
        found["blind_s"] += stuck_s[:-1]
        settled, self.latest = found[frame < done + _REFRACTORY], found[frame >= done + _REFRACTORY]
        if len(settled):
            last_settled = int(frame[len(settled) - 1])
            self._blind_s = float(blind_s[done + _REFRACTORY - 1] - blind_s[last_settled])
        else:
            last_settled = self._last
            self._blind_s = float(blind_s[done + _REFRACTORY - 1])
        lately_blind_s = blind_s[-1] - (blind_s[frame[-1]] if len(frame) else 0)
        waited = len(probabilities) - (frame[-1] if len(frame) else self._last)
        self._last = last_settled - done
        self._probabilities, self._settled = probabilities[done:final], self._settled + done
        unreadable = probabilities[-round(1 / FRAME_S) :, READABLE].mean() < 0.5
        is_not_a_pause = lately_blind_s >= BLIND_S or waited * FRAME_S >= LONGEST_PAUSE_S
        self.lead_off = bool((unreadable and is_not_a_pause) or stuck_s[-1] >= _STUCK_S)
        self._recent_s = np.append(self._recent_s, settled["qrs_s"])[-8:]
        self._keep_shapes(found)
        stale = max(frames - 2 * _BASELINE_OVER - _SIZE_OVER, 0)
        self._trace, self._dropped = self._trace[stale * HOP :], self._dropped + stale
        return settled

    def _stuck_s(self, qrs_s: Floats) -> Floats:
        """The time for which the input was flat or filler before each of these beats, and after the last of them."""
        times_s = np.concatenate([self._recent_s, qrs_s, [self._fed * FRAME_S]])
        self._filler.flat.forget(max(times_s[0], times_s[-1] - 3 * LONGEST_PAUSE_S))
        ends_beat = np.arange(len(times_s) - 1) < len(times_s) - 2
        return self._filler.between(times_s, ends_beat)[len(self._recent_s) - 1 :]

    def _find_complexes(self, probabilities: Floats) -> tuple[NDArray[np.intp], Complexes, Floats]:
        """Pick the peaks. Returns their frames, the complexes, and the running total of unreadable time per frame."""
        qrs_probability = np.append(probabilities[:, QRS], np.zeros(_REFRACTORY + 1, np.float32))
        smooth = np.convolve(qrs_probability, (1 / 9, 2 / 9, 3 / 9, 2 / 9, 1 / 9), "same")
        frame = _REFRACTORY + np.flatnonzero(smooth[_REFRACTORY : len(probabilities)] > 0.8 * _SURE)
        frame = frame[smooth[frame[:, None] + np.arange(-_REFRACTORY, _REFRACTORY + 1)].argmax(axis=1) == _REFRACTORY]
        frame = frame[qrs_probability[frame[:, None] + _AROUND].max(axis=1) > _SURE]
        mass = qrs_probability[frame[:, None] + _AROUND]
        centre = self._settled - _REFRACTORY + frame + mass @ _AROUND / mass.sum(axis=1) + 0.5
        rows = np.arange(len(probabilities))
        waited = rows - np.append(self._last, frame)[np.searchsorted(frame, rows)]
        blind = (rows >= _REFRACTORY) & (probabilities[:, READABLE] < 0.5 * (1 - waited / _MEMORY_FRAMES))
        blind_s = self._blind_s + np.cumsum(blind) * FRAME_S
        found = np.zeros(len(frame), COMPLEX)
        found["qrs_s"] = centre * FRAME_S - self._filter.delay_s
        found["confidence"] = mass.max(axis=1)
        found["odd"] = probabilities[frame, ODD]
        found["blind_s"] = np.diff(blind_s[frame], prepend=0.0)
        return frame, found, blind_s

    def _keep_shapes(self, found: Complexes) -> None:
        """Collect the waveforms of the first normal complexes, for `onset_lead_s`."""
        if len(self._shapes) < _KEPT_SHAPES:
            tips_s = found["qrs_s"][found["odd"] < 0.5] + self._filter.delay_s
            places = (tips_s * WORK_RATE_HZ).round().astype(int) - self._dropped * HOP
            places = places[places + _SHAPE_OFFSETS[-1] < len(self._trace)]
            self._shapes = np.concatenate(
                [self._shapes, self._trace.take(places[:, None] + _SHAPE_OFFSETS, mode="clip")]
            )

    def onset_lead_s(self) -> float:
        """How long before its tip the usual QRS begins."""
        if not len(self._shapes):
            return 0.0
        slope = np.abs(np.median(np.gradient(self._shapes, axis=1), axis=0))
        steep = np.flatnonzero(slope >= min(max(0.12 * slope.max(), 2 * np.median(slope)), 0.5 * slope.max()))
        runs = np.split(steep, np.flatnonzero(np.diff(steep) > _MAX_FLAT_SAMPLES + 1) + 1)
        qrs = max(runs, key=lambda run: slope[run].sum())
        return float(1 - _SHAPE_OFFSETS[qrs[0]]) / WORK_RATE_HZ
