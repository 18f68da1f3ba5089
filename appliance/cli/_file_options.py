"""Options that several of the commands for files and recordings take."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from appliance import system
from appliance.analysis.findings import METHODS
from appliance.constants import MAX_RATE_HZ, MIN_ECG_RATE_HZ, ORGANS

if TYPE_CHECKING:
    from appliance.recordings.sources import Source


@dataclass(frozen=True)
class FileOptions:
    """How the user has asked for files to be read."""

    channel: int | None = None
    ecg_channel: int | None = None
    sample_rate_hz: float | None = None
    force_rate: bool = False

    def __post_init__(self) -> None:
        if self.channel is not None and self.channel == self.ecg_channel:
            raise click.UsageError("--channel and --ecg-channel must name different channels.")
        if self.force_rate and self.sample_rate_hz is None:
            raise click.UsageError("--force-rate needs --sample-rate HZ.")

    def open(self, path: str | Path) -> "Source":
        from appliance.recordings.sources import open_source

        return open_source(path, **vars(self))

    def open_and_warn(self, path: str | Path) -> "Source":
        from appliance.cli._output import echo_warnings

        source = self.open(path)
        echo_warnings(source.warnings)
        return source


def _or_configured(context: click.Context, parameter: click.Parameter, directory: Path | None) -> Path:
    from appliance.cli._options import demo_home
    from appliance.patients import register
    from appliance.settings import config

    if directory:
        return register.export_in(directory)
    configured = config.load(None).storage.directory
    if os.path.lexists(configured):
        return configured
    if demo_home().is_dir():  # on a laptop, the only recordings are the demonstration's
        return demo_home()
    if not (system.IS_UNIX or context.resilient_parsing):
        raise click.UsageError("Name the stick or the folder that has the recordings, with --data.", context)
    return configured


data_option = click.option(
    "--data",
    "directory",
    type=click.Path(path_type=Path, readable=False),
    metavar="DIR",
    callback=_or_configured,
    help="Where the recordings are: a kit's folder or, for list and export, a stick.  "
    "[default: storage.directory of the configuration, or else the demo's]",
)
channel_option = click.option(
    "--channel", type=click.IntRange(min=1), metavar="N", help="The sound's channel, counted from 1."
)
ecg_channel_option = click.option(
    "--ecg-channel", type=click.IntRange(min=1), metavar="N", help="The channel that holds an ECG."
)
sample_rate_option = click.option(
    "--sample-rate",
    "sample_rate_hz",
    type=click.FloatRange(MIN_ECG_RATE_HZ, MAX_RATE_HZ),
    metavar="HZ",
    help="The sample rate of a file that gives none.",
)
force_rate_option = click.option(
    "--force-rate", is_flag=True, help="Use --sample-rate even where a file gives another rate."
)
organ_option = click.option(
    "--organ",
    type=click.Choice(ORGANS),
    default="heart",
    show_default=True,
    help="What a file holds. A recording made in lung mode is always judged as lung sound.",
)
method_option = click.option(
    "--method", type=click.Choice(METHODS), default="model", show_default=True, help="How beats are found."
)
