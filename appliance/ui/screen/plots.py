"""Draws waves, their annotations and the averaged beat."""

from collections.abc import Iterable, Sequence

import numpy as np

from appliance.analysis.findings import Evidence
from appliance.text import screens as words
from appliance.ui.screen.canvas import HEIGHT, WIDTH, Canvas
from appliance.ui.screen.font import TINY
from appliance.ui.screen.wave import Annotation, Wave

NAMES_HEIGHT = TINY.height + 1  # a row of names, such as S1 and S2
_ANNOTATIONS_HEIGHT = NAMES_HEIGHT + 3
_EVIDENCE_RANGE_DB = 36.0  # an audible murmur is seldom more than this far below S1
_ROWS = np.arange(HEIGHT, dtype=np.float32)[:, None]
_CHEQUER = np.indices((HEIGHT, WIDTH)).sum(axis=0) % 2 == 0


def draw_wave(canvas: Canvas, wave: Wave, x: int, y: int, height: int) -> None:
    """Draw a wave, and its annotations if there is room, in a box whose top left corner is at (x, y)."""
    if wave.annotations is not None and height > 2 * _ANNOTATIONS_HEIGHT:  # a banner may have taken the room
        _draw_annotations(canvas, wave.annotations, y)
        y, height = y + _ANNOTATIONS_HEIGHT, height - _ANNOTATIONS_HEIGHT
    # An odd number of rows has a middle row, so that silence is a steady line.
    last = (height - 1) // 2 * 2
    bottom, top = np.rint(np.minimum(np.maximum(1 - wave.outline, 0), 1) * last)
    # Each column is extended to meet its left neighbour, so that a steep line is unbroken.
    top[1:], bottom[1:] = np.minimum(top[1:], bottom[:-1] + 1), np.maximum(bottom[1:], top[:-1] - 1)
    rows = _ROWS[: last + 1]
    canvas.pixels[y : y + last + 1, x : x + len(top)] = (rows >= top) & (rows <= bottom)


def _draw_annotations(canvas: Canvas, annotations: Sequence[Annotation], y: int) -> None:
    """Draw each annotation's name, above a line for a long sound or above a tick for a brief one."""
    names = []
    for annotation in annotations:
        middle = (annotation.left + annotation.right) // 2
        if annotation.is_span:
            canvas.pixels[y + NAMES_HEIGHT, max(annotation.left, 0) : max(annotation.right + 1, 0)] = True
        if 0 <= middle < WIDTH:
            if not annotation.is_span:
                canvas.pixels[y + NAMES_HEIGHT : y + _ANNOTATIONS_HEIGHT, middle] = True
            if annotation.name:
                names.append((middle, annotation.name))
    _draw_names(canvas, sorted(names), y)


def draw_heart_sound_names(canvas: Canvas, wave: Wave, y: int) -> None:
    """Write S1 and S2 under the wave, or just 1 and 2 if the heart is too fast for the full names to fit."""
    columns = [column for column, _ in wave.heart_sounds]
    cycles = sorted(later - earlier for earlier, later in zip(columns, columns[2:], strict=False))
    if cycles and cycles[len(cycles) // 2] < 2 * (TINY.width("S1") + 3):
        _draw_names(canvas, [(column, kind[1]) for column, kind in wave.heart_sounds], y, gap=1)
    else:
        _draw_names(canvas, wave.heart_sounds, y)


def _draw_names(canvas: Canvas, names: Iterable[tuple[int, str]], y: int, gap: int = 2) -> None:
    """Centre each name on its column, or leave it out if it would have to move by more than half its width."""
    free_x = 0
    for column, name in names:
        width = TINY.width(name)
        x = min(max(column - width // 2, free_x), WIDTH - width)
        if free_x <= x <= column:
            free_x = canvas.text(x, y, name, TINY) + gap


def draw_evidence(canvas: Canvas, evidence: Evidence, y: int, height: int) -> None:
    """Draw the energy across the averaged beat, with names underneath.

    A murmur is solid, S1 and S2 are grey, and the remainder is an outline.
    """

    def columns(span_s: tuple[float, float]) -> slice:
        left, right = (min(max(round(at_s / evidence.cycle_s * WIDTH), 0), WIDTH - 1) for at_s in span_s)
        return slice(left, right + 1)

    plot_height = height - NAMES_HEIGHT
    level_db = np.interp(np.arange(WIDTH), np.linspace(0, WIDTH - 1, len(evidence.level_db)), evidence.level_db)
    top = np.rint(np.minimum(np.maximum(level_db / -_EVIDENCE_RANGE_DB, 0), 1) * (plot_height - 1))
    under = _ROWS[:plot_height] >= top
    # The outline is the top pixel of each column, extended down to meet the lower of its neighbours.
    beside = np.concatenate((top[:1], top, top[-1:]))
    picture = under & (_ROWS[:plot_height] < np.maximum(np.maximum(beside[:-2], beside[2:]), top + 1))
    names = []
    for name, span_s in (("S1", evidence.s1_s), ("S2", evidence.s2_s)):
        span = columns(span_s)
        picture[:, span] |= under[:, span] & _CHEQUER[:plot_height, span]
        names.append(((span.start + span.stop) // 2, name))
    for span in map(columns, evidence.murmur_s):
        picture[:, span] = under[:, span]
        picture[-2:, span] = True  # so that even the faintest murmur shows its span
        middle = (span.start + span.stop) // 2
        room = min(middle, WIDTH - middle, *(abs(middle - column) - 6 for column, _ in names[:2]))
        whole, letter = (phrase() for phrase in words.MURMUR_ANNOTATIONS)
        names.append((middle, whole if 2 * room >= TINY.width(whole) else letter))
    canvas.pixels[y : y + plot_height] = picture
    _draw_names(canvas, sorted(names), y + plot_height + 1)
