"""Bitmap fonts, read from the drawings in `fonts/`.

A font file has a line of description and then blocks, separated by empty lines. A block's first line names its glyphs,
and the lines below draw them side by side, with `#` for ink. A name that begins with a dotted circle is an accent.
"""

import re
import unicodedata
from functools import lru_cache
from importlib import resources

import numpy as np
from numpy.typing import NDArray

Bitmap = NDArray[np.bool_]

_UNKNOWN = "\N{REPLACEMENT CHARACTER}"
_WORD = re.compile(r"\S+(?:\N{NO-BREAK SPACE}\S+)*")  # French has a no-break space before a question mark
_SUBSTITUTES = {  # substitutes for characters that have no glyph
    "\N{LEFT SINGLE QUOTATION MARK}": "'",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "\N{LEFT DOUBLE QUOTATION MARK}": '"',
    "\N{RIGHT DOUBLE QUOTATION MARK}": '"',
    "\N{EN DASH}": "-",
    "\N{EM DASH}": "-",
    "\N{MINUS SIGN}": "-",
    "\N{MULTIPLICATION SIGN}": "x",
    "œ": "oe",
    "Œ": "OE",
    "«": '"',
    "»": '"',
}


def _drawings(name: str) -> dict[str, Bitmap]:
    """Read a file in `fonts/`, and return its bitmaps by name."""
    text = (resources.files("appliance.ui.screen") / "fonts" / f"{name}.txt").read_text(encoding="utf-8")
    drawings = {}
    for block in text.split("\n\n")[1:]:
        for label, *rows in zip(*(line.split() for line in block.splitlines()), strict=True):
            drawings[label] = np.array([list(row) for row in rows]) == "#"
    return drawings


class Font:
    """A proportional font. It composes accented letters, and draws an empty box for a character that it lacks."""

    def __init__(self, name: str, *, gap: int = 1, space: int = 2) -> None:
        glyphs = _drawings(name)
        self.height = len(glyphs["0"])
        self._accents = {label[1]: glyphs.pop(label) for label in list(glyphs) if label[0] == "\N{DOTTED CIRCLE}"}
        glyphs[" "] = np.zeros((self.height, space), bool)
        self._gap = gap
        blank = np.zeros((self.height, gap), bool)
        self._glyphs = {character: np.hstack((glyph, blank)) for character, glyph in glyphs.items()}
        # Most text stays the same from frame to frame.
        self.bitmap = lru_cache(maxsize=256)(self._bitmap)
        self.wrap = lru_cache(maxsize=64)(self._wrap)

    def width(self, text: str) -> int:
        return int(self.bitmap(text).shape[1])

    def _glyphs_for(self, character: str) -> list[Bitmap]:
        """Return the glyphs that stand for one character."""
        if character.isspace():
            character = " "
        if "a" not in self._glyphs:  # the font has only capitals
            character = character.upper()
        parts = unicodedata.normalize("NFKD", character)
        if character not in self._glyphs and parts[0] in self._glyphs and parts[1:] in self._accents:
            return [self._accented(parts[0], parts[1])]
        plain = "".join(part for part in parts if not unicodedata.combining(part))
        for spelling in (character, _SUBSTITUTES.get(character, plain)):
            # A few ligatures stand for whole phrases. The limit on the length keeps any character narrower than a line.
            if len(spelling) <= 3 and all(part in self._glyphs for part in spelling):
                return [self._glyphs[part] for part in spelling]
        return [self._glyphs[_UNKNOWN]]

    def _accented(self, letter: str, accent: str) -> Bitmap:
        """Compose a letter and its accent. To make room, the letter loses the rows most like their neighbours."""
        accent_glyph = self._accents[accent]
        glyph = self._glyphs[letter][:, : -self._gap]
        below = accent == "\N{COMBINING CEDILLA}"
        baseline = int(np.flatnonzero(self._glyphs["0"].any(axis=1))[-1]) + 1
        body = glyph[:baseline]
        descender = glyph[:0] if below else glyph[baseline:]
        room = self.height - len(accent_glyph) - len(descender)
        if letter in "aceinorsuyz" and not below:  # drop their blank top rows, and the dot of the i
            body = body[-room:]
        while len(body) > room:
            inner = body[1:-1]
            differences = (inner != body[2:]).sum(axis=1) + (inner != body[:-2]).sum(axis=1)
            body = np.delete(body, 1 + np.argmin(differences), axis=0)
        width = max(accent_glyph.shape[1], glyph.shape[1])
        centred = []
        for piece in (body, accent_glyph) if below else (accent_glyph, body, descender):
            spare = width - piece.shape[1]
            centred.append(np.pad(piece, ((0, 0), ((spare + 1) // 2, spare // 2 + self._gap))))
        return np.vstack(centred)

    def _bitmap(self, text: str) -> Bitmap:
        glyphs = [glyph for character in unicodedata.normalize("NFC", text) for glyph in self._glyphs_for(character)]
        return np.hstack(glyphs)[:, : -self._gap] if glyphs else np.zeros((self.height, 0), bool)

    def _wrap(self, text: str, width: int) -> tuple[str, ...]:
        """Break text into lines of at most `width` pixels. A word is broken only if it is too long for a line."""
        lines: list[str] = []
        for paragraph in text.splitlines():
            line = ""
            for word in _WORD.findall(paragraph):
                if self.width(joined := f"{line} {word}".lstrip()) <= width:
                    line = joined
                    continue
                if line:
                    lines.append(line)
                line = ""
                for character in word:
                    if line and self.width(line + character) > width:
                        # A path reads best when broken after a slash.
                        cut = line.rfind("/", 1) + 1 or len(line)
                        lines.append(line[:cut])
                        line = line[cut:]
                        if line and self.width(line + character) > width:
                            lines.append(line)
                            line = ""
                    line += character
            lines.append(line)
        return tuple(lines)


TINY = Font("tiny", space=1)
SMALL = Font("small")
MEDIUM = Font("medium")
BIG = Font("big", gap=2)
PICTURES = _drawings("pictures")
