"""Sheets of A4 to write and draw on.

Positions are in millimetres from the top left corner, and type sizes in points.
"""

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
TEXT_WIDTH = WIDTH - 2 * _MARGIN
BLANK_HEIGHT = 8  # of a line to be filled in by hand
_GUTTER = 10  # for the labels to the left of a plot
_MM_PER_POINT = 25.4 / 72
_LEADING = 1.35  # the distance between lines, as a multiple of the type size


class Sheets:
    """Lays out text and plots downwards from `top`, and begins a new page when one is full."""

    def __init__(self, report: Report) -> None:
        self.figures: list[Figure] = []
        self.top = 0.0
        self._report = report
        self.new_page()

    def new_page(self) -> None:
        """Begin a page, and write its footer."""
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

    def ensure_room(self, height: float) -> None:
        """Begin a new page unless this one has `height` left."""
        if self.top + height > FOOTER_TOP - 2:
            self.new_page()

    def put(
        self, text: str, left: float = 0, width: float = TEXT_WIDTH, *, down: float = 0, size: float = 8.5,
        colour: str = "ink", bold: bool = False,
    ) -> float:  # fmt: skip
        """Write text at `down` below `top`, without moving `top`, and return the text's height."""
        lines = _wrapped(text, width, size, bold)
        leading = _LEADING * size * _MM_PER_POINT
        for index, line in enumerate(lines):
            x, y = (_MARGIN + left) / WIDTH, 1 - (self.top + down + (index + 0.75) * leading) / HEIGHT
            self.figures[-1].text(x, y, line, size=size, color=COLOURS[colour], weight="bold" if bold else "normal")
        return len(lines) * leading

    def write(self, text: str, *, size: float = 8.5, colour: str = "ink", bold: bool = False) -> None:
        """Write a paragraph and move `top` below it. The paragraph continues on a new page if necessary."""
        for line in _wrapped(text, TEXT_WIDTH, size, bold):
            self.ensure_room(height_of(line, size, bold=bold))
            self.top += self.put(line, size=size, colour=colour, bold=bold)
        self.top += 0.8

    def axes(
        self, height: float, left: float = 0, width: float = TEXT_WIDTH, *, down: float = 0, gutter: float = _GUTTER
    ) -> Axes:
        """Return axes for a plot at `down` below `top`, without moving `top`."""
        x, y = (_MARGIN + left + gutter) / WIDTH, 1 - (self.top + down + height) / HEIGHT
        return self.figures[-1].add_axes((x, y, (width - gutter) / WIDTH, height / HEIGHT))

    def blank(self, label: str = "", left: float = 0, width: float = TEXT_WIDTH) -> None:
        """Draw a labelled line to be filled in by hand, `BLANK_HEIGHT` below `top`."""
        self.put(label, left, width, down=BLANK_HEIGHT - 4, size=7.5, colour="faint")
        across = [(_MARGIN + left + offset) / WIDTH for offset in (0, width)]
        self.figures[-1].add_artist(
            Line2D(across, [1 - (self.top + BLANK_HEIGHT) / HEIGHT] * 2, color=COLOURS["faint"], linewidth=0.5)
        )


def height_of(text: str, size: float, width: float = TEXT_WIDTH, *, bold: bool = False) -> float:
    return len(_wrapped(text, width, size, bold)) * _LEADING * size * _MM_PER_POINT


def _wrapped(text: str, width: float, size: float, bold: bool) -> list[str]:
    """Break text into lines at spaces, or within a word that is longer than a line."""
    # A letter that the font lacks would be an empty box. Its code point at least says which letter it was.
    spelt = "".join(letter if _advance(letter, bold) is not None else f"[U+{ord(letter):04X}]" for letter in text)
    lines, remaining = [], spelt.strip()
    while remaining:
        right_edges = accumulate(_advance(letter, bold) or 0 for letter in remaining)
        fitting = takewhile(lambda edge: edge * size * _MM_PER_POINT <= width, right_edges)
        end = max(1, len(list(fitting)))
        if end < len(remaining) and " " in remaining[: end + 1]:
            end = remaining.rindex(" ", 0, end + 1)
        lines.append(remaining[:end])
        remaining = remaining[end:].lstrip()
    return lines


@cache
def _advance(letter: str, bold: bool) -> float | None:
    """Return a letter's width as a share of the type size, or None if the font lacks the letter."""
    wanted = font_manager.FontProperties(family=FONT, weight="bold" if bold else "normal")
    font = font_manager.get_font(font_manager.findfont(wanted))
    if not font.get_char_index(ord(letter)):
        return None
    font.set_size(100, 72)
    return float(font.load_char(ord(letter)).linearHoriAdvance) / 2**16 / 100  # FreeType's 16.16 fixed point
