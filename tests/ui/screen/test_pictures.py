"""Every screen, sent through the LCD's driver, matches its stored picture pixel for pixel."""

import numpy as np
import pytest
from PIL import Image

from appliance.devices.lcd import Lcd
from appliance.settings.config import Config
from appliance.sim.board import SimulatedBoard
from appliance.ui.screen.render import render
from tests.ui.screen.scenes import DOCS, NAMES, PICTURES, enlarged, in_manual, scene
from tests.ui.screen.spy import legible_text

REFRESH = "if that is meant, run `make pictures` and look at the new picture"


def stored(path):
    with Image.open(path) as picture:
        return picture.copy()


@pytest.fixture(scope="module")
def through_the_lcd():
    """Use one simulated LCD for all the screens, so that each picture must also replace the one before it."""
    with SimulatedBoard() as simulated:
        lcd = Lcd(simulated.board.open_lcd_spi, simulated.pins, Config(), simulated.board.clock)

        def show(picture):
            lcd.show(picture)
            return simulated.lcd.picture()

        yield show
        lcd.close()


@pytest.mark.parametrize("name", NAMES)
def test_the_lcd_shows_the_stored_picture(name, through_the_lcd):
    view = scene(name)
    assert legible_text(view)
    shown = through_the_lcd(render(view))
    assert np.array_equal(shown, stored(PICTURES / f"{name}.png")), f"{name} has changed: {REFRESH}"


def test_no_picture_is_stored_for_a_screen_that_is_gone():
    assert {path.stem for path in PICTURES.iterdir()} == set(NAMES)


def test_the_manual_shows_some_of_the_screens():
    """Otherwise the test of those pictures would have no cases."""
    assert in_manual()


@pytest.mark.parametrize("name", sorted(in_manual()))
def test_the_manual_shows_the_screens_as_they_are(name):
    assert np.array_equal(stored(DOCS / "images" / f"{name}.png"), enlarged(stored(PICTURES / f"{name}.png")))
