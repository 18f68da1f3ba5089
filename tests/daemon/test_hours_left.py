import pytest

from appliance.cli.status import rows
from appliance.daemon.peripherals import battery, charge_trend
from appliance.daemon.storage import drain_log
from appliance.sim.cell import Cell
from appliance.sim.gauge import Ina219, Max17048
from tests.daemon.battery_bench import BatteryBench
from tests.daemon.device import Device

GAUGES = pytest.mark.parametrize("gauge", [Max17048, Ina219])


def true_hours_left(percent):
    """At 600 mA. One percent of the simulated cell is 66 mAh, and the kit switches off at 3%."""
    return (percent - 3) * 66 / 600


def with_known_trend(folder, gauge, **options):
    """A bench that has run for long enough to give an estimate."""
    bench = BatteryBench(folder, gauge, **options)
    assert bench.run(40 if gauge is Max17048 else 180)[-1]
    return bench


@pytest.mark.parametrize("currents_ma", [(600,), (450, 280)], ids=["no pause", "a child every six minutes"])
@pytest.mark.parametrize(
    ("gauge", "options", "error"), [(Max17048, {}, 0.05), (Ina219, {}, 0.4), (Ina219, {"cells_in_series": 2}, 0.4)]
)
def test_the_hours_count_down_to_the_switch_off_and_never_flicker(tmp_path, gauge, options, error, currents_ma):
    day = BatteryBench(tmp_path, gauge, 100, read_every_s=20, **options).run_flat(currents_ma)
    first = next(number for number, (shown, _) in enumerate(day) if shown is not None)
    assert first < len(day) / 4
    shown, true = zip(*day[first:], strict=True)
    assert shown == pytest.approx(true, rel=error, abs=error + 0.05)


def test_there_is_no_figure_for_the_first_half_hour(tmp_path):
    bench = BatteryBench(tmp_path, Max17048, read_every_s=2)
    assert set(bench.run(30)) == {None}
    assert bench.run(1.5)[-1] == pytest.approx(true_hours_left(bench.cell.percent()), rel=0.05)


def test_a_heavier_load_shortens_the_hours(tmp_path):
    bench = BatteryBench(tmp_path, Max17048)
    assert bench.run(60, 300)[-1] > 17
    assert bench.run(75, 600)[-1] == pytest.approx(true_hours_left(bench.cell.percent()), rel=0.05)


@GAUGES
def test_a_sensed_charger_takes_the_figure_away_even_if_it_is_too_weak_to_charge(tmp_path, gauge):
    assert set(with_known_trend(tmp_path, gauge).run(120, 550, charger_is_sensed=True)) == {None}


@GAUGES
@pytest.mark.parametrize("charged_minutes", [1, 20, 300])
def test_a_kit_that_cannot_sense_its_charger_gives_no_figure_until_long_after_it(tmp_path, gauge, charged_minutes):
    bench = with_known_trend(tmp_path, gauge)
    assert set(bench.run(charged_minutes, -500)[2:]) == {None}  # the median of five readings moves with the third
    assert set(bench.run(28)) == {None}
    before = bench.cell.percent()
    given = [hours for hours in bench.run(200) if hours is not None]
    assert given
    assert max(given) < 1.4 * true_hours_left(before)


@GAUGES
def test_a_full_battery_on_its_charger_gives_no_figure_and_no_write(tmp_path, gauge):
    assert set(BatteryBench(tmp_path, gauge, 100).run(300, -500)) == {None}
    assert list(tmp_path.iterdir()) == []


@GAUGES
def test_copying_to_a_stick_does_not_lose_the_figure(tmp_path, gauge):
    bench = with_known_trend(tmp_path, gauge)
    assert None not in bench.run(3, 1100) + bench.run(30)


def test_a_lost_gauge_takes_the_figure_away_and_the_trend_begins_again(tmp_path):
    bench = with_known_trend(tmp_path, Max17048)
    chip, bench.bus.chip = bench.bus.chip, None
    assert bench.run(1)[-1] is None
    bench.bus.chip = chip
    assert set(bench.run(30)) == {None}
    assert bench.run(10)[-1]


def test_a_stuck_gauge_loses_the_figure(tmp_path):
    bench = with_known_trend(tmp_path, Max17048)
    bench.bus.chip.cell = None
    bench.run(8)
    assert set(bench.run(120)) == {None}


def test_a_jump_of_the_gauge_is_not_taken_for_drain(tmp_path):
    bench = with_known_trend(tmp_path, Max17048)
    bench.cell = bench.bus.chip.cell = Cell(bench, bench.cell.percent() - 8)
    bench.run(2)
    assert set(bench.run(55)) == {None}
    assert bench.run(15)[-1] == pytest.approx(true_hours_left(bench.cell.percent()), rel=0.05)


@pytest.mark.parametrize("bad", [Max17048(4.3, 100), Max17048(3.3, 0), None])
def test_one_bad_reading_leaves_the_figure_as_it_was(tmp_path, bad):
    bench = with_known_trend(tmp_path, Max17048)
    before, chip, bench.bus.chip = bench.latest.hours_left, bench.bus.chip, bad
    bench.run(1 / 6)
    bench.bus.chip = chip
    assert bench.run(3) == pytest.approx([before] * 18, rel=0.03)


def test_the_daemon_gives_the_hours_in_its_status_and_keeps_the_discharge(tmp_path, monkeypatch):
    # Half an hour of the whole daemon would take minutes, so its minute is cut to under a second, and its cell is tiny.
    monkeypatch.setattr(battery, "_READ_EVERY_S", 0.05)
    monkeypatch.setattr(charge_trend, "_MINUTE_S", 0.25)
    device = Device(tmp_path)
    cell = device.simulated.i2c.chip.cell = Cell(device.clock, 80, capacity_mah=1)
    cell.draw(10)
    with device:
        status = device.ask("status")
        assert status["battery_hours_left"] is None
        assert dict(rows(status))["Battery"] == "80%"
        device.until(lambda: device.status.battery_hours_left, "the hours")
        status = device.ask("status")
        assert status["battery_hours_left"] == 0.1
        assert dict(rows(status))["Battery"] == f"{status['battery_percent']}%, about 0.1 hours left"
    (discharge,) = drain_log.read(device.config.storage.directory)
    assert discharge.readings[-1].percent == pytest.approx(status["battery_percent"], abs=1)
