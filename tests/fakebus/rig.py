"""Runs the real `stetho run` over the fake bus, for tests and benchmarks."""

import json
import os
import socket
import struct
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from appliance import process_load
from appliance.control_client import ask
from appliance.errors import StethoError

STETHO = str(Path(sys.executable).with_name("stetho"))


def build(folder):
    """Compile fakebus.c into `folder`, and return the library's path."""
    library = Path(folder) / "fakebus.so"
    source = Path(__file__).with_name("fakebus.c")
    subprocess.run(["cc", "-O2", "-Wall", "-shared", "-fPIC", "-o", library, source, "-ldl", "-lm"], check=True)
    return library


class UsbAdapter:
    """The adapter of fakecard.c, as card 1 of a machine whose card 0 is HDMI. Add its `environment` to the bus's."""

    def __init__(self, folder):
        self._folder, library = Path(folder), Path(folder) / "fakecard.so"
        source = Path(__file__).with_name("fakecard.c")
        subprocess.run(["cc", "-O2", "-Wall", "-shared", "-fPIC", "-o", library, source, "-lasound"], check=True)
        (self._folder / "alsa.conf").write_text(
            f'pcm_type.fakecard.lib "{library}"\nctl_type.fakecard.lib "{library}"\npcm.default {{ type null }}\n'
            "pcm.plughw { @args [ CARD DEV ] @args.CARD.type string @args.DEV.type integer type fakecard }\n"
            "ctl.hw { @args [ CARD ] @args.CARD.type string type fakecard }\n"
        )
        self.environment = {
            "ALSA_CONFIG_PATH": str(self._folder / "alsa.conf"),
            "XDG_RUNTIME_DIR": str(folder),
            "FAKEBUS_ASOUND": str(folder),
            "FAKECARD_FOLDER": str(folder),
        }
        (self._folder / "cards").write_text(" 0 [vc4hdmi        ]: vc4-hdmi - vc4-hdmi\n")
        (self._folder / "pcm").write_text("00-00: MAI PCM i2s-hifi-0 : MAI PCM i2s-hifi-0 : playback 1\n")

    def plug(self):
        with (self._folder / "cards").open("a") as cards, (self._folder / "pcm").open("a") as streams:
            cards.write(" 1 [Device         ]: USB-Audio - USB Audio Device\n")
            streams.write("01-00: USB Audio : USB Audio : playback 1 : capture 1\n")

    def heard(self):
        return np.fromfile(self._folder / "heard", np.int16) / 32768

    def underruns_s(self):
        return np.fromfile(self._folder / "underruns")

    def mixer(self):
        """The speaker's level in dB, whether the speaker is on, and whether the microphone monitor is on."""
        step, speaker_on, _, microphone_on = struct.unpack("4l", (self._folder / "mixer").read_bytes())
        return step - 37, bool(speaker_on), bool(microphone_on)


def environment(library, **bus):
    """The environment for a process on the fake bus. `chip="mcp3008"` sets FAKEBUS_CHIP; see fakebus.c for more."""
    settings = {f"FAKEBUS_{name.upper()}": str(value) for name, value in bus.items()}
    return os.environ | {"LD_PRELOAD": str(library), "GPIOZERO_PIN_FACTORY": "mock"} | settings


def wait_for(condition, what, timeout_s=30):
    """Poll until `condition` returns something true, and return that. The timeout only ends a failing test."""
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, f"never saw {what}"
        time.sleep(0.02)
    return result


class Running:
    """A daemon process, with its data, its sockets and its log in one folder. `sections` are its configuration."""

    def __init__(self, folder, env, *flags, **sections):
        self.folder, self.data, self.socket = Path(folder), Path(folder) / "data", Path(folder) / "control"
        self.config = self.folder / "stetho.toml"
        sections["storage"] = {"directory": str(self.data), "record_on_boot": True} | sections.get("storage", {})
        sections["control"] = {"socket": str(self.socket)}
        lines = (
            f"{name}.{key} = {json.dumps(value)}\n" for name, keys in sections.items() for key, value in keys.items()
        )
        self.config.write_text("".join(lines))
        self.notified = []
        self._systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        (self.folder / "notify").unlink(missing_ok=True)
        self._systemd.bind(str(self.folder / "notify"))
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        env = env | {"NOTIFY_SOCKET": str(self.folder / "notify"), "WATCHDOG_USEC": "1000000"}
        env["XDG_STATE_HOME"] = str(self.folder / "state")
        with (self.folder / "log").open("wb") as log:
            self.launched_s = time.monotonic()
            self.process = subprocess.Popen([STETHO, "run", "--config", self.config, *flags], env=env, stderr=log)

    def status(self):
        """The daemon's status, or None if it does not answer yet."""
        with suppress(StethoError):
            return ask(self.socket, "status")

    def wait_for_samples(self, seconds):
        def has_enough():
            status = self.status()
            return status and status["counters"]["samples"] >= 8000 * seconds

        wait_for(has_enough, "samples", seconds + 30)

    def children(self):
        """The process IDs of the daemon's workers, by name: "sampler", "analyst" and so on."""
        return {name: pid for pid, name in process_load.family(self.process.pid).items() if name != "main"}

    def log(self):
        return (self.folder / "log").read_text()

    def logged(self, event):
        """The messages that the daemon has logged with this STETHO_EVENT."""
        return [line.partition("  [")[0] for line in self.log().splitlines() if f"STETHO_EVENT={event} " in line]

    def stop(self):
        self.process.terminate()
        return self.process.wait(40)

    def close(self):
        self.process.kill()
        self.process.wait()
        self._systemd.shutdown(socket.SHUT_RD)
        self._listener.join()
        self._systemd.close()

    def _listen(self):
        while message := self._systemd.recv(4096):
            self.notified.append(message.decode())
