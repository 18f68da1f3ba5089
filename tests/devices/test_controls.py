import pytest

from appliance.daemon.peripherals import fault_screen
from appliance.daemon.peripherals.front import FrontControls
from appliance.daemon.workers.inbox import Inbox
from appliance.settings.config import Config, defaults
from appliance.sim.board import SimulatedBoard
from appliance.sim.clock import SteppedClock
from appliance.ui.screen import views

both_boards = pytest.mark.parametrize("config", [Config(), defaults("rev-a")], ids=["hand-wired", "printed"])


@both_boards
def test_the_backlight_is_never_pulsed_and_goes_out_at_the_end(config):
    with SimulatedBoard(config, clock=SteppedClock()) as simulated:
        front, levels = FrontControls(config, simulated.board, Inbox()), []
        for backlight in (1.0, 0.08, 0.0, 1.0):
            front.lamps.show(beat=False, status=False, backlight=backlight)
            levels.append(round(simulated.level("lcd_backlight"), 1))
            assert {pin.frequency for pin in simulated.pins.pins.values()} == {None}
        front.close()
        dim = 0.1 if config.is_printed_board else 0
        assert levels == [1, dim, 0, 1]
        assert simulated.level("lcd_backlight") == 0


@both_boards
def test_a_fault_at_the_start_stays_lit_after_the_program_has_ended(config):
    with SimulatedBoard(config, clock=SteppedClock()) as simulated:
        fault_screen.show(config, simulated.board, "No ADC.")
        for pin in simulated.pins.pins.values():  # as gpiozero does at exit
            pin.close()
        assert simulated.level("lcd_backlight") == 1
        assert simulated.level("led_status") == 1
        assert simulated.lcd.picture().getbbox()


def test_a_screen_that_cannot_be_drawn_is_blank_and_reported_and_the_next_one_is_drawn():
    with SimulatedBoard(clock=SteppedClock()) as simulated:
        inbox, drawn, reported = Inbox(), [], []
        front = FrontControls(Config(), simulated.board, inbox)
        for view in (lambda: views.fault("Before"), lambda: {}["a missing text"], lambda: views.fault("After")):
            front.draw(view)
            drawn.append(bool(simulated.lcd.picture().getbbox()))
            reported.append("a missing text" in (inbox.problems["lcd"] or ""))
        front.close()
    assert drawn == [True, False, True]
    assert reported == [False, True, False]
