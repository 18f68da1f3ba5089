"""Options that are shared by the commands that read sound files and recordings."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from appliance import system
from appliance.analysis.findings import METHODS
from appliance.constants import MAX_RATE_HZ, MIN_ECG_RATE_HZ, ORGANS

if TYPE_CHECKING:
    from appliance.recordings.sources import SoundSource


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

    def open(self, path: str | Path) -> "SoundSource":
        from appliance.recordings.sources import open_source

        return open_source(path, **vars(self))

    def open_and_warn(self, path: str | Path) -> "SoundSource":
        from appliance.cli._output import echo_warnings

        source = self.open(path)
        echo_warnings(source.warnings)
        return source


def _resolve_data_directory(context: click.Context, parameter: click.Parameter, directory: Path | None) -> Path:
    """The value of `--data`: the folder that was given, or else the configured one, or else the demo's."""
    from appliance.cli._options import demo_home
    from appliance.patients import register
    from appliance.settings import config

    if directory:
        return register.export_in(directory)
    configured = config.load(None).storage.directory
    if os.path.lexists(configured):
        return configured
    if demo_home().is_dir():  # on a laptop, the only recordings are the demo's
        return demo_home()
    if not (system.IS_UNIX or context.resilient_parsing):
        raise click.UsageError("Name the stick or the folder that has the recordings, with --data.", context)
    return configured


data_option = click.option(
    "--data",
    "directory",
    type=click.Path(path_type=Path, readable=False),
    metavar="DIR",
    callback=_resolve_data_directory,
    help="The folder with the recordings. For list and export, this can also be a stick.  "
    "[default: storage.directory in the configuration or, if that folder does not exist, the demo's]",
)
channel_option = click.option(
    "--channel", type=click.IntRange(min=1), metavar="N", help="Read the sound from this channel, counting from 1."
)
ecg_channel_option = click.option(
    "--ecg-channel", type=click.IntRange(min=1), metavar="N", help="Read an ECG from this channel, counting from 1."
)
sample_rate_option = click.option(
    "--sample-rate",
    "sample_rate_hz",
    type=click.FloatRange(MIN_ECG_RATE_HZ, MAX_RATE_HZ),
    metavar="HZ",
    help="The sample rate to use for a file that does not state one.",
)
force_rate_option = click.option(
    "--force-rate", is_flag=True, help="Use --sample-rate even if a file states a different rate."
)
organ_option = click.option(
    "--organ",
    type=click.Choice(ORGANS),
    default="heart",
    show_default=True,
    help="Analyse files as heart or lung sound. A recording made in lung mode is always analysed as lung sound.",
)
method_option = click.option(
    "--method",
    type=click.Choice(METHODS),
    default="model",
    show_default=True,
    help="How to find the beats. model is stetho's neural network. The others are published methods, for comparison.",
)
