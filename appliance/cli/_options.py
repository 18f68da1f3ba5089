"""Options and defaults that several commands share."""

import math
import os
from pathlib import Path
from typing import Any

import click

from appliance.settings import config

config_option = click.option(
    "--config",
    "config_file",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="Use this configuration file instead of /etc/stetho/stetho.toml and /boot/firmware/stetho.toml.",
)


class NumberRange(click.FloatRange):
    """A `click.FloatRange` that also refuses NaN, which would pass because it compares false with both limits."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: float = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(f"{value!r} is not a number.", param, ctx)
        return number


def demo_home() -> Path:
    """The folder in which `stetho demo` keeps its recordings by default."""
    return Path(os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share")) / "stetho"  # noqa: PTH111


def demo_socket() -> Path:
    """The control socket of `stetho demo`."""
    return Path(os.environ.get("XDG_RUNTIME_DIR") or demo_home()) / "stetho-demo"


def daemon_socket(config_file: Path | None) -> Path:
    """The control socket to connect to: the configured one or, if only the demo is running, the demo's."""
    configured = config.load(config_file).control.socket
    use_demo = config_file is None and not os.path.lexists(configured) and os.path.lexists(demo_socket())
    return demo_socket() if use_demo else configured
