"""Reads the JSON that stetho stores, which a worn card or a stranger's stick may have turned into anything."""

import stat
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import msgspec

MAX_BYTES = 2**25  # over twice the findings of the longest recording

T = TypeVar("T")


def decode(data: bytes | msgspec.Raw, kind: type[T]) -> T:
    """Raises ValueError, and nothing else, for what makes no sense."""
    try:
        return msgspec.json.decode(data, type=kind)
    except RecursionError:
        raise ValueError("its brackets are nested too deeply") from None
    except (msgspec.DecodeError, OverflowError) as error:
        raise ValueError(str(error)) from error


def contents(path: Path) -> bytes:
    """Raises OSError or ValueError."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"it is over {MAX_BYTES // 2**20} MiB")
    return path.read_bytes()


def is_plain_file(path: Path) -> bool:
    """A link on a stick could lead anywhere, and reading a pipe would never end."""
    with suppress(OSError, ValueError):
        return stat.S_ISREG(path.lstat().st_mode)
    return False


def plain_contents(path: Path) -> bytes:
    """Nothing for whatever is no plain file, or cannot be read."""
    with suppress(OSError, ValueError):
        return contents(path) if is_plain_file(path) else b""
    return b""


def read(path: Path, kind: type[T]) -> T:
    return decode(contents(path), kind)
