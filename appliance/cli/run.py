"""`stetho run`: runs the daemon on real hardware."""

import os
import sys
import threading
from pathlib import Path

import click

from appliance.cli._options import config_option
from appliance.cli._signals import stop_event
from appliance.errors import StethoError
from appliance.settings.config import Config, in_force

_POWER_OFF_FILE = "power-off"  # beside the control socket, where stetho-power-off.path watches for it


@click.command("run")
@config_option
@click.option(
    "--service",
    is_flag=True,
    help="Run as a systemd service. After a failure, exit with status 75 so that systemd restarts it, or with 1 "
    "if the --config file has never been valid.",
)
def command(config_file: Path | None, service: bool) -> None:
    """Run the stethoscope on real hardware.

    This starts the daemon, which is the program that samples the sound and drives the screen, the buttons and the
    speaker. It runs until it gets SIGTERM or Ctrl-C. On an installed kit, systemd starts it at boot.
    """
    from appliance.daemon import boot
    from appliance.daemon.options import RunOptions
    from appliance.devices.board import Board

    stopping = stop_event()
    config = None
    try:
        config, mistake = in_force(config_file, remember=True)
        is_switched_off = boot.run(config, Board(), RunOptions(stopping, mistake=mistake))
        if is_switched_off and service:
            (config.control.socket.parent / _POWER_OFF_FILE).touch()
    except StethoError as error:
        _report_failure(str(error), config, service, stopping)
        sys.exit(os.EX_TEMPFAIL if service and config else 1)
    except Exception:
        if not service:
            raise
        sys.excepthook(*sys.exc_info())
        sys.exit(os.EX_TEMPFAIL)


def _report_failure(message: str, config: Config | None, service: bool, stopping: threading.Event) -> None:
    """Reports why the daemon cannot run: to systemd, in the journal or on standard error, and on the LCD."""
    from appliance.cli._output import echo_text
    from appliance.daemon.control.journal import ERROR, Journal
    from appliance.daemon.peripherals import fault_screen
    from appliance.devices.board import Board
    from appliance.recordings import lock

    journal = Journal()
    journal.notify(f"STATUS={message}")
    if service:
        journal.log(ERROR, message, event="problem", state="fault", part="start" if config else "configuration")
    else:
        echo_text(f"Error: {message}", err=True)
    shown = config or Config()
    if not lock.in_use(shown.storage.directory):  # if it is in use, another daemon is using the screen
        fault_screen.show(shown, Board(), message, stopping if service else None)
