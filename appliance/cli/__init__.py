"""The `stetho` command. Each subcommand is a module with a `command`, and imports what is heavy only when it runs."""

import importlib
import os
from typing import Any

import click

from appliance import DISCLAIMER, __version__
from appliance.errors import StethoError

_COMMANDS = (
    "demo", "analyze", "report", "evaluate", "generate", "run", "status", "ctl", "stream",
    "list", "export", "summary", "delete", "reanalyze", "config", "selftest", "diagnose",
)  # fmt: skip


class _Stetho(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*_COMMANDS]  # here `list` is a command's module, once that is imported

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except StethoError as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=_Stetho, epilog=DISCLAIMER, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="stetho")
def main() -> None:
    """A digital stethoscope. With no hardware, start with `stetho demo`."""
    # The matrices are small: further BLAS threads would only spin, and cost battery.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
