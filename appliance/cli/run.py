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
@click.option("--service", is_flag=True, help="For systemd: exit 1 on a --config that was never good, and else 75.")
def command(config_file: Path | None, service: bool) -> None:
    """Run the stethoscope on real hardware, until SIGTERM or Ctrl-C."""
    from appliance.daemon import boot
    from appliance.daemon.options import RunOptions
    from appliance.devices.board import Board

    stopping, config = stop_event(), None
    try:
        config, mistake = in_force(config_file, remember=True)
        if boot.run(config, Board(), RunOptions(stopping, mistake=mistake)) and service:
            (config.control.socket.parent / _POWER_OFF_FILE).touch()
    except StethoError as error:
        _announce(str(error), config, service, stopping)
        sys.exit(os.EX_TEMPFAIL if service and config else 1)
    except Exception:
        if not service:
            raise
        sys.excepthook(*sys.exc_info())
        sys.exit(os.EX_TEMPFAIL)


def _announce(message: str, config: Config | None, service: bool, stopping: threading.Event) -> None:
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
    if not lock.in_use(shown.storage.directory):  # or else the screen is another daemon's
        fault_screen.show(shown, Board(), message, stopping if service else None)
