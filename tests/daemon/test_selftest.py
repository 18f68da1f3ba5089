"""The simulated board, broken in one way at a time."""

import json
import math
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from click.testing import CliRunner

from appliance.cli import main
from appliance.daemon.selftest import standalone
from appliance.settings.config import AdcConfig, BatteryConfig, Config, DacConfig, StorageConfig, defaults
from appliance.sim.board import SimulatedBoard
from appliance.sim.build import Build
from appliance.sim.clock_module import Ds3231
from appliance.sim.sound_card import SoundCard
from appliance.sim.wires import AdcFault
from tests.daemon.stepped import SteppedWorld

LOOPED = Config(dac=DacConfig("mcp4921"))


def checked(config=LOOPED, harm=lambda board: None, presses=None, has_disk=False, **build):
    """Runs the self-test, and returns the checks by name.

    `harm` is applied to the board once the converter has been checked. `presses` maps a button that is asked for to the
    one that is really pressed, or to None. Further keywords are fields of `Build`.
    """
    card, built = SoundCard(), Build(**{"looped_back": True, "catch_up_s": math.inf} | build)
    with SteppedWorld() as world, SimulatedBoard(config, clock=world, sound_card=card.open, build=built) as simulated:

        def on_progress(step):
            if step.name == "sample rate":
                harm(simulated)

        def press(name):
            for button in ("band", "louder", "quieter", "record"):
                simulated.release(button)
            if presses.get(name, name):
                simulated.press(presses.get(name, name))

        checks = standalone.run(
            config, simulated.board, on_progress, ask_for_press=presses and press, has_disk=has_disk, workers=world
        )
    return {check.name: check for check in checks}


def failures(checks):
    return {name: check.detail for name, check in checks.items() if check.outcome == "failed"}


@pytest.mark.realtime
def test_a_good_board_passes_and_says_what_it_cannot_check():
    result = CliRunner().invoke(main, ["selftest", "--simulate", "--json"])
    report = json.loads(result.stdout)
    details = {check["name"]: check["detail"] for check in report["checks"]}
    assert result.exit_code == 0
    assert report["passed"] is True
    assert [check["name"] for check in report["checks"] if check["outcome"] != "passed"] == ["LCD", "storage"]
    assert "cannot be read back" in details["LCD"]
    measured_hz = [int(word.strip(",")) for word in details["bands"].split()[2:7]]
    assert measured_hz == pytest.approx([108.8, 239.4, 509, 1088, 2394], rel=0.03)


def test_the_cut_offs_are_measured_correctly_on_a_late_and_uneven_bus():
    checks = checked(Config(adc=AdcConfig("mcp3208"), dac=DacConfig("mcp4921")), uneven=0.2, late_s=(4e-4, 4.2e-4))
    measured_hz = [int(word.strip(",")) for word in checks["bands"].detail.split()[2:7]]
    assert failures(checks) == {}
    assert measured_hz == pytest.approx([108.8, 239.4, 509, 1088, 2394], rel=0.07)
    pause_us = int(checks["sample rate"].detail.partition("pauses for ")[2].split()[0])
    assert pause_us == pytest.approx(410 + 100, abs=40)


def test_ten_bit_parts_pass_too():
    checks = checked(Config(adc=AdcConfig("mcp3008"), dac=DacConfig("r2r10")), bufsiz=4096)
    assert failures(checks) == {}
    assert checks["heart"].outcome == "passed"
    assert checks["round trip"].outcome == "passed"


@pytest.mark.parametrize(
    ("build", "check", "words"),
    [
        ({"select_lines": ("s1", "s0", "s2")}, "bands", "S0 (GPIO 13) and S1 (GPIO 16) are swapped"),
        ({"select_lines": ("s0", "s2", "s1")}, "bands", "S1 (GPIO 16) and S2 (GPIO 26) are swapped"),
        ({"select_lines": ("s0", "s1", "ground")}, "bands", "S2 (GPIO 26) is stuck low"),
        ({"select_lines": ("supply", "s1", "s2")}, "bands", "S0 (GPIO 13) is stuck high"),
        ({"inhibit_stuck": True}, "bands", "inhibit"),
        ({"cutoffs_hz": (108.8, 239.4, 1088, 1088, 2394)}, "bands", "500 Hz band cuts off at 10"),
        ({"dac_dead_bits": 0x40}, "round trip", "resistors"),
    ],
)
def test_a_fault_in_the_loop_is_named(build, check, words):
    ((name, detail),) = failures(checked(**build)).items()
    assert name == check, detail
    assert words in detail, detail


@pytest.mark.parametrize(
    ("build", "check", "words"),
    [
        ({"bias": 0.4}, "bias", "2.31 V"),
        ({"noise": 0.03}, "noise", "Too noisy"),
        ({"noise": 0.0}, "noise", "never changes"),
        ({"hum": 0.03}, "hum", "50 Hz hum at -30 dB"),
        ({"sclk_share": 0.625}, "sample rate", "core_freq"),
        ({"chip": "mcp3008"}, "converter", "adc.chip"),
    ],
)
def test_a_fault_at_the_converter_is_named_with_no_dac(build, check, words):
    checks = checked(Config(), **build)
    ((name, detail),) = failures(checks).items()
    assert name == check, detail
    assert words in detail, detail
    assert checks["bands"].outcome == "skipped"


@pytest.mark.parametrize(
    ("fault", "words"),
    [(AdcFault.ABSENT, "dtparam=spi=on"), (AdcFault.STUCK_HIGH, "MISO"), (AdcFault.STUCK_LOW, "only zeros")],
)
def test_a_dead_converter_is_named_and_the_rest_is_still_checked(fault, words):
    with SteppedWorld() as world, SimulatedBoard(LOOPED, clock=world, sound_card=SoundCard().open) as simulated:
        simulated.wires["adc_fault"] = fault
        checks = {check.name: check for check in standalone.run(LOOPED, simulated.board, has_disk=False, workers=world)}
    assert list(failures(checks)) == ["converter"]
    assert words in checks["converter"].detail
    assert checks["bias"].outcome == "skipped"
    assert checks["gauge"].outcome == "passed"


def test_a_jumper_left_on_the_microphone_is_no_fault():
    checks = checked(looped_back=False)
    assert failures(checks) == {}
    assert "JP1" in checks["bands"].detail
    assert checks["round trip"].outcome == "passed"


def test_faults_of_the_other_parts_are_each_named(tmp_path):
    def harm(board):
        board.press("louder")
        board.i2c.chip, board.lcd_broken = None, True

    (tmp_path / "file").touch()
    config = Config(battery=BatteryConfig("ina219"), storage=StorageConfig(tmp_path / "file" / "data"))
    found = failures(checked(config, harm, has_disk=True))
    assert list(found) == ["buttons", "LCD", "gauge", "storage"]
    assert "louder (GPIO 22)" in found["buttons"]
    assert "SDA" in found["gauge"]
    assert "Cannot write" in found["storage"]


def test_the_printed_board_loops_itself_back_and_returns_to_the_microphone():
    boards = []

    def set_date(board):
        boards.append(board)
        board.i2c.clock_module = Ds3231(board.board.clock, datetime(2027, 6, 14, 10, 15, tzinfo=UTC))
        board.plug_charger()

    checks = checked(defaults("rev-a"), set_date)
    assert [name for name, check in checks.items() if check.outcome != "passed"] == ["LCD", "storage"]
    assert "2027-06-14 10:15" in checks["clock"].detail
    assert "a charger and no plug" in checks["expander"].detail
    assert not boards[0].expander.line("test_loop")


@pytest.mark.parametrize(
    ("harm", "check", "words"),
    [
        (lambda board: setattr(board.expander, "shorted", 0x40), "expander", "BACKLIGHT_BRIGHT"),
        (lambda board: board.press("power"), "expander", "power button"),
        (lambda board: setattr(board.i2c, "expander", None), "expander", "0x20"),
        (lambda board: setattr(board.i2c, "clock_module", None), "clock", "0x68"),
    ],
)
def test_a_fault_of_the_printed_board_is_named(harm, check, words):
    found = failures(checked(replace(defaults("rev-a"), dac=DacConfig()), harm, power_off_overlay=False))
    assert set(found) == {check, "power off"}
    assert words in found[check]
    assert "gpio-poweroff" in found["power off"]


def test_a_missing_sound_card_is_named():
    card = SoundCard()
    card.unplug()
    with (
        SteppedWorld() as world,
        SimulatedBoard(clock=world, sound_card=card.open, build=Build(catch_up_s=math.inf)) as simulated,
    ):
        checks = {
            check.name: check for check in standalone.run(Config(), simulated.board, has_disk=False, workers=world)
        }
    assert list(failures(checks)) == ["sound card"]


@pytest.mark.parametrize(
    ("presses", "words"),
    [({"quieter": None}, "No press came from quieter (GPIO 23)"), ({"band": "record"}, "wired to record (GPIO 27)")],
)
def test_pressing_the_buttons_finds_a_broken_or_swapped_wire(presses, words):
    assert words in failures(checked(Config(), presses=presses))["buttons"]
