"""Keeps the settings that were last read without a mistake, in a place that no setting can move."""

import json
import os
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from appliance import durable

KIT_FILE = Path("/var/lib/stetho/last-good-settings.json")  # the one place that a read-only kit can write to


def recall(config_file: Path | None) -> dict[str, Any] | None:
    with suppress(OSError, ValueError, RecursionError):
        if isinstance(tables := json.loads(_place(config_file).read_bytes()), dict):
            return tables
    return None


def remember(config_file: Path | None, tables: dict[str, Any]) -> None:
    text = json.dumps(tables, default=str)
    if recall(config_file) != json.loads(text):
        with suppress(OSError):  # the recorder reports a disk that cannot be written
            _place(config_file).parent.mkdir(0o700, parents=True, exist_ok=True)
            durable.replace(_place(config_file), text.encode())


def _place(config_file: Path | None) -> Path:
    if config_file is None:
        return KIT_FILE
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")  # noqa: PTH111 (it cannot fail)
    return Path(state, "stetho", f"last-good-{zlib.crc32(os.fsencode(config_file.absolute())):08x}.json")
