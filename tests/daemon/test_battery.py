import os
from pathlib import Path

import pytest

from appliance.daemon.peripherals.battery import BatteryWatch
from appliance.daemon.storage.drain_log import DrainLog
from appliance.daemon.workers.inbox import Inbox
from appliance.devices.gauge import Gauge
from appliance.settings.config import BatteryConfig
from appliance.sim.gauge import Ina219, Max17048
from appliance.sim.i2c import I2cBus


def watched(*chips, **settings):
    """Polls a battery watch once with each of these chips on the bus. Returns its events and problems."""
    bus, inbox = I2cBus(chips[0]), Inbox()
    watch = BatteryWatch(BatteryConfig(**settings), lambda: bus, inbox, DrainLog(Path(os.devnull)))
    for number, chip in enumerate(chips):
        bus.chip = chip
        watch.poll(100.0 * number)
    return list(inbox.queue), inbox.problems


@pytest.mark.parametrize(
    ("chip", "volts", "percent"),
    [
        (Max17048(3.9, 80.5), 3.9, 80.5),
        (Max17048(4.2, 103), 4.2, 100),
        *((Ina219(3.8, address), 3.8, 55) for address in range(0x40, 0x46)),
        (Ina219(7.6), 7.6, 55),
        (Ina219(10.2), 10.2, 4),
    ],
)
def test_each_gauge_is_found_and_read(chip, volts, percent):
    charge = Gauge(lambda: I2cBus(chip), BatteryConfig()).read()
    assert (charge.volts, charge.percent) == pytest.approx((volts, percent), abs=0.01)


class Ina226(Ina219):
    def register(self, number):
        return {0x00: 0x4127, 0x02: round(self.volts / 1.25e-3), 0xFE: 0x5449}.get(number, 0)


def test_another_chip_at_those_addresses_is_not_taken_for_a_flat_battery():
    events, problems = watched(*[Ina226(8.0)] * 8)
    assert events == []
    assert "No battery gauge" in problems["gauge"]


def test_of_two_ina219s_the_one_that_reads_a_battery_is_used():
    bus = I2cBus(Ina219(5.1, 0x42), Ina219(7.6, 0x41))
    assert Gauge(lambda: bus, BatteryConfig()).read().volts == pytest.approx(7.6)


def test_the_simulated_gauge_sends_its_high_byte_first():
    assert I2cBus(Max17048(percent=0x50 + 0.5)).read_word_data(0x36, 0x04) == 0x8050


def test_a_draining_battery_is_first_low_and_then_empty():
    events, _ = watched(*(Max17048(3.5, percent) for percent in (*range(20, 0, -1), 1, 1)))
    levels = [event.level for event in events]
    assert sorted(levels, key=["good", "low", "empty"].index) == levels
    assert levels[0] == "good"
    assert levels[12] == "low"
    assert levels[-1] == "empty"


@pytest.mark.parametrize("bad", [Max17048(3.3, 0), Max17048(0, 0), Max17048(5.119, 255.99), None])
@pytest.mark.parametrize("place", [0, 1, 4])
def test_one_bad_reading_changes_nothing(bad, place):
    chips = [Max17048(3.9, 80)] * 8
    chips[place] = bad
    events, problems = watched(*chips)
    assert {event.level for event in events} == {"good"}
    assert events[-1].percent == 80
    assert problems["gauge"] is None


@pytest.mark.parametrize("chip", [lambda step: Max17048(3.5, 1 + 0.03 * step), lambda step: Ina219(6 + 0.01 * step)])
def test_a_flat_battery_that_is_charging_keeps_the_device_on(chip):
    events, _ = watched(*map(chip, range(10)))
    assert events[-1].level == "low"


@pytest.mark.parametrize("volts", [0.0, 5.1])
def test_a_gauge_with_no_battery_behind_it_never_switches_off(volts):
    events, problems = watched(*[Ina219(volts)] * 10)
    assert events == []
    assert "no battery" in problems["gauge"]


def test_a_lost_gauge_takes_its_figure_off_the_screen_and_can_come_back():
    events, problems = watched(Max17048(), *[None] * 6)
    assert events[-1].percent is None
    assert "SDA" in problems["gauge"]
    events, problems = watched(Max17048(), *[None] * 6, Max17048(percent=50))
    assert events[-1].percent == 50
    assert problems["gauge"] is None
