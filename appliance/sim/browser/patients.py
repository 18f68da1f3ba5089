"""The patients of the browser's demo: one of the generator's cases, a mystery patient, or a sound file."""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import soxr

from appliance.constants import SOUND_RATE_HZ, Site
from appliance.errors import StethoError
from appliance.generator import quiz
from appliance.generator.cases import LUNG_CASES, usual_bpm
from appliance.generator.sites import SyntheticPatient
from appliance.recordings.sources import SoundSource, whole_clip
from appliance.sim.analog import Chest
from appliance.text import demo as words

MAX_FILE_MINUTES = 5  # limited because every move of the chestpiece sends the whole sound to the simulated ADC
_LOOP_S = 30


@dataclass(frozen=True)
class DemoPatient:
    """The source of the sound that the chestpiece hears."""

    chest_at: Callable[[Site], Chest]  # gives the signals at a site, at 8 kHz
    generated: SyntheticPatient | None = None  # None for a file
    is_mystery: bool = False
    file_name: str = ""
    is_synthetic: bool = True  # False only for a file that the generator did not make

    @property
    def choice(self) -> str:
        """The patient's value in the page's list of patients."""
        if self.generated is None:
            return "file"
        return "mystery" if self.is_mystery else self.generated.case

    @property
    def has_lung_case(self) -> bool:
        return bool(self.generated and self.generated.case in LUNG_CASES)

    @property
    def first_site(self) -> Site:
        """Where the chestpiece is when the demo starts."""
        if self.has_lung_case:
            return "lower right"
        best = self.generated.best_site if self.generated else None
        return best or "aortic"


def of_case(case: str, bpm: float | None = None, seed: int = 0) -> DemoPatient:
    """A patient with one of the generator's cases. Each site's sound is generated when it is first needed."""
    generated = SyntheticPatient(case, bpm or usual_bpm(case), seed, _LOOP_S)

    @cache
    def chest_at(site: Site) -> Chest:
        sound, ecg = generated.heard_at(site)
        return Chest(sound, SOUND_RATE_HZ, ecg)

    return DemoPatient(chest_at, generated)


def mystery() -> DemoPatient:
    """A patient with a random case, which the user is to identify by ear."""
    question = quiz.questions(random.randrange(2**31))[0]
    return replace(of_case(question.case, question.bpm, question.seed), is_mystery=True)


def of_file(source: SoundSource, name: str) -> DemoPatient:
    """A patient who has the sound of one file at every site."""
    _refuse_if_too_long(name, source.sound.duration_s or 0.0)
    clip = whole_clip(source)
    _refuse_if_too_long(name, len(clip.sound) / clip.rate_hz)  # not every file states its length
    if len(clip.sound) < clip.rate_hz:
        raise StethoError(words.FILE_TOO_SHORT(name=name))
    sound = soxr.resample(clip.sound, clip.rate_hz, SOUND_RATE_HZ)
    chest = Chest(sound, SOUND_RATE_HZ, clip.ecg, clip.ecg_rate_hz).levelled()
    return DemoPatient(lambda site: chest, file_name=name, is_synthetic=source.synthetic)


def _refuse_if_too_long(name: str, duration_s: float) -> None:
    if duration_s > 60 * MAX_FILE_MINUTES:
        raise StethoError(words.FILE_TOO_LONG(name=name, minutes=MAX_FILE_MINUTES))
