import json
import socket
import stat
from contextlib import ExitStack, closing

import pytest

from appliance.daemon.control.requests import event_for
from appliance.daemon.control.server import ControlSocket
from appliance.errors import StethoError
from appliance.recordings.recording import Patient
from appliance.ui import events
from appliance.ui.effects import Settings
from appliance.ui.machine import start
from appliance.ui.state import KitFeatures

LISTENING = start(KitFeatures(), Settings(mode="wide", band_hz=2000, volume=7), Patient("a-1", 1), 0.0)


def answer(action, value):
    event = event_for(action, value, LISTENING)
    return lambda: {"event": repr(event)}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run" / "control"


@pytest.fixture
def server(path):
    with closing(ControlSocket(path, answer)) as control:
        yield control


@pytest.fixture
def connect(path):
    with ExitStack() as stack:

        def client(data=b""):
            connection = stack.enter_context(socket.socket(socket.AF_UNIX))
            connection.settimeout(10)
            connection.connect(str(path))
            connection.sendall(data)
            return connection

        yield client


def reply(connection):
    return json.loads(connection.recv(65536))


def test_a_request_may_come_in_pieces(server, connect, path):
    client = connect(b'{"action": "vol')
    server.poll(0)
    client.sendall(b'ume", "value": "UP"}\r\n')
    server.poll(1)
    assert reply(client) == {"event": "VolumeRequested(volume=8)"}
    assert stat.S_IMODE(path.stat().st_mode) == 0o660


@pytest.mark.parametrize(
    "garbage",
    [
        b"\n",
        b"\xff\xfe\x00\n",
        b"[" * 4000 + b"\n",
        b"x" * 20000,
        b'"record"\n',
        b'{"action": ["record"]}\n',
        b'{"action": "band", "value": 1e999}\n',
        b'{"action": "volume", "value": {"a": 1}}\n',
        b'{"action": "mark", "value": "not recording"}\n',
        b'{"action": "usb", "value": {"stage": "copying", "done": 5, "total": 1}}\n',
    ],
    ids=lambda data: repr(data[:24]),
)
def test_a_garbled_request_gets_an_error(server, connect, garbage):
    client = connect(garbage)
    server.poll(0)
    assert list(reply(client)) == ["error"]


def test_silent_and_vanished_clients_keep_nobody_out(server, connect):
    silent = []
    for _ in range(100):
        silent.append(connect())
        server.poll(0)
    connect(b'{"action": "stop"}\n').close()
    client = connect(b'{"action": "stop"}\n')
    server.poll(0)
    assert reply(client) == {"event": "StopRequested()"}
    server.poll(6)
    assert {connection.recv(1) for connection in silent} == {b""}


def test_a_live_socket_is_never_taken_over_and_a_dead_one_is(path):
    path.parent.mkdir()
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(str(path))
    with closing(ControlSocket(path, answer)):
        with pytest.raises(StethoError, match="in use"):
            ControlSocket(path, answer)
        assert path.is_socket()


def test_next_wraps_round_from_the_last_band_and_mode_to_the_first():
    assert event_for("band", "next", LISTENING) == events.BandRequested(120)
    assert event_for("mode", "next", LISTENING) == events.ModeRequested("bell")
