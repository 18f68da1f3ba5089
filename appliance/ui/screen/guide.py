"""Draws the screen that leads the user through an examination's sites."""

from appliance.text import screens as words
from appliance.ui.screen.canvas import LINE, WIDTH, Canvas
from appliance.ui.screen.font import PICTURES, TINY
from appliance.ui.screen.plots import draw_wave
from appliance.ui.screen.views import SiteGuide

# For each organ: the picture's name, the patient's sides at the left and right of it, and each site's (x, y).
_PICTURES = {
    "heart": ("chest", (words.RIGHT, words.LEFT), ((18, 19), (30, 19), (29, 33), (37, 38))),
    "lung": ("back", (words.LEFT, words.RIGHT), ((16, 12), (32, 12), (30, 25), (18, 25), (15, 38), (33, 38))),
}
GUIDE_COLUMNS = WIDTH - 53  # the width that is left beside the picture


def draw_guide(canvas: Canvas, guide: SiteGuide, bottom: int, elapsed_s: float) -> None:
    """Draw the chest or the back with its sites, and beside it an instruction or the progress at this site."""
    body, (side_at_left, side_at_right), positions = _PICTURES[guide.organ]
    canvas.stamp(0, 0, PICTURES[body][:bottom])
    canvas.text(2, 0, side_at_left(), TINY)
    canvas.text_right(47, 0, side_at_right(), TINY)
    width = TINY.width(guide.patient)
    canvas.fill(24 - width // 2 - 1, 0, width + 2, TINY.height + 1, ink=False)
    canvas.text(24 - width // 2, 0, guide.patient, TINY)
    for site, (x, y) in enumerate(positions):
        if site == guide.site:
            picture = PICTURES["aim" if guide.share is None else "here"]
        else:
            picture = PICTURES["done" if guide.done[site] else "site"]
        height, width = picture.shape
        x, y = x - width // 2, y - height // 2
        canvas.fill(x, y, width, height, ink=False)
        canvas.stamp(x, y, picture)
    x = WIDTH - GUIDE_COLUMNS
    canvas.plate(x, 0, GUIDE_COLUMNS, 10)
    canvas.text(x + 2, 1, guide.title)
    canvas.text_right(WIDTH - 2, 2, f"{guide.site + 1}/{len(guide.done)}", TINY)
    if guide.share is None or guide.sound is None:
        canvas.paragraph(x, 12, GUIDE_COLUMNS, (bottom - 11) // LINE, guide.text, elapsed_s)
        return
    right = canvas.text_right(WIDTH, 13, str(guide.rate_bpm)) - 3 if guide.rate_bpm else WIDTH
    canvas.paragraph(x, 13, right - x, 1, guide.text, elapsed_s)
    canvas.bar(x, 23, GUIDE_COLUMNS, 7, guide.share)
    draw_wave(canvas, guide.sound, x, 32, bottom - 33)
