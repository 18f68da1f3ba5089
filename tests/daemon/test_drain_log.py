import pytest

from appliance import durable
from appliance.daemon.storage import drain_log
from appliance.sim.gauge import Max17048
from tests.daemon.battery_bench import BatteryBench


def spans(folder):
    """The first and last charge of each stored discharge, in percent."""
    return [(round(found.readings[0].percent), round(found.readings[-1].percent)) for found in drain_log.read(folder)]


def test_a_whole_discharge_takes_few_writes_and_outlasts_a_power_cut(tmp_path, monkeypatch):
    written, replace = [], durable.replace
    monkeypatch.setattr(durable, "replace", lambda path, data: (written.append(data), replace(path, data)))
    BatteryBench(tmp_path, Max17048, 100, read_every_s=20).run_flat()
    ((first, last),) = spans(tmp_path)
    assert (first, last) == pytest.approx((97, 4), abs=1)
    assert len(written) <= 50
    assert len(written[-1]) < 5000


def test_a_charger_ends_one_discharge_and_a_restart_keeps_them_all(tmp_path):
    bench = BatteryBench(tmp_path, Max17048, 90)
    bench.run(66)
    bench.run(40, -1000, charger_is_sensed=True)
    bench.run(66)
    bench.log.save(last_chance=True)
    BatteryBench(tmp_path, Max17048, 50).run(66)
    found = spans(tmp_path)
    assert found[0] == (87, 79)
    assert found[1:] == [pytest.approx((87, 79), abs=1), pytest.approx((47, 40), abs=1)]


def test_only_the_last_ten_discharges_are_kept(tmp_path):
    for percent in range(30, 90, 5):
        BatteryBench(tmp_path, Max17048, percent, read_every_s=20).run(35)
    assert [first for first, _ in spans(tmp_path)] == pytest.approx(range(37, 87, 5), abs=1)


@pytest.mark.parametrize("damaged", ["", '[{"gauge": "max17048", "readings": []}]', '{"a": 1}'])
def test_a_damaged_file_is_replaced(tmp_path, damaged):
    (tmp_path / drain_log.FILE).write_text(damaged)
    BatteryBench(tmp_path, Max17048).run(40)
    assert len(spans(tmp_path)) == 1


def test_a_write_that_failed_is_repeated_at_shutdown(tmp_path):
    bench = BatteryBench(tmp_path / "data", Max17048)
    assert bench.run(66)[-1]
    (tmp_path / "data").mkdir()
    bench.log.save(last_chance=True)
    assert spans(tmp_path / "data") == [(87, 79)]
