"""`stetho delete`: remove recordings, after asking."""

from pathlib import Path

import click

from appliance.cli._choosing import chosen_recordings, numbers_argument
from appliance.cli._file_options import data_option
from appliance.cli.list import print_table
from appliance.patients import editing
from appliance.text import findings as finding_words


@click.command()
@numbers_argument
@click.option("--all", "everything", is_flag=True, help="Delete every recording but one in progress.")
@click.option("--yes", is_flag=True, help="Do not ask.")
@data_option
def command(numbers: tuple[int, ...], everything: bool, yes: bool, directory: Path) -> None:
    """Delete recordings for good. It shows them and asks first."""
    chosen = chosen_recordings(directory, numbers, everything, "deleted")
    amount = finding_words.RECORDINGS(len(chosen))
    if chosen and not yes:
        print_table(chosen)
        click.confirm(f"Delete {amount}? This cannot be undone.", abort=True)
    editing.delete(directory, chosen)
    click.echo(f"Deleted {amount}.")
