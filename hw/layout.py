"""Reads the routed board from its KiCad file, without KiCad: the parts, their positions and the nets of their pads.

Positions are in mm from the board's lower left corner, seen from the front, with y upward.
"""

import math
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

BOARD_FILE = Path(__file__).parent / "kicad" / "stetho.kicad_pcb"

Point = tuple[float, float]
Node = list[Any]  # an S-expression: a keyword, and then strings and further nodes


@dataclass(frozen=True)
class Pad:
    """One pad of a component."""

    number: str
    at: Point
    net: str  # without the sheet's path; empty if the pad joins nothing
    function: str  # the pin's name in the schematic
    through: bool


@dataclass(frozen=True)
class Component:
    """One footprint on the board."""

    reference: str
    footprint: str
    fields: dict[str, str]
    at: Point
    on_back: bool
    bought: bool  # False for holes, test points and fiducials
    in_placement_file: bool  # False for the charger module, which is plugged in
    pads: tuple[Pad, ...]
    body: tuple[Point, Point]  # lower left and upper right

    @property
    def value(self) -> str:
        return self.fields["Value"]

    @property
    def centre(self) -> Point:
        (left, bottom), (right, top) = self.body
        return (left + right) / 2, (bottom + top) / 2

    @property
    def machine_placed(self) -> bool:
        """Whether the assembly house fits this part. It solders only the back, and no modules or through-hole parts."""
        return self.bought and self.on_back and self.in_placement_file and not all(pad.through for pad in self.pads)

    def pad(self, number: int | str) -> Pad:
        return next(pad for pad in self.pads if pad.number == str(number))


@dataclass(frozen=True)
class RoutedBoard:
    """The board's outline, and its parts by reference."""

    size: Point
    thickness: float
    parts: dict[str, Component]


@cache
def read(path: Path = BOARD_FILE) -> RoutedBoard:
    board = _parse(path.read_text(encoding="utf-8"))
    (left, top), (right, bottom) = _bounds(_drawn(board, "Edge.Cuts"))
    parts = [_part(node, (left, bottom)) for node in _all(board, "footprint")]
    thickness = float(_first(_first(board, "general"), "thickness")[1])
    return RoutedBoard((right - left, bottom - top), thickness, {part.reference: part for part in parts})


def _part(node: Node, corner: Point) -> Component:
    """Read a footprint. `corner` is the board's lower left corner in KiCad's coordinates."""
    x, y, *rotation = map(float, _first(node, "at")[1:])
    degrees = rotation[0] if rotation else 0.0
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))

    def placed(point: Point) -> Point:
        u, v = point
        return round(x + u * cos + v * sin - corner[0], 3), round(corner[1] - y + u * sin - v * cos, 3)

    pads = []
    for pad in _all(node, "pad"):
        net, function = (_first(pad, key)[-1] if _all(pad, key) else "" for key in ("net", "pinfunction"))
        name = "" if net.startswith("unconnected-") else net.rpartition("/")[2]
        _, number, kind, *_ = pad
        pads.append(Pad(number, placed(_point(_first(pad, "at"))), name, function, kind.endswith("thru_hole")))
    fields = {field[1]: field[2] for field in _all(node, "property")}
    return Component(
        reference=fields["Reference"],
        footprint=node[1].partition(":")[2],
        fields=fields,
        at=placed((0, 0)),
        on_back=_first(node, "layer")[1] == "B.Cu",
        bought="exclude_from_bom" not in _first(node, "attr"),
        in_placement_file="exclude_from_pos_files" not in _first(node, "attr"),
        pads=tuple(pads),
        body=_bounds([placed(point) for point in _drawn(node, ".Fab") or [(0, 0)]]),
    )


def _drawn(node: Node, layer: str) -> list[Point]:
    """The ends and corners of what is drawn on a layer."""
    points = []
    for shape in _all(node, "gr_line", "fp_line", "fp_rect", "fp_poly"):
        if _first(shape, "layer")[1].endswith(layer):
            corners = [corner for outline in _all(shape, "pts") for corner in _all(outline, "xy")]
            points += map(_point, _all(shape, "start", "end") + corners)
    return points


def _bounds(points: list[Point]) -> tuple[Point, Point]:
    xs, ys = zip(*points, strict=True)
    return (min(xs), min(ys)), (max(xs), max(ys))


def _point(node: Node) -> Point:
    return float(node[1]), float(node[2])


def _all(node: Node, *keys: str) -> list[Node]:
    """The children of a node that begin with one of these keywords."""
    return [child for child in node if isinstance(child, list) and child[0] in keys]


def _first(node: Node, key: str) -> Node:
    return _all(node, key)[0]


def _parse(text: str) -> Node:
    """Parse a KiCad board file into nested lists."""
    open_nodes: list[Node] = [[]]
    for token in re.findall(r'"(?:[^"\\]|\\.)*"|[()]|[^\s()"]+', text):
        if token == "(":
            open_nodes.append([])
        elif token == ")":
            closed = open_nodes.pop()
            open_nodes[-1].append(closed)
        else:
            open_nodes[-1].append(token[1:-1] if token[0] == '"' else token)
    return _first(open_nodes[0], "kicad_pcb")
