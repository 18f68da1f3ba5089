"""The level stage of the listening chain: volume, automatic gain, ducking and the limiter.

Each of these sets its gain once a frame, from the frame's peaks. The total gain moves in a straight line from one frame
boundary to the next. The sound is delayed by one frame, so that the gain is already down when a peak arrives.
"""

import math
from collections import deque
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from appliance.constants import SOUND_RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.dsp.listening import splice
from appliance.dsp.listening.howl import HowlGuard
from appliance.dsp.listening.settings import BEND, FRAME, PLAIN, SHAPED, SLOPE, ListeningSettings, volume_db

_FRAMES_PER_SECOND = SOUND_RATE_HZ // FRAME
_RAMP = np.arange(1, FRAME + 1) / FRAME
_EDGES_TO_RAMP = np.array([1 - _RAMP, _RAMP])
# Each of two smoothing stages covers this fraction of the remaining distance in a frame. A change of volume then takes
# about 50 ms and has no corner.
_SMOOTHING = 0.165
_SETTLED = 1e-10
_NEAR_LIMIT = 0.9  # a gain above this fraction of the limit counts as saturating
_HEADROOM = 0.99  # for the sound card's resampler and its rounding


class LevelControl:
    """Applies the gain to the sound, and keeps the result below `ceiling_db`."""

    def __init__(self, settings: ListeningSettings, ceiling_db: float) -> None:
        self._ceiling = _HEADROOM * 10 ** (min(ceiling_db, 0) / 20)
        self._automatic = _AutomaticGain()
        self._ducker = _Ducker()
        # The hold lasts longer than half a cycle of 20 Hz, so that the gain does not follow the wave and distort it.
        self._limiter = _GainReduction(hold_s=0.06, release_s=0.15)
        self._howl = HowlGuard(FRAME)
        self._delayed_frame: Floats = np.zeros((1, FRAME))
        self._last_limit = math.inf
        self._edge_gain = 0.0
        self._settings = settings
        self.change(settings)
        self._gain_first_stage = self._gain = self._volume

    @property
    def howling(self) -> bool:
        return self._howl.cap < self._volume * self._automatic.gain

    def change(self, settings: ListeningSettings) -> None:
        if settings.output != self._settings.output:
            self._howl = HowlGuard(FRAME)
        if not settings.auto_gain:
            self._automatic = _AutomaticGain()
        self._settings, self._settled_frames = settings, 0
        self._volume = 10 ** (volume_db(settings.volume) / 20)
        # Breath sounds are as rough as rubbing, and breaths are too far apart to count as the typical level.
        self._ducker.ducks_rubbing = settings.mode not in ("lung", "wide")

    def interrupt(self) -> None:
        self._settled_frames = 0
        self._ducker.forget()
        self._howl.restart(skip=splice.SPLICE_SAMPLES)

    def process(self, rows: Floats) -> Floats:
        """Take the rows that `Tone.process` returns, and return the finished sound."""
        peaks = _peaks(rows)
        sound = np.concatenate((self._delayed_frame, rows[:, SHAPED]))
        self._delayed_frame, plain = sound[-1:], rows[:, PLAIN]
        gain = self._gain if self._try_fast_path(plain, *peaks) else self._follow_frames(plain, peaks)
        output: Floats = (sound[:-1] * gain).ravel()
        return output

    def _try_fast_path(
        self, plain: Floats, peaks: list[float], slopes: list[float], shaped_peaks: list[float], bends: list[float]
    ) -> bool:
        """Take all the frames at once if none of them would change the gain, which is the usual case.

        Returns False, and takes nothing, if they must be followed one by one.
        """
        frames, peak, shaped_peak, slope = len(peaks), max(peaks), max(shaped_peaks), max(slopes)
        if (
            frames > self._settled_frames
            or self._gain > min(self._last_limit, _NEAR_LIMIT * self._gain_limit(shaped_peak, max(bends)))
            or self._ducker.would_duck(peak, slope)
            or not self._howl.try_fast_path(plain, peaks)
        ):
            return False
        self._settled_frames -= frames
        self._ducker.note(peak, slope, frames)
        if self._settings.auto_gain:
            self._automatic.follow(shaped_peak, frames)
        self._last_limit = self._gain_limit(shaped_peaks[-1], bends[-1])
        return True

    def _follow_frames(self, plain: Floats, peaks: list[list[float]]) -> Floats:
        """Update the gain frame by frame, and return the gain of each sample."""
        edges = []
        howl, automatic, auto_gain = self._howl, self._automatic, self._settings.auto_gain
        for frame, peak, slope, shaped_peak, bend in zip(plain, *peaks, strict=True):
            if auto_gain:
                automatic.follow(shaped_peak)
            goal = min(self._volume * automatic.gain, howl.cap)
            self._gain_first_stage += _SMOOTHING * (goal - self._gain_first_stage)
            self._gain += _SMOOTHING * (self._gain_first_stage - self._gain)
            wanted = self._gain * self._ducker.follow(peak, slope)
            limit = self._gain_limit(shaped_peak, bend)
            gain = wanted * self._limiter.follow(limit / wanted if wanted > limit else 1.0)
            gain *= howl.follow(frame, peak, gain, gain > _NEAR_LIMIT * limit)
            edge = min(gain, self._last_limit)
            edges.append((self._edge_gain, edge))
            self._edge_gain, self._last_limit = edge, limit
        self._settled_frames = self._frames_settled()
        gains: Floats = np.dot(edges, _EDGES_TO_RAMP)
        return gains

    def _frames_settled(self) -> int:
        """The number of further frames in which only a loud sound can change the gain."""
        goal = self._volume * self._automatic.gain
        distance = abs(self._gain - goal) + abs(self._gain_first_stage - goal) + abs(self._edge_gain - goal)
        if distance > _SETTLED or not self._limiter.is_released:
            return 0
        frames = self._ducker.frames_settled
        return min(frames, self._automatic.frames_settled) if self._settings.auto_gain else frames

    def _gain_limit(self, peak: float, bend: float) -> float:
        """The highest gain that keeps a frame below the ceiling."""
        # Between two samples, the wave can exceed them by up to a quarter of its second difference.
        return self._ceiling / (peak + 0.25 * bend + 1e-12)


def _peaks(rows: Floats) -> list[list[float]]:
    """The peak of each frame, as a list for each kind of row. `reduceat` has half the overhead of `max`."""
    peaks = np.maximum.reduceat(np.abs(rows).ravel(), _row_starts(rows.size)).tolist()
    return [peaks[PLAIN::4], peaks[SLOPE::4], peaks[SHAPED::4], peaks[BEND::4]]


@lru_cache(maxsize=16)
def _row_starts(size: int) -> NDArray[np.intp]:
    return np.arange(0, size, FRAME)


class _GainReduction:
    """A gain that falls at once, stays down for `hold_s`, and then recovers with the time constant `release_s`."""

    def __init__(self, hold_s: float, release_s: float) -> None:
        self._hold = round(hold_s * _FRAMES_PER_SECOND)
        self._release = 1 + 1 / (release_s * _FRAMES_PER_SECOND)
        self._wait = 0
        self._gain = 1.0

    @property
    def is_released(self) -> bool:
        return self._gain == 1 and not self._wait

    def follow(self, highest_gain: float) -> float:
        """Advance by one frame, in which the gain must not exceed `highest_gain`. Returns the gain."""
        # A peak that nearly needs the reduction restarts the hold.
        if highest_gain < 1 and highest_gain < 1.02 * self._gain:
            self._gain, self._wait = min(highest_gain, self._gain), self._hold
        elif self._wait:
            self._wait -= 1
        elif self._gain < 1:
            self._gain = min(highest_gain, self._gain * self._release)
        return self._gain


class _TypicalPeak:
    """The height of the beats, as the median of the peaks of the last five seconds.

    A single knock or pause does not move it.
    """

    def __init__(self) -> None:
        self.peak = math.inf  # until there has been time for a beat
        self._peaks_by_second: deque[float] = deque(maxlen=5)
        self._highest = 0.0
        self._frames = 0

    @property
    def frames_settled(self) -> int:
        """The number of further frames for which `peak` cannot change."""
        return _FRAMES_PER_SECOND - 1 - self._frames

    def follow(self, peak: float, frames: int) -> float:
        if peak > self._highest:
            self._highest = peak
        self._frames += frames
        if self._frames == _FRAMES_PER_SECOND:
            self._peaks_by_second.append(self._highest)
            self._highest, self._frames = 0.0, 0
            if len(self._peaks_by_second) > 1:
                self.peak = sorted(self._peaks_by_second)[len(self._peaks_by_second) // 2]
        return self.peak


class _AutomaticGain:
    """Brings the typical beat to the height that the volume steps were chosen for. It ignores single beats."""

    _TARGET = 0.25
    _LEAST_GAIN, _MOST_GAIN = 0.25, 16.0  # -12 to +24 dB
    # Six steps of a 12-bit converter; the noise of a lifted chestpiece is below this and is not turned up.
    _SILENCE = 0.003
    _SLACK = 1.26  # beats vary by 2 dB with breathing
    _STEP = 10 ** (3 / 20 / _FRAMES_PER_SECOND)  # 3 dB a second

    def __init__(self) -> None:
        self.gain = self._goal = 1.0
        self._typical = _TypicalPeak()

    @property
    def frames_settled(self) -> int:
        return self._typical.frames_settled if self.gain == self._goal else 0

    def follow(self, peak: float, frames: int = 1) -> None:
        typical = self._typical.follow(peak, frames)
        has_beats = self._SILENCE < typical < math.inf
        if has_beats and not 1 / self._SLACK < typical * self._goal / self._TARGET < self._SLACK:
            self._goal = min(max(self._TARGET / typical, self._LEAST_GAIN), self._MOST_GAIN)
        if self.gain != self._goal:
            self.gain = min(max(self._goal, self.gain / self._STEP), self.gain * self._STEP)


class _Ducker:
    """Turns down sounds that are far above this patient's own beats.

    A knock is much higher than the beats. Rubbing need not be higher, but it is much steeper. A loud murmur comes with
    every beat, so it counts as typical and is left alone.
    """

    # These were tuned on the training recordings: see docs/sound.md. A sound is ducked if it exceeds both the ratio
    # times the typical value, and the least value.
    _KNOCK_RATIO, _LEAST_KNOCK = 3.0, 0.35
    _RUB_RATIO, _LEAST_RUB = 4.0, 0.05  # a slope is the step between two samples
    _DEEPEST = 0.1
    # Below this typical peak the chestpiece is off the chest. The peak and slope of a strong heart are assumed then, so
    # that the first beats after contact are not ducked.
    _NO_CONTACT, _STRONG_HEART = 0.01, (0.25, 0.04)
    _GROUP = 13  # frames: half a cycle of 20 Hz

    def __init__(self) -> None:
        self.ducks_rubbing = True
        self._reduction = _GainReduction(hold_s=0.03, release_s=0.015)
        self._slopes: deque[float] = deque(maxlen=5 * self._GROUP)  # since the ducking began
        self.forget()

    def forget(self) -> None:
        self._height, self._steepness = _TypicalPeak(), _TypicalPeak()

    @property
    def frames_settled(self) -> int:
        return self._height.frames_settled if self._reduction.is_released else 0

    def would_duck(self, peak: float, slope: float) -> bool:
        return (peak > self._LEAST_KNOCK or slope > self._LEAST_RUB) and self._duck_gain(peak, slope) < 1

    def note(self, peak: float, slope: float, frames: int) -> None:
        self._height.follow(peak, frames)
        self._steepness.follow(slope, frames)

    def follow(self, peak: float, slope: float) -> float:
        self.note(peak, slope, 1)
        gain = self._reduction.follow(self._duck_gain(peak, slope))
        if gain < 1:
            self._slopes.append(slope)
            if len(self._slopes) == self._slopes.maxlen and self._is_tone():
                self.forget()
        elif self._slopes:
            self._slopes.clear()
        return gain

    def _duck_gain(self, peak: float, slope: float) -> float:
        """The gain that a frame with this peak and slope needs, which is 1 if it is neither a knock nor rubbing."""
        typical_peak, typical_slope = self._height.peak, self._steepness.peak
        if typical_peak < self._NO_CONTACT:
            typical_peak, typical_slope = self._STRONG_HEART
        highest_gain = 1.0
        if peak > self._LEAST_KNOCK and peak > self._KNOCK_RATIO * typical_peak:
            highest_gain = max(0.5 * typical_peak / peak, self._DEEPEST)
        if slope > self._LEAST_RUB and slope > self._RUB_RATIO * typical_slope and self.ducks_rubbing:
            highest_gain = min(highest_gain, max(typical_slope / slope, self._DEEPEST))
        return highest_gain

    def _is_tone(self) -> bool:
        """Whether the ducked sound has kept its level for an eighth of a second, which no rub or knock does."""
        groups = np.reshape(self._slopes, (-1, self._GROUP)).max(axis=1)
        self._slopes.clear()
        return bool(groups.min() > 0.97 * groups.max())
