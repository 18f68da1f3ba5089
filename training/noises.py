"""Makes sound with no heart in it, both to mix into examples and to use alone, where it must give no rate."""

import io
import shutil
import subprocess
from functools import partial

import numpy as np
import soundfile
import soxr
from scipy import fft, signal

from appliance.analysis.features import RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.generator import murmurs
from appliance.generator.noise import band_noise
from training import breaths
from training.corpus import CorpusRecording
from training.draws import Rng, add, gain, log_uniform, pick, ping, rms, wander

_WORDS = (
    "please take a deep breath in and hold it now breathe out slowly the doctor will be with you in a moment "
    "one two three four five six seven eight ninety nine mama baba does it hurt here good morning sit still thank you"
)
_VOICES = ("en", "en-us", "pt-br", "es", "fr", "de", "sw", "hi", "ar")
_VARIANTS = ("m1", "m2", "m3", "m4", "m7", "f1", "f2", "f3", "f4", "croak")


class Noises:
    """Draws real and synthetic noises."""

    def __init__(self, recordings: list[CorpusRecording], rng: Rng) -> None:
        if not shutil.which("espeak-ng"):
            raise SystemExit("Training makes its speech with espeak-ng. Install it: apt-get install espeak-ng")
        self._room = [r.sound for r in recordings if r.source == "noise" and r.sound.any()]
        self._lung = [r.sound for r in recordings if r.source == "lung"]
        self._crying = [r.sound for r in recordings if r.row.get("note") == "baby cry" and r.sound.any()]
        self._speech = [_speak(rng) for _ in range(80)]

    def draw(self, length: int, rng: Rng) -> Floats:
        """Any kind of noise, including lung sound."""
        makers, shares = zip(
            (partial(_play, self._room), 0.33),
            (partial(_play, self._lung), 0.06),
            (partial(_play, self._speech), 0.1),
            (steady, 0.05),
            (handling, 0.11),
            (_ticking, 0.09),
            (_bursts, 0.05),
            (rubbing, 0.05),
            (_barking, 0.06),
            (_tapping, 0.05),
            (breaths.wheezing, 0.05),
            strict=True,
        )
        return makers[rng.choice(len(makers), p=shares)](length, rng)

    def without_breath(self, length: int, rng: Rng) -> Floats:
        """Noise with no lung sound. Much of it is voices or clicks, which resemble wheezes and crackles."""
        makers, shares = zip(
            (partial(_play_in_a_room, self._room, 0.25), 0.26),
            (partial(_play_in_a_room, self._crying, 0.25), 0.15),
            (partial(_play_in_a_room, self._speech, 0.8), 0.14),
            (_wailing, 0.08),
            (steady, 0.05),
            (handling, 0.08),
            (scratching, 0.1),
            (_ticking, 0.03),
            (rubbing, 0.04),
            (_barking, 0.04),
            (_tapping, 0.03),
            strict=True,
        )
        return makers[rng.choice(len(makers), p=shares)](length, rng)

    def repeated(self, length: int, rng: Rng) -> Floats:
        """The loudest moment of a real noise, again and again at about a heart's pace."""
        clip, size = pick(rng, self._room), int(rng.uniform(0.1, 0.4) * RATE_HZ)
        piece = clip[max(np.abs(clip).argmax() - size // 3, 0) :][:size]
        piece = piece * signal.windows.tukey(len(piece), 0.3) / rms(piece)
        return _repeat_sounds([piece], log_uniform(rng, 0.3, 1.2), pick(rng, (0, 0.05, 0.2)), length, rng)


def _speak(rng: Rng) -> Floats:
    words = " ".join(word + pick(rng, ("", "", "", "", ",", ".")) for word in rng.choice(_WORDS.split(), 24))
    voice = f"{pick(rng, _VOICES)}+{pick(rng, _VARIANTS)}"
    pace = ["-s", str(rng.integers(100, 210)), "-p", str(rng.integers(10, 90)), "-g", str(pick(rng, (0, 0, 5, 25)))]
    spoken = subprocess.run(["espeak-ng", "--stdout", "-v", voice, *pace, words], capture_output=True, check=True)
    sound, rate_hz = soundfile.read(io.BytesIO(spoken.stdout), dtype="float32")
    return soxr.resample(sound, rate_hz, RATE_HZ)


def _play(clips: list[Floats], length: int, rng: Rng) -> Floats:
    """Random clips joined end to end, at a random speed and sometimes backwards, for more variety."""
    needed = fft.next_fast_len(int(length * log_uniform(rng, 0.55, 1.5)), real=True)
    pieces = [pick(rng, clips)]
    pieces[0] = pieces[0][rng.integers(len(pieces[0])) :]
    while sum(map(len, pieces)) < needed:
        pieces.append(pick(rng, clips))
    sound = np.concatenate([piece / rms(piece) for piece in pieces])[:needed]
    return fft.irfft(fft.rfft(sound[:: -1 if rng.random() < 0.15 else 1]), length)


def _play_in_a_room(clips: list[Floats], echo_share: float, length: int, rng: Rng) -> Floats:
    """The same as `_play`, with a room's echoes added in this share of the draws."""
    sound = _play(clips, length, rng)
    return _in_a_room(sound, rng) if rng.random() < echo_share else sound


def steady(length: int, rng: Rng) -> Floats:
    """Steady noise, with any colour from hiss to rumble."""
    hz = fft.rfftfreq(length, 1 / RATE_HZ).astype(np.float32)
    spectrum = rng.standard_normal(2 * len(hz), np.float32).view(np.complex64)
    return fft.irfft(spectrum * (1 + hz / log_uniform(rng, 10, 200)) ** -rng.uniform(0, 2.5), length)


def rumble(hz: Floats, rng: Rng) -> np.ndarray:
    """The spectrum, of norm 1, of a trembling hand: it hides the lowest bands and leaves the others clear."""
    spectrum = rng.standard_normal(2 * len(hz), np.float32).view(np.complex64)
    spectrum = spectrum / (1 + (hz / log_uniform(rng, 30, 110)) ** rng.uniform(3, 6))
    return spectrum / np.linalg.norm(spectrum)


def handling(length: int, rng: Rng) -> Floats:
    """Rubbing, and knocks that come at no steady pace."""
    sound = steady(length, rng) * np.exp(rng.uniform(0.3, 2) * wander(rng, length, log_uniform(rng, 0.03, 0.6)))
    sound *= gain(rng, -45, 0) / rms(sound)
    for _ in range(rng.poisson(log_uniform(rng, 0.4, 6) * length / RATE_HZ)):
        add(sound, rng.integers(length), knock(rng) * gain(rng, -12, 14))
    return sound


def thumps(length: int, rng: Rng) -> Floats:
    sound = np.zeros(length, np.float32)
    for start in rng.integers(length - RATE_HZ // 4, size=rng.integers(2, 22)):
        add(sound, start, knock(rng) * gain(rng, -14, 0))
    return sound


def rubbing(length: int, rng: Rng) -> Floats:
    """The chestpiece dragged over skin or cloth, with an RMS of 1."""
    low_hz = log_uniform(rng, 15, 150)
    sound = band_noise(rng, length, RATE_HZ, low_hz, low_hz * log_uniform(rng, 2, 30), rng.uniform(4, 24))
    sound *= np.exp(rng.uniform(0, 1) * wander(rng, length, log_uniform(rng, 0.02, 0.3)))
    return sound / rms(sound)


def scratching(length: int, rng: Rng) -> Floats:
    """Hair and dry skin under the diaphragm: showers of clicks that keep no time with the breath."""
    sound = np.zeros(length)
    clicks = [ping(rng, log_uniform(rng, 100, 950), log_uniform(rng, 0.0004, 0.005), 0.0003) for _ in range(4)]
    for start in rng.integers(length, size=rng.integers(1, 9)):
        size = int(log_uniform(rng, 0.05, 1.5) * RATE_HZ)
        level = gain(rng, -15, 0)
        add(sound, start, rubbing(size, rng) * np.hanning(size) * level * gain(rng, -40, -10))
        for at in rng.integers(size, size=1 + rng.poisson(log_uniform(rng, 3, 60) * size / RATE_HZ)):
            add(sound, start + at, pick(rng, clicks) * level * rng.lognormal(0, 0.9))
    return sound


def _in_a_room(sound: Floats, rng: Rng) -> Floats:
    fading = np.exp(-np.arange(RATE_HZ // 2) / (log_uniform(rng, 0.02, 0.12) * RATE_HZ))
    echoes = fading * rng.standard_normal(len(fading))
    echoes[0] += np.linalg.norm(echoes) * gain(rng, -10, 10)
    return signal.fftconvolve(sound, echoes)[: len(sound)]


def _wailing(length: int, rng: Rng) -> Floats:
    """A child's crying: long, unsteady notes that rise and fall, with a gasp between them."""
    sound, pitch_hz, at = np.zeros(length), rng.uniform(300, 560), -rng.uniform(0, 1) * RATE_HZ
    while at < length:
        size = int(log_uniform(rng, 0.25, 2) * RATE_HZ)
        arch = np.abs(np.sin(np.pi * np.linspace(0, 1, size) ** rng.uniform(0.4, 1.2)))
        unsteady = rng.uniform(0.01, 0.05) * wander(rng, size, 0.05) + rng.uniform(0, 0.04) * wander(rng, size, 0.006)
        hz = pitch_hz * rng.lognormal(0, 0.1) * (0.8 + rng.uniform(0.15, 0.4) * arch**0.5 + unsteady)
        angle = 2 * np.pi * np.cumsum(hz) / RATE_HZ
        note = np.sin(angle) + gain(rng, -10, 10) * np.sin(2 * angle) * (hz < 480)
        note += gain(rng, -35, -8) * rng.standard_normal(size)
        add(sound, at, note * arch**0.4 * np.exp(0.4 * wander(rng, size, 0.08)) * gain(rng, -8, 0))
        at += size + log_uniform(rng, 0.15, 1.5) * RATE_HZ
    return _in_a_room(sound, rng)


def cough(rng: Rng) -> Floats:
    """A short burst of noise over the heart, like a cough or a shift of the hand."""
    length = int(rng.uniform(0.15, 0.75) * RATE_HZ)
    return rubbing(length, rng) * np.interp(np.arange(length) / length, (0, 0.08, 0.9, 1), (0, 1, rng.random(), 0))


def knock(rng: Rng) -> Floats:
    if rng.random() < 0.4:  # a soft thump, just like a heart sound but for its timing
        length = rng.integers(70, 300)
        return np.sin(2 * np.pi * log_uniform(rng, 25, 130) * np.arange(length) / RATE_HZ) * np.hanning(length)
    return ping(rng, log_uniform(rng, 20, 400), log_uniform(rng, 0.004, 0.06), log_uniform(rng, 0.0005, 0.01))


def _ticking(length: int, rng: Rng) -> Floats:
    """Clocks, drips, monitors and tapping: as steady as a heart, but sharper or higher."""
    period = log_uniform(rng, 0.2, 1.6) * RATE_HZ
    ticks = []
    for _ in range(2):
        tick, decay_s = np.zeros(600), log_uniform(rng, 0.001, 0.03)
        for _ in range(rng.integers(1, 5)):
            add(tick, rng.exponential(8), ping(rng, log_uniform(rng, 110 if decay_s < 0.004 else 220, 950), decay_s))
        if rng.random() < 0.3:
            tick = rng.standard_normal(600) * np.exp(-np.arange(600) / (RATE_HZ * min(decay_s, 0.012)))
        elif rng.random() < 0.15:
            tick = np.sin(np.arange(600) * rng.uniform(0.7, 2.8)) * (np.arange(600) < rng.integers(20, 400))
        ticks.append(tick)
    tock = pick(rng, (0.0, 1.0, gain(rng, -10, 0))) * pick(rng, ticks)
    offset, jitter = pick(rng, (0.5, rng.uniform(0.25, 0.5))), pick(rng, (0, 0, 0.02))
    sound = steady(length, rng)
    sound *= gain(rng, -70, -22) / rms(sound)
    for start in np.arange(-rng.random() * period, length, period):
        add(sound, start + jitter * period * rng.standard_normal(), ticks[0] * gain(rng, -1, 1))
        add(sound, start + offset * period, tock)
    return sound


def _repeat_sounds(sounds: list[Floats], period_s: float, jitter: float, length: int, rng: Rng) -> Floats:
    """Repeat these sounds over a quiet room, in bouts or without a break."""
    sound, at, break_share = steady(length, rng), -rng.random() * period_s * RATE_HZ, pick(rng, (0, 0.1, 0.3))
    sound *= gain(rng, -60, -15) / rms(sound)
    spread_db = rng.uniform(0, 6)
    while at < length:
        add(sound, at, pick(rng, sounds) * gain(rng, -spread_db, spread_db))
        at += period_s * RATE_HZ * (rng.lognormal(0, jitter) + (rng.random() < break_share) * rng.exponential(2))
    return sound


def _barking(length: int, rng: Rng) -> Floats:
    """Short, voiced bursts in a room, like barking, laughing or sobbing."""
    pitch_hz, long_s, formant_hz = log_uniform(rng, 110, 700), rng.uniform(0.07, 0.3), log_uniform(rng, 250, 1000)
    hoarse, room = gain(rng, -25, 3), np.append(1, 0.03 * rng.standard_normal(500) * np.exp(-np.arange(500) / 150))
    barks = []
    for _ in range(4):
        place = np.linspace(0, 1, int(long_s * rng.uniform(0.8, 1.25) * RATE_HZ))
        hz = pitch_hz * rng.lognormal(0, 0.06) * (1 + rng.uniform(0, 0.3) * np.sin(np.pi * place))
        bark = hoarse * band_noise(rng, len(place), RATE_HZ, 0.6 * formant_hz, 1.5 * formant_hz, 12)
        for harmonic in range(1, int(950 / hz.max()) + 1):
            level = 1 / (1 + np.log(harmonic * pitch_hz / formant_hz) ** 2 * 4)
            bark += level * np.sin(harmonic * np.cumsum(hz) * 2 * np.pi / RATE_HZ)
        bark = signal.fftconvolve(bark * np.sin(np.pi * place**0.5), room)
        barks.append(bark / rms(bark))
    return _repeat_sounds(barks, long_s + log_uniform(rng, 0.1, 0.9), rng.uniform(0.01, 0.2), length, rng)


def _tapping(length: int, rng: Rng) -> Floats:
    """Fingers on a phone, or footsteps: thuds that may be as low as a heart's, but are less steady."""
    taps = [knock(rng) * gain(rng, 0, 10) for _ in range(pick(rng, (1, 2, 5)))]
    return _repeat_sounds(taps, log_uniform(rng, 0.2, 0.9), rng.uniform(0.12, 0.4), length, rng)


def _bursts(length: int, rng: Rng) -> Floats:
    """Bursts that sound like a murmur but follow no heartbeat. They come at random, or at the pace of breathing."""
    shape, sound = murmurs.random_shape(pick(rng, ("systolic", "diastolic")), rng), np.zeros(length, np.float32)
    breathing, at = rng.random() < 0.5, -rng.uniform(0, 0.5) * RATE_HZ
    while at < length:
        size = int(RATE_HZ * (rng.uniform(0.6, 1.6) if breathing else log_uniform(rng, 0.08, 0.6)))
        add(sound, at, murmurs.render(shape, size, RATE_HZ, rng) * gain(rng, -6, 0))
        at += size + RATE_HZ * (rng.uniform(0.2, 2) if breathing else rng.exponential(1.0))
    return sound
