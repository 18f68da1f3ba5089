"""The client of the daemon's control socket. A request is one line of JSON, and so is its reply."""

import json
import socket
from pathlib import Path
from typing import Any

from appliance.errors import StethoError

_TIMEOUT_S = 5.0


class NotRunningError(StethoError):
    """The daemon is not running: nothing listens at its socket."""


def ask(socket_path: Path, action: str, value: Any = None) -> dict[str, Any]:
    """Sends one request and returns the reply. Raises StethoError if the daemon refuses or cannot be reached."""
    try:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(_TIMEOUT_S)
            connection.connect(str(socket_path))
            connection.sendall(json.dumps({"action": action, "value": value}).encode() + b"\n")
            with connection.makefile("rb") as lines:
                reply: dict[str, Any] = json.loads(lines.readline())
    except PermissionError as error:
        raise StethoError(f"Not allowed to use {socket_path}. Join the stetho group, or use sudo.") from error
    except (FileNotFoundError, ConnectionRefusedError) as error:
        raise NotRunningError(
            f"stetho is not running: nothing listens at {socket_path}. Start it with `systemctl start stetho`."
        ) from error
    except (OSError, ValueError, RecursionError) as error:
        raise StethoError(f"No answer from stetho at {socket_path} ({error}). See `journalctl -u stetho`.") from error
    if "error" in reply:
        raise StethoError(reply["error"])
    return reply
