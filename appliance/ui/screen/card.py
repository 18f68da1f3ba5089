"""A patient's number, large."""

from appliance.text import screens as words
from appliance.ui.screen.canvas import LINE, WIDTH, Canvas
from appliance.ui.screen.font import BIG, MEDIUM, SMALL, TINY, Font
from appliance.ui.screen.views import NumberCard

_TOP = TINY.height + 2
_LEAST_COLUMN = 36


def draw_large_number(canvas: Canvas, full_number: str, bottom: int) -> None:
    """The kit's code follows it in small letters."""
    number, dash, code = full_number.partition("-")
    code_width = SMALL.width(dash + code) + 3 * bool(code)
    font, top = _font(number, WIDTH - code_width), (bottom - BIG.height - LINE - 2) // 2
    canvas.text_centred(0, top, WIDTH, words.PATIENT())
    x = canvas.text((WIDTH - font.width(number) - code_width) // 2, top + LINE + 2, number, font)
    if code:
        canvas.text(x + 3, top + LINE + 2 + max(font.height - SMALL.height + 1, 0), dash + code)


def draw_card(canvas: Canvas, card: NumberCard, bottom: int, elapsed_s: float) -> None:
    number = str(card.number or "--")
    canvas.text(0, 0, f"{words.PATIENT()} {number}-{card.kit_id}" if card.kit_id else words.PATIENT(), TINY)
    canvas.text_right(WIDTH, 0, card.corner, TINY)
    x = max(canvas.text(0, _TOP, number, _font(number, WIDTH // 2)) + 5, _LEAST_COLUMN)
    width = WIDTH - x - 4
    lines = min(len(SMALL.wrap(card.headline, width)), 3)
    height = BIG.height + (2 if card.footer else 3)  # a footer leaves just enough room for two lines of text
    if card.stressed:
        canvas.plate(x, _TOP - 1, WIDTH - x, height)
    canvas.paragraph(x + 2, _TOP + (height - lines * LINE) // 2, width, lines, card.headline, elapsed_s)
    y = _TOP + height + (not card.footer)
    if card.footer:
        bottom -= TINY.height + 1
        canvas.text(0, bottom + 1, card.footer, TINY)
    if card.label and bottom - y >= 2 * LINE:
        canvas.paragraph(0, y, WIDTH, 1, card.label, elapsed_s)
        y += LINE
    if bottom - y + 1 >= LINE:
        canvas.paragraph(0, y, WIDTH, (bottom - y + 1) // LINE, card.text, elapsed_s)


def _font(number: str, room: int) -> Font:
    return next((font for font in (BIG, MEDIUM) if font.width(number) <= room), SMALL)
