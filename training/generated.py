"""Turns the generator's hearts into labelled recordings. They cover rates and cases that the corpus lacks."""

import numpy as np

from appliance.analysis.features import RATE_HZ
from appliance.analysis.model import S1, S2
from appliance.generator.cases import FAST_CASES_BPM, HEART_CASES, MAX_BPM, MIN_BPM
from appliance.generator.heart import generate
from training.corpus import CorpusRecording
from training.draws import log_uniform

_HEARTS_PER_CASE = 60
# fast_hearts.py makes the fast ones, since it labels an S2 only where it is heard.
_CASES = [case for case in HEART_CASES if case not in FAST_CASES_BPM]
_FIRST_SEED = 1000  # the tests use low seeds, so they never use a heart that was trained on


def generated(seed: int) -> list[CorpusRecording]:
    rng, recordings = np.random.default_rng(seed), []
    for index, case in enumerate(_CASES * _HEARTS_PER_CASE):
        bpm = float(np.clip(log_uniform(rng, 0.9 * MIN_BPM, 1.15 * MAX_BPM), MIN_BPM, MAX_BPM))
        heart = generate(case, bpm=bpm, seconds=12, rate_hz=RATE_HZ, seed=_FIRST_SEED + index)
        rows = []
        for sound, following in zip(heart.sounds, heart.sounds[1:], strict=False):
            state = S1 if sound.kind == "S1" else S2
            rows += (sound.start * RATE_HZ, sound.end * RATE_HZ, state)
            rows += (sound.end * RATE_HZ, following.start * RATE_HZ, state + 1)
        phase, timing = (heart.murmur.phase, heart.murmur.timing) if heart.murmur else ("", "")
        sound, segments = heart.sound.astype(np.float32), np.reshape(rows, (-1, 3)).round().astype(int)
        recordings.append(
            CorpusRecording(
                "generated",
                sound,
                segments,
                systolic=phase in ("systolic", "both"),
                diastolic=phase in ("diastolic", "both"),
                timing="" if phase == "both" else timing,
                unclear=False,
            )
        )
    return recordings
