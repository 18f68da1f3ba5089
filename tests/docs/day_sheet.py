"""`python -m tests.docs.day_sheet` writes the health worker's sheet for the day, as one PDF in each language.

The pictures and the names of the buttons come from the product itself, so they are what the kit shows in that language.
"""

import base64
import io
import tomllib
from pathlib import Path

import jinja2
from markupsafe import Markup

from appliance.settings.config import LANGUAGES
from appliance.text import screens
from appliance.text.phrase import Phrase, using_language
from appliance.ui.screen.render import render
from tests.demo.visitor import chromium
from tests.ui.screen.scenes import enlarged, scene

FOLDER = Path(__file__).resolve().parents[2] / "docs" / "day-sheet"
# Each row of the sheet has a heading and three steps. A step is named after the scene that pictures it.
ROWS = {
    "start": ("menu", "date", "patient"),
    "listen": ("exam-place", "exam-listen", "exam-next"),
    "outcome": ("outcome-flagged", "outcome-nothing", "outcome-incomplete"),
    "cases": ("exam-noisy", "outcome-rest", "outcome-more"),
    "evening": ("usb-offer", "usb-done", "switch-off"),
}
STEPS = [step for row in ROWS.values() for step in row]
BLACK_ON_WHITE = (255, 255, 255, 0, 0, 0)


def words_of(language):
    return tomllib.loads((FOLDER / f"{language}.toml").read_text(encoding="utf-8"))


def with_screen_words(text):
    """Replace each name in braces by the screen's words in the current language, in bold."""
    phrases = {name: phrase for name, phrase in vars(screens).items() if isinstance(phrase, Phrase)}
    used = {name: Markup("<b>{}</b>").format(phrase()) for name, phrase in phrases.items() if f"{{{name}}}" in text}
    return Markup.escape(text).format(**used)


def picture(step):
    """The screen of this step in the current language."""
    image = enlarged(render(scene(step)))
    image.putpalette(BLACK_ON_WHITE)
    return image


def as_data_url(image):
    file = io.BytesIO()
    image.save(file, "PNG")
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()


def sheet_html(language):
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(FOLDER), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.filters["with_screen_words"] = with_screen_words
    with using_language(language):
        pictures = {step: as_data_url(picture(step)) for step in STEPS}
        template = templates.get_template("sheet.html")
        return template.render(language=language, words=words_of(language), rows=ROWS, pictures=pictures)


def main():
    with chromium() as browser:
        page = browser.new_page()
        for language in LANGUAGES:
            page.set_content(sheet_html(language))
            page.pdf(path=FOLDER / f"{language}.pdf", prefer_css_page_size=True)


if __name__ == "__main__":
    main()
