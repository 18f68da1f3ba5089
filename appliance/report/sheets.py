"""Sheets of A4 to write and draw on. Places and sizes are in millimetres from the top left corner."""

from functools import cache
from itertools import accumulate, takewhile

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from appliance import __version__
from appliance.report.content import Report
from appliance.report.drawing import COLOURS
from appliance.report.section import shortened
from appliance.text import reports as words

WIDTH, HEIGHT, FOOTER_TOP = 210, 297, 270
FONT = "DejaVu Sans"  # comes with matplotlib
_MARGIN = 15
LINE = WIDTH - 2 * _MARGIN
BLANK = 8
_GUTTER = 10  # for the labels to the left of a plot
_MM_PER_POINT = 25.4 / 72
_LEADING = 1.35


class Sheets:
    """Lays things out downwards from `top`, and turns the page when it is full."""

    def __init__(self, report: Report) -> None:
        self.figures: list[Figure] = []
        self.top = 0.0
        self._report = report
        self.turn()

    def turn(self) -> None:
        self.figures.append(Figure(figsize=(WIDTH / 25.4, HEIGHT / 25.4)))
        self.top = FOOTER_TOP
        self.top += self.put(self._report.limits, size=6.5, colour="faint")
        title = shortened(f"{self._report.title} {self._report.label}".strip(), 50)
        self.put(
            f"{title} \u00b7 {words.PAGE(number=len(self.figures))} \u00b7 stetho {__version__}",
            size=6.5,
            colour="faint",
        )
        self.top = _MARGIN

    def need(self, height: float) -> None:
        if self.top + height > FOOTER_TOP - 2:
            self.turn()

    def put(
        self, text: str, left: float = 0, width: float = LINE, *, down: float = 0, size: float = 8.5,
        colour: str = "ink", bold: bool = False,
    ) -> float:  # fmt: skip
        """Write without moving on, and give the height that the text takes."""
        lines = _wrapped(text, width, size, bold)
        leading = _LEADING * size * _MM_PER_POINT
        for index, line in enumerate(lines):
            x, y = (_MARGIN + left) / WIDTH, 1 - (self.top + down + (index + 0.75) * leading) / HEIGHT
            self.figures[-1].text(x, y, line, size=size, color=COLOURS[colour], weight="bold" if bold else "normal")
        return len(lines) * leading

    def write(self, text: str, *, size: float = 8.5, colour: str = "ink", bold: bool = False) -> None:
        """A text that is longer than the room that is left goes on over the page."""
        for line in _wrapped(text, LINE, size, bold):
            self.need(height_of(line, size, bold=bold))
            self.top += self.put(line, size=size, colour=colour, bold=bold)
        self.top += 0.8

    def axes(
        self, height: float, left: float = 0, width: float = LINE, *, down: float = 0, gutter: float = _GUTTER
    ) -> Axes:
        x, y = (_MARGIN + left + gutter) / WIDTH, 1 - (self.top + down + height) / HEIGHT
        return self.figures[-1].add_axes((x, y, (width - gutter) / WIDTH, height / HEIGHT))

    def blank(self, label: str = "", left: float = 0, width: float = LINE) -> None:
        """A line to write on, `BLANK` below `top`."""
        self.put(label, left, width, down=BLANK - 4, size=7.5, colour="faint")
        across = [(_MARGIN + left + offset) / WIDTH for offset in (0, width)]
        self.figures[-1].add_artist(
            Line2D(across, [1 - (self.top + BLANK) / HEIGHT] * 2, color=COLOURS["faint"], linewidth=0.5)
        )


def height_of(text: str, size: float, width: float = LINE, *, bold: bool = False) -> float:
    return len(_wrapped(text, width, size, bold)) * _LEADING * size * _MM_PER_POINT


def _wrapped(text: str, width: float, size: float, bold: bool) -> list[str]:
    """At spaces, or within a word that is longer than a line."""
    # A letter that the font lacks would be an empty box. Its number at least says which it was.
    spelt = "".join(letter if _advance(letter, bold) is not None else f"[U+{ord(letter):04X}]" for letter in text)
    lines, rest = [], spelt.strip()
    while rest:
        reaches = accumulate(_advance(letter, bold) or 0 for letter in rest)
        fits = max(1, sum(1 for _ in takewhile(lambda reach: reach * size * _MM_PER_POINT <= width, reaches)))
        end = fits if fits == len(rest) or " " not in rest[: fits + 1] else rest.rindex(" ", 0, fits + 1)
        lines.append(rest[:end])
        rest = rest[end:].lstrip()
    return lines


@cache
def _advance(letter: str, bold: bool) -> float | None:
    """Its width as a share of the size, or None if the font lacks it."""
    wanted = font_manager.FontProperties(family=FONT, weight="bold" if bold else "normal")
    font = font_manager.get_font(font_manager.findfont(wanted))
    if not font.get_char_index(ord(letter)):
        return None
    font.set_size(100, 72)
    return float(font.load_char(ord(letter)).linearHoriAdvance) / 2**16 / 100
