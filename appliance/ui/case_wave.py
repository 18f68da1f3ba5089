"""Builds the annotated wave of a teaching case.

The annotations come from the generator's ground truth and never from the analysis, which could be wrong.
"""

import math
from functools import lru_cache

from appliance.generator.annotations import TrueAnnotation
from appliance.generator.cases import LOOP_S, LUNG_CASES, RHYTHM_CASES, usual_bpm
from appliance.generator.heart import annotations_of
from appliance.generator.lungs import shown_annotations
from appliance.text import teaching as words
from appliance.ui.effects import PlayCase
from appliance.ui.screen.canvas import WIDTH
from appliance.ui.screen.trace import SLICE_S, Trace
from appliance.ui.screen.wave import Annotation, Wave, sound_wave

_ZOOM = 2  # slices per column: 2 s across the screen, which separates a click from the sounds beside it
_ZOOM_BY_CASE = dict.fromkeys(RHYTHM_CASES, 3) | dict.fromkeys(LUNG_CASES, 4)
# These kinds of sound are annotated with a tick, and all others with a line.
_BRIEF_KINDS = ("S3", "S4", "split", "snap", "click")


@lru_cache(maxsize=1)
def _loop(effect: PlayCase) -> tuple[tuple[TrueAnnotation, ...], float, bool]:
    """Return the true sounds of one loop, its length in seconds, and whether each beat has several annotations."""
    truth, loop_s = annotations_of(
        effect.case, bpm=effect.bpm or usual_bpm(effect.case), seconds=LOOP_S, seed=effect.seed
    )
    crowded = effect.case not in LUNG_CASES and len({sound.kind for sound in truth} - {"S1", "S2"}) > 1
    return tuple(shown_annotations(truth)), loop_s, crowded


def case_wave(effect: PlayCase, position_s: float, trace: Trace) -> Wave:
    """Return the annotated wave of the case that is playing. `trace` ends `position_s` after playing began."""
    truth, loop_s, crowded = _loop(effect)
    zoom = _ZOOM_BY_CASE.get(effect.case, _ZOOM)
    column_s = zoom * SLICE_S
    wave = sound_wave(trace, zoom=zoom)
    loops_played = int(position_s // loop_s)
    heart_sounds, annotations = [], []
    for loop in range(max(loops_played - 1, 0), loops_played + 1):  # the end of the last loop may still be in sight
        loop_column = (trace.end_s - position_s + loop_s * loop - wave.left_s) / column_s
        for sound in truth:
            left, right = loop_column + sound.start / column_s, loop_column + sound.end / column_s
            if right < 0 or left >= WIDTH:
                continue
            if sound.kind in ("S1", "S2"):
                heart_sounds.append((int((left + right) // 2), sound.kind))
                continue
            # Where two names do not fit in a beat, odd beats name the murmur and even beats name the other sound.
            is_named = not crowded or (sound.kind == "murmur") == bool(sound.beat % 2)
            name = words.annotation(sound.kind) if is_named else ""
            annotations.append(Annotation(math.floor(left), math.floor(right), name, sound.kind not in _BRIEF_KINDS))
    is_annotated = any(sound.kind not in ("S1", "S2") for sound in truth)
    in_sight = tuple((column, kind) for column, kind in heart_sounds if 0 <= column < WIDTH)
    return Wave(wave.outline, in_sight, wave.left_s, tuple(annotations) if is_annotated else None)
