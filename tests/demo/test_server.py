"""Tests the demo's web server, with a simulated board behind it and no daemon."""

import http.client
import io
import json
import os
import re
import subprocess
import sys
from urllib.parse import urlsplit

import numpy as np
import pytest
import soundfile

from appliance.generator.cases import CASES
from appliance.generator.heart import generate
from appliance.settings.config import LANGUAGES, Config, ControlConfig, StorageConfig
from appliance.sim.browser import patients, server, upload
from appliance.sim.browser.front import BrowserFront
from appliance.text import teaching

JSON, BYTES = {"Content-Type": "application/json"}, {"Content-Type": "application/octet-stream"}
LIFT = json.dumps({"type": "PlaceChestpiece", "site": None})


class Client:
    """Sends HTTP requests to the test's own server, as the page would."""

    def __init__(self, front, address):
        self.front, self.address = front, urlsplit(address)

    def connect(self):
        return http.client.HTTPConnection(self.address.hostname, self.address.port, timeout=30)

    def send(self, path, body=None, headers=None):
        connection = self.connect()
        try:
            connection.request("GET" if body is None else "POST", path, body, headers or {})
            with connection.getresponse() as reply:
                return reply.status, reply.read().decode()
        finally:
            connection.close()

    def ask(self, kind, **fields):
        assert self.send("/request", json.dumps({"type": kind, **fields}), JSON) == (200, "")
        return self.snapshot()

    def snapshot(self):
        self.front.show(None)
        return self.front.snapshot


@pytest.fixture
def client(tmp_path):
    config = Config(storage=StorageConfig(tmp_path), control=ControlConfig(tmp_path / "control"))
    with BrowserFront(config, patients.of_case("normal")) as front, server.serving(front) as address:
        yield Client(front, address)


def wav(sound, rate_hz):
    soundfile.write(file := io.BytesIO(), sound, rate_hz, format="WAV")
    return file.getvalue()


def test_it_listens_on_the_loopback_address_and_answers_to_both_its_names(client):
    assert client.address.hostname == "127.0.0.1"
    own = f"localhost:{client.address.port}"
    headers = {"Host": own, "Origin": f"http://{own}", "Referer": f"http://{own}/", "Sec-Fetch-Site": "same-origin"}
    assert client.send("/request", LIFT, JSON | headers)[0] == 200
    assert client.snapshot().is_lifted


@pytest.mark.parametrize(
    "header",
    [
        "Host: clinic.example:{port}",
        "Host: 127.0.0.1.clinic.example:{port}",
        "Host: 127.0.0.1",
        "Origin: http://clinic.example",
        "Origin: http://127.0.0.1:1",
        "Origin: null",
        "Referer: http://127.0.0.1:{port}.clinic.example/",
        "Sec-Fetch-Site: cross-site",
        "Sec-Fetch-Site: same-site",
    ],
)
def test_another_site_or_host_name_is_refused(client, header):
    headers = dict([header.format(port=client.address.port).split(": ")])
    assert [client.send(path, headers=headers)[0] for path in ("/", "/events", "/stick/")] == [403] * 3
    assert client.send("/request", LIFT, JSON | headers)[0] == 403
    assert not client.snapshot().is_lifted


def test_only_the_page_and_the_stick_are_served(client, tmp_path):
    export, secret = client.front.stick.export, tmp_path / "settings.json"
    (export / "a b").mkdir(parents=True)
    (export / "a b" / "report.html").write_text("a report")
    secret.write_text("not for the page")
    (export / "link.html").symlink_to(secret)
    (export / "loop").symlink_to("loop")
    assert client.send("/stick/a%20b/report.html") == (200, "a report")
    outside = [
        "/stick/../../settings.json",
        "/stick/%2e%2e%2f%2e%2e/settings.json",
        f"/stick/{secret}",
        "/stick/link.html",
        "/stick/loop",
        "/stick/a%20b",
        "/stick/%00",
        "/../server.py",
        "/bodies.svg",
        "/settings.json",
    ]
    assert {path: client.send(path)[0] for path in outside} == dict.fromkeys(outside, 404)


@pytest.mark.parametrize(
    ("body", "headers", "status"),
    [
        (LIFT, {"Content-Type": "text/plain"}, 415),
        ("", JSON | {"Content-Length": "-1"}, 411),
        ("", JSON | {"Content-Length": "2000"}, 413),
        ("{", JSON, 400),
        (b'{"type": "ChoosePatient", "choice": "\xff"}', JSON, 400),
        ('{"type": "PressButton", "button": "eject", "down": true}', JSON, 400),
        ('{"type": "ChoosePatient", "choice": "nobody"}', JSON, 400),
        ('{"type": "SetNoise", "level": 99}', JSON, 400),
    ],
)
def test_a_wrong_request_is_refused_and_changes_nothing(client, body, headers, status):
    before = client.snapshot()
    assert client.send("/request", body, headers)[0] == status
    assert client.snapshot() == before


def test_a_file_becomes_the_patient_and_can_be_chosen_again(client):
    heart = generate("normal", seconds=3, rate_hz=44100)
    assert client.send("/file?name=..%2Fmy%20heart.wav", wav(heart.sound, 44100), BYTES) == (200, "")
    assert client.snapshot().about_patient.startswith("../my heart.wav plays")
    assert client.ask("ChoosePatient", choice="wheeze").patient == "wheeze"
    assert client.ask("ChoosePatient", choice="file").patient == "file"
    chest = client.front.room.current.on_skin
    assert len(chest.sound) / chest.rate_hz == pytest.approx(len(heart.sound) / 44100, abs=0.001)


def test_a_file_that_cannot_be_used_is_refused_with_the_cause(client, tmp_path):
    (tmp_path / "private.dat").write_bytes(bytes(range(200)) * 100)
    header = f"record 1 2000 10000\n{tmp_path}/private.dat 16\n"
    refusals = {
        "notes.txt is not a sound file": client.send("/file?name=notes.txt", "Dear colleague", BYTES),
        "record.hea gives no sample rate": client.send("/file?name=record.hea", header, BYTES),
        "none.wav is empty": client.send("/file?name=none.wav", b"", BYTES),
        "shorter than a second": client.send("/file?name=click.wav", wav(np.zeros(160), 8000), BYTES),
        "longer than 5 minutes": client.send("/file?name=long.wav", wav(np.zeros(301_000), 1000), BYTES),
        "larger than 32 MB": client.send("/file", b"", BYTES | {"Content-Length": str(upload.MAX_BYTES + 1)}),
    }
    for cause, (status, message) in refusals.items():
        assert status == (413 if "larger than" in cause else 400), cause
        assert cause in message
    assert client.snapshot().patient == "normal"


def test_a_mystery_patient_is_named_only_on_request(client):
    secret = client.ask("ChoosePatient", choice="mystery")
    case = client.front.room.current.patient.generated.case
    assert secret.patient == "mystery"
    assert teaching.LESSONS[case]() not in secret.about_patient
    assert client.ask("RevealMystery").about_patient.startswith(f"{teaching.CASES[case]()}: {teaching.LESSONS[case]()}")
    assert client.ask("ChoosePatient", choice="mystery").is_secret


def test_the_page_has_every_case_and_the_same_worded_elements_in_each_language(client):
    pages = []
    for language in LANGUAGES:
        client.front.language = language
        pages.append(client.send("/")[1])
    translated = [re.findall(r'<(\w+)[^>]* class="[^"]*\btranslated\b', page) for page in pages]
    assert translated[0]
    assert translated[1:] == translated[:1] * 3
    assert len({re.search("<h1.*</h1>", page)[0] for page in pages}) == len(LANGUAGES)
    assert set(re.findall(r'<option class="translated" value="([\w-]+)"', pages[0])) == {*CASES, "mystery", "file"}
    assert "not a certified medical device" in pages[0]


@pytest.mark.parametrize(("program", "is_found"), [(None, False), ("lynx", False), ("firefox", True)])
def test_make_demo_takes_the_browser_only_if_there_is_a_graphical_one(tmp_path, program, is_found):
    if program:
        (tmp_path / program).touch(0o755)
    environment = {"PATH": str(tmp_path), "TERM": "xterm", "DISPLAY": ":0", "HOME": os.environ.get("HOME", "")}
    asked = subprocess.run([sys.executable, "-m", "appliance.sim.browser.default_browser"], env=environment)
    assert asked.returncode == (0 if is_found else 1)
