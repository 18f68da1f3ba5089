"""Turns the network's outputs for each frame into verdicts on wheeze and crackles, with the times of each."""

from dataclasses import dataclass

import numpy as np

from appliance.analysis.findings import LungEvent, LungReason, Lungs, LungSound, LungVerdict, Verdict
from appliance.analysis.heart.quality import CLIPPED_SHARE
from appliance.analysis.lungs.model import BREATHING, COLUMNS, MASKED, TREBLE_DB, LungModel
from appliance.analysis.lungs.spectra import FRAME_S
from appliance.analysis.model import sigmoid
from appliance.dsp.arrays import Floats

SHORTEST_S = 2.0  # shorter sound is not analysed
ENOUGH_S = 5.0  # "absent" needs this much clear breathing: one whole breath of an adult at rest
_POOLING_POWER = 0.2  # 0 would give the plain mean, and more gives the highest frames more weight
_PIECE_S = 10.0  # a long recording is also scored in pieces of about this length
_MOST_DILUTION = 2.0  # in log odds: how far the rest of a long recording can outweigh its worst piece
_NOISE_PENALTY = 4.0  # in log odds, if noise covers the whole recording
_SOME_BREATH, _CLEAR_BREATH = 0.5, 0.7  # the probability of breathing that "present" needs, and that "absent" needs
# The treble must rise by this much with each breath. Steady hiss gives 1.5 dB, and nearly every chest on `dev` gives
# over 5 dB.
_LEAST_SWELL_DB = 3.0
_MOST_MASKED = 0.3  # the share of the breathing that noise may cover
_NARROWEST_BAND_HZ, _LOWEST_RATE_HZ = 500, 1800  # most wheezes and fine crackles are from 200 to 700 Hz
_EVENT_GAP_S, _SHORTEST_EVENT_S = 0.15, 0.09


@dataclass(frozen=True)
class LungSignalPath:
    """What is known about how the sound was recorded: its analog band, its sample rate and its clipping."""

    band_hz: int | None
    rate_hz: float
    clipped_share: float

    @property
    def is_narrow(self) -> bool:
        return (self.band_hz or _NARROWEST_BAND_HZ) < _NARROWEST_BAND_HZ or self.rate_hz < _LOWEST_RATE_HZ


def judge(frames: Floats, model: LungModel, signal_path: LungSignalPath) -> Lungs:
    """The verdicts for these frames.

    A sound that is heard is present even in a poor signal. It is absent only if the signal would have shown it.
    """
    if len(frames) * FRAME_S < SHORTEST_S:
        return Lungs(reason="too short")
    breathing = _breathing(frames)
    on_chest = breathing > _SOME_BREATH
    reason = _why_not_absent(frames, breathing, signal_path)
    # The edges of clipped peaks sound like crackles.
    can_find = on_chest.sum() * FRAME_S >= SHORTEST_S and reason != "clipping"
    verdicts, events = [], []
    for (kind, column), (slope, threshold) in zip(COLUMNS.items(), model.calibration, strict=True):
        odds = slope * (score(frames, column) - threshold)
        verdict: Verdict
        if odds >= 0 and can_find:
            verdict = "present"
            events += _events(kind, frames[:, column])
        elif reason or odds + slope * _noise_penalty(frames) >= 0:  # or it fell short only by the noise penalty
            verdict = "unknown"
        else:
            verdict = "absent"
        verdicts.append(LungVerdict(verdict, round(float(sigmoid(np.array(odds))), 4)))
    wheeze, crackles = verdicts
    reason = (reason or "too noisy") if "unknown" in (wheeze.verdict, crackles.verdict) else None
    return Lungs(wheeze, crackles, tuple(sorted(events, key=lambda event: event.start)), reason)


def score(frames: Floats, column: int) -> float:
    """One column's log odds, pooled so that the highest frames count most. Time off the chest is left out."""
    on_chest = _breathing(frames) > _SOME_BREATH
    own = frames[on_chest, column] if on_chest.sum() * FRAME_S >= SHORTEST_S else frames[:, column]
    pieces = np.array_split(own, max(round(len(own) * FRAME_S / _PIECE_S), 1))
    pooled = max(_pooled(own), max(map(_pooled, pieces)) - _MOST_DILUTION)
    return pooled - _noise_penalty(frames)


def _noise_penalty(frames: Floats) -> float:
    """The score that a recording loses for its share of noise, because the quiet end of a cry sounds like a wheeze."""
    return _NOISE_PENALTY * float(sigmoid(frames[:, MASKED]).mean())


def _breathing(frames: Floats) -> Floats:
    """The probability of breathing in each frame, smoothed over a second."""
    return _smoothed(sigmoid(frames[:, BREATHING]), 1.0)


def _pooled(logits: Floats) -> float:
    """A soft maximum, between the mean and the highest value."""
    return float(logits.max() + np.log(np.mean(np.exp(_POOLING_POWER * (logits - logits.max())))) / _POOLING_POWER)


def _why_not_absent(frames: Floats, breathing: Floats, signal_path: LungSignalPath) -> LungReason | None:
    """The reason why this signal cannot rule out a lung sound, if there is one."""
    masked, heard = sigmoid(frames[:, MASKED]), breathing > _CLEAR_BREATH
    if signal_path.clipped_share > CLIPPED_SHARE:
        return "clipping"
    if signal_path.is_narrow:
        return "the band is too narrow"
    if len(frames) * FRAME_S < ENOUGH_S:
        return "too short"
    if heard.sum() * FRAME_S < ENOUGH_S:
        return "too noisy" if masked.mean() > _MOST_MASKED else "no breath heard"
    on_chest = breathing > _SOME_BREATH
    if masked[on_chest].mean() > _MOST_MASKED:
        return "too noisy"
    quiet_db, loud_db = np.quantile(_smoothed(frames[on_chest, TREBLE_DB], 0.3), (0.1, 0.9))
    return "the band is too narrow" if loud_db - quiet_db < _LEAST_SWELL_DB else None


def _events(kind: LungSound, logits: Floats) -> list[LungEvent]:
    """The spans in which the sound is more likely than not. For a faint sound, the spans where it is likeliest."""
    smooth = _smoothed(logits, _SHORTEST_EVENT_S)
    events: list[LungEvent] = []
    for start_s, end_s in (runs(smooth > min(0.0, float(smooth.max()) - 1)) * FRAME_S).round(2).tolist():
        if events and start_s - events[-1].end < _EVENT_GAP_S:
            start_s = events.pop().start
        events.append(LungEvent(kind, start_s, end_s))
    return [event for event in events if event.end - event.start >= _SHORTEST_EVENT_S] or events


def runs(flags: np.ndarray) -> np.ndarray:
    """A row for each unbroken run of true values: its first index, and the index after its end."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _smoothed(values: Floats, seconds: float) -> Floats:
    reach = round(seconds / FRAME_S / 2)
    return np.convolve(np.pad(values, reach, "edge"), np.full(2 * reach + 1, 1 / (2 * reach + 1)), "valid")
