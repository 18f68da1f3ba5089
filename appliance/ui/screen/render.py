"""Turns a `View` into the screen's pixels. A true pixel is ink."""

from collections.abc import Hashable
from functools import lru_cache
from typing import assert_never

from appliance.text import screens as words
from appliance.text.phrase import using_language
from appliance.ui.screen.canvas import HEIGHT, LINE, WIDTH, Canvas
from appliance.ui.screen.card import draw_card, draw_large_number
from appliance.ui.screen.font import MEDIUM, PICTURES, SMALL, TINY, Bitmap
from appliance.ui.screen.guide import draw_guide
from appliance.ui.screen.live import draw_live
from appliance.ui.screen.plots import NAMES_HEIGHT, draw_evidence, draw_heart_sound_names, draw_wave
from appliance.ui.screen.views import (
    LIST_ROWS,
    Banner,
    ButtonLabel,
    Choices,
    HeartResult,
    LiveBody,
    Message,
    NumberCard,
    SiteGuide,
    Splash,
    View,
    WaveBody,
)

_LABELS_HEIGHT = TINY.height + 2
_BANNER_HEIGHT = 11
_BODY_Y = 11  # the first row under a title


def render(view: View, cache: dict[Hashable, Bitmap] | None = None) -> Bitmap:
    """Return the picture of a view. Pass the same `cache` for every frame to save drawing what has not changed."""
    canvas = Canvas(cache)
    draw(canvas, view)
    return canvas.pixels


def draw(canvas: Canvas, view: View) -> None:
    with using_language(view.language):
        _draw_view(canvas, view)


def _draw_view(canvas: Canvas, view: View) -> None:
    bottom = HEIGHT
    if view.labels:
        bottom -= _LABELS_HEIGHT + 1
        canvas.stamp(0, bottom + 1, _labels(tuple(map(label_text, view.labels))))
    if view.banner:
        bottom -= _BANNER_HEIGHT
        _draw_banner(canvas, view.banner, bottom)
        bottom -= 1
    match body := view.body:
        case _ if view.large_number:
            draw_large_number(canvas, view.large_number, bottom)
        case NumberCard():
            draw_card(canvas, body, bottom, view.elapsed_s)
        case LiveBody():
            draw_live(canvas, body, bottom, view.elapsed_s)
        case WaveBody():
            _draw_wave_body(canvas, body, bottom, view.elapsed_s)
        case HeartResult():
            _draw_result(canvas, body, bottom, view.elapsed_s)
        case Choices():
            _draw_choices(canvas, body, bottom, view.elapsed_s)
        case Message():
            _draw_message(canvas, body, bottom, view.elapsed_s)
        case SiteGuide():
            draw_guide(canvas, body, bottom, view.elapsed_s)
        case Splash():
            _draw_splash(canvas, body)
        case _:
            assert_never(body)


def label_text(label: ButtonLabel) -> str:
    return words.WITH_HOLD(press=label.press, hold=label.hold) if label.hold else label.press


@lru_cache(maxsize=32)
def _labels(texts: tuple[str, ...]) -> Bitmap:
    """Draw a tab for each button. The tabs are equally wide, unless a long label needs room from the others."""
    canvas = Canvas()
    widths = [TINY.width(text) + 3 for text in texts]
    if sum(widths) + 2 * len(texts) <= WIDTH + 1:
        widths = [width + 2 for width in widths]
    while sum(widths) <= WIDTH:
        widths[widths.index(min(widths))] += 1
    x = 0
    for text, width in zip(texts, widths, strict=True):
        if text:
            canvas.plate(x, 0, width - 1, _LABELS_HEIGHT)
            canvas.text_centred(x, 1, width - 1, text, TINY)
        x += width
    return canvas.pixels[:_LABELS_HEIGHT]


def _draw_banner(canvas: Canvas, banner: Banner, y: int) -> None:
    canvas.frame(0, y, WIDTH, _BANNER_HEIGHT)
    if banner.share is None:
        canvas.paragraph(3, y + 2, WIDTH - 6, 1, banner.text, banner.elapsed_s)
    else:
        canvas.paragraph(3, y + 2, 56, 1, banner.text, banner.elapsed_s)
        canvas.bar(61, y + 2, WIDTH - 64, 7, banner.share)


def _draw_title(canvas: Canvas, title: str, corner: str, elapsed_s: float, emphasised: bool = False) -> None:
    """Draw the title with a line under it, or inverted if it is `emphasised`. `corner` is small text at its right."""
    inset = 2 if emphasised else 0
    if emphasised:
        canvas.plate(0, 0, WIDTH, 10)
    else:
        canvas.fill(0, 9, WIDTH, 1)
    right = canvas.text_right(WIDTH - inset, 2, corner, TINY) - 3 if corner else WIDTH - inset
    canvas.paragraph(inset, 1 if emphasised else 0, right - inset, 1, title, elapsed_s)


def _draw_wave_body(canvas: Canvas, body: WaveBody, bottom: int, elapsed_s: float) -> None:
    _draw_title(canvas, body.title, body.corner, elapsed_s, body.emphasised)
    y = _BODY_Y
    if body.span:
        left, right = (round(min(max(share, 0.0), 1.0) * WIDTH) for share in body.span)
        canvas.fill(left, 10, right - left, 2)
        y += 2
    if body.caption:
        canvas.paragraph(0, y + 1, WIDTH, 1, body.caption, elapsed_s)
        y += LINE + 2
    room = bottom - NAMES_HEIGHT - y
    if body.ecg:
        draw_wave(canvas, body.ecg, 0, y, room // 2 - 1)
        y, room = y + room // 2, room - room // 2
    draw_wave(canvas, body.sound, 0, y, room)
    draw_heart_sound_names(canvas, body.sound, bottom - TINY.height)


def _draw_result(canvas: Canvas, result: HeartResult, bottom: int, elapsed_s: float) -> None:
    _draw_title(canvas, result.title, result.corner, elapsed_s)
    x = canvas.text(0, _BODY_Y + 1, str(result.rate_bpm), MEDIUM) + 2
    x = canvas.text(x, _BODY_Y + 1 + MEDIUM.height - TINY.height, words.BPM(), TINY) + 6
    lines = (bottom - _BODY_Y) // LINE
    if result.evidence and result.evidence.level_db:
        lines = 2
        y = _BODY_Y + lines * LINE + 1
        draw_evidence(canvas, result.evidence, y, bottom - y)
    canvas.paragraph(x, _BODY_Y + 1, WIDTH - x, lines, result.text, elapsed_s)


def _draw_choices(canvas: Canvas, choices: Choices, bottom: int, elapsed_s: float) -> None:
    _draw_title(canvas, choices.title, choices.corner, elapsed_s)
    right = WIDTH
    room = bottom - _BODY_Y
    if choices.total > LIST_ROWS:  # draw a scroll bar
        right -= 4
        thumb = max(room * LIST_ROWS // choices.total, 4)
        canvas.pixels[_BODY_Y:bottom:2, WIDTH - 2] = True
        canvas.fill(WIDTH - 3, _BODY_Y + (room - thumb) * choices.cursor // (choices.total - 1), 3, thumb)
    # A banner leaves room for fewer rows. The row at the cursor always stays in sight.
    count = room // LINE
    skipped = max(choices.cursor - choices.first - count + 1, 0)
    rows = choices.rows[skipped : skipped + count]
    pitch = min(room // len(rows), LINE + 2)
    for index, row in enumerate(rows):
        y = _BODY_Y + index * pitch
        if choices.first + skipped + index == choices.cursor:
            canvas.plate(0, y, right, pitch)
        y += 2 if pitch > LINE + 1 else 1
        end = right - 2
        if row.rate:
            canvas.text_right(end, y, row.rate)
            end -= SMALL.width("000") + 3
        if row.value:
            end = canvas.text_right(end, y, row.value) - 3
        canvas.paragraph(2, y, end - 2, 1, row.text, elapsed_s)


def _draw_message(canvas: Canvas, message: Message, bottom: int, elapsed_s: float) -> None:
    if not message.title:
        canvas.paragraph(0, 1, WIDTH, bottom // LINE, message.text, elapsed_s)
        return
    _draw_title(canvas, message.title, message.corner, elapsed_s, message.emphasised)
    if message.share is not None:
        bottom -= 12
        canvas.bar(0, bottom + 1, WIDTH, 9, message.share)
    lines = (bottom - _BODY_Y) // LINE
    spare = max(lines - len(SMALL.wrap(message.text, WIDTH)), 0) * LINE
    canvas.paragraph(0, _BODY_Y + 1 + min(spare // 2, 4), WIDTH, lines, message.text, elapsed_s)


def _draw_splash(canvas: Canvas, splash: Splash) -> None:
    lines = SMALL.wrap(splash.name, WIDTH)[:LIST_ROWS]
    y = 2
    if len(lines) <= 2:  # a longer name takes the place of the logo
        word = SMALL.bitmap("stetho").repeat(2, axis=0).repeat(2, axis=1)
        heart = PICTURES["heart"]
        x = (WIDTH - heart.shape[1] - 5 - word.shape[1]) // 2
        canvas.stamp(x, 9, heart)
        canvas.stamp(x + heart.shape[1] + 5, 8, word)
        y = 28
    for row, line in enumerate(lines if splash.name != "stetho" else ()):
        canvas.text_centred(0, y + row * LINE, WIDTH, line)
    canvas.text_centred(0, 50, WIDTH, words.NOT_CERTIFIED(), TINY)
    canvas.text_centred(0, 58, WIDTH, splash.version, TINY)
