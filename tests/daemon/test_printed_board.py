"""The whole daemon on the printed board."""

import numpy as np
import pytest

from appliance.settings.config import defaults
from appliance.sim.gauge import Max17048
from tests.daemon.device import Device


def printed(folder):
    config = defaults("rev-a")
    return Device(folder, **{name: getattr(config, name) for name in ("kit", "display", "dac", "battery", "pins")})


def amplifiers(device):
    return [name for name in ("headphones", "speaker") if device.simulated.expander.line(f"{name}_on")]


def test_the_amplifiers_follow_the_jack_and_never_run_while_the_output_would_pop(tmp_path):
    device = printed(tmp_path)
    expander = device.simulated.expander
    expander.headphones = True
    with device:
        assert amplifiers(device) == []
        device.ask("volume", "12")
        device.wait(1)
        assert amplifiers(device) == ["headphones"]
        expander.headphones = False
        device.until(lambda: amplifiers(device) == ["speaker"], "the speaker")
        assert device.status.volume == 7
        expander.reset()  # as by a brown-out
        device.wait(0.3)
        assert amplifiers(device) == ["speaker"]
        assert device.simulated.level("lcd_backlight") == 1
        device.ask("volume", "0")
        device.wait(0.3)
        assert amplifiers(device) == []
        device.ask("volume", "5")
        device.wait(0.3)
        at_close = []
        device.card.stream.close = lambda: at_close.append(amplifiers(device))
    assert at_close == [[]]


def test_a_charger_brings_the_warning_and_no_ecg_is_stored_meanwhile(tmp_path):
    device = printed(tmp_path)
    device.simulated.plug_charger()
    device.simulated.i2c.chip = Max17048(3.3, 1)  # flat, but it must not switch off
    with device:
        device.ask("record")
        device.wait(11)
        assert "electrodes" in device.ask("status")["problems"]["charger"]
        assert not list(device.config.storage.directory.glob("*/ecg.wav"))
        device.simulated.i2c.chip = Max17048()
        device.simulated.plug_charger(False)
        device.wait(4)
        assert "charger" not in device.ask("status")["problems"]
    (path,) = device.config.storage.directory.glob("*/ecg.wav")
    ecg = np.fromfile(path, np.int16, offset=44) / 32768
    assert np.ptp(ecg[:12500]) == 0
    assert np.ptp(ecg[-1500:]) > 0.1
    assert device.outcome == [False]


def test_the_power_button_switches_off_but_not_the_press_that_switched_on(tmp_path):
    device = printed(tmp_path)
    device.simulated.press("power")
    with device:
        device.wait(3)
        assert device.outcome == []
        device.simulated.release("power")
        device.wait(0.2)
        device.simulated.press("power")
        assert device.until(lambda: device.outcome, "the end", timeout_s=4) == [True]


@pytest.mark.parametrize(("out_s", "reported"), [(0.1, False), (1.0, True)])
def test_an_expander_that_fails_is_reported_and_recovers(tmp_path, out_s, reported):
    with printed(tmp_path) as device:
        device.simulated.i2c.expander = None
        device.wait(out_s)
        device.simulated.i2c.expander = device.simulated.expander
        device.wait(2)
        assert any(fields.get("part") == "expander" for _, fields in device.log) == reported
        assert "expander" not in device.ask("status")["problems"]
        assert amplifiers(device) == ["speaker"]
