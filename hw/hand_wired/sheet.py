"""Draws a schematic sheet by coordinates. Values come from the parts list, and GPIO numbers from the configuration."""

from collections.abc import Sequence
from itertools import pairwise

import schemdraw
import schemdraw.elements as elm
from schemdraw.segments import SegmentText

from hw import kit
from hw.hand_wired import pins

Point = tuple[float, float]
Pin = tuple[str, str, str]  # number, name, and the net that it joins ("" to wire it by hand)

NET_COLOUR = "#1a5fb4"
NOTE_COLOUR = "#555555"
_SYMBOLS = {
    "R": elm.ResistorIEC, "C": elm.Capacitor, "D": elm.LED, "SW": elm.Button,
    "BT": elm.BatteryCell,
}  # fmt: skip
_OPAMP_PINS = {"A": "1 2 3", "B": "7 6 5"}  # output, inverting and non-inverting
_ELECTROLYTIC = {"10u", "220u"}


class Sheet:
    """One schematic drawing, with its title at `at`."""

    def __init__(self, title: str, at: Point) -> None:
        self._drawing = schemdraw.Drawing(canvas="svg", show=False)
        self._drawing.config(fontsize=11, lw=1.4, bgcolor="white", font="DejaVu Sans, Verdana, sans-serif", margin=1.5)
        self._values = kit.values()
        self._wires = pins.wires()
        self.text(at, title, "left", size=17)

    def svg(self) -> bytes:
        return self._drawing.get_imagedata("svg")

    def add(self, element: elm.Element) -> elm.Element:
        return self._drawing.add(element)

    def text(self, at: Point, text: str, align: str = "center", colour: str = "black", size: float = 11) -> None:
        """Write text that is centred vertically on `at`.

        Lines are placed by baseline, which all SVG viewers agree on.
        """
        lines = text.split("\n")
        line_height = size / 28
        label = elm.Element().at(at).theta(0)
        for row, line in enumerate(lines):
            baseline = ((len(lines) - 1) / 2 - row - 0.28) * line_height
            label.segments.append(SegmentText((0, baseline), line, align=(align, "base"), color=colour, fontsize=size))
        self.add(label)

    def note(self, at: Point, text: str) -> None:
        self.text(at, text, "left", NOTE_COLOUR)

    def name(self, reference: str) -> str:
        return f"{reference} {self._values[reference]}"

    def wire(self, *points: Point, colour: str = "black", width: float = 1.4) -> None:
        for start, end in pairwise(points):
            self.add(elm.Line().at(start).to(end).color(colour).linewidth(width))

    def dots(self, *points: Point) -> None:
        for point in points:
            self.add(elm.Dot().at(point))

    def ground(self, *points: Point) -> None:
        for point in points:
            self.add(elm.Ground().at(point).theta(0))

    def net(self, at: Point, name: str, side: str) -> None:
        """End a wire in a net name. Ends with the same name are joined, on any sheet."""
        if name in self._wires:
            name = f"GPIO {self._wires[name].gpio} {name}"
        dx, dy, align = {
            "left": (-0.25, 0, "right"), "right": (0.25, 0, "left"),
            "up": (0, 0.4, "center"), "down": (0, -0.4, "center"),
        }[side]  # fmt: skip
        self.add(elm.Dot(open=True).at(at).color(NET_COLOUR))
        self.text((at[0] + dx, at[1] + dy), name, align, NET_COLOUR)

    def part(self, reference: str, start: Point, end: Point, *, below: bool = False) -> None:
        """Draw a part with two leads. A polarised part has its positive lead at `start`."""
        if self._values[reference] in _ELECTROLYTIC:
            symbol = elm.Capacitor2(polar=True)
        else:
            symbol = _SYMBOLS[reference.rstrip("0123456789")]()
        self.add(symbol.endpoints(start, end))
        x, y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
        if start[0] == end[0]:
            self.text((x + 0.45, y), f"{reference}\n{self._values[reference]}", "left")
        else:
            self.text((x, y + (-0.6 if below else 0.75)), self.name(reference))

    def opamp(self, section: str, plus: Point) -> tuple[Point, Point]:
        """Draw an op-amp. Returns its inverting input (1 below `plus`) and its output (3 to the right, 0.5 below)."""
        x, y = plus
        minus, out = (x, y - 1), (x + 3, y - 0.5)
        self.wire((x + 0.6, y + 0.5), (x + 2.4, y - 0.5), (x + 0.6, y - 1.5), (x + 0.6, y + 0.5))
        for start in (plus, minus, (x + 2.4, y - 0.5)):
            self.wire(start, (start[0] + 0.6, start[1]))
        self.text((x + 0.85, y), "+")
        self.text((x + 0.85, y - 1), "\N{MINUS SIGN}")
        self.text((x + 1.45, y - 0.5), section, size=10)
        self.text((x + 1.5, y - 1.35), self._values[section[:-1]], "left", size=9)
        places = ((x + 2.6, y - 0.28), (x + 0.3, y - 0.78), (x + 0.3, y + 0.22))
        for number, at in zip(_OPAMP_PINS[section[-1]].split(), places, strict=True):
            self.text(at, number, size=8)
        return minus, out

    def follower(self, section: str, plus: Point) -> Point:
        """Draw an op-amp that is wired as a voltage follower, and return its output."""
        minus, out = self.opamp(section, plus)
        self.wire(minus, (minus[0], minus[1] - 0.9), (out[0], minus[1] - 0.9), out)
        self.dots(out)
        return out

    def box(self, corner: Point, width: float, height: float) -> None:
        x, y = corner
        self.wire((x, y), (x + width, y), (x + width, y - height), (x, y - height), (x, y))

    def chip(
        self, reference: str, corner: Point, left: Sequence[Pin | None], right: Sequence[Pin | None], width: float = 3.4
    ) -> dict[str, Point]:
        """Draw a box with pins, with its top left at `corner`. Returns the end of each pin, by the pin's name."""
        x, top = corner
        self.box(corner, width, 0.7 * (max(len(left), len(right)) + 1))
        self.text((x + width / 2, top + 0.4), self.name(reference))
        ends = {}
        for column, edge, out, side in ((left, x, -1, "left"), (right, x + width, 1, "right")):
            for row, pin in enumerate(column, 1):
                if pin is None:
                    continue
                number, name, net = pin
                y = top - 0.7 * row
                ends[name] = (edge + 0.8 * out, y)
                self.wire((edge, y), ends[name])
                self.text((edge - 0.15 * out, y), name, side, size=10)
                if number:
                    self.text((edge + 0.35 * out, y + 0.2), number, size=8)
                if net:
                    self.net(ends[name], net, side)
        return ends
