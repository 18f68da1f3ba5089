"""Makes a command's arguments and its redirected output on Windows what they are on Unix."""

import errno
import glob
import io
import os
import sys
from collections.abc import Iterable


def redirect_as_utf8() -> None:
    """Python would write to a file or a pipe in the local code page, which lacks most of the world's letters."""
    encoding = None if os.environ.get("PYTHONIOENCODING") else "utf-8"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding=encoding, errors=stream.errors, newline="\n")


def raise_if_pipe_is_closed(error: OSError) -> None:
    """Windows says "invalid argument" once a reader such as `more` has quit. click ends quietly on Unix's error."""
    if error.errno == errno.EINVAL:
        try:
            print(flush=True)
        except OSError:
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error


def with_wildcards_expanded(arguments: Iterable[str]) -> list[str]:
    """Windows' shells leave `*`, `?` and `~` to the program.

    click's own expansion does not sort, and would take `heart[1].wav` for `heart1.wav`.
    """
    expanded = []
    for argument in arguments:
        if argument.startswith(("~/", "~\\")):
            argument = os.path.expanduser(argument)  # noqa: PTH111 (pathlib would respell it)
        is_pattern = "*" in argument or "?" in argument
        matches = glob.glob(argument.replace("[", "[[]")) if is_pattern else []  # noqa: PTH207 (it may be absolute)
        expanded += sorted(matches) or [argument]
    return expanded
