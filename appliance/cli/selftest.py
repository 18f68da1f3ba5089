"""`stetho selftest`: checks the hardware, either directly or through the running daemon."""

import json
import math
import sys
import textwrap
import time
from collections import Counter
from dataclasses import asdict, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click

from appliance.cli._options import config_option
from appliance.cli._output import echo_text, progress_bar
from appliance.control_client import NotRunningError, ask
from appliance.errors import StethoError
from appliance.recordings import lock
from appliance.settings.config import Config, DacConfig, load

_SIMULATED_SPEED = 8
_DAEMON_TIMEOUT_S = 300
_FALLBACK_DATE_S = 1.7e9  # a Unix time in 2023, for the simulated clock module if this machine's clock is not set


@click.command("selftest")
@click.option("--simulate", is_flag=True, help="Test the simulated board instead, with its DAC wired to its input.")
@click.option("--json", "as_json", is_flag=True, help="Print the results as one JSON object.")
@click.option(
    "--press", is_flag=True, help="Also test the buttons, by asking you to press each one. Stop the service first."
)
@config_option
def command(simulate: bool, as_json: bool, press: bool, config_file: Path | None) -> None:
    """Test the kit's hardware, and say which wire to check.

    Keep the room quiet during the test. If the daemon is running, the command asks it to make the checks. The exit
    status is 1 if any check fails.
    """
    if simulate and press:
        raise click.UsageError("The simulated board has no buttons to --press.")
    config = Config() if simulate and not config_file else load(config_file)
    if simulate:
        checks = _check_simulated(config, has_disk=config_file is not None)
    elif _is_running(config.control.socket):
        if press:
            raise StethoError("The daemon is using the buttons. Run `systemctl stop stetho` first.")
        checks = _check_through_daemon(config.control.socket)
    else:
        lock.refuse_if_in_use(config.storage.directory)
        checks = _check_hardware(config, press)
    counts = Counter(check["outcome"] for check in checks)
    if as_json:
        click.echo(json.dumps({"passed": not counts["failed"], "simulated": simulate, "checks": checks}))
    else:
        _print_checks(checks)
        board = "The simulated board" if simulate else "This board"
        click.echo(f"\n{board}: {counts['passed']} passed, {counts['failed']} failed, {counts['skipped']} not checked.")
    sys.exit(1 if counts["failed"] else 0)


def _print_checks(checks: list[dict[str, Any]]) -> None:
    for check in checks:
        outcome = "FAILED" if check["outcome"] == "failed" else check["outcome"]
        head = f"{outcome:<8} {check['name']:<12} "
        for line in textwrap.wrap(check["detail"], 100, initial_indent=head, subsequent_indent=" " * len(head)):
            echo_text(line)


def _check_hardware(config: Config, press: bool) -> list[dict[str, Any]]:
    from appliance.daemon.selftest import standalone
    from appliance.devices.board import Board

    def prompt(name: str) -> None:
        click.echo(f"Press the {name} button.", err=True)

    with progress_bar("Self-test", wanted=not press) as update:
        checks = standalone.run(
            config, Board(), lambda step: update(step.done, step.total), ask_for_press=prompt if press else None
        )
    return [asdict(check) for check in checks]


def _check_simulated(config: Config, *, has_disk: bool) -> list[dict[str, Any]]:
    from appliance.daemon.selftest import standalone
    from appliance.sim.board import SimulatedBoard
    from appliance.sim.build import Build
    from appliance.sim.clock import FastClock
    from appliance.sim.clock_module import Ds3231
    from appliance.sim.sound_card import SoundCard

    if config.adc.chip == "alsa":
        raise StethoError('The simulated board has an SPI converter. Leave out adc.chip = "alsa", or --simulate.')
    if config.dac.chip == "none":
        config = replace(config, dac=DacConfig("mcp4921"))
    build, clock = Build(looped_back=True, catch_up_s=math.inf), FastClock(_SIMULATED_SPEED)
    clock_module = Ds3231(clock, datetime.fromtimestamp(max(time.time(), _FALLBACK_DATE_S), UTC))
    with (
        SimulatedBoard(
            config, clock=clock, sound_card=SoundCard().open, build=build, clock_module=clock_module
        ) as simulated,
        progress_bar("Self-test") as update,
    ):
        checks = standalone.run(config, simulated.board, lambda step: update(step.done, step.total), has_disk=has_disk)
    return [asdict(check) for check in checks]


def _is_running(socket_path: Path) -> bool:
    try:
        ask(socket_path, "status")
    except NotRunningError:
        return False
    return True


def _check_through_daemon(socket_path: Path) -> list[dict[str, Any]]:
    ask(socket_path, "selftest")
    for _ in range(2 * _DAEMON_TIMEOUT_S):
        time.sleep(0.5)
        checks: list[dict[str, Any]] | None = ask(socket_path, "status")["selftest"]
        if checks:
            return checks
    raise StethoError("The daemon's self-test did not end. See `journalctl -u stetho`.")
