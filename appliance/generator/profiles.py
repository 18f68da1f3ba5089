"""What each heart case sounds like.

A level is a peak relative to that of a normal S1, except that a murmur's level is its RMS where it is loudest. The
pitches, decays and levels are set so that the spectra and envelopes follow those of real recordings.
benchmarks/realism.py measures how well they do.
"""

from dataclasses import dataclass

import numpy as np

from appliance.dsp.arrays import Floats
from appliance.generator.murmurs import MurmurShape
from appliance.generator.rhythm import RhythmKind


@dataclass(frozen=True, slots=True)
class Resonance:
    """One damped vibration of the heart and the chest wall."""

    hz: float
    level: float
    peak_s: float  # it swells for this long and then dies away


Resonances = tuple[Resonance, ...]  # those that one event, such as a valve's closing, excites together


def _resonances(*modes: tuple[float, float, float]) -> Resonances:
    """Build resonances from rows of (hz, level, peak_ms)."""
    return tuple(Resonance(hz, level, peak_ms / 1000) for hz, level, peak_ms in modes)


TENSING = _resonances((32, 0.7, 24), (55, 0.5, 20))  # the ventricle tightens before its valves shut
MITRAL = _resonances((32, 0.35, 24), (52, 0.7, 13), (88, 0.7, 10), (150, 0.3, 7), (270, 0.14, 5), (480, 0.07, 4))
TRICUSPID = _resonances((42, 0.35, 22), (72, 0.4, 13), (125, 0.25, 8), (260, 0.1, 5))
AORTIC = _resonances((36, 0.16, 26), (62, 0.55, 10), (105, 0.6, 7), (185, 0.42, 5), (320, 0.26, 3.5), (540, 0.15, 3))
PULMONARY = _resonances((44, 0.2, 16), (72, 0.6, 8), (120, 0.55, 6), (210, 0.3, 4), (400, 0.14, 3))
SNAP = _resonances((95, 0.5, 5), (170, 0.6, 4), (300, 0.25, 3))
CLICK = _resonances((130, 0.45, 4), (230, 0.6, 3), (400, 0.4, 2.5))
GALLOP = _resonances((30, 0.7, 18), (46, 0.6, 14), (75, 0.15, 10))


@dataclass(frozen=True, slots=True)
class Timbre:
    """How one body colours its heart's sounds."""

    pitch: float  # multiplies the frequency of each resonance
    damping: float  # multiplies how fast each resonance dies away
    muffle_hz: float  # resonances above this are weakened on their way to the skin

    def ring(self, resonances: Resonances, time_s: Floats, angles: Floats) -> Floats:
        """The sound of these resonances, with a peak of 1. `angles` has the starting phase of each."""
        wave = np.zeros(len(time_s))
        for resonance, angle in zip(resonances, angles, strict=True):
            age, hz = time_s * self.damping / resonance.peak_s, resonance.hz * self.pitch
            level = resonance.level / np.sqrt(1 + (hz / self.muffle_hz) ** 4)
            wave += level * age**2 * np.exp(2 - 2 * age) * np.sin(2 * np.pi * hz * time_s + angle)
        wave /= np.abs(wave).max()
        return wave


@dataclass(frozen=True, slots=True)
class HeartProfile:
    """The levels of one heart's sounds, with its murmur and rhythm. The defaults are a normal heart."""

    s1: float = 1.0
    breath_swing: float = 0.08  # the fraction by which breathing makes all sounds softer and louder
    aortic: float = 1.15
    pulmonary: float = 0.25
    split_s: float = 0.012  # from the aortic to the pulmonary part of S2, between breaths
    split_swing_s: float = 0.006  # how far breathing moves the split either way
    snap: float = 0.0
    click: float = 0.0
    s3: float = 0.0
    s4: float = 0.0
    murmur: MurmurShape | None = None
    murmur_level: float = 0.0
    rhythm: RhythmKind = "regular"


_EJECTION = MurmurShape("systolic", "mid", ((0, 0.2), (0.5, 1), (0.95, 0.1), (1, 0)), 55, 160, 10, roughness=0.35)
_MITRAL_LEAK = MurmurShape("systolic", "holo", ((0, 0.85), (0.5, 1), (1, 0.8)), 65, 200, 8, roughness=0.12)
_SEPTAL_JET = MurmurShape("systolic", "holo", ((0, 0.75), (0.45, 1), (1, 0.65)), 70, 210, 9, roughness=0.35)
_AORTIC_LEAK = MurmurShape("diastolic", "early", ((0, 0.9), (0.05, 1), (0.35, 0.5), (0.8, 0)), 120, 330, 14, 0.1)
_RUMBLE = MurmurShape(
    "diastolic", "mid", ((0.12, 0), (0.24, 1), (0.5, 0.65), (0.72, 0.35), (0.95, 0.9), (1, 0.8)), 50, 125, 24, 0.3
)
_HUM = MurmurShape("systolic", "early", ((0.05, 0), (0.3, 1), (0.5, 0.7), (0.72, 0)), 85, 135, 30, 0.08, tone=0.85)
_MACHINERY = MurmurShape("both", "holo", ((0, 0.3), (0.45, 1), (0.54, 0.95), (0.75, 0.5), (1, 0.25)), 70, 230, 10, 0.4)
_LATE_LEAK = MurmurShape("systolic", "late", ((0.56, 0), (0.68, 0.7), (0.9, 1), (1, 0.9)), 100, 260, 9, roughness=0.12)
_PULMONARY_FLOW = MurmurShape("systolic", "mid", ((0.05, 0), (0.42, 1), (0.88, 0)), 65, 180, 12, roughness=0.2)

PROFILES = {
    "normal": HeartProfile(),
    "aortic-stenosis": HeartProfile(s1=0.9, aortic=0.85, pulmonary=0.2, murmur=_EJECTION, murmur_level=0.2),
    "mitral-regurgitation": HeartProfile(s1=0.85, murmur=_MITRAL_LEAK, murmur_level=0.14),
    "mitral-stenosis": HeartProfile(s1=1.4, snap=0.35, murmur=_RUMBLE, murmur_level=0.18),
    "aortic-regurgitation": HeartProfile(s1=0.9, aortic=1.0, murmur=_AORTIC_LEAK, murmur_level=0.14),
    "septal-defect": HeartProfile(murmur=_SEPTAL_JET, murmur_level=0.22),
    "split-s2": HeartProfile(aortic=1.0, pulmonary=0.8, split_s=0.055),
    "s3": HeartProfile(s3=0.35),
    "s4": HeartProfile(s4=0.35),
    "atrial-fibrillation": HeartProfile(rhythm="fibrillation"),
    "stills-murmur": HeartProfile(murmur=_HUM, murmur_level=0.13),
    "patent-ductus": HeartProfile(murmur=_MACHINERY, murmur_level=0.2),
    "mitral-prolapse": HeartProfile(click=0.6, murmur=_LATE_LEAK, murmur_level=0.13),
    "atrial-septal-defect": HeartProfile(
        aortic=1.0, pulmonary=0.85, split_s=0.06, split_swing_s=0, murmur=_PULMONARY_FLOW, murmur_level=0.11
    ),
    "extra-beats": HeartProfile(rhythm="extra beats"),
    "faint-s2": HeartProfile(s1=1.6, breath_swing=0.4, aortic=0.13, pulmonary=0.03),
}
