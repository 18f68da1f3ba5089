"""The `stetho` command. Each subcommand is a module with a `command`, and imports what is heavy only when it runs."""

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
# On Windows these give only their help, so their modules too must leave what needs Unix until they run.
_UNIX_COMMANDS = ("demo", "run", "status", "ctl", "stream", "selftest", "diagnose")


class _Stetho(click.Group):
    def main(self, args: Sequence[str] | None = None, *more: Any, **options: Any) -> Any:
        if args is None and not system.IS_UNIX:
            _windows.redirect_as_utf8()
            args = _windows.with_wildcards_expanded(sys.argv[1:])
        return super().main(args, *more, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*_COMMANDS]  # here `list` is a command's module, once that is imported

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


@click.group(cls=_Stetho, epilog=DISCLAIMER, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="stetho")
def main() -> None:
    """A digital stethoscope. With no hardware, start with `stetho demo`."""
    # The matrices are small: further BLAS threads would only spin, and cost battery.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
