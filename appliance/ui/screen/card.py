"""Draws a patient's number in large digits, alone or as a card with text."""

from appliance.text import screens as words
from appliance.ui.screen.canvas import LINE, WIDTH, Canvas
from appliance.ui.screen.font import BIG, MEDIUM, SMALL, TINY, Font
from appliance.ui.screen.views import NumberCard

_TOP = TINY.height + 2
_MIN_HEADLINE_X = 36  # the headline begins no further left than this, however short the number is


def draw_large_number(canvas: Canvas, full_number: str, bottom: int) -> None:
    """Draw a number such as `12-BKXT` in the middle of the screen, with the kit's code in small letters."""
    number, dash, code = full_number.partition("-")
    code_width = SMALL.width(dash + code) + (3 if code else 0)
    font = _font(number, WIDTH - code_width)
    top = (bottom - BIG.height - LINE - 2) // 2
    canvas.text_centred(0, top, WIDTH, words.PATIENT())
    x = canvas.text((WIDTH - font.width(number) - code_width) // 2, top + LINE + 2, number, font)
    if code:
        canvas.text(x + 3, top + LINE + 2 + max(font.height - SMALL.height + 1, 0), dash + code)


def draw_card(canvas: Canvas, card: NumberCard, bottom: int, elapsed_s: float) -> None:
    """Draw the number at the left, the headline beside it, and as much of the label and the text as fits below."""
    number = str(card.number or "--")
    canvas.text(0, 0, f"{words.PATIENT()} {number}-{card.kit_id}" if card.kit_id else words.PATIENT(), TINY)
    canvas.text_right(WIDTH, 0, card.corner, TINY)
    x = max(canvas.text(0, _TOP, number, _font(number, WIDTH // 2)) + 5, _MIN_HEADLINE_X)
    width = WIDTH - x - 4
    lines = min(len(SMALL.wrap(card.headline, width)), 3)
    height = BIG.height + (2 if card.footer else 3)  # a footer leaves just enough room for two lines of text
    if card.emphasised:
        canvas.plate(x, _TOP - 1, WIDTH - x, height)
    canvas.paragraph(x + 2, _TOP + (height - lines * LINE) // 2, width, lines, card.headline, elapsed_s)
    y = _TOP + height + (0 if card.footer else 1)
    if card.footer:
        bottom -= TINY.height + 1
        canvas.text(0, bottom + 1, card.footer, TINY)
    if card.label and bottom - y >= 2 * LINE:
        canvas.paragraph(0, y, WIDTH, 1, card.label, elapsed_s)
        y += LINE
    if bottom - y + 1 >= LINE:
        canvas.paragraph(0, y, WIDTH, (bottom - y + 1) // LINE, card.text, elapsed_s)


def _font(number: str, room: int) -> Font:
    """Return the largest font in which the number is at most `room` pixels wide."""
    return next((font for font in (BIG, MEDIUM) if font.width(number) <= room), SMALL)
