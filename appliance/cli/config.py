"""`stetho config`: checks a configuration and prints it."""

import json
from dataclasses import asdict
from pathlib import Path

import click

from appliance.settings import config


@click.command("config")
@click.argument("file", type=click.Path(path_type=Path, readable=False), required=False)
def command(file: Path | None) -> None:
    """Check a configuration and print all its settings as JSON.

    The output includes the default for every setting that FILE leaves out. Without FILE, this reads
    /etc/stetho/stetho.toml and then /boot/firmware/stetho.toml, whose settings take precedence.
    """
    click.echo(json.dumps(asdict(config.check(file)), indent=2, default=Path.as_posix))
