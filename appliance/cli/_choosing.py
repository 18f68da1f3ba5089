"""Which recordings a command is to work on."""

from pathlib import Path

import click

from appliance.cli._output import echo_text
from appliance.errors import StethoError
from appliance.patients import register
from appliance.recordings import catalog
from appliance.recordings.stored import StoredRecording

numbers_argument = click.argument("numbers", metavar="[NUMBER]...", nargs=-1, type=int)


def chosen_recordings(
    directory: Path, numbers: tuple[int, ...], everything: bool, done_to: str
) -> list[StoredRecording]:
    if bool(numbers) == everything:
        raise click.UsageError("Give either the recordings' numbers, as `stetho list` shows them, or --all.")
    if register.is_stick(directory):
        raise StethoError(f"{directory} is an export, and not a kit's data directory. Nothing was {done_to}.")
    chosen = [stored for stored in catalog.read_all(directory) if everything or stored.number in numbers]
    if missing := sorted(set(numbers) - {stored.number for stored in chosen}):
        raise StethoError(f"There is no recording {missing[0]} in {directory}. Nothing was {done_to}.")
    if chosen and chosen[-1].state == "recording":
        busy = f"Recording {chosen.pop().number} is in progress"
        if not everything:
            raise StethoError(f"{busy}. Stop it first, with `stetho ctl stop`. Nothing was {done_to}.")
        echo_text(f"{busy}, and is kept as it is.", err=True)
    return chosen
