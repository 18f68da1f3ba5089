from contextlib import closing

import luma.lcd.device
import numpy as np
import pytest
from PIL import Image

from appliance.devices.lcd import Lcd
from appliance.settings.config import Config, DisplayConfig
from appliance.sim.board import SimulatedBoard
from appliance.sim.clock import SteppedClock
from appliance.sim.terminal import as_text

PIXELS = np.random.default_rng(0).random((64, 128)) < 0.5


@pytest.fixture
def driver():
    return "st7567"


@pytest.fixture
def simulated(driver):
    with SimulatedBoard(Config(display=DisplayConfig(driver)), clock=SteppedClock()) as board:
        yield board


def lcd_on(simulated, **display):
    board = simulated.board
    return closing(Lcd(board.open_lcd_spi, simulated.pins, Config(display=DisplayConfig(**display)), board.clock))


@pytest.mark.parametrize("driver", ["st7567", "uc1701x", "st7565"])
@pytest.mark.parametrize("upside_down", [False, True])
def test_the_panel_shows_the_picture_and_keeps_it(simulated, driver, upside_down):
    with lcd_on(simulated, driver=driver, upside_down=upside_down, contrast=40) as lcd:
        lcd.show(PIXELS)
    assert np.array_equal(simulated.lcd.picture(), PIXELS[::-1, ::-1] if upside_down else PIXELS)


@pytest.mark.parametrize("driver", ["st7567", "uc1701x"])
def test_lumas_own_frames_land_where_ours_do(simulated, driver):
    with lcd_on(simulated, driver=driver) as lcd:
        panel = getattr(luma.lcd.device, driver)(lcd._serial, backlight=lambda _: None)
        panel.persist = True
        panel.display(Image.fromarray(PIXELS))
    assert np.array_equal(simulated.lcd.picture(), PIXELS)


def test_only_changed_pages_are_sent(simulated):
    changed = PIXELS.copy()
    changed[20, 5] ^= True
    with lcd_on(simulated) as lcd:
        lcd.show(PIXELS)
        before = simulated.lcd.data_bytes
        lcd.show(changed)
    assert simulated.lcd.data_bytes - before == 128
    assert np.array_equal(simulated.lcd.picture(), changed)


@pytest.mark.parametrize("driver", ["st7567", "uc1701x", "st7565"])
def test_a_garbled_page_and_a_brown_out_are_repaired_within_30_frames(simulated, driver):
    with lcd_on(simulated, driver=driver) as lcd:
        lcd.show(PIXELS)
        simulated.lcd.receive(b"\xb3\x04\x10", is_data=False)
        simulated.lcd.receive(bytes(128), is_data=True)
        simulated.lcd.reset()
        assert not np.array_equal(simulated.lcd.picture(), PIXELS)
        for _ in range(30):
            lcd.show(PIXELS)
    assert np.array_equal(simulated.lcd.picture(), PIXELS)


@pytest.mark.parametrize(("columns", "lines", "size"), [(200, 50, (128, 32)), (80, 40, (64, 32)), (80, 19, (64, 16))])
def test_the_terminal_shows_the_whole_panel_at_any_size(columns, lines, size):
    rows = as_text(Image.fromarray(PIXELS), columns, lines)
    assert (len(rows[0]), len(rows)) == size
