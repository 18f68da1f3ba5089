"""Stores the last configuration that had no mistake, so that a kit can keep working after a bad edit.

The copy's location does not depend on any setting, since the settings may be unreadable when it is needed.
"""

import json
import os
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from appliance import durable

KIT_FILE = Path("/var/lib/stetho/last-good-settings.json")  # the one place that a read-only kit can write to


def recall(config_file: Path | None) -> dict[str, Any] | None:
    """Returns the stored tables for `config_file` (None means the default files), or None if there are none."""
    with suppress(OSError, ValueError, RecursionError):
        if isinstance(tables := json.loads(_copy_path(config_file).read_bytes()), dict):
            return tables
    return None


def remember(config_file: Path | None, tables: dict[str, Any]) -> None:
    """Stores the tables, unless the same ones are already stored."""
    text = json.dumps(tables, default=str)
    if recall(config_file) != json.loads(text):
        with suppress(OSError):  # the recorder reports a disk that cannot be written
            _copy_path(config_file).parent.mkdir(0o700, parents=True, exist_ok=True)
            durable.replace(_copy_path(config_file), text.encode())


def _copy_path(config_file: Path | None) -> Path:
    if config_file is None:
        return KIT_FILE
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")  # noqa: PTH111 (it cannot fail)
    return Path(state, "stetho", f"last-good-{zlib.crc32(os.fsencode(config_file.absolute())):08x}.json")
