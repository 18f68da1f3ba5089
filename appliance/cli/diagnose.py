"""`stetho diagnose`: writes a description of the kit for remote support."""

from pathlib import Path

import click

from appliance.cli._options import config_option
from appliance.cli._output import echo_text
from appliance.errors import StethoError


@click.command("diagnose")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, dir_okay=False),
    default="stetho-support.txt",
    show_default=True,
    help="The file to write.",
)
@config_option
def command(output: Path, config_file: Path | None) -> None:
    """Write a file about this kit to send with a request for help.

    The file contains versions, settings, the result of a self-test, counters, the battery's drain and the recent
    journal. It contains no patient's sound or findings. Run the command with sudo, or it may not be able to read the
    journal and the hardware.
    """
    from appliance.diagnose import describe

    try:
        # Opened first, so that a wrong path is refused before the self-test.
        with output.open("w", encoding="utf-8", errors="replace") as file:
            file.write(describe(config_file))
    except OSError as error:
        raise StethoError(f"Cannot write {output}: {error.strerror}. Choose another place with -o.") from error
    echo_text(f"Wrote {output}. It holds no patient's sound or findings.")
