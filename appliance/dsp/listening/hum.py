"""Finds mains hum and subtracts a replica of it.

A notch filter would ring, because S1 also has energy at 50 Hz. Instead, the hum's frequency and harmonics are fitted to
the quiet moments of the last two seconds, and the fit is extended forward in time. Heart sounds have almost no weight
in the fit, so they pass unchanged. If there is no hum, nothing is subtracted.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from appliance.constants import SOUND_RATE_HZ
from appliance.dsp.arrays import ComplexArray, Floats
from appliance.dsp.fades import fade_in

# Lengths are in samples. The hum is fitted again after each hop.
_HOP = SOUND_RATE_HZ // 4
_MEMORY = 8 * _HOP
_IDLE_HOP = 4 * _HOP
_BLEND = fade_in(SOUND_RATE_HZ // 20)
_LEAST_TO_SEARCH = 3 * _HOP  # in less sound than this, a long, low heart sound can be mistaken for hum
_EAGER_SEARCHES = 8  # after this many failed searches, the canceller searches less often
_TOP_HZ = 2050  # the top of the widest band
_WANDER_HZ = 1.2  # the frequency of a weak power grid strays by 2%
_OFFSETS_HZ = np.arange(-_WANDER_HZ, _WANDER_HZ + 0.01, 0.1)
_CYCLE_POINTS = 2048  # in the table of one cycle from which the replica is read

# Evidence is a spectral line's power divided by the variance of its estimate. Noise alone gives about 2.
_PRECISE_EVIDENCE = 1e5  # above this, mains drift causes more error than noise does, so a shorter memory is better
_EVIDENCE_TO_LOCK = 60.0
_EVIDENCE_TO_KEEP = 12.0
_FAINTEST = 5e-5  # a tenth of a 12-bit step
# A fundamental that is 30 dB below another line is only leakage from that line, which is a tone that the user wants to
# hear.
_LEAST_SHARE = 1e-3


@dataclass(frozen=True)
class _HumFit:
    """The hum that was fitted to some recent sound."""

    hz: float
    harmonics: ComplexArray  # amplitude and phase of each, at the end of the sound that was fitted
    evidence: float  # for the fundamental
    outdated: bool  # the hum has changed: subtracting this fit would have made the newest sound louder


class HumCanceller:
    """Removes hum at `mains_hz` from a stream, or at either 50 or 60 Hz if `mains_hz` is 0.

    While `is_idle` is set, a hum that has been found is fitted only once a second.
    """

    def __init__(self, mains_hz: int) -> None:
        self.mains_hz = mains_hz
        self._candidates_hz = (mains_hz,) if mains_hz else (50, 60)
        self._hz: float | None = None
        self._hops: deque[Floats] = deque(maxlen=_MEMORY // _HOP)
        self.is_idle = False
        self.restart(skip=0)

    def restart(self, skip: int) -> None:
        """Forget everything but the frequency, and ignore the next `skip` samples.

        Call this when the band or the source changes, because the hum changes with it.
        """
        self._replica: Floats | None = None
        self._blocks: list[Floats] = []  # of this hop
        self._usable_samples = 0
        self._samples_since_search = 0
        self._failed_searches = 0
        self._position_in_hop = -skip

    def process(self, block: Floats) -> Floats:
        """Return the block without hum. The canceller keeps the block, so the caller must not change it later."""
        if self._position_in_hop >= 0 and self._position_in_hop + len(block) < _HOP:
            return self._cleaned(block)
        start = min(max(-self._position_in_hop, 0), len(block))
        self._position_in_hop += start
        parts = [block[:start]]
        while start < len(block):
            parts.append(self._cleaned(block[start : start + _HOP - self._position_in_hop]))
            start += len(parts[-1])
            if self._position_in_hop == _HOP:
                self._end_hop()
        return np.concatenate(parts)

    def _cleaned(self, block: Floats) -> Floats:
        self._blocks.append(block)
        start, self._position_in_hop = self._position_in_hop, self._position_in_hop + len(block)
        return block if self._replica is None else block - self._replica[start : self._position_in_hop]

    def _end_hop(self) -> None:
        self._hops.append(np.concatenate(self._blocks))
        self._blocks, self._position_in_hop = [], 0
        self._usable_samples = min(self._usable_samples + _HOP, _MEMORY)
        self._samples_since_search += _HOP
        if self.is_idle and self._replica is not None and len(self._replica) > 2 * _HOP:
            self._replica = self._replica[_HOP:]
        else:
            self._refit()

    def _refit(self) -> None:
        """Fit the hum again, and cross-fade from the old replica to the new one."""
        hum = self._find()
        if hum and hum.outdated:
            self._usable_samples = _HOP
            hum = _fit(self._hops[-1], hum.hz, _EVIDENCE_TO_KEEP)
        elif hum and hum.evidence > _PRECISE_EVIDENCE:
            self._usable_samples = min(self._usable_samples, _LEAST_TO_SEARCH)
        self._hz = hum.hz if hum else None
        tail = 0.0 if self._replica is None else self._replica[_HOP : _HOP + len(_BLEND)]
        if not hum and (self._replica is None or not self._replica[_HOP:].any()):
            self._replica = None
            return
        ahead = _IDLE_HOP if self.is_idle else _HOP
        self._replica = replica = _synthesise(hum, ahead + len(_BLEND)) if hum else np.zeros(_HOP + len(_BLEND))
        replica[: len(_BLEND)] = _BLEND * replica[: len(_BLEND)] + (1 - _BLEND) * tail

    def _usable_sound(self) -> Floats:
        return np.concatenate(self._hops)[-self._usable_samples :]

    def _find(self) -> _HumFit | None:
        """Follow the hum that is already known, or else search for one if a search is due."""
        if self._hz and (hum := _fit(self._usable_sound(), self._hz, _EVIDENCE_TO_KEEP)):
            return hum
        # Most places have no hum, so the search does not run at every hop, and runs less often after failing.
        if self._samples_since_search >= (_LEAST_TO_SEARCH if self._failed_searches < _EAGER_SEARCHES else _MEMORY):
            self._samples_since_search, self._failed_searches = 0, self._failed_searches + 1
            sound = self._usable_sound()
            for mains_hz in self._candidates_hz:
                hz = _search(sound, mains_hz)
                if hz and (hum := _fit(sound, hz, _EVIDENCE_TO_LOCK)):
                    self.mains_hz, self._failed_searches = mains_hz, 0
                    return hum
        return None


def _search(sound: Floats, mains_hz: int) -> float | None:
    """The frequency of a steady spectral line near `mains_hz`, or None if there is no sign of one."""
    lines, times_s = _measure(sound, mains_hz, 1)
    weights = _quiet_weights(np.abs(lines) ** 2)
    weighted = (weights * lines)[:, 0] * np.exp(-2j * np.pi * (mains_hz + _OFFSETS_HZ[0]) * times_s)
    step = np.exp(-2j * np.pi * (_OFFSETS_HZ[1] - _OFFSETS_HZ[0]) * times_s)
    power = np.abs((weighted / step) @ _powers(step, len(_OFFSETS_HZ))) ** 2
    best = int(power.argmax())
    return (
        mains_hz + float(_OFFSETS_HZ[best])
        if power[best] > _EVIDENCE_TO_KEEP * np.vdot(weighted, weighted).real
        else None
    )


def _fit(sound: Floats, hz: float, least_evidence: float) -> _HumFit | None:
    """Refine the frequency and fit the harmonics, by iteratively reweighted least squares.

    Returns None if the result is not mains hum, or if the evidence for it is below `least_evidence`.
    """
    orders = np.arange(1, _TOP_HZ // (50 if hz < 55 else 60) + 1)
    lines, times_s = _measure(sound, hz, len(orders))
    power = np.abs(lines) ** 2
    weights = _quiet_weights(power)
    for last in (False, False, True):
        demodulated = lines * _powers(np.exp(-2j * np.pi * hz * times_s), len(orders))
        harmonics = (weights * demodulated).sum(axis=0)
        misfit = np.abs(demodulated - harmonics) ** 2
        strength = np.abs(harmonics) ** 2
        evidence = strength / ((weights**2 * misfit).sum(axis=0) + _FAINTEST**2 / _EVIDENCE_TO_LOCK)
        if last:
            break
        weights = _quiet_weights(misfit)
        # Each harmonic's phase drifts at its order times the frequency error. The clearest harmonics count most.
        centred_s = times_s[:, None] - times_s @ weights
        trust = orders * (evidence > _EVIDENCE_TO_KEEP) * evidence / (strength + 1e-30)
        phase_drift = (weights * centred_s * (demodulated * harmonics.conj()).imag).sum(axis=0)
        spread = (weights * centred_s**2).sum(axis=0) * strength * orders
        hz += float(trust @ phase_drift / (trust @ spread + 1e-30)) / (2 * np.pi)
    in_range = min(abs(hz - 50), abs(hz - 60)) <= _WANDER_HZ
    if not in_range or evidence[0] < least_evidence or strength[0] < _LEAST_SHARE * (weights * power).sum(axis=0).max():
        return None
    newest = times_s > -_HOP / SOUND_RATE_HZ
    louder = misfit[newest].sum(axis=1) > 2 * power[newest].sum(axis=1)
    # A harmonic that may be noise is faded out gradually, so that it does not flutter in and out.
    kept = 1 - (_EVIDENCE_TO_KEEP / np.maximum(evidence, _EVIDENCE_TO_KEEP)) ** 2
    return _HumFit(hz, harmonics * kept, float(evidence[0]), outdated=bool(louder.mean() > 0.4))


def _measure(sound: Floats, hz: float, count: int) -> tuple[ComplexArray, Floats]:
    """Measure the first `count` harmonics in each cycle of `hz`.

    Returns their complex amplitudes with a row for each cycle, and the cycles' times, which are negative and count from
    the end of the sound. A Hann window of two cycles is the shortest that keeps the harmonics apart.
    """
    period = SOUND_RATE_HZ / hz
    half, hop = int(period), round(period)
    cycles = np.arange(-half, half + 1) / period
    window = np.cos(np.pi / 2 * cycles) ** 2
    window /= window.sum()
    basis = _powers(np.exp(-2j * np.pi * cycles), count)
    basis = 2 * window[:, None] * (basis - window @ basis)  # ignores a DC offset
    frames = sliding_window_view(sound, len(cycles))[::-hop].astype(np.float32)
    lines = (frames @ basis.astype(np.complex64).view(np.float32)).view(np.complex64)
    return lines.astype(np.complex128), -(half + 1 + hop * np.arange(len(frames))) / SOUND_RATE_HZ


def _quiet_weights(power: Floats) -> Floats:
    """A weight for each cycle, which is small if that cycle or a neighbour is loud. Each column adds up to 1."""
    around = power.copy()
    around[1:] += power[:-1]
    around[:-1] += power[1:]
    around[[0, -1]] *= 1.5
    quiet = np.partition(around, len(around) // 3, axis=0)[len(around) // 3]
    weights = 1 / (around + 2 * quiet + 1e-14)
    shares: Floats = weights / weights.sum(axis=0)
    return shares


def _powers(base: ComplexArray, count: int) -> ComplexArray:
    """Columns of base, base squared and so on. This is far cheaper than the same number of exponentials."""
    return np.repeat(base[:, None], count, axis=1).cumprod(axis=1)


def _synthesise(hum: _HumFit, samples: int) -> Floats:
    """The hum's waveform for the samples that follow the sound that it was fitted to."""
    cycle = np.fft.irfft(np.append(0, hum.harmonics), _CYCLE_POINTS) * (_CYCLE_POINTS / 2)
    position = np.arange(samples) * (hum.hz / SOUND_RATE_HZ * _CYCLE_POINTS)
    whole = position.astype(np.intp)
    before, after = cycle[whole % _CYCLE_POINTS], cycle[(whole + 1) % _CYCLE_POINTS]
    sound: Floats = before + (position - whole) * (after - before)
    return sound
