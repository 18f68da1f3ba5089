"""The language of the pages that `export` and `report` write."""

from dataclasses import replace
from pathlib import Path

import click

from appliance import json_file
from appliance.recordings.receipt import INDEX_FILE
from appliance.settings import config, saved_settings

language_option = click.option(
    "--language",
    type=click.Choice(config.LANGUAGES, case_sensitive=False),
    help="Of the pages.  [default: the one chosen on the device, or else kit.language]",
)


def device_language(directory: Path | None = None) -> str:
    """`directory` is where the recordings are, and with them the settings that were made on the device.

    A stick has no settings, and gives the language of its list of patients.
    """
    head = json_file.plain_contents(directory / INDEX_FILE)[:256].decode(errors="replace") if directory else ""
    if of_stick := next((code for code in config.LANGUAGES if f'<html lang="{code}">' in head), None):
        return of_stick
    settings = config.load(None)
    if directory:
        settings = replace(settings, storage=replace(settings.storage, directory=directory))
    return saved_settings.recall(settings).language
