"""Stops howling, which is acoustic feedback from the speaker to the chestpiece.

Howling grows until something saturates, and then stays at that level. A wheeze or a test tone can do the same, and the
spectrum cannot tell them apart. But howling depends on our own output. So the guard runs a probe: it mutes the output
for a quarter of a second, and checks whether the input dies away too. Steady howling means that the loop gain is 1, so
the guard then caps the gain 6 dB below the gain at which it howled.
"""

import math
from collections import deque

import numpy as np

from appliance.constants import SOUND_RATE_HZ
from appliance.dsp.arrays import Floats

_HOP_S = 0.06  # the input is judged once in each hop
_TONE_HOPS = 6  # longer than any heart sound or murmur keeps one pitch
_ROAR_HOPS = 30  # A loop with no clear resonance howls at many pitches at once (a roar). This is longer than a breath.
# The limiter makes a roar drop now and then, but less deeply and for less time than heart sound drops between beats. A
# drop that is no longer and no deeper than this does not end a run of saturated hops.
_DROP_HOPS, _DROP_DEPTH = 3, 0.25
_PROBE_HOPS = 4  # long enough for the delay round the loop and for the room's echo
_PROBE_GAIN = 0.01
_SMOOTHING = 0.205  # the fraction of the remaining distance that each of two smoothing stages covers in a frame
_LOWEST_HZ = 70  # below this, a small speaker produces nothing while a heart is loud
_CLIPPING = 0.7  # as a fraction of full scale, with the DC offset removed
_MARGIN = 0.5  # 6 dB
_HOLD_HOPS = round(10 / _HOP_S)
_RECOVERY = 10 ** (0.5 / 20 * _HOP_S)  # half a decibel a second
_HIGHEST_CAP = 1e4  # above any gain that can be asked for
_LEAST_GROWTH = 2  # howling is at least this many times as loud as the quietest hop before it
_MUTED_GAIN = 1e-3  # at a lower gain, the output cannot be the cause
_PITCH_SPREAD_BINS = 2  # the most by which a steady pitch varies
_LINE_SHARE = 0.7  # of a hop's power, which a spectral line must have to count as a pitch


class HowlGuard:
    """Watches the input for howling, and lowers `cap` when a probe confirms it. The cap then recovers slowly."""

    def __init__(self, frame: int) -> None:
        self.cap = math.inf  # the highest gain that is safe
        self._frame = frame
        self._frames_per_hop = round(_HOP_S * SOUND_RATE_HZ / frame)
        self._window = np.hanning(self._frames_per_hop * frame)
        self._hold_hops = 0
        self._gain_first_stage = self._gain = 1.0
        self.restart(skip=SOUND_RATE_HZ // 20)

    def restart(self, skip: int) -> None:
        """Forget the input so far, and ignore the next `skip` samples, during which the input fades in."""
        self._frames_to_skip = skip // self._frame
        self._frames: list[Floats] = []
        self._frames_in_hop = 0
        self._peak = 0.0
        self._saturated = False
        self._pitches: deque[int] = deque(maxlen=_TONE_HOPS)
        self._peaks: deque[float] = deque(maxlen=_TONE_HOPS // 2)
        self._saturated_hops = 0  # saturated hops in a row
        self._hops_since_saturation, self._saturated_peak = 0, 0.0
        self._quietest = math.inf
        self._probe_peaks: list[float] | None = None
        self._suspect_gain = 0.0

    def try_fast_path(self, frames: Floats, peaks: list[float]) -> bool:
        """Take several frames at once, which the caller knows to be well below the ceiling.

        Returns False, and takes nothing, if the frames must go through `follow` one by one.
        """
        busy = (
            self._frames_to_skip
            or self._saturated
            or self._probe_peaks is not None
            or self._gain <= 0.99999
            or self.cap < math.inf
        )
        if busy or max(peaks) > _CLIPPING:
            return False
        while len(peaks) > (room := self._frames_per_hop - self._frames_in_hop):
            self._add_to_hop(frames[:room], max(peaks[:room]), 1.0)
            frames, peaks = frames[room:], peaks[room:]
        self._add_to_hop(frames, max(peaks), 1.0)
        return True

    def follow(self, frame: Floats, peak: float, gain: float, near_ceiling: bool) -> float:
        """Take a frame of input with its peak and gain. Returns an extra gain, which is 1 except around a probe."""
        if self._frames_to_skip:
            self._frames_to_skip -= 1
        else:
            if near_ceiling or peak > _CLIPPING:
                self._saturated = True
            self._add_to_hop(frame[None], peak, gain)
        if self._probe_peaks is None and self._gain > 0.99999:
            return 1.0
        self._gain_first_stage += _SMOOTHING * (
            (1.0 if self._probe_peaks is None else _PROBE_GAIN) - self._gain_first_stage
        )
        self._gain += _SMOOTHING * (self._gain_first_stage - self._gain)
        return self._gain

    def _add_to_hop(self, frames: Floats, peak: float, gain: float) -> None:
        self._frames.append(frames)
        self._frames_in_hop += len(frames)
        if peak > self._peak:
            self._peak = peak
        if self._frames_in_hop == self._frames_per_hop:
            self._end_hop(gain)
            self._frames, self._frames_in_hop, self._peak, self._saturated = [], 0, 0.0, False

    def _end_hop(self, gain: float) -> None:
        """Advance the probe if one is running. Otherwise let the cap recover, and decide whether to start a probe."""
        if self._probe_peaks is not None:
            self._probe_peaks.append(self._peak)
            if len(self._probe_peaks) == _PROBE_HOPS:
                self._end_probe(min(self._probe_peaks))
            return
        if self._hold_hops:
            self._hold_hops -= 1
        else:
            self.cap = self.cap * _RECOVERY if self.cap < _HIGHEST_CAP else math.inf
        self._quietest = min(self._quietest, self._peak)
        self._peaks.append(self._peak)
        self._hops_since_saturation = 0 if self._saturated else self._hops_since_saturation + 1
        if self._saturated:
            self._saturated_peak = self._peak
        elif self._hops_since_saturation <= _DROP_HOPS and self._peak > _DROP_DEPTH * self._saturated_peak:
            self._pitches.clear()
            return
        # A sound that has been this loud all along did not grow out of our output.
        if not self._saturated or self._peak < _LEAST_GROWTH * self._quietest or gain < _MUTED_GAIN:
            self._saturated_hops = 0
            self._pitches.clear()
            return
        self._saturated_hops += 1
        self._pitches.append(self._pitch() if self._saturated_hops > 1 else 0)
        lowest, highest = min(self._pitches), max(self._pitches)
        steady = len(self._pitches) == _TONE_HOPS and lowest > 0 and highest - lowest <= _PITCH_SPREAD_BINS
        if steady or self._saturated_hops >= _ROAR_HOPS:
            self._probe_peaks, self._suspect_gain = [], gain

    def _end_probe(self, quietest: float) -> None:
        """Set the cap if the input fell by more than half while the output was muted."""
        if quietest < 0.5 * min(self._peaks):
            self.cap, self._hold_hops = _MARGIN * self._suspect_gain, _HOLD_HOPS
        self._probe_peaks, self._quietest, self._saturated_hops = None, quietest, 0
        self._pitches.clear()

    def _pitch(self) -> int:
        """The FFT bin of the spectral line that has most of the hop's power, or 0 if there is no such line."""
        power = np.abs(np.fft.rfft(np.concatenate(self._frames).ravel() * self._window)) ** 2
        lowest = math.ceil(_LOWEST_HZ * _HOP_S)
        line = lowest + int(power[lowest:].argmax())
        dominates = power[line - 2 : line + 3].sum() > _LINE_SHARE * power[lowest - 2 :].sum()
        is_peak = power[line] > power[line - 1]  # and not the skirt of a line below _LOWEST_HZ
        return line if dominates and is_peak else 0
