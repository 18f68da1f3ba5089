"""The daemon's child processes, and the messages that pass over their pipes.

Each child is a new interpreter and never a fork, because lgpio runs a thread and the sampler must not have numpy
loaded.
"""

import marshal
import os
import pickle
import select
import signal
import struct
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from appliance.errors import StethoError

_LENGTH = struct.Struct("<I")  # each message is preceded by its length in bytes
_PICKLED = pickle.PROTO[0]  # the first byte of every pickle; no message in marshal's format begins with it
START_TIMEOUT_S = 30.0  # a Zero 2 W that is still booting imports slowly


class LinkError(StethoError):
    """The process at the other end has died or hangs."""


def framed(message: Any, *, plain: bool = False) -> bytes:
    """Serialises a message, with its length in front.

    A `plain` message may contain only numbers, bytes, tuples and lists. It is packed by marshal, which is faster than
    pickle.
    """
    body = marshal.dumps(message) if plain else pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return _LENGTH.pack(len(body)) + body


class Link:
    """One end of a pair of pipes. A timeout is in real seconds, and counts from the last byte that moved."""

    _select = staticmethod(select.select)

    def __init__(self, name: str, incoming: int, outgoing: int) -> None:
        self.name, self.outgoing, self._incoming = name, outgoing, incoming
        self._received = bytearray()
        self._end = _LENGTH.size  # where the next message ends, or its length field while that is incomplete
        os.set_blocking(outgoing, False)

    def send(self, message: object, timeout_s: float | None = None) -> None:
        self.send_bytes(framed(message), timeout_s)

    def send_bytes(self, data: bytes, timeout_s: float | None = None) -> None:
        rest = memoryview(data)
        while rest:
            if not self._select([], [self.outgoing], [], timeout_s)[1]:
                raise LinkError(f"The {self.name} process hangs.")
            try:
                rest = rest[os.write(self.outgoing, rest) :]
            except BrokenPipeError as error:
                raise LinkError(f"The {self.name} process has stopped.") from error

    def ready(self, timeout_s: float | None = 0.0) -> bool:
        """Whether a whole message has arrived."""
        while len(self._received) < self._end:
            if not self._select([self._incoming], [], [], timeout_s)[0]:
                return False
            if not (data := os.read(self._incoming, 65536)):
                raise LinkError(f"The {self.name} process has stopped.")
            self._received += data
            self._end = self._next_end()
        return True

    def receive(self, timeout_s: float | None = None) -> Any:
        """Returns the next message. If the message is an exception, it is raised instead."""
        if not self.ready(timeout_s):
            raise LinkError(f"The {self.name} process hangs.")
        body = self._received[_LENGTH.size : self._end]
        message = pickle.loads(body) if body[0] == _PICKLED else marshal.loads(body)
        del self._received[: self._end]
        self._end = self._next_end()
        if isinstance(message, Exception):
            raise message
        return message

    def _next_end(self) -> int:
        if len(self._received) < _LENGTH.size:
            return _LENGTH.size
        length: int = _LENGTH.unpack_from(self._received)[0]
        return _LENGTH.size + length


class ChildProcess(Link):
    """A child process and the link to it. It runs `module`, which must pass its function `work` to `serve`."""

    def __init__(self, name: str, module: str) -> None:
        their_input, outgoing = os.pipe()
        incoming, their_output = os.pipe()
        super().__init__(name, incoming, outgoing)
        try:
            self._process = self._launch(module, their_input, their_output)
        except OSError as error:
            self._close_pipes()
            raise LinkError(f"The {name} process cannot start: {error.strerror}.") from error
        finally:
            os.close(their_input)
            os.close(their_output)

    def kill(self) -> None:
        """Kills the process. Any thread may call this, and a thread that is waiting for a message gets a LinkError."""
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._close_pipes()
        with suppress(subprocess.TimeoutExpired):  # a process that is stuck in a driver must not delay its successor
            self._process.wait(1.0)

    def _launch(self, module: str, their_input: int, their_output: int) -> subprocess.Popen[bytes]:
        # -P: the working directory may hold anything, and must not be imported from.
        return subprocess.Popen([sys.executable, "-P", "-m", module], stdin=their_input, stdout=their_output)

    def _close_pipes(self) -> None:
        os.close(self._incoming)
        os.close(self.outgoing)


def serve(work: Callable[[Link], None]) -> None:
    """The main function of a child process. The child ignores SIGINT and SIGTERM, and ends when its parent does."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    link = Link("daemon", sys.stdin.fileno(), os.dup(sys.stdout.fileno()))
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library that prints must not garble the messages
    with suppress(LinkError, BrokenPipeError):
        try:
            work(link)
        except StethoError as error:
            link.send(error)
