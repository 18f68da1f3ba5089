import json
from dataclasses import asdict
from pathlib import Path

import click

from appliance.settings import config


@click.command("config")
@click.argument("file", type=click.Path(path_type=Path, readable=False), required=False)
def command(file: Path | None) -> None:
    """Check a configuration and print the settings in force, as JSON.

    With no FILE: /etc/stetho/stetho.toml, and over it /boot/firmware/stetho.toml.
    """
    click.echo(json.dumps(asdict(config.check(file)), indent=2, default=Path.as_posix))
