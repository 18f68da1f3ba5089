"""Selects the recordings that `delete` and `reanalyze` work on, by their numbers or with `--all`."""

from pathlib import Path

import click

from appliance.cli._output import echo_text
from appliance.errors import StethoError
from appliance.patients import register
from appliance.recordings import catalog
from appliance.recordings.stored import StoredRecording

numbers_argument = click.argument("numbers", metavar="[NUMBER]...", nargs=-1, type=int)


def chosen_recordings(
    directory: Path, numbers: tuple[int, ...], everything: bool, past_verb: str
) -> list[StoredRecording]:
    """Returns the selected recordings, never including one in progress. Raises if a number is unknown or in progress.

    `past_verb` completes the error's last sentence, as in "Nothing was deleted."
    """
    if bool(numbers) == everything:
        raise click.UsageError("Give either the recordings' numbers, as `stetho list` shows them, or --all.")
    if register.is_stick(directory):
        raise StethoError(f"{directory} is an export, and not a kit's data directory. Nothing was {past_verb}.")
    chosen = [stored for stored in catalog.read_all(directory) if everything or stored.number in numbers]
    if missing := sorted(set(numbers) - {stored.number for stored in chosen}):
        raise StethoError(f"There is no recording {missing[0]} in {directory}. Nothing was {past_verb}.")
    if chosen and chosen[-1].state == "recording":
        busy = f"Recording {chosen.pop().number} is in progress"
        if not everything:
            raise StethoError(f"{busy}. Stop it first, with `stetho ctl stop`. Nothing was {past_verb}.")
        echo_text(f"{busy}, and is kept as it is.", err=True)
    return chosen
