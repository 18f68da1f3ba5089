"""The patients of the simulation, and simple models of the live analysis and the analysis of stored recordings."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from appliance.analysis.contact.break_log import LEAD_S, BreakLog
from appliance.analysis.findings import Findings, Murmur, Sound
from appliance.analysis.reading import Reading
from appliance.constants import SOUND_RATE_HZ

STEP_S = 0.5
STEP = round(STEP_S * SOUND_RATE_HZ)
NOBODY = 0
_JUDGED_S = 2.0  # a stored recording gets findings if it contains this much of a heart
WELL, NEAR_MISS, MURMUR = Murmur("absent", 0.02), Murmur("absent", 0.46), Murmur("present", 0.95, "systolic")


@dataclass(frozen=True)
class SimulatedHeart:
    """How a heart sounds during one contact."""

    bpm: float = 90.0
    murmur: Murmur = WELL


@dataclass(frozen=True)
class SimulatedChild:
    """A patient, whose murmur may be audible in only some contacts."""

    bpm: float
    murmurs: tuple[Murmur, ...]  # each contact has one of them; the loudest comes first

    @classmethod
    def any(cls, chance):
        """Draws a child at random. The hard case is a murmur that only a few of the contacts reveal."""
        murmurs = chance.choices(((WELL,), (MURMUR, *[WELL] * 7), (NEAR_MISS,)), (6, 5, 1))[0]
        return cls(chance.choices((90.0, 123.3, 150.0), (8, 1, 3))[0], murmurs)


def samples_of(folder):
    """Decodes a recording. Each pair of samples holds a patient's number and the step in which it was taken."""
    samples = np.fromfile(folder / "sound.wav", "<i2", offset=44).astype(int)
    return samples[0 : len(samples) - 1 : 2], samples[1::2]


def findings_for(folder, hearts):
    """Models the analysis of a stored recording. `hearts` maps each step to the heart that was heard, if any."""
    steps = samples_of(folder)[1]
    duration_s = 2 * len(steps) / SOUND_RATE_HZ
    counts = Counter(hearts[step] for step in np.unique(steps).tolist() if step in hearts)
    if not (heard := [heart for heart, count in counts.items() if count * STEP_S >= _JUDGED_S]):
        return Findings(reason="too noisy", murmur=Murmur(reason="too noisy"), quality=10, duration_s=duration_s)
    heart = max(heard, key=lambda candidate: candidate.murmur.probability)
    return Findings(heart.bpm, murmur=heart.murmur, quality=90, beat_count=10, duration_s=duration_s)


class LiveModel:
    """Models the live analysis. It lags by half a second as the real one does, and uses the real `BreakLog`."""

    def __init__(self, chance):
        self._chance, self._log, self._heard, self._since_s = chance, BreakLog(0.0), None, 0.0
        self._contact_s = self._lost_s = self._restarted_s = self._found_s = self._notices_at_s = 0.0
        self._rated = self._after_heart = False

    def restart(self, now_s):
        self._rated = self._after_heart = False
        self._contact_s = self._restarted_s = now_s

    def read(self, heard, now_s):
        """Returns the reading for one step.

        `heard` is a patient's number, "silence", "noise" or "rain". In rain, a lift sounds like a pause of the heart.
        """
        if heard != self._heard:
            self._lost_s = now_s - STEP_S if isinstance(self._heard, int) else self._lost_s
            if self._heard == "silence" and now_s - self._since_s > 1:  # it is late to notice a new sound
                self._notices_at_s = now_s + self._chance.choice((0, STEP_S))
            self._heard, self._since_s, self._found_s = heard, now_s - STEP_S, self._chance.choice((2.0, 2.5, 3.5))
        lasted_s, heart = now_s - max(self._since_s, self._restarted_s), isinstance(heard, int)
        if (heard == "silence" and now_s - self._since_s >= 1) or now_s < self._notices_at_s:
            self._rated = self._after_heart = False
            self._contact_s = now_s if heard == "silence" else self._contact_s
            self._log.hear_silence(now_s - 0.8 if heard == "silence" else self._since_s)
            return self._reading(reason="no contact")
        if heart and lasted_s >= self._found_s:
            self._rated = self._after_heart = True
        elif heart or lasted_s >= 1.5:
            self._rated = False
        if self._rated:
            last_s = now_s if heart else self._lost_s
            first_s = max(self._since_s, self._restarted_s) + LEAD_S if heart else last_s - 1
            self._log.hear_heart([first_s, last_s - 0.4])
            sounds, beats = (Sound("S2", last_s - 0.5, last_s - 0.4),), int(last_s - self._contact_s) * 2
            return self._reading(heart_rate_bpm=72.0, reason=None, sounds=sounds, clean_beats=beats)
        if self._after_heart and heard == "rain" and lasted_s >= 2:
            self._log.end("pause", self._lost_s)
        elif self._after_heart and heard == "noise":
            self._contact_s = max(self._contact_s, now_s - 1)
            self._log.end("no heart" if lasted_s >= 3 else "move", self._lost_s)
        self._log.hear_noise(now_s)
        return self._reading(reason="too short" if heart else "too noisy")

    def _reading(self, **fields):
        return Reading(**fields, contact_s=self._contact_s, breaks=self._log.breaks)
