"""The `stetho` command line.

Each subcommand is a module here with a click command named `command`. It imports heavy libraries only when it runs, so
that `--help` and the quick commands start fast. Modules that begin with an underscore are helpers.
"""

import importlib
import os
import sys
from collections.abc import Sequence
from typing import Any

import click

from appliance import DISCLAIMER, __version__, system
from appliance.cli import _windows
from appliance.errors import StethoError

_COMMANDS = (
    "demo", "analyze", "report", "evaluate", "generate", "run", "status", "ctl", "stream",
    "list", "export", "summary", "delete", "reanalyze", "config", "selftest", "diagnose",
)  # fmt: skip
# On Windows these commands only print their help. Their modules must therefore not import anything that needs Unix
# until the command runs.
_UNIX_COMMANDS = ("demo", "run", "status", "ctl", "stream", "selftest", "diagnose")


class _CommandGroup(click.Group):
    """Imports each subcommand on demand, and prints a StethoError as a message with exit status 1."""

    def main(self, args: Sequence[str] | None = None, *more: Any, **options: Any) -> Any:
        if args is None and not system.IS_UNIX:
            _windows.redirect_as_utf8()
            args = _windows.with_wildcards_expanded(sys.argv[1:])
        return super().main(args, *more, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*_COMMANDS]  # not list(): once the `list` command is imported, that name is its module

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        asks_for_help = len(args) > 1 and args[1] in ctx.help_option_names
        if args[0] in _UNIX_COMMANDS and not (asks_for_help or ctx.resilient_parsing):
            system.require_unix(args[0])
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except StethoError as error:
            raise click.ClickException(str(error)) from error
        except OSError as error:
            if not system.IS_UNIX:
                _windows.raise_if_pipe_is_closed(error)
            raise


@click.group(cls=_CommandGroup, epilog=DISCLAIMER, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="stetho")
def main() -> None:
    """Turn a Raspberry Pi into a digital stethoscope, and analyse heart and lung sounds.

    To try it without hardware, run `stetho demo --browser`. For help on one command, run `stetho COMMAND --help`.
    """
    # The matrices are small: further BLAS threads would only spin, and cost battery.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
