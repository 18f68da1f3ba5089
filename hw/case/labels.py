"""The symbols beside the two 3.5 mm sockets. They are the same in every language, and are centred on the origin."""

import math
from itertools import pairwise

from manifold3d import CrossSection, OpType

from hw.layout import Point

_STROKE = 0.8  # two lines of a 0.4 mm nozzle


def ecg() -> CrossSection:
    letter_e = [[(-2.6, 1.7), (-4.8, 1.7), (-4.8, -1.7), (-2.6, -1.7)], [(-4.8, 0), (-3, 0)]]
    letter_c = _arc((0.3, 0), 1.7, 55, 305)
    letter_g = [*_arc((4.3, 0), 1.7, 55, 350), (4.6, -0.3)]
    return _drawn([*letter_e, letter_c, letter_g]).translate((-0.6, 0))


def headphones() -> CrossSection:
    band = _drawn([_arc((0, -0.2), 2.3, 0, 180)])
    cups = _drawn([[(x, -0.5), (x, -1.7)] for x in (-2, 2)], width=1.6)
    return band + cups


def _arc(centre: Point, radius: float, start_degrees: int, end_degrees: int) -> list[Point]:
    angles = map(math.radians, range(start_degrees, end_degrees + 1, 5))
    return [(centre[0] + radius * math.cos(angle), centre[1] + radius * math.sin(angle)) for angle in angles]


def _drawn(lines: list[list[Point]], width: float = _STROKE) -> CrossSection:
    """The shape that a round pen of this width leaves along the lines."""
    dot = CrossSection.circle(width / 2, 16)
    strokes = [(dot.translate(start) + dot.translate(end)).hull() for line in lines for start, end in pairwise(line)]
    return CrossSection.batch_boolean(strokes, OpType.Add).simplify(0.02)
