"""Reads stetho's stored JSON files defensively, because a worn card or a stranger's stick may contain anything."""

import stat
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import msgspec

MAX_BYTES = 2**25  # more than twice the size of the findings of the longest recording

T = TypeVar("T")


def decode(data: bytes | msgspec.Raw, kind: type[T]) -> T:
    """Decodes JSON as the type `kind`. Whatever is wrong with the data, the only exception is ValueError."""
    try:
        return msgspec.json.decode(data, type=kind)
    except RecursionError:
        raise ValueError("its brackets are nested too deeply") from None
    except (msgspec.DecodeError, OverflowError) as error:
        raise ValueError(str(error)) from error


def contents(path: Path) -> bytes:
    """Returns a file's bytes. Raises OSError if it cannot be read, and ValueError if it is too large."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"it is over {MAX_BYTES // 2**20} MiB")
    return path.read_bytes()


def is_plain_file(path: Path) -> bool:
    """Whether `path` is a regular file. A link on a stick could lead anywhere, and a pipe might never end."""
    with suppress(OSError, ValueError):
        return stat.S_ISREG(path.lstat().st_mode)
    return False


def plain_contents(path: Path) -> bytes:
    """Returns a regular file's bytes, or b"" if `path` is anything else or cannot be read."""
    with suppress(OSError, ValueError):
        return contents(path) if is_plain_file(path) else b""
    return b""


def read(path: Path, kind: type[T]) -> T:
    """Reads and decodes a file. Raises OSError or ValueError."""
    return decode(contents(path), kind)
