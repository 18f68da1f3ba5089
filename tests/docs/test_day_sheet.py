import subprocess

import numpy as np
import pytest
from PIL import Image

from appliance.settings.config import LANGUAGES
from appliance.text.phrase import using_language
from tests.docs.day_sheet import FOLDER, STEPS, picture, with_screen_words, words_of

pytestmark = pytest.mark.parametrize("language", LANGUAGES)


def without_spaces(text):
    return "".join(text.split())


def test_the_day_sheet_is_one_page_with_every_step_in_the_words_of_the_screen(language):
    printed = subprocess.check_output(["pdftotext", "-raw", FOLDER / f"{language}.pdf", "-"], encoding="utf-8")
    assert printed.count("\f") == 1, "the sheet must fit on one page"
    words = words_of(language)
    with using_language(language):
        for section in ("headings", "steps", "notes"):
            assert words[section].keys() == words_of("en")[section].keys()
            for text in words[section].values():
                expected = with_screen_words(text).striptags()
                assert without_spaces(expected) in without_spaces(printed), "run `make pictures`"


def test_the_day_sheet_shows_the_screens_as_the_kit_draws_them(language, tmp_path):
    subprocess.run(["pdfimages", "-png", FOLDER / f"{language}.pdf", tmp_path / "screen"], check=True)
    with using_language(language):
        for step, path in zip(STEPS, sorted(tmp_path.iterdir()), strict=True):
            with Image.open(path) as printed:
                is_current = np.array_equal(printed.convert("L"), picture(step).convert("L"))
            assert is_current, f"the picture of {step} is out of date: run `make pictures`"
