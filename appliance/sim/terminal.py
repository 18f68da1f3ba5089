"""The simulated device in a terminal: its LCD and LEDs drawn in text, and keys for its buttons."""

import os
import select
import shutil
import sys
import termios
import tty
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Self

import numpy as np
from PIL.Image import Image

from appliance.constants import BUTTONS, Button
from appliance.sim import screen_queries
from appliance.sim.board import SimulatedBoard
from appliance.text import demo as words
from appliance.text import screens as screen_words
from appliance.text.phrase import using_language
from appliance.ui.state import State

_TAP_S, _HOLD_S = 0.08, 0.8
# For each key, its button and how long that is held. Each string has a key for each of the four buttons.
_KEYS: dict[str, tuple[Button, float]] = {
    **{key: (button, _TAP_S) for keys in ("1234", "b+-r", "b=_\n") for key, button in zip(keys, BUTTONS, strict=True)},
    "m": ("band", _HOLD_S),
}
_NOTICED_S = 5.0  # after this long, the kit has noticed that the chestpiece was put back
_PANEL = "\x1b[38;5;233;48;5;{}m"  # near-black ink on the given background, from the terminal's 256 colours
_LIT, _DIMMED = 193, 108  # the background when the backlight is bright, and when it is not
_PLAIN = "\x1b[0m"
# The ways to draw pixels as text, largest first: half blocks, quadrants and Braille. Each has the bit weights of the
# pixels in one character cell, and the character for each sum of weights.
_CELLS = (
    (np.array([[1], [2]]), " ▀▄█"),
    (np.array([[1, 2], [4, 8]]), " ▘▝▀▖▌▞▛▗▚▐▜▄▙▟█"),
    (np.array([[1, 8], [2, 16], [4, 32], [64, 128]]), "".join(map(chr, range(0x2800, 0x2900)))),
)
_LINES_BELOW, _NOTE_LINES = 6, 3  # the lines of text below the LCD, and how many of them are for messages


def as_text(picture: Image, columns: int, lines: int) -> list[str]:
    """Draw the picture as lines of text, at the largest size that fits."""
    pixels = np.asarray(picture)
    height, width = pixels.shape
    fitting = (
        (weights, characters)
        for weights, characters in _CELLS
        if height // weights.shape[0] <= lines and width // weights.shape[1] <= columns
    )
    weights, characters = next(fitting, _CELLS[-1])
    cell_height, cell_width = weights.shape
    cells = pixels.reshape(-1, cell_height, width // cell_width, cell_width)
    return ["".join(characters[code] for code in row) for row in np.einsum("iajb,ab->ij", cells, weights).tolist()]


def _key_hints(state: State) -> str:
    """What each key does on the present screen. The key m holds the first button down."""
    keys = screen_queries.keys(state)
    hints = {str(number): key.label for number, key in enumerate(keys, 1)}
    hints |= {"m": keys[0].hold_label, "l": words.LIFT_KEY(), "q": words.QUIT_KEY()}
    return "   ".join(f"{key} {label}" for key, label in hints.items() if label)


class Terminal:
    """Takes over the terminal, as a context manager, to show the simulated board and read keys for its buttons."""

    def __init__(self, board: SimulatedBoard, quit_: Callable[[], None]) -> None:
        self._board, self._quit = board, quit_
        self._release_at_s: dict[Button, float] = {}  # for each button that is down
        self._typed: list[str] = []
        self._shown: list[str] = []
        self._size = os.terminal_size((0, 0))
        self._moved_s = float("-inf")  # when the chestpiece was last lifted or put back

    def __enter__(self) -> Self:
        self._modes = termios.tcgetattr(sys.stdin)
        tty.setcbreak(sys.stdin)
        self._write("\x1b[?1049h\x1b[?25l\x1b[?7l")  # alternate screen, no cursor, no wrapping
        return self

    def __exit__(self, *_: object) -> None:
        self._write("\x1b[?7h\x1b[?25h\x1b[?1049l")
        with suppress(termios.error):  # the terminal has closed
            termios.tcsetattr(sys.stdin, termios.TCSAFLUSH, self._modes)

    def update(self, state: State, notes: Sequence[str]) -> None:
        """Handle any keys, and redraw the lines that have changed."""
        self._follow_keys()
        board, size = self._board, shutil.get_terminal_size()
        colour = _PANEL.format(_LIT if board.level("lcd_backlight") > 0.5 else _DIMMED)
        rows = as_text(board.lcd.picture(), size.columns - 2, size.lines - _LINES_BELOW)
        with using_language(state.settings.language):
            below = [_key_hints(state), self._lamps(), f"\x1b[1m{self._prompt(state)}{_PLAIN}", *notes[-_NOTE_LINES:]]
        lines = [*(f"{colour} {row} {_PLAIN}" for row in rows), *below]
        if size != self._size:
            self._size, self._shown = size, []
            self._write("\x1b[2J")
        changed = (
            f"\x1b[{number + 1};1H{line}\x1b[K"
            for number, line in enumerate(lines[: size.lines])
            if self._shown[number : number + 1] != [line]
        )
        self._write("".join(changed))
        self._shown = lines

    def _lamps(self) -> str:
        beat, status = ("●" if self._board.level(led) else "○" for led in ("led_beat", "led_status"))
        return f"\x1b[31m{beat}{_PLAIN} {words.BEAT_LIGHT()}  \x1b[32m{status}{_PLAIN} {words.STATUS_LIGHT()}"

    def _prompt(self, state: State) -> str:
        if self._board.wires["lifted"]:
            return words.PUT_BACK_BY_KEY()
        if screen_queries.awaits_start(state):
            return words.START_BY_KEY(start=screen_words.START())
        if screen_queries.awaits_contact(state) and state.now_s - self._moved_s > _NOTICED_S:
            return words.LIFT_BY_KEY()
        return ""

    def _follow_keys(self) -> None:
        board, now_s = self._board, self._board.board.clock.now()
        if select.select([sys.stdin], [], [], 0)[0]:
            typed = os.read(sys.stdin.fileno(), 64).decode(errors="ignore").lower()
            if not typed.startswith("\x1b"):  # the escape sequences of arrow keys and the like are ignored
                self._typed += typed or "q"  # the end of the input quits
            del self._typed[8:]  # a held key repeats faster than a button can be tapped
        for button, until_s in list(self._release_at_s.items()):
            if now_s >= until_s:
                board.release(button)
                del self._release_at_s[button]
        if self._typed and not self._release_at_s:
            key = self._typed.pop(0)
            if key == "q":
                self._quit()
            elif key == "l":
                board.wires["lifted"] = not board.wires["lifted"]
                self._moved_s = now_s
            elif key in _KEYS:
                button, held_s = _KEYS[key]
                board.press(button)
                self._release_at_s[button] = now_s + held_s

    def _write(self, text: str) -> None:
        with suppress(OSError):
            sys.stdout.buffer.write(text.encode())
            sys.stdout.buffer.flush()
