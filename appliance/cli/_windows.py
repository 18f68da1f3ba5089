"""Makes a command's arguments and redirected output behave on Windows as they do on Unix."""

import errno
import glob
import io
import os
import sys
from collections.abc import Iterable


def redirect_as_utf8() -> None:
    """Writes redirected output as UTF-8. Python's default is the local code page, which lacks most letters."""
    encoding = None if os.environ.get("PYTHONIOENCODING") else "utf-8"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding=encoding, errors=stream.errors, newline="\n")


def raise_if_pipe_is_closed(error: OSError) -> None:
    """Raises BrokenPipeError, on which click exits quietly, if `error` came from a closed standard output.

    Windows reports "invalid argument" instead when a reader such as `more` has quit.
    """
    if error.errno == errno.EINVAL:
        try:
            print(flush=True)
        except OSError:
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error


def with_wildcards_expanded(arguments: Iterable[str]) -> list[str]:
    """Expands `*`, `?` and `~` in the arguments, which Windows' shells leave to the program.

    click's own expansion does not sort, and would take `heart[1].wav` to mean `heart1.wav`.
    """
    expanded = []
    for argument in arguments:
        if argument.startswith(("~/", "~\\")):
            argument = os.path.expanduser(argument)  # noqa: PTH111 (pathlib would respell it)
        is_pattern = "*" in argument or "?" in argument
        matches = glob.glob(argument.replace("[", "[[]")) if is_pattern else []  # noqa: PTH207 (it may be absolute)
        expanded += sorted(matches) or [argument]
    return expanded
