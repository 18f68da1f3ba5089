"""Renders the page's HTML, and lists the scripts and styles that it loads."""

from pathlib import Path

import jinja2

from appliance.constants import BUTTONS, Site
from appliance.devices.alsa import RATE_HZ
from appliance.generator.cases import HEART_CASES, LUNG_CASES
from appliance.report.captions import site_name
from appliance.settings.config import LANGUAGES
from appliance.sim.browser import upload
from appliance.sim.browser.room import NOISE_RMS
from appliance.text import demo as words
from appliance.text import screens as screen_words
from appliance.text import teaching as teaching_words
from appliance.text.phrase import current_language, using_language

_FOLDER = Path(__file__).with_name("page")
ASSET_TYPES = {".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8"}
ASSETS = {f"/{file.name}": file for file in _FOLDER.iterdir() if file.suffix in ASSET_TYPES}

# Positions are in the units of page/bodies.svg. The chest's midline is at x = 40, and the back's is at x = 120.
_WIDTH, _HEIGHT = 160, 100
_SITE_POSITIONS: dict[Site, tuple[int, int]] = {
    "aortic": (32, 35),
    "pulmonary": (48, 35),
    "tricuspid": (46, 54),
    "mitral": (59, 63),
    "upper left": (106, 27),
    "upper right": (134, 27),
    "middle left": (112, 49),
    "middle right": (128, 49),
    "lower left": (105, 72),
    "lower right": (135, 72),
}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(_FOLDER), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
)


def page() -> str:
    """Renders the page in the language that the caller has chosen with `using_language`."""
    return _TEMPLATES.get_template("index.html").render(
        words=words,
        screen_words=screen_words,
        case_names=teaching_words.CASES,
        case_groups={words.HEARTS(): HEART_CASES, screen_words.LUNGS(): LUNG_CASES},
        language=current_language(),
        languages={code: _own_name(code) for code in LANGUAGES},
        buttons=BUTTONS,
        sites=[
            (site, site_name(site), 100 * x / _WIDTH, 100 * y / _HEIGHT) for site, (x, y) in _SITE_POSITIONS.items()
        ],
        loudest_noise=len(NOISE_RMS) - 1,
        sound_rate_hz=RATE_HZ,
        upload=upload,
    )


def _own_name(language: str) -> str:
    """The name of a language in that language."""
    with using_language(language):
        return screen_words.OWN_LANGUAGE()
