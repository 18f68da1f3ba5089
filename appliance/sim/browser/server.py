"""The demo's web server. Only a browser on this computer can reach it, and only from the demo's own pages."""

import mimetypes
import socketserver
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qs, unquote

import msgspec

from appliance.errors import StethoError
from appliance.sim.browser import markup, upload
from appliance.sim.browser.front import BrowserFront
from appliance.sim.browser.requests import Request
from appliance.text.phrase import using_language

_LOOPBACK = "127.0.0.1"
# A browser stores the doctor's notes separately for each address, so they survive a restart only on the same port.
_USUAL_PORT, _ANY_PORT = 8128, 0
_STICK_PATH = "/stick/"
_MAX_REQUEST_BYTES = 1024
_SEND_EVERY_S = 0.03
_PLAIN_TEXT = "text/plain; charset=utf-8"
_COMMON_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "SAMEORIGIN",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class _RefusalError(Exception):
    """Ends a request with an HTTP error status and a message."""

    def __init__(self, status: HTTPStatus, message: str) -> None:
        super().__init__(message)
        self.status = status


@contextmanager
def serving(front: BrowserFront) -> Iterator[str]:
    """Runs the server in a background thread, and gives the page's address."""
    with _bound_server(front) as server:
        threading.Thread(target=server.serve_forever, args=(0.1,), name="web server", daemon=True).start()
        try:
            yield f"http://{_LOOPBACK}:{server.port}/"
        finally:
            server.closing.set()
            server.shutdown()


def _bound_server(front: BrowserFront) -> "_DemoServer":
    with suppress(OSError):
        return _DemoServer(front, _USUAL_PORT)
    try:
        return _DemoServer(front, _ANY_PORT)
    except OSError as error:
        raise StethoError(f"Cannot listen on {_LOOPBACK}: {error.strerror}. Leave out --browser.") from error


class _DemoServer(socketserver.ThreadingTCPServer):
    """A threaded server on the loopback address.

    Unlike http.server's own class, it does not look up this computer's name, which can take many seconds.
    """

    daemon_threads = True
    allow_reuse_address = True
    request_queue_size = 64

    def __init__(self, front: BrowserFront, port: int) -> None:
        super().__init__((_LOOPBACK, port), _RequestHandler)
        self.front, self.closing = front, threading.Event()
        self.port: int = self.socket.getsockname()[1]

    def handle_error(self, request: object, client_address: object) -> None:
        if not isinstance(sys.exception(), ConnectionError | TimeoutError):  # these only mean that a page was closed
            traceback.print_exc()


class _RequestHandler(BaseHTTPRequestHandler):
    """Serves the page, its event stream and the stick's files, and receives the page's requests and uploads."""

    server: _DemoServer
    timeout = 30  # seconds, for a client that neither sends nor reads
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        with self._replying_to_errors():
            path = unquote(self.path.partition("?")[0])
            if path == "/":
                self._reply(HTTPStatus.OK, markup.page().encode(), "text/html; charset=utf-8")
            elif path == "/events":
                self._send_events()
            elif path.startswith(_STICK_PATH):
                self._send_from_stick(path.removeprefix(_STICK_PATH) or "index.html")
            elif asset := markup.ASSETS.get(path):
                self._reply(HTTPStatus.OK, asset.read_bytes(), markup.ASSET_TYPES[asset.suffix])
            else:
                raise _RefusalError(HTTPStatus.NOT_FOUND, "The demo has no such page.")

    def do_POST(self) -> None:
        with self._replying_to_errors():
            path, _, query = self.path.partition("?")
            if path == "/request":
                body = self._body("application/json", _MAX_REQUEST_BYTES, "The request is too long.")
                self.server.front.carry_out(msgspec.json.decode(body, type=Request))
            elif path == "/file":
                body = self._body("application/octet-stream", upload.MAX_BYTES, upload.too_large_message())
                self.server.front.use_file(upload.patient_from(body, parse_qs(query).get("name", ["sound"])[0]))
            else:
                raise _RefusalError(HTTPStatus.NOT_FOUND, "The demo has no such page.")
            self._reply(HTTPStatus.OK, b"", _PLAIN_TEXT)

    def log_message(self, format: str, *args: object) -> None:
        """Logs nothing, so that the terminal shows only the kit's messages."""

    @contextmanager
    def _replying_to_errors(self) -> Iterator[None]:
        """Handles a request in the kit's language, and turns a refusal or bad input into an error reply."""
        try:
            with using_language(self.server.front.language):
                yield
        except _RefusalError as refusal:
            self._reply(refusal.status, str(refusal).encode(), _PLAIN_TEXT)
        except (StethoError, msgspec.DecodeError, UnicodeDecodeError) as error:
            self._reply(HTTPStatus.BAD_REQUEST, str(error).encode(errors="replace"), _PLAIN_TEXT)

    def parse_request(self) -> bool:
        """Refuses requests from other sites. Every request passes through here, whatever its method."""
        if not super().parse_request():
            return False
        if not self._is_from_own_page():
            self._reply(HTTPStatus.FORBIDDEN, b"Open the address that `stetho demo --browser` printed.", _PLAIN_TEXT)
            return False
        return True

    def _is_from_own_page(self) -> bool:
        """Whether the request comes from the demo's own page, or from an address that the user opened.

        The host name is checked too, since another site could point its name at this computer (DNS rebinding).
        """
        host, port = self.headers.get("Host", "").lower(), self.server.port
        origin = f"http://{host}"
        return (
            host in (f"{_LOOPBACK}:{port}", f"localhost:{port}")
            and self.headers.get("Origin", origin) == origin
            and self.headers.get("Referer", f"{origin}/").startswith(f"{origin}/")
            and self.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        )

    def _body(self, content_type: str, max_bytes: int, too_large: str) -> bytes:
        """Reads the request's body.

        Its type is checked, because a form on another site cannot send JSON or raw bytes.
        """
        stated = self.headers.get("Content-Length", "")
        if not (stated.isascii() and stated.isdecimal() and len(stated) < 20):
            raise _RefusalError(HTTPStatus.LENGTH_REQUIRED, "The request must state its length.")
        if int(stated) > max_bytes:
            raise _RefusalError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, too_large)
        body = self.rfile.read(int(stated))
        if len(body) < int(stated):
            raise _RefusalError(HTTPStatus.BAD_REQUEST, "The request was cut off.")
        if self.headers.get_content_type() != content_type:
            raise _RefusalError(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, f"The request must be {content_type}.")
        return body

    def _send_from_stick(self, name: str) -> None:
        export = self.server.front.stick.export
        try:
            file = (export / name).resolve(strict=True)
            data = file.read_bytes() if file.is_relative_to(export.resolve()) and file.is_file() else None
        except (OSError, ValueError, RuntimeError):  # ValueError is for a null byte, RuntimeError for a loop of links
            data = None
        if data is None:
            raise _RefusalError(HTTPStatus.NOT_FOUND, "The demo's stick has no such file.")
        self._reply(HTTPStatus.OK, data, mimetypes.guess_type(name)[0] or "application/octet-stream")

    def _send_events(self) -> None:
        """Streams server-sent events. Each has the sound since the last event, and the snapshot if it has changed."""
        front = self.server.front
        position = sent = None
        self._begin(HTTPStatus.OK, {"Content-Type": "text/event-stream"})
        try:
            while not self.server.closing.is_set():
                sound, position = front.card.played_since(position)
                snapshot = front.snapshot
                event = msgspec.json.encode({"sound": sound, "snapshot": None if snapshot == sent else snapshot})
                self.wfile.write(b"data: " + event + b"\n\n")
                sent = snapshot
                time.sleep(_SEND_EVERY_S)
        except OSError:
            front.release_buttons()

    def _reply(self, status: HTTPStatus, body: bytes, content_type: str) -> None:
        self._begin(status, {"Content-Type": content_type, "Content-Length": str(len(body))})
        self.wfile.write(body)

    def _begin(self, status: HTTPStatus, headers: dict[str, str]) -> None:
        self.send_response(status)
        for name, value in (headers | _COMMON_HEADERS).items():
            self.send_header(name, value)
        self.end_headers()
