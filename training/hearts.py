"""Alters a labelled recording into a different heart, with another rhythm, extra sounds or a murmur.

In this module, a "phase" is the systole or the diastole between two heart sounds.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import signal

from appliance.analysis.features import RATE_HZ
from appliance.analysis.model import DIASTOLE, S1, S2, SYSTOLE, TIMINGS
from appliance.dsp.arrays import Floats
from appliance.generator import murmurs
from appliance.generator.noise import band_noise
from training.corpus import CorpusRecording
from training.draws import Rng, add, gain, log_uniform, pick, ping, rms

_FADE = 30  # samples to either side of a splice
_RISE = np.sin(np.pi / 2 * np.sin(np.pi / 2 * (np.arange(2 * _FADE) + 0.5) / (2 * _FADE)) ** 2).astype(np.float32)
_HIGH_PASS = signal.butter(2, 25, "highpass", fs=RATE_HZ)


@dataclass
class AugmentedHeart:
    """A heart's sound and labels while they are being altered."""

    sound: Floats
    segments: np.ndarray
    murmur: Floats  # the added murmur, kept separate so that its audibility can be measured later
    spans: dict[int, list[tuple[float, float]]] = field(default_factory=dict)  # the added murmurs' samples, by phase
    timings: dict[int, str] = field(default_factory=dict)
    loud: bool = False  # an added murmur is about as loud as the sounds
    faint: bool = False  # the added murmur is to be turned down until it barely clears the background
    hushed: bool = False  # the phases were turned down, which resembles a noise gate
    s2: Floats | None = None  # an S2 that may be inaudible, kept separate for the same reason as the murmur

    def of(self, state: int) -> np.ndarray:
        """The first and the end sample of each label of this state."""
        return self.segments[self.segments[:, 2] == state, :2]

    def tracks(self) -> Floats:
        """Rows whose sum is the whole sound: the original, then any added murmur, then any separate S2."""
        apart = (self.murmur if self.spans else None, self.s2)
        return np.stack([self.sound, *(track for track in apart if track is not None)])

    def loudness(self) -> float:
        """The usual RMS of the heart sounds."""
        sounds = self.segments[self.segments[:, 2] % 2 == 0][:8]
        return float(np.median([rms(self.sound[a:b]) for a, b, _ in sounds])) if len(sounds) else rms(self.sound)


def excerpt(
    recording: CorpusRecording, length: int, rng: Rng, *, new_rhythm: bool, fibrillating: bool = False
) -> AugmentedHeart:
    """A piece of about `length` samples, usually from where the labels are, and optionally with a new rhythm."""
    sound, segments = recording.sound, recording.segments
    taken = int(length * 1.5) if new_rhythm else length
    middle = pick(rng, segments)[0] if len(segments) and rng.random() < 0.9 else rng.integers(len(sound))
    start = int(np.clip(middle - taken * rng.uniform(0.3, 0.7), 0, max(len(sound) - taken, 0)))
    sound = sound[start : start + taken].copy()
    segments = segments - [start, start, 0]
    segments = segments[(segments[:, 0] >= 0) & (segments[:, 1] <= len(sound))]
    if recording.source == "b" or rng.random() < 0.5:  # splices and gain steps would turn strong rumble into thumps
        sound = signal.lfilter(*_HIGH_PASS, sound - sound[0]).astype(np.float32)
    if new_rhythm and len(segments) > 8:
        sound, segments = _retime(sound, segments, rng, recording.systolic is not False, fibrillating)
    return AugmentedHeart(sound, segments, np.zeros_like(sound))


def _retime(
    sound: Floats, segments: np.ndarray, rng: Rng, keep_systole: bool, fibrillating: bool
) -> tuple[Floats, np.ndarray]:
    """Lengthen or shorten the phases by splicing their middles. The heart sounds themselves are not changed."""
    lengths = segments[:, 1] - segments[:, 0]
    systole = np.median(lengths[segments[:, 2] == SYSTOLE]) if (segments[:, 2] == SYSTOLE).any() else 300
    slower = log_uniform(rng, 0.6, 1.5) if rng.random() < 0.6 else log_uniform(rng, 1.3, 3.5)
    systole_scale = 1.0 if keep_systole else rng.uniform(0.8, 1.3)
    scatter = rng.uniform(0.3, 0.6) if fibrillating else pick(rng, (0, 0, 0, 0.1, 0.3, 0.45))
    odd_share = pick(rng, (0, 0, 0, 0.2))  # dropped and premature beats
    ectopic_share = pick(rng, (0, 0, 0, 0.25, 0.5, 1)) if scatter < 0.3 and not odd_share else 0
    pause_share, s2_db = pick(rng, (0, 0, 0, 0, 0.15)), rng.uniform(-35, 0)

    pieces, cursor, moved, shift = [], 0, segments.copy(), 0
    ectopic, owed = [], 0.0
    for row, (start, end, state) in enumerate(segments):
        length = wanted = end - start
        if state == SYSTOLE:
            wanted = length * systole_scale
        elif state == DIASTOLE:
            wanted = length * slower * np.exp(scatter * rng.standard_normal())
            if rng.random() < odd_share:
                wanted = wanted * 0.5 if rng.random() < 0.5 else 2 * wanted + systole + 440
            wanted = np.clip(wanted, min(length, 0.9 * systole * systole_scale), 1.65 * RATE_HZ)
            if rng.random() < pause_share:
                wanted = rng.uniform(1.5, 4) * RATE_HZ
            if owed:
                wanted, owed = wanted + owed, 0.0
            elif wanted > 0.25 * RATE_HZ and rng.random() < ectopic_share:
                # A ventricular beat comes early, and the long diastole after it makes up the time.
                owed = wanted - min(rng.uniform(0.065, 0.25) * RATE_HZ, 0.6 * wanted)
                wanted -= owed
                ectopic.append(row + 1)
        extra = int(wanted - length)
        if length < 5 * _FADE or abs(extra) < 2 * _FADE or wanted < 4 * _FADE or start < cursor:
            extra = 0
        middle = (start + end) // 2
        if extra < 0:
            pieces.append((cursor, middle + extra // 2))
            cursor = middle + extra // 2 - extra
        elif extra > 0:
            pieces.append((cursor, middle))
            cursor = middle
            count = min(-(-extra // (length // 3)), extra // (2 * _FADE))
            for size in np.diff(np.linspace(0, extra, count + 1).astype(int)):
                first = middle - size // 2 + rng.integers(-length // 8, length // 8 + 1)
                pieces.append((first, first + size))
        moved[row, :2] += (shift, shift + extra)
        shift += extra
    pieces.append((cursor, len(sound)))

    padded, joined, at = np.pad(sound, _FADE), np.zeros(len(sound) + shift + 2 * _FADE, np.float32), 0
    for first, last in pieces:
        piece = padded[first : last + 2 * _FADE].copy()
        piece[: 2 * _FADE] *= _RISE
        piece[-2 * _FADE :] *= _RISE[::-1]
        add(joined, at, piece)
        at += last - first
    for row in ectopic:
        _weaken_beat(joined[_FADE:-_FADE], moved[row : row + 4], s2_db + rng.normal(0, 3), rng)
    return joined[_FADE:-_FADE], moved[moved[:, 1] > moved[:, 0]]


def _weaken_beat(sound: Floats, beat: np.ndarray, s2_db: float, rng: Rng) -> None:
    """Make one beat sound ventricular. A half-filled ventricle gives a loud S1, and an S2 that is faint or missing."""
    if beat[:, 2].tolist() != [S1, SYSTOLE, S2, DIASTOLE]:
        return
    s1, _, s2, diastole = (sound[start:end] for start, end, _ in beat)
    s1 *= 1 + (gain(rng, -3, 7) - 1) * signal.windows.tukey(len(s1), 0.4)
    if len(diastole) > 2 * len(s2):
        gone = s2_db < -18
        lost = 1 if gone else 1 - 10 ** (s2_db / 20)
        s2 += lost * signal.windows.tukey(len(s2), 0.2) * (diastole[len(s2) : 2 * len(s2)] - s2)
        if gone:
            beat[2, 1] = beat[3, 0] = beat[2, 0]


def rebalance(heart: AugmentedHeart, rng: Rng, *, has_murmur: bool) -> None:
    """Make S1 or S2 faint, as at other sites on the chest, and make the phases quiet, as in a studio."""
    if not len(heart.segments):
        return
    phase_gain = gain(rng, -30, 0) if rng.random() < 0.4 else 1.0
    gains = np.array([gain(rng, -11, 6), phase_gain, gain(rng, -11, 6), phase_gain])
    heart.hushed |= phase_gain < 0.5
    if has_murmur:
        gains[SYSTOLE], gains[DIASTOLE] = gain(rng, 0, 8), max(phase_gain, 0.3)
    # Turning a sound down more than the phases would leave a dip in the background, which would reveal its position.
    gains[[S1, S2]] = np.maximum(gains[[S1, S2]], gains[DIASTOLE])
    starts, ends, states = heart.segments.T
    inset = np.minimum(np.where(states % 2, 40, 20), (ends - starts) // 3)
    corners = np.column_stack([starts + inset, ends - inset]).ravel()
    beat_to_beat = np.where(states % 2, 1, np.exp(rng.uniform(0, 0.3) * rng.standard_normal(len(states))))
    curve = np.interp(np.arange(len(heart.sound)), corners, np.repeat(gains[states] * beat_to_beat, 2))
    heart.sound *= curve.astype(np.float32)


def bury_s2(heart: AugmentedHeart, rng: Rng) -> None:
    """Nearly remove S2, as a very narrow valve does.

    S2 keeps its label, because the end of the murmur shows its time.
    """
    lost = 1 - gain(rng, -36, -10)
    for start, end in heart.of(S2):
        s2 = heart.sound[start : end + 40]
        diastole = heart.sound[end + 40 :][: len(s2) // 2]
        if len(diastole):
            s2 += (
                lost
                * signal.windows.tukey(len(s2), 0.25)
                * (np.resize(np.append(diastole[::-1], diastole), len(s2)) - s2)
            )


def add_extra_sound(heart: AugmentedHeart, kind: str, rng: Rng) -> None:
    """Add a sound that is not S1, S2 or a murmur to each beat. The delays and pitches are from auscultation texts."""
    # The delay counts from a point in each label of `state`. `edge` gives that point as a share of the label's length.
    state, edge, delay_s, hz, decay_s, rise_s = {
        "s3": (S2, 0.5, rng.uniform(0.11, 0.19), rng.uniform(25, 70), rng.uniform(0.012, 0.025), 0.015),
        "s4": (S1, 0.0, -rng.uniform(0.05, 0.11), rng.uniform(25, 70), rng.uniform(0.01, 0.02), 0.015),
        "snap": (S2, 0.5, rng.uniform(0.05, 0.11), rng.uniform(80, 300), rng.uniform(0.004, 0.012), 0.003),
        "split": (S2, 0.5, rng.uniform(0.015, 0.05), rng.uniform(50, 160), rng.uniform(0.006, 0.015), 0.004),
        "split s1": (S1, 0.5, rng.uniform(-0.06, 0.06), rng.uniform(30, 140), rng.uniform(0.008, 0.025), 0.008),
        "click": (SYSTOLE, rng.uniform(0, 0.65), 0, rng.uniform(80, 400), rng.uniform(0.003, 0.01), 0.002),
    }[kind]
    if kind in ("s3", "s4") and rng.random() < 0.3:  # a bright chestpiece, or a loudspeaker
        hz, rise_s = hz * rng.uniform(1.5, 3), 0.004
    sound = ping(rng, hz, decay_s, rise_s) * heart.loudness() * gain(rng, -8, 8)
    for start, end in heart.of(state):
        add(heart.sound, start + edge * (end - start) + delay_s * RATE_HZ + rng.normal(0, 6), sound * gain(rng, -3, 2))


def add_gallop(heart: AugmentedHeart, rng: Rng) -> None:
    """Add one low thud to each diastole, as when S3 and S4 coincide in a fast heart. It may be as loud as S1."""
    length, own = int(rng.uniform(0.06, 0.14) * RATE_HZ), heart.of(S1)
    if len(own) and rng.random() < 0.5:
        thud = np.resize(heart.sound[max(int(pick(rng, own).mean()) - length // 2, 0) :][:length], length)
    else:
        note = np.sin(2 * np.pi * rng.uniform(25, 75) * np.arange(length) / RATE_HZ)
        thud = pick(rng, (note, band_noise(rng, length, RATE_HZ, 25, 100, 12)))
    dull = signal.butter(rng.integers(1, 4), log_uniform(rng, 45, 130), fs=RATE_HZ)
    thud = signal.detrend(thud) * signal.windows.tukey(length, rng.uniform(0.4, 1))
    thud = signal.lfilter(*dull, np.pad(thud, (0, 60)))
    thud *= heart.loudness() * gain(rng, -13, 4) / rms(thud)
    # An S3 keeps its distance from S2, and an S4 from S1.
    place, delay = rng.uniform(0.15, 0.85), rng.uniform(0.06, 0.16) * RATE_HZ
    for start, end in heart.of(DIASTOLE):
        earliest, latest = (start, start + delay) if place < 0.6 else (end - delay, end)
        centre = np.clip(start + place * (end - start), earliest, latest)
        add(heart.sound, centre - length / 2 + rng.normal(0, 6), thud * gain(rng, -3, 2))


def add_recoil(heart: AugmentedHeart, rng: Rng) -> None:
    """Add the chest wall's slow swing with each beat, which a chestpiece with much bass picks up."""
    for state in (S1, S2):
        swing = sum(
            np.resize(np.pad(ping(rng, rng.uniform(8, 32), rng.uniform(0.03, 0.1), 0.03), (lag, 1600)), 1600)
            for lag in rng.integers(0, 400, 2)
        )
        swing = swing * heart.loudness() * gain(rng, -16, 6)
        for start, _ in heart.of(state):
            add(heart.sound, start - 120 + rng.normal(0, 10), swing * gain(rng, -3, 3))


def add_flow(heart: AugmentedHeart, rng: Rng) -> None:
    """Add the faint, low sound of normal ejection. It shows in a quiet recording, but it is not a murmur."""
    low_hz = log_uniform(rng, 25, 80)
    shape = replace(
        murmurs.random_shape("systolic", rng), low_hz=low_hz, high_hz=low_hz * rng.uniform(1.4, 2.2), tone=0.0
    )
    level = heart.loudness() * gain(rng, -36, -22)
    for start, end in heart.of(SYSTOLE):
        add(heart.sound, start - 40, murmurs.render(shape, int(end - start) + 80, RATE_HZ, rng) * level)


def add_murmur(heart: AugmentedHeart, state: int, rng: Rng, *, loud: bool) -> None:
    """Add a synthetic murmur to every systole or to every diastole."""
    timing = pick(rng, ("early", "mid", "mid", "holo") if heart.faint else TIMINGS)
    shape = (
        murmurs.random_shape("systolic", rng) if state == SYSTOLE else murmurs.random_shape("diastolic", rng, timing)
    )
    if heart.faint and rng.random() < 0.6:  # only the low pitches reach an adult's skin
        low_hz = log_uniform(rng, 35, 85)
        shape = replace(shape, low_hz=low_hz, high_hz=low_hz * log_uniform(rng, 1.8, 3.5), tone=0.0)
    elif rng.random() < 0.3:  # pitch must not give the phase away
        other = murmurs.random_shape("diastolic" if state == SYSTOLE else "systolic", rng)
        shape = replace(shape, low_hz=other.low_hz, high_hz=other.high_hz)
    if rng.random() < 0.4 and shape.timing != "holo":
        add_extra_sound(heart, "click" if state == SYSTOLE else "snap", rng)
    level = heart.loudness() * (gain(rng, -11, 9) if loud else gain(rng, -21, -6))
    if loud and state == SYSTOLE and rng.random() < 0.3:  # a severe leak or stenosis drowns both sounds
        level = heart.loudness() * gain(rng, 6, 22)
        if rng.random() < 0.6:
            shape = replace(
                murmurs.random_shape("systolic", rng, "mid"), tone=pick(rng, (0, 0, rng.uniform(0.5, 0.97)))
            )
    if state == SYSTOLE and shape.timing == "mid" and rng.random() < 0.5:  # severe stenosis fills all of systole
        shape = replace(
            shape, outline=((0, rng.uniform(0.05, 0.35)), (rng.uniform(0.3, 0.6), 1), (1, rng.uniform(0, 0.25)))
        )
    heart.loud |= loud
    # Labelled sounds are wider than the real ones, and a loud murmur may run right through them.
    lead, tail = rng.uniform(0.005, 0.055, 2) * RATE_HZ
    if state == SYSTOLE and shape.timing == "holo" and rng.random() < 0.5:
        lead, tail = rng.uniform(0.03, 0.08, 2) * RATE_HZ
    low, high = shape.extent
    heart.timings[state], heart.spans[state] = shape.timing, []
    for start, end in heart.of(state):
        first, length = start - lead, int(end - start + lead + tail)
        add(heart.murmur, first, murmurs.render(shape, length, RATE_HZ, rng) * level * gain(rng, -2, 2))
        heart.spans[state].append((first + low * length, first + high * length))


def add_continuous_murmur(heart: AugmentedHeart, rng: Rng) -> None:
    """Add the murmur of a patent ductus, which swells through systole, covers S2 and fades in diastole."""
    outline = ((0, rng.uniform(0.1, 0.5)), (rng.uniform(0.3, 0.45), 1), (0.7, rng.uniform(0.35, 0.7)), (1, 0.15))
    shape = replace(murmurs.random_shape("systolic", rng), outline=outline)
    level, starts = heart.loudness() * gain(rng, -13, 4), heart.of(S1).mean(axis=1).astype(int)
    for start, length in zip(starts, np.diff(starts), strict=False):
        add(heart.murmur, start, murmurs.render(shape, int(length), RATE_HZ, rng) * level)
    heart.loud, heart.spans = True, {state: heart.of(state).tolist() for state in (SYSTOLE, DIASTOLE)}


def graft_murmur(heart: AugmentedHeart, state: int, donor: CorpusRecording, rng: Rng) -> None:
    """Copy a real systolic murmur from the donor into this heart's systoles or diastoles."""
    systoles = donor.segments[(donor.segments[:, 2] == SYSTOLE) & (np.diff(donor.segments[:, :2])[:, 0] > 100)]
    relative = gain(rng, -18, 4)
    level, heart.loud = heart.loudness() * relative, heart.loud or relative > 0.3
    place, slower = rng.random() ** 2, log_uniform(rng, 1, 2.6)
    heart.spans[state] = []
    if state == SYSTOLE:
        heart.timings[state] = donor.timing
    for start, end in heart.of(state):
        first, last, _ = pick(rng, systoles)
        room = end - start + 60
        length = room if state == SYSTOLE else min(room, int((last - first) * slower))
        piece = signal.lfilter(*_HIGH_PASS, donor.sound[first:last] - donor.sound[first])
        piece = signal.resample(piece * signal.windows.tukey(len(piece), 0.3), length)
        at = start - 30 + place * (room - length)
        add(heart.murmur, at, piece * level / rms(piece))
        heart.spans[state].append((at, at + length * (0.6 if donor.timing == "early" else 1)))
