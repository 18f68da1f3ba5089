"""The CPU's governor, on plain files. deploy/checks/card shows that the daemon's start sets it."""

from typing import get_args, get_type_hints

import pytest

from appliance.settings import config
from tests.deploy.scratch_root import call

GOVERNORS = {"adc122s021": "ondemand", "alsa": "ondemand", "mcp3208": "performance", "mcp3008": "performance"}


def make_cpufreq(folder, *others):
    for name in ("policy0", "policy4", *others):
        (folder / name).mkdir()
    for policy in folder.glob("policy*"):
        (policy / "scaling_governor").write_text("powersave\n")


@pytest.mark.parametrize("chip", get_args(get_type_hints(type(config.Config().adc))["chip"]))
def test_cpu_slows_down_only_where_the_converter_keeps_its_own_time(tmp_path, chip):
    # The kernel has the folder of ondemand's tunings only while that governor is in use.
    tunings = ["ondemand"] if GOVERNORS[chip] == "ondemand" else []
    make_cpufreq(tmp_path, *tunings)
    done = call(tmp_path, f"set_governor . {chip}")
    assert (done.returncode, done.stderr) == (0, "")
    assert [file.read_text() for file in tmp_path.glob("*/scaling_governor")] == [f"{GOVERNORS[chip]}\n"] * 2


def test_clock_does_not_change_with_every_burst(tmp_path):
    make_cpufreq(tmp_path, "ondemand")
    call(tmp_path, "set_governor . adc122s021")
    tuning = {file.name: int(file.read_text()) for file in (tmp_path / "ondemand").iterdir()}
    assert tuning == {"up_threshold": 50, "sampling_rate": 100_000, "sampling_down_factor": 50}
