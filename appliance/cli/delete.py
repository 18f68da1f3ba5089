"""`stetho delete`: deletes recordings, after asking."""

from pathlib import Path

import click

from appliance.cli._file_options import data_option
from appliance.cli._selection import chosen_recordings, numbers_argument
from appliance.cli.list import print_table
from appliance.patients import editing
from appliance.text import findings as finding_words


@click.command()
@numbers_argument
@click.option("--all", "everything", is_flag=True, help="Delete all the recordings, except one that is in progress.")
@click.option("--yes", is_flag=True, help="Do not ask for confirmation.")
@data_option
def command(numbers: tuple[int, ...], everything: bool, yes: bool, directory: Path) -> None:
    """Delete recordings permanently.

    NUMBER is a recording's number, as `stetho list` shows it. The command lists the recordings and asks before it
    deletes them. If a number is unknown or still being recorded, nothing is deleted.

    \b
    Example:
      stetho delete 41 42
    """
    chosen = chosen_recordings(directory, numbers, everything, "deleted")
    amount = finding_words.RECORDINGS(len(chosen))
    if chosen and not yes:
        print_table(chosen)
        click.confirm(f"Delete {amount}? This cannot be undone.", abort=True)
    editing.delete(directory, chosen)
    click.echo(f"Deleted {amount}.")
