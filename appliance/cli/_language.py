"""Chooses the language of the pages that the commands write."""

from dataclasses import replace
from pathlib import Path

import click

from appliance import json_file
from appliance.recordings.receipt import INDEX_FILE
from appliance.settings import config, saved_settings

language_option = click.option(
    "--language",
    type=click.Choice(config.LANGUAGES, case_sensitive=False),
    help="The language of the pages.  [default: the language chosen on the kit, or else kit.language]",
)


def device_language(directory: Path | None = None) -> str:
    """The language that was chosen on the kit whose recordings and saved settings are in `directory`.

    A stick has no settings, so its language is that of its index page.
    """
    head = json_file.plain_contents(directory / INDEX_FILE)[:256].decode(errors="replace") if directory else ""
    if stick_language := next((code for code in config.LANGUAGES if f'<html lang="{code}">' in head), None):
        return stick_language
    settings = config.load(None)
    if directory:
        settings = replace(settings, storage=replace(settings.storage, directory=directory))
    return saved_settings.recall(settings).language
