"""The tone stage of the listening chain: each mode's filters, and the frequency shift for small speakers."""

import math
from collections import deque

import numpy as np

from appliance.constants import BAND_CUTOFFS_HZ, MODE_BANDS_HZ, SOUND_RATE_HZ, Mode, Output
from appliance.dsp import iir
from appliance.dsp.arrays import Floats
from appliance.dsp.fades import fade_in
from appliance.dsp.listening.settings import BEND, FRAME, SHAPED, ListeningSettings

# The filters that each mode adds to its analog band.
MODE_SECTIONS: dict[Mode, list[Floats]] = {
    "bell": [iir.highpass(20, SOUND_RATE_HZ), iir.lowpass(300, SOUND_RATE_HZ)],
    "diaphragm": [iir.highpass(100, SOUND_RATE_HZ)],
    "heart": [iir.highpass(20, SOUND_RATE_HZ), iir.lowpass(600, SOUND_RATE_HZ)],
    # Fourth-order Butterworth, since the heart is far louder than the breath.
    "lung": [iir.highpass(150, SOUND_RATE_HZ, q) for q in (0.5412, 1.3066)],
    "wide": [iir.highpass(20, SOUND_RATE_HZ)],
}
_DC_BLOCKER = iir.highpass(5, SOUND_RATE_HZ)  # two octaves below the lowest mode's edge, where it costs 0.02 dB
_DIFFERENCE, _SECOND_DIFFERENCE = np.array([1.0, -1, 0, 1, 0, 0]), np.array([1.0, -2, 1, 1, 0, 0])

SHIFT_HZ = 250  # moves 20 Hz safely above 200 Hz, the lowest that a small speaker can play
_CARRIER = np.exp(2j * np.pi * np.arange(SOUND_RATE_HZ // SHIFT_HZ) * SHIFT_HZ / SOUND_RATE_HZ)
# The corner frequencies of two chains of first-order all-pass filters, whose outputs stay 90 degrees apart from 20 to
# 2500 Hz (a minimax fit). Longer chains would be more exact, but would delay S1 more.
LAGGING_HZ = (11.8, 157.9, 1344.1)
LEADING_HZ = (51.0, 472.1, 3043.6)

_FADE = fade_in(SOUND_RATE_HZ * 40 // 1000)
_WARM_UP = SOUND_RATE_HZ // 2  # in this time, the start-up transient of the 5 Hz high-pass falls by 96 dB

_Choice = tuple[Mode | None, int | None, Output]  # the arguments of _FilterSet


class Tone:
    """Filters the sound for the chosen mode and output, and cross-fades when the choice changes.

    Without `analog_bands` the board has no band filters, so this stage imitates them.
    """

    def __init__(self, settings: ListeningSettings, *, analog_bands: bool) -> None:
        self._analog_bands = analog_bands
        self._choice = self._choose(settings)
        self._filter_set = _FilterSet(*self._choice)
        # The filter sets that are fading out, oldest first, each with the number of samples of its fade so far.
        self._fading_out: list[tuple[_FilterSet, int]] = []
        self._recent: deque[Floats] = deque([np.zeros(_WARM_UP)], maxlen=_WARM_UP // FRAME)
        self._position = 0
        self._last_rows: Floats = np.zeros((1, 4, FRAME))

    def change(self, settings: ListeningSettings) -> None:
        choice = self._choose(settings)
        if choice != self._choice:
            self._fading_out.append((self._filter_set, 0))
            self._choice, self._filter_set = choice, _FilterSet(*choice)
            self._filter_set.process(np.concatenate(self._recent)[-_WARM_UP:], 0)

    def process(self, block: Floats) -> Floats:
        """Filter whole frames. The result has the shape (frames, 4, FRAME), with the rows PLAIN to BEND."""
        rows = self._filter_set.process(block, self._position)
        if self._fading_out or self._filter_set.shifts:
            shaped = self._cross_fade(block, rows[:, SHAPED].ravel())
            bends = np.diff(np.concatenate((self._last_rows[-1, SHAPED, -2:], shaped)), 2)
            rows[:, SHAPED], rows[:, BEND] = shaped.reshape(-1, FRAME), bends.reshape(-1, FRAME)
        self._last_rows = rows
        self._recent.append(block)
        self._position += len(block)
        return rows

    def _cross_fade(self, block: Floats, newest: Floats) -> Floats:
        sounds = [
            filter_set.process(block, self._position)[:, SHAPED].ravel() for filter_set, _ in self._fading_out
        ] + [newest]
        mixed = sounds[0]
        for (_, done), following in zip(self._fading_out, sounds[1:], strict=True):
            share = np.ones(len(block))
            fade = _FADE[done : done + len(block)]
            share[: len(fade)] = fade
            mixed = mixed + share * (following - mixed)
        self._fading_out = [
            (filter_set, done + len(block)) for filter_set, done in self._fading_out if done + len(block) < len(_FADE)
        ]
        return mixed

    def _choose(self, settings: ListeningSettings) -> _Choice:
        band_hz = MODE_BANDS_HZ[settings.mode] if settings.mode else settings.band_hz
        return settings.mode, None if self._analog_bands else band_hz, settings.output


class _FilterSet:
    """The filters for one choice of mode, band and output. `band_hz` is None if the board filters the band.

    For a speaker, single-sideband modulation shifts the whole spectrum up. That is linear, unlike adding harmonics, so
    it keeps loudness, splits and the order of pitches, and it creates no false murmur.
    """

    def __init__(self, mode: Mode | None, band_hz: int | None, output: Output) -> None:
        sections, parents = [_DC_BLOCKER, _DIFFERENCE], [-1, 0]

        def branch(parent: int, *added: Floats) -> int:
            """Add a cascade of sections that is fed by section `parent`, and return the index of its last one."""
            for section in added:
                sections.append(section)
                parents.append(parent)
                parent = len(sections) - 1
            return parent

        shaped = branch(0, *(MODE_SECTIONS[mode] if mode else ()))
        if band_hz is not None:
            shaped = branch(shaped, like_analog(BAND_CUTOFFS_HZ[band_hz]))
        self.shifts = output == "speaker"
        if self.shifts:
            ends = [branch(shaped, *all_pass(corners_hz)) for corners_hz in (LEADING_HZ, LAGGING_HZ)]
        else:
            ends = [shaped, branch(shaped, _SECOND_DIFFERENCE)]
        self._filters = iir.FilterTree(sections, parents, (0, 1, *ends), FRAME)

    def process(self, block: Floats, position: int) -> Floats:
        """Return the same rows as `Tone.process`, except that the caller must compute BEND if `shifts` is set."""
        rows = self._filters.process(block.reshape(-1, FRAME)).reshape(-1, 4, FRAME)
        if self.shifts:
            start = position % len(_CARRIER)
            carrier = _CARRIER.take(np.arange(start, start + len(block)), mode="wrap").reshape(-1, FRAME)
            leading, lagging = rows[:, SHAPED], rows[:, BEND]
            rows[:, SHAPED] = leading * carrier.real - lagging * carrier.imag
        return rows


def all_pass(corners_hz: tuple[float, ...]) -> Floats:
    """A first-order all-pass section for each corner frequency."""
    poles = [math.tan(math.pi * (0.25 - hz / SOUND_RATE_HZ)) for hz in corners_hz]
    return np.array([[-pole, 1, 0, 1, -pole, 0] for pole in poles])


def like_analog(cutoff_hz: float) -> Floats:
    """A digital section that imitates the board's Butterworth low-pass filter.

    A bilinear design would fall too fast towards 4 kHz. This one has the analog filter's poles, and a zero that makes
    the gain right at 0 Hz and at the cut-off (Vicanek, Matched Second Order Filters).
    """
    angle = 2 * math.pi * cutoff_hz / SOUND_RATE_HZ
    pole = np.exp(angle * (-1 + 1j) * math.sqrt(0.5))
    poles = [1, -2 * pole.real, abs(pole) ** 2]
    at_zero = sum(poles)
    power_at_cutoff = abs(np.polyval(poles, np.exp(1j * angle))) ** 2 / 2
    share = math.sin(angle / 2) ** 2
    at_top = math.sqrt((power_at_cutoff - at_zero**2 * (1 - share)) / share)
    return np.array([(at_zero + at_top) / 2, (at_zero - at_top) / 2, 0, *poles])
