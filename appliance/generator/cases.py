"""The names of the generator's cases, and the limits on its arguments. This module must not import numpy."""

import difflib
import re

from appliance.errors import StethoError

HEART_CASES = {
    "normal": "S1 and S2, with nothing between them",
    "aortic-stenosis": "harsh mid-systolic diamond, soft S2",
    "mitral-regurgitation": "blowing holosystolic murmur, soft S1",
    "mitral-stenosis": "loud S1, opening snap, diastolic rumble",
    "aortic-regurgitation": "high early diastolic decrescendo",
    "septal-defect": "loud, harsh holosystolic murmur",
    "split-s2": "S2 in two parts, aortic and then pulmonary",
    "s3": "low third sound, shortly after S2",
    "s4": "low fourth sound, just before S1",
    "atrial-fibrillation": "irregular beats, S1 of changing loudness",
    "stills-murmur": "innocent: a soft, musical hum early in systole",
    "patent-ductus": "continuous murmur, loudest around S2",
    "mitral-prolapse": "mid-systolic click, then a late murmur",
    "atrial-septal-defect": "wide, fixed split of S2, soft mid-systolic murmur",
    "extra-beats": "an early beat now and then, and a pause after it",
    "faint-s2": "a fast heart: S1 swells with the breath, S2 is faint",
}
LUNG_CASES = {
    "normal-breath": "a soft rush on breathing in, and less on breathing out",
    "wheeze": "a whistle all through a long breath out",
    "crackles": "fine crackles late in each breath in",
}
CASES = HEART_CASES | LUNG_CASES
RHYTHM_CASES = ("atrial-fibrillation", "extra-beats")  # these cases only show over several beats
LOOP_S = 20  # the length of the loop when the device plays a case
RESTING_BPM, FAST_CASES_BPM = 72, {"faint-s2": 165}

MIN_BPM, MAX_BPM = 30, 220
MIN_SECONDS, MAX_SECONDS = 1, 3600  # an hour of sound and ECG at 8 kHz takes 230 MB
MIN_SNR_DB, MAX_SNR_DB = -60, 120


def usual_bpm(case: str) -> int:
    """The heart rate that a case has unless another is asked for."""
    return FAST_CASES_BPM.get(case, RESTING_BPM)


def case_named(text: str) -> str:
    """The case that `text` names, in any letter case and with spaces or underscores in place of hyphens."""
    name = re.sub(r"[\s_-]+", "-", re.sub("['\u2019]", "", text.strip().lower()))
    if name in CASES:
        return name
    nearest = difflib.get_close_matches(name, CASES, n=1)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    raise StethoError(f"There is no case {text!r}.{hint} The cases are: {', '.join(CASES)}.")
