"""Simulates what a home-made chestpiece, its amplifier and its converter may do to a sound."""

import numpy as np
from scipy import fft, ndimage, signal

from appliance.analysis.features import RATE_HZ
from appliance.analysis.hum import HumRemover
from appliance.constants import BAND_CUTOFFS_HZ
from appliance.dsp.arrays import Floats
from training.draws import Rng, gain, log_uniform, pick, rms

_KNOTS_HZ = np.array([10, 25, 50, 100, 200, 400, 1000])
_SOFTEST_MURMUR_DB = -25  # relative to the peaks; a gate that opens for softer sound than this hides no murmur


def response(hz: Floats, rng: Rng) -> np.ndarray:
    """A random frequency response, with a tilt, ripples, a bass cut and resonances."""
    depth = rng.random()
    knots_db = depth * (rng.uniform(-7, 8) * np.log2(_KNOTS_HZ / 100) + rng.normal(0, 5, len(_KNOTS_HZ)))
    shape = np.interp(hz, _KNOTS_HZ, 10 ** (knots_db / 20)).astype(np.complex64)
    if rng.random() < 0.35:
        s = 1j * hz / log_uniform(rng, 15, 160)
        shape *= s * s / (s * s + s / rng.uniform(0.5, 1.3) + 1)
        if rng.random() < 0.25:  # a telephone's microphone, or an air leak
            s = 1j * hz / log_uniform(rng, 80, 250)
            shape *= s * s / (s * s + s + 1)
    for _ in range(pick(rng, (0, 0, 1, 2))):
        s = 1j * hz / log_uniform(rng, 40, 700)
        q = log_uniform(rng, 1, 7)
        shape *= 1 + gain(rng, -3, 14) * (s / q) / (s * s + s / q + 1)
    return shape


def thick_wall(hz: Floats, rng: Rng) -> np.ndarray:
    """The response of a thick chest wall or a heavy diaphragm, which leaves little over 100 Hz."""
    s = 1j * hz / log_uniform(rng, 28, 80)
    return 1 / (s * s + s / rng.uniform(0.6, 2) + 1) + gain(rng, -50, -25)


def ringing(hz: Floats, rng: Rng) -> np.ndarray:
    """The response of a chestpiece or a tube that adds the same tail to S1 and S2. Such a tail is not a murmur."""
    time_s = np.arange(800) / RATE_HZ
    kind = pick(rng, ("modes", "echo", "rattle", "reverberation"))
    fading = np.exp(-time_s / log_uniform(rng, 0.012, 0.075))
    if kind == "modes":
        tail = fading * sum(np.sin(2 * np.pi * log_uniform(rng, 30, 350) * time_s) for _ in range(rng.integers(1, 4)))
    elif kind == "echo":
        tail, delay = np.zeros(len(time_s)), int(log_uniform(rng, 0.012, 0.13) * RATE_HZ)
        tail[delay::delay] = (pick(rng, (-1, 1)) * rng.uniform(0.1, 0.6)) ** np.arange(len(tail[delay::delay]))
    else:
        tail = fading * rng.standard_normal(len(time_s))
    spectrum = fft.rfft((tail / np.linalg.norm(tail)).astype(np.float32), 2 * len(hz) - 2)
    if kind == "rattle":  # it covers only a part of the spectrum
        spectrum *= 1.5 * np.exp(-(np.log((hz + 1) / log_uniform(rng, 50, 500)) ** 2))
    return 1 + spectrum * (gain(rng, -20, -5) if kind == "echo" else gain(rng, -20, 2))


def delay_s(shape: np.ndarray, spectrum: np.ndarray, step_hz: float) -> float:
    """The delay that a frequency response gives to the centre of this spectrum's energy."""
    turn = (shape[1:] * shape[:-1].conj()) @ np.abs(spectrum[1:]) ** 2
    return float(-np.angle(turn) / (2 * np.pi * step_hz))


def automatic_gain(sound: Floats, rng: Rng) -> Floats:
    """Apply a phone's automatic gain, which falls at once for a loud sound and then recovers slowly."""
    release = log_uniform(rng, 0.04, 1.5) * RATE_HZ
    attack = 1 / log_uniform(rng, 1.2, 40)
    size = np.abs(sound) / (np.abs(sound).max() + 1e-12)
    if rng.random() < 0.7:
        ramp = np.arange(len(sound)) / release
        level = np.exp(np.maximum.accumulate(np.log(size + 1e-9) + ramp) - ramp)
        level = signal.lfilter([attack], [1, attack - 1], level - level[0]) + level[0]
    else:  # follow the mean power rather than the peaks
        level = np.sqrt(signal.lfilter([2 / release], [1, 2 / release - 1], size**2, zi=[np.mean(size**2)])[0])
    evened = sound / np.maximum(level / level.max(), gain(rng, -40, -8)) ** pick(rng, (1, 1, rng.uniform(0.5, 1)))
    return (evened / np.abs(evened).max()).astype(np.float32)


def overload(sound: Floats, rng: Rng) -> Floats:
    """Clip the peaks, hard or softly, and sometimes round them again as the following filters would."""
    drive = gain(rng, *pick(rng, ((2, 20), (12, 36))))
    bias = pick(rng, (0, rng.normal(0, 0.2)))
    driven = sound / (np.abs(sound).max() + 1e-12) * drive + bias
    flat = pick(rng, (np.tanh, np.arctan, *[lambda x: np.clip(x, -1, 1)] * 3))(driven)
    if rng.random() < 0.45:
        edges_hz = log_uniform(rng, 5, 40), log_uniform(rng, 70, 800)
        flat = signal.lfilter(*signal.butter(rng.integers(1, 3), edges_hz, "bandpass", fs=RATE_HZ), flat - flat[0])
    return (flat / (np.abs(flat).max() + 1e-12)).astype(np.float32)


def rattle(sound: Floats, rng: Rng) -> Floats:
    """Simulate a loose diaphragm or a poor sensor.

    Loud moments gain overtones and crackle, but nothing soft is lost.
    """
    size = np.abs(sound) / (np.abs(sound).max() + 1e-12)
    crackle = pick(rng, (0, 1)) * rng.standard_normal(len(sound)) + pick(rng, (1, np.sign(sound)))
    spoiled = sound * (1 + size ** rng.uniform(0.5, 2) * crackle * gain(rng, -20, 6))
    return (spoiled / (np.abs(spoiled).max() + 1e-12)).astype(np.float32)


def gate(sound: Floats, rng: Rng) -> Floats:
    """Apply a headset's or an app's noise gate, which turns soft sound down, either as a whole or band by band."""
    if rng.random() < 0.8:
        return (sound * _gate_gain(sound**2, RATE_HZ, rng)).astype(np.float32)
    size = pick(rng, (32, 64, 128))
    spectra = signal.stft(sound, nperseg=size, noverlap=3 * size // 4)[2]
    spectra *= _gate_gain(np.abs(spectra) ** 2, 4 * RATE_HZ / size, rng)
    return signal.istft(spectra, nperseg=size, noverlap=3 * size // 4)[1][: len(sound)].astype(np.float32)


def expander(sound: Floats, rng: Rng) -> Floats:
    """Apply an electronic stethoscope's hiss reduction. It turns down only sound that is too soft to be a murmur."""
    power = ndimage.uniform_filter1d(sound**2, int(log_uniform(rng, 0.005, 0.04) * RATE_HZ)).clip(1e-20)
    threshold = np.quantile(power, 0.98) * gain(rng, _SOFTEST_MURMUR_DB - 8, _SOFTEST_MURMUR_DB - 2) ** 2
    opening = np.minimum(power / threshold, 1) ** log_uniform(rng, 0.4, 2.5)
    return (sound * np.maximum(opening, gain(rng, -40, -10))).astype(np.float32)


def _gate_gain(power: Floats, rate_hz: float, rng: Rng) -> Floats:
    """A random gate's gain over time, which is the last axis of `power`.

    The threshold follows either the background or the peaks, and the gate shuts hard or softly.
    """

    def steps(low_s: float, high_s: float) -> int:
        return max(round(log_uniform(rng, low_s, high_s) * rate_hz), 1)

    power = np.maximum(ndimage.uniform_filter1d(power, steps(0.005, 0.05)), 1e-20)
    background, peaks = np.quantile(power, (0.4, 0.98), axis=-1, keepdims=True)
    threshold = pick(rng, (background * gain(rng, 3, 20) ** 2, peaks * gain(rng, _SOFTEST_MURMUR_DB, -8) ** 2))
    threshold = np.clip(threshold, peaks * 10 ** (_SOFTEST_MURMUR_DB / 10), peaks / 4)
    opening = np.minimum(power / threshold, 1) ** pick(rng, (20, 20, rng.uniform(0.5, 3)))
    if rng.random() < 0.5:  # the gate stays open for a moment
        hold = steps(0.01, 0.1)
        opening = ndimage.maximum_filter1d(opening, hold, origin=(hold - 1) // 2)
    opening = ndimage.uniform_filter1d(opening, steps(0.002, 0.03))
    if rng.random() < 0.4:  # the gate shuts slowly
        fading = np.arange(power.shape[-1]) / steps(0.005, 0.05)
        opening = np.exp(np.maximum.accumulate(np.log(np.maximum(opening, 1e-9)) + fading, axis=-1) - fading)
    return np.maximum(opening, pick(rng, (0, gain(rng, -45, -10), gain(rng, -45, -10))))


def low_pass(hz: Floats, rng: Rng) -> tuple[np.ndarray, float]:
    """The response of one of the analog bands or of a recorder with a low sample rate, and its cut-off."""
    if rng.random() < 0.35:
        edge_hz = pick(rng, (450.0, 470.0, rng.uniform(350, 900), rng.uniform(350, 900), 230.0, rng.uniform(180, 300)))
        return np.clip((edge_hz + 25 - hz) / 50, 0, 1), edge_hz
    cutoff_hz = BAND_CUTOFFS_HZ[pick(rng, (120, 120, 120, 240, 240, 500, 1000, 2000))] * rng.uniform(0.9, 1.15)
    s = 1j * hz / cutoff_hz
    return 1 / (s * s + np.sqrt(2) * s + 1), cutoff_hz


def convert(sound: Floats, rng: Rng) -> Floats:
    """Digitise a sound whose peaks are near 1 and remove its hum, as happens before the heart is analysed."""
    return HumRemover().process(digitise(sound, rng))


def digitise(sound: Floats, rng: Rng) -> Floats:
    """Add hum, hiss and quantisation to a sound whose peaks are near 1."""
    if rng.random() < 0.1:
        radians_per_s = 2 * np.pi * pick(rng, (50, 60)) * rng.uniform(0.996, 1.004)
        angle = radians_per_s / RATE_HZ * np.arange(len(sound), dtype=np.float32)
        level = rms(sound) * gain(rng, -25, 12)
        for harmonic in (1, *rng.integers(2, 8, rng.integers(4))):
            sound = sound + level * gain(rng, -12, 0) / harmonic * np.sin(harmonic * angle + rng.uniform(0, 7))
    if rng.random() < 0.05:  # a fan or a motor, whose tone the hum remover leaves in
        angle = log_uniform(rng, 0.1, 2.5) * np.arange(len(sound), dtype=np.float32)
        sound = sound + rms(sound) * gain(rng, -25, 0) * np.sin(angle)
    if rng.random() < 0.3:
        step = pick(rng, (2**-9, 2**-11, 2**-15)) * gain(rng, 0, 18)
        sound = np.round(sound / step + rng.random() * rng.standard_normal(len(sound), np.float32)) * step
    return sound.astype(np.float32)
