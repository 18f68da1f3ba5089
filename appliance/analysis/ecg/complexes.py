"""Beats from a stream of ECG, at any sample rate, gain and polarity, in flat memory. A small network finds them."""

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.contact.lulls import LONGEST_PAUSE_S
from appliance.analysis.ecg.front_end import WORK_RATE_HZ, EcgFilter
from appliance.analysis.features import FRAME_S, WARM_UP, recent_mean
from appliance.analysis.filler import Filler
from appliance.analysis.model import ODD, QRS, READABLE, sigmoid
from appliance.analysis.network import Network, Weights
from appliance.dsp.arrays import Floats

COMPLEX = np.dtype(
    [
        ("qrs_s", np.float64),  # the tip
        ("confidence", np.float32),
        ("odd", np.float32),  # the probability that it arose in a ventricle
        ("blind_s", np.float32),  # for how long the ECG could not be read, soon after the one before
    ]
)
Complexes = NDArray[np.void]
NO_COMPLEXES: Complexes = np.zeros(0, COMPLEX)

HOP = round(FRAME_S * WORK_RATE_HZ)
INPUTS = 2 * HOP
_BASELINE_OVER, _SIZE_OVER = 25, 300  # frames
_FLAT = 1e-7  # far under one step of a 16-bit converter, and far over rounding error
_APART = 8  # frames: no ventricle fires again sooner
_AROUND = np.arange(-3, 4)  # the frames that a QRS is marked in
_SURE = 0.5
# A lead that comes off shows at once. Then the network forgets the ECG, and can less and less tell a pause from noise.
_REMEMBERED = 125  # frames
_STUCK_S = 1.0
BLIND_S = 0.15  # a QRS could hide in this much unreadable ECG
_SHORTEST_QRS_S = 0.03
_SHAPES = 64  # QRS complexes that are kept to measure the onset by
_SHAPE = np.arange(-30, 26)  # samples around the tip
_LULL = round(0.016 * WORK_RATE_HZ)  # the slope passes through zero at each tip, but not for this long


def ecg_input(trace: Floats) -> Floats:
    """(frames, INPUTS): the wave and its slope, each against its usual size. A knock hardly moves a mean of roots."""
    wave = trace.reshape(-1, HOP)
    for _ in range(2):  # once leaves a sloping baseline standing
        wave = wave - recent_mean(wave.mean(axis=1, keepdims=True), _BASELINE_OVER, 1)
    both = np.stack([wave, np.diff(trace, prepend=trace[0]).reshape(-1, HOP)], axis=1)
    size = recent_mean(np.sqrt(np.abs(both)).mean(axis=2), _SIZE_OVER) ** 2
    inputs: Floats = np.arcsinh(both / (4 * size[:, :, None] + _FLAT)).astype(np.float32).reshape(-1, INPUTS)
    return inputs


class EcgTracker:
    """Times are seconds from the first sample. How the stream is cut has no effect on the settled beats."""

    def __init__(self, weights: Weights, rate_hz: float) -> None:
        self._filter, self._network = EcgFilter(rate_hz), Network(weights)
        self._filler, self._recent_s = Filler(rate_hz), np.zeros(1)  # and the last few settled beats
        self._trace: Floats = np.zeros(0)
        self._dropped = self._fed = self._settled = 0  # frames: before `_trace`, given to the network, and done with
        self._shares: Floats = np.zeros((_APART, 3), np.float32)  # final outputs, from `_APART` before `_settled`
        self._last = -round(LONGEST_PAUSE_S / FRAME_S)  # the last settled beat's frame
        self._blind_s = 0.0  # since then
        self._shapes: Floats = np.zeros((0, len(_SHAPE)))
        self.latest = NO_COMPLEXES  # provisional: those that follow the settled ones
        self.lead_off = True  # in the latest second: for a flat or railed input, hum, noise or sound

    def add_gap(self, start_s: float, end_s: float) -> None:
        """Before its samples are fed. A gap as long as a QRS can swallow one, so no beat is timed across it."""
        if end_s - start_s >= _SHORTEST_QRS_S:
            self._filler.declared.add(start_s - BLIND_S / 2, end_s + BLIND_S / 2)

    def feed(self, ecg: Floats) -> Complexes:
        """The beats that these samples settle, which takes 1.7 s."""
        self._filler.feed(ecg)
        self._trace = np.concatenate([self._trace, self._filter.process(ecg)])
        frames = len(self._trace) // HOP
        if self._dropped + frames < max(WARM_UP, self._fed + 1):
            return NO_COMPLEXES
        inputs = ecg_input(self._trace[: frames * HOP])[self._fed - self._dropped :]
        logits, final = self._network.feed(inputs, len(inputs))
        self._fed += len(inputs)
        shares = np.concatenate([self._shares, sigmoid(logits)])
        final += len(self._shares)
        done = max(final - 2 * _APART, 0)
        frame, found, blind_s = self._complexes(shares)
        stuck_s = self._stuck_s(found["qrs_s"])
        found["blind_s"] += stuck_s[:-1]
        settled, self.latest = found[frame < done + _APART], found[frame >= done + _APART]
        self._blind_s = float(blind_s[done + _APART - 1] - (blind_s[frame[len(settled) - 1]] if len(settled) else 0))
        lately_blind_s = blind_s[-1] - (blind_s[frame[-1]] if len(frame) else 0)
        waited = len(shares) - (frame[-1] if len(frame) else self._last)
        self._last = int(frame[len(settled) - 1] if len(settled) else self._last) - done
        self._shares, self._settled = shares[done:final], self._settled + done
        unreadable = shares[-round(1 / FRAME_S) :, READABLE].mean() < 0.5
        no_pause = lately_blind_s >= BLIND_S or waited * FRAME_S >= LONGEST_PAUSE_S
        self.lead_off = bool((unreadable and no_pause) or stuck_s[-1] >= _STUCK_S)
        self._recent_s = np.append(self._recent_s, settled["qrs_s"])[-8:]
        self._keep_shapes(found)
        stale = max(frames - 2 * _BASELINE_OVER - _SIZE_OVER, 0)
        self._trace, self._dropped = self._trace[stale * HOP :], self._dropped + stale
        return settled

    def _stuck_s(self, qrs_s: Floats) -> Floats:
        """For how long before each of these beats, and since the last, the input sat at a rail or was filler."""
        times_s = np.concatenate([self._recent_s, qrs_s, [self._fed * FRAME_S]])
        self._filler.flat.forget(max(times_s[0], times_s[-1] - 3 * LONGEST_PAUSE_S))
        ends_beat = np.arange(len(times_s) - 1) < len(times_s) - 2
        return self._filler.between(times_s, ends_beat)[len(self._recent_s) - 1 :]

    def _complexes(self, shares: Floats) -> tuple[NDArray[np.intp], Complexes, Floats]:
        share = np.append(shares[:, QRS], np.zeros(_APART + 1, np.float32))
        smooth = np.convolve(share, (1 / 9, 2 / 9, 3 / 9, 2 / 9, 1 / 9), "same")
        frame = _APART + np.flatnonzero(smooth[_APART : len(shares)] > 0.8 * _SURE)
        frame = frame[smooth[frame[:, None] + np.arange(-_APART, _APART + 1)].argmax(axis=1) == _APART]
        frame = frame[share[frame[:, None] + _AROUND].max(axis=1) > _SURE]
        mass = share[frame[:, None] + _AROUND]
        centre = self._settled - _APART + frame + mass @ _AROUND / mass.sum(axis=1) + 0.5
        rows = np.arange(len(shares))
        waited = rows - np.append(self._last, frame)[np.searchsorted(frame, rows)]
        blind = (rows >= _APART) & (shares[:, READABLE] < 0.5 * (1 - waited / _REMEMBERED))
        blind_s = self._blind_s + np.cumsum(blind) * FRAME_S
        found = np.zeros(len(frame), COMPLEX)
        found["qrs_s"], found["confidence"] = centre * FRAME_S - self._filter.delay_s, mass.max(axis=1)
        found["odd"], found["blind_s"] = shares[frame, ODD], np.diff(blind_s[frame], prepend=0.0)
        return frame, found, blind_s

    def _keep_shapes(self, found: Complexes) -> None:
        if len(self._shapes) < _SHAPES:
            tips_s = found["qrs_s"][found["odd"] < 0.5] + self._filter.delay_s
            places = (tips_s * WORK_RATE_HZ).round().astype(int) - self._dropped * HOP
            places = places[places + _SHAPE[-1] < len(self._trace)]
            self._shapes = np.concatenate([self._shapes, self._trace.take(places[:, None] + _SHAPE, mode="clip")])

    def onset_lead_s(self) -> float:
        """How long before its tip the usual QRS begins."""
        if not len(self._shapes):
            return 0.0
        slope = np.abs(np.median(np.gradient(self._shapes, axis=1), axis=0))
        steep = np.flatnonzero(slope >= min(max(0.12 * slope.max(), 2 * np.median(slope)), 0.5 * slope.max()))
        qrs = max(np.split(steep, np.flatnonzero(np.diff(steep) > _LULL + 1) + 1), key=lambda run: slope[run].sum())
        return float(1 - _SHAPE[qrs[0]]) / WORK_RATE_HZ
