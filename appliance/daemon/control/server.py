"""The control socket's server. The main loop polls it and it never waits, so a slow client cannot delay the daemon."""

import json
import os
import select
import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from appliance.errors import StethoError
from appliance.patients import class_list

MAX_REQUEST_BYTES = 4096
_MAX_CLASS_LIST_BYTES = 6 * class_list.MAX_BYTES  # JSON may need six bytes for one character
_MAX_CLIENTS = 32
_REQUEST_TIMEOUT_S = 5.0
_SOCKET_MODE = 0o660

Reply = dict[str, Any]
# Takes a request's action and value, and returns a function that is called at each poll until it returns a reply.
# Both functions may raise StethoError, which becomes an error reply.
Answer = Callable[[Any, Any], Callable[[], Reply | None]]


@dataclass
class _Client:
    """One connection: when it was accepted, the bytes received so far, and the source of its reply."""

    since_s: float
    received: bytearray = field(default_factory=bytearray)
    reply: Callable[[], Reply | None] | None = None


class ControlSocket:
    """A Unix socket. Each client sends one line of JSON, {"action": ..., "value": ...}, and gets one back."""

    def __init__(self, path: Path, answer: Answer) -> None:
        self._path, self._answer = path, answer
        self._clients: dict[socket.socket, _Client] = {}
        self._server = socket.socket(socket.AF_UNIX)
        self._server.setblocking(False)
        try:
            path.parent.mkdir(0o750, parents=True, exist_ok=True)
            if path.is_socket() and not _is_listening(path):
                path.unlink()  # left by a daemon that was killed
            self._server.bind(os.fspath(path))
            path.chmod(_SOCKET_MODE)  # nobody can connect before `listen`
            self._server.listen(_MAX_CLIENTS)
        except OSError as error:
            self._server.close()
            cause = error.strerror or str(error)
            raise StethoError(f"No control socket at {path}: {cause}. Check control.socket.") from error

    def has_clients(self) -> bool:
        return bool(self._clients or select.select([self._server], [], [], 0)[0])

    def poll(self, now_s: float) -> None:
        """Accepts new clients, and serves every client as far as it can without waiting."""
        with suppress(OSError):
            for _ in range(_MAX_CLIENTS):
                connection, _ = self._server.accept()
                connection.setblocking(False)
                self._clients[connection] = _Client(now_s)
        for connection, client in list(self._clients.items()):
            is_crowded = len(self._clients) > _MAX_CLIENTS  # the oldest clients come first, so they are dropped
            is_done = self._serve(connection, client)
            has_timed_out = client.reply is None and now_s - client.since_s > _REQUEST_TIMEOUT_S
            if is_done or is_crowded or has_timed_out:
                del self._clients[connection]
                connection.close()

    def close(self) -> None:
        for connection in (self._server, *self._clients):
            connection.close()
        with suppress(OSError):
            self._path.unlink()

    def _serve(self, connection: socket.socket, client: _Client) -> bool:
        """Reads the request and sends the reply, if they are ready. Returns True when the client is done."""
        try:
            if client.reply is None:
                data = connection.recv(_size_limit(client.received) + 1)
                client.received += data
                if data and b"\n" not in data and len(client.received) <= _size_limit(client.received):
                    return False
            if (reply := self._reply(client)) is None:
                return False
            connection.send(json.dumps(reply).encode() + b"\n")
        except BlockingIOError:
            return False
        except OSError:
            pass  # the client has disconnected
        return True

    def _reply(self, client: _Client) -> Reply | None:
        try:
            if client.reply is None:
                line = bytes(client.received.partition(b"\n")[0])
                client.reply = self._answer(*_parse_request(line))
            return client.reply()
        except StethoError as error:
            return {"error": str(error)}


def _size_limit(request_start: bytes | bytearray) -> int:
    """The most bytes that a request with this beginning may have. Only a class list may be large."""
    return _MAX_CLASS_LIST_BYTES if b'"class-list"' in request_start[:64] else MAX_REQUEST_BYTES


def _parse_request(line: bytes) -> tuple[Any, Any]:
    if len(line) > _size_limit(line):
        raise StethoError(f"A request may have {_size_limit(line)} bytes at most.")
    with suppress(ValueError, RecursionError):
        if isinstance(request := json.loads(line), dict):
            return request.get("action"), request.get("value")
    raise StethoError('Send one line of JSON, such as {"action": "status"}.')


def _is_listening(path: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        try:
            probe.connect(os.fspath(path))
        except ConnectionRefusedError:
            return False
        except BlockingIOError:
            pass  # alive, but with a full queue
    return True
