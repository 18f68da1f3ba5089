"""One synthetic patient as they sound at each site of the chest and the back.

The loudness at each site follows the usual teaching on where a sound is best heard, and where it radiates. The figures
are our own choice, and were not fitted to recordings.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from appliance.constants import SITES, SOUND_RATE_HZ, Site
from appliance.dsp.arrays import Floats
from appliance.generator import heart, lungs
from appliance.generator.annotations import TrueAnnotation
from appliance.generator.ecg import draw_ecg
from appliance.generator.loop import Loop
from appliance.generator.profiles import PROFILES, HeartProfile
from appliance.generator.rhythm import Cycle, plan

# Each row is a sound's loudness at the aortic, pulmonary, tricuspid and mitral sites.
_S1 = (0.6, 0.6, 0.9, 1.0)
_AORTIC_CLOSURE = (1.0, 0.9, 0.8, 0.7)
_PULMONARY_CLOSURE = (0.5, 1.0, 0.5, 0.2)
_FROM_APEX = (0.1, 0.15, 0.45, 1.0)  # the snap, the click, S3 and S4
_MURMURS = {
    "aortic-stenosis": (1.0, 0.5, 0.4, 0.3),
    "mitral-regurgitation": (0.1, 0.15, 0.4, 1.0),
    "mitral-stenosis": (0.05, 0.05, 0.25, 1.0),
    "aortic-regurgitation": (0.55, 0.5, 1.0, 0.3),
    "septal-defect": (0.25, 0.45, 1.0, 0.45),
    "stills-murmur": (0.2, 0.3, 1.0, 0.65),
    "patent-ductus": (0.4, 1.0, 0.3, 0.15),
    "mitral-prolapse": (0.1, 0.1, 0.35, 1.0),
    "atrial-septal-defect": (0.35, 1.0, 0.4, 0.15),
}
_BEST_WITHOUT_MURMUR: dict[str, Site] = {"split-s2": "pulmonary", "s3": "mitral", "s4": "mitral"}
_CRACKLING_SITES = ("lower left", "lower right")  # crackles are heard at the bases of the lungs, and a wheeze all over

# The levels of the preamplifier's output, whose rails are -1 and 1. One gain serves all sites, as on a real kit.
_S1_PEAK = 0.28
_BREATH_RMS_ON_BACK = 0.09
_BREATH_RMS_IN_FRONT, _WHEEZY_RMS_IN_FRONT = 0.003, 0.012


@dataclass(frozen=True)
class SyntheticPatient:
    """A patient with one case.

    A heart case has normal lungs, and a lung case has a normal heart. The beats come at the same times at every site.
    """

    case: str
    bpm: float
    seed: int
    seconds: float

    @property
    def best_site(self) -> Site | None:
        """The site at which a heart case is best heard, or None if no site is better than the others."""
        if self.case in _MURMURS:
            return SITES["heart"][int(np.argmax(_MURMURS[self.case]))]
        return _BEST_WITHOUT_MURMUR.get(self.case)

    def heard_at(self, site: Site) -> tuple[Floats, Floats]:
        """The sound at this site and the ECG, as loops at 8 kHz."""
        _, sound_rng, ecg_rng, noise_rng = heart.random_streams(self.seed)
        is_on_back = site in SITES["lung"]
        profile = self._profile_at("tricuspid" if is_on_back else site)
        beats, breaths, ecg = (Loop(self._length, SOUND_RATE_HZ) for _ in range(3))

        heart.draw_heart(beats, self._cycles, profile, sound_rng)
        heart.draw_rumble(beats, noise_rng)
        lungs.draw_breaths(breaths, self._breaths(self._lung_case_at(site)), noise_rng)
        draw_ecg(ecg, self._cycles, profile.rhythm == "fibrillation", ecg_rng)

        if is_on_back:
            faint_beats = beats.samples * (heart.HEART_ON_BACK / np.abs(beats.samples).max())
            sound = _BREATH_RMS_ON_BACK * (breaths.samples + faint_beats)
        else:
            breath_rms = _WHEEZY_RMS_IN_FRONT if self.case == "wheeze" else _BREATH_RMS_IN_FRONT
            sound = _S1_PEAK * beats.samples + breath_rms * breaths.samples
        return sound, ecg.samples

    def is_breathing_in(self, time_s: float) -> bool:
        """Whether the patient is breathing in, `time_s` after the loops began."""
        within_s = time_s % (self._length / SOUND_RATE_HZ)
        return any(breath_in.start <= within_s < breath_in.end for breath_in in self._breaths_in)

    @property
    def _profile(self) -> HeartProfile:
        return PROFILES.get(self.case, PROFILES["normal"])

    @cached_property
    def _cycles(self) -> list[Cycle]:
        return plan(self.bpm, self.seconds, self._profile.rhythm, heart.random_streams(self.seed)[0])

    @property
    def _length(self) -> int:
        return heart.loop_length(self._cycles, self.bpm, SOUND_RATE_HZ)

    @cached_property
    def _breaths_in(self) -> list[TrueAnnotation]:
        return [annotation for annotation in self._breaths("normal-breath") if annotation.kind == "breath in"]

    def _breaths(self, lung_case: str) -> tuple[TrueAnnotation, ...]:
        """The breaths of a lung case. Breathing in happens at the same times in every case."""
        return lungs.breath_annotations(lung_case, self._length / SOUND_RATE_HZ, np.random.default_rng(self.seed))

    def _profile_at(self, site: Site) -> HeartProfile:
        profile, column = self._profile, SITES["heart"].index(site)
        from_apex = _FROM_APEX[column]
        return replace(
            profile,
            s1=profile.s1 * _S1[column],
            aortic=profile.aortic * _AORTIC_CLOSURE[column],
            pulmonary=profile.pulmonary * _PULMONARY_CLOSURE[column],
            snap=profile.snap * from_apex,
            click=profile.click * from_apex,
            s3=profile.s3 * from_apex,
            s4=profile.s4 * from_apex,
            murmur_level=profile.murmur_level * _MURMURS[self.case][column] if profile.murmur else 0.0,
        )

    def _lung_case_at(self, site: Site) -> str:
        is_heard = self.case == "wheeze" or (self.case == "crackles" and site in _CRACKLING_SITES)
        return self.case if is_heard else "normal-breath"
