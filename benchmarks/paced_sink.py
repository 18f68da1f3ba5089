"""A sound card that keeps time and can be recorded: a private PulseAudio with a null sink, reached through ALSA."""

import contextlib
import os
import shutil
import subprocess
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from appliance.dsp.arrays import Floats

RATE_HZ = 48_000
DEVICE = "paced"


class SinkRecording:
    """What the sink played, and when."""

    def __init__(self) -> None:
        self.data = bytearray()
        self.arrivals: list[tuple[int, float]] = []  # the number of samples so far, and the monotonic time

    def sound(self) -> Floats:
        return np.frombuffer(self.data, np.int16, len(self.data) // 2) / np.float32(32768)

    def stalls(self) -> Floats:
        """The samples at which the sink itself stood still for 15 ms or more: the machine's fault, not the player's."""
        ends, arrived_s = np.array(self.arrivals).T
        return ends[:-1][np.diff(arrived_s) > 0.015]

    def times_s(self, samples: Floats) -> Floats:
        """When the sink began to play those samples.

        It takes each piece as that piece is due to start, and sends us a copy at once. A copy can be late but not
        early, so the earliest within a second gives the sink's clock.
        """
        ends, arrived_s = np.array(self.arrivals).T
        piece = np.median(np.diff(ends))
        origins_s = arrived_s - (ends - piece) / RATE_HZ
        return np.array([origins_s[abs(ends - at) < RATE_HZ / 2].min() + at / RATE_HZ for at in samples])


@contextlib.contextmanager
def paced_sink(folder: Path) -> Iterator[tuple[dict[str, str], SinkRecording]]:
    """Gives the environment in which ALSA has the device DEVICE, and the recording, which grows until the end."""
    if not (shutil.which("pulseaudio") and shutil.which("parec")):
        raise SystemExit("This needs the Debian packages pulseaudio, pulseaudio-utils and libasound2-plugins.")
    socket = folder / "pulse.socket"
    (folder / "asound.conf").write_text(f'pcm.{DEVICE} {{ type pulse server "unix:{socket}" }}\n')
    private = {"HOME": str(folder), "XDG_RUNTIME_DIR": str(folder), "XDG_CONFIG_HOME": str(folder)}
    server = [
        *("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--log-target=stderr"),
        *("-L", f"module-null-sink sink_name=card norewinds=1 rate={RATE_HZ} channels=1 format=s16le"),
        *("-L", f"module-native-protocol-unix socket={socket} auth-anonymous=1"),
    ]
    recorder = [
        *("parec", f"--server=unix:{socket}", "--device=card.monitor", "--latency-msec=5"),
        *("--raw", "--format=s16le", "--channels=1", f"--rate={RATE_HZ}"),
    ]
    recording = SinkRecording()
    with _running(server, private):
        deadline_s = time.monotonic() + 20
        while not socket.exists():
            if time.monotonic() > deadline_s:
                raise SystemExit("PulseAudio did not start. Run 'pulseaudio -n -v' to see why.")
            time.sleep(0.05)
        with _running(recorder, private) as parec:
            assert parec.stdout
            reader = threading.Thread(target=_record, args=(parec.stdout.fileno(), recording))
            reader.start()
            try:
                yield {"ALSA_CONFIG_PATH": str(folder / "asound.conf"), **private}, recording
            finally:
                parec.terminate()
                reader.join()


@contextlib.contextmanager
def _running(command: list[str], environment: dict[str, str]) -> Iterator["subprocess.Popen[bytes]"]:
    with subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, preexec_fn=_promote
    ) as process:
        try:
            yield process
        finally:
            process.terminate()


def _promote() -> None:
    """Gives the caller a high real-time priority if allowed, since a busy processor never delays a real card."""
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(60))


def _record(pipe: int, recording: SinkRecording) -> None:
    _promote()
    while data := os.read(pipe, 1 << 16):
        now_s = time.monotonic()
        recording.data += data
        recording.arrivals.append((len(recording.data) // 2, now_s))
