from datetime import UTC, datetime, timedelta, timezone
from types import SimpleNamespace

import pytest

from appliance.devices.clock_module import find_clock_module
from appliance.errors import StethoError
from appliance.sim.clock import SteppedClock
from appliance.sim.clock_module import Ds1307, Ds3231
from appliance.sim.i2c import I2cBus

EVE = datetime(2028, 2, 28, 23, 59, 58, tzinfo=UTC)
both_chips = pytest.mark.parametrize("kind", [Ds3231, Ds1307])


def found(chip, **bus):
    return find_clock_module(lambda: I2cBus(None, chip, **bus))


def frozen_chip(registers, size=0x13):
    """A chip whose registers stand still."""
    ring = bytes.fromhex(registers).ljust(size, b"\0") * 3
    return SimpleNamespace(address=0x68, read=lambda at, count: ring[at : at + count])


@both_chips
def test_a_new_module_has_no_time_until_it_is_set_and_then_keeps_it(kind):
    clock = SteppedClock()
    chip = kind(clock)
    module = found(chip)
    assert module.chip == kind.__name__.lower()
    assert module.read() is None
    module.write(EVE.astimezone(timezone(timedelta(hours=5.75))))
    clock.sleep(3)
    assert found(chip).read() == datetime(2028, 2, 29, 0, 0, 1, tzinfo=UTC)
    assert chip.read(0, 7).hex() == "01000002290228"
    chip.lose_power()
    assert module.read() is None


@both_chips
def test_it_is_read_beside_the_kernels_driver(kind):
    assert found(kind(SteppedClock(), EVE), claimed={0x68}).read() == EVE


def test_a_ds1307s_memory_is_not_taken_for_a_flag_and_is_left_alone():
    chip = Ds1307(SteppedClock())
    memory = chip.read(8, 56)
    found(chip).write(EVE)
    assert found(chip).read() == EVE
    assert chip.read(8, 56) == memory


@pytest.mark.parametrize(
    ("registers", "hour"),
    [
        ("30151003148627", 10),  # with the century's bit, as the kernel writes it
        ("30156303140627", 15),  # 3 PM
        ("30155203140627", 0),  # 12 AM
        ("30157203140627", 12),
        ("30151003140627" + "00" * 8 + "80", None),  # a good date, but the oscillator had stopped
        ("30151003140600", None),
        ("3a151003140627", None),
        ("30151003310627", None),
        ("ff" * 0x13, None),
    ],
)
def test_the_datasheets_bytes_give_their_time_and_nonsense_gives_none(registers, hour):
    wanted = None if hour is None else datetime(2027, 6, 14, hour, 15, 30, tzinfo=UTC)
    assert found(frozen_chip(registers)).read() == wanted


def test_no_module_no_bus_and_another_makers_chip_are_no_fault():
    def no_bus():
        raise StethoError("No I2C.")

    pcf8523 = frozen_chip("0000e030151014030627", size=0x14)
    assert found(None) is None
    assert find_clock_module(no_bus) is None
    assert found(pcf8523) is None


def test_a_module_that_comes_loose_or_a_year_that_it_cannot_keep_is_named():
    bus = I2cBus(None, Ds3231(SteppedClock(), EVE))
    module = find_clock_module(lambda: bus)
    with pytest.raises(StethoError, match="not 2100"):
        module.write(EVE.replace(year=2100))
    bus.clock_module = None
    for use in (module.read, lambda: module.write(EVE)):
        with pytest.raises(StethoError, match="SDA"):
            use()
