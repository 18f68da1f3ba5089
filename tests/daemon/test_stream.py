import base64
import os
import signal
import subprocess
import wave

import numpy as np
import pytest
import soundfile

from appliance.daemon.control import samples
from appliance.dsp.history import History
from appliance.dsp.timebase import Chunk, StreamGap
from appliance.errors import StethoError
from appliance.recordings.recording import folders
from tests.cli.invoking import stetho
from tests.fakebus.rig import STETHO, wait_for


class CountingStream:
    """Answers requests from a history in which each sample's value is its own position."""

    def __init__(self):
        self.history = History()
        self.hear(2)

    def hear(self, seconds, gaps=()):
        places = self.history.end + np.arange(round(8000 * seconds))
        self.history.append(Chunk(self.history.end, places % 30_000 / 32768, -places[::8] / 8 / 32768, gaps))

    def ask(self, message, run_id="a", has_ecg=True):
        reply = samples.reply(self.history, message, run_id=run_id, has_ecg=has_ecg)
        return np.frombuffer(base64.b64decode(reply["pcm"]), "<i2"), reply


def test_reader_that_is_late_catches_up_and_misses_nothing():
    daemon, taken = CountingStream(), []
    _, reply = daemon.ask({"ecg": True})
    daemon.hear(2.5, (StreamGap(25_000, 26_000, "the ADC failed"),))
    for gaps in ([], [[1000, 2000, "the ADC failed"]], [], []):
        frames, reply = daemon.ask(reply["next"])
        taken.append(frames.reshape(-1, 2))
        assert reply["gaps"] == gaps
    places = np.arange(16_000, 36_000)
    np.testing.assert_array_equal(np.concatenate(taken), np.column_stack([places % 30_000, -(places // 8)]))


def test_reader_that_falls_far_behind_is_dropped_and_told_so():
    daemon = CountingStream()
    _, reply = daemon.ask({"ecg": False})
    daemon.hear(10.5)
    with pytest.raises(StethoError, match="over 10 s behind, and was dropped"):
        daemon.ask(reply["next"])


@pytest.mark.parametrize(
    ("message", "options", "cause"),
    [
        ({"ecg": True}, {"has_ecg": False}, "records no ECG"),
        ({"ecg": False, "position": 0, "run_id": "before"}, {}, "restarted"),
        ({"ecg": False, "position": 10**9, "run_id": "a"}, {}, "no position"),
        ({"ecg": True, "position": 3, "run_id": "a"}, {}, "no position"),
        ([], {}, "no request"),
    ],
)
def test_request_that_cannot_be_met_says_why(message, options, cause):
    with pytest.raises(StethoError, match=cause):
        CountingStream().ask(message, **options)


def test_with_no_daemon_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    (tmp_path / "stetho.toml").write_text(f'control.socket = "{tmp_path}/none"')
    done = stetho("stream", "--config", tmp_path / "stetho.toml")
    assert done.exit_code == 1
    assert done.stdout == ""
    assert "stetho is not running" in done.stderr


@pytest.mark.realtime
def test_readers_get_what_is_recorded_and_one_that_stalls_disturbs_nobody(start, tmp_path):
    np.random.default_rng(0).integers(-9000, 9000, 200_000, np.int16).tofile(tmp_path / "noise.raw")
    daemon = start(bus={"sound": tmp_path / "noise.raw"}, ecg={"enabled": True})
    daemon.wait_for_samples(0.1)

    def reader(*flags, stdout):
        return subprocess.Popen(
            [STETHO, "stream", "--config", daemon.config, *flags], stdout=stdout, stderr=subprocess.PIPE
        )

    unread, full = os.pipe()
    os.write(full, bytes(2**16))
    with (tmp_path / "endless.wav").open("wb") as file:
        stalled, endless = reader(stdout=full), reader(stdout=file)
    with reader("--seconds", "1", "--ecg", stdout=subprocess.PIPE) as piped, wave.open(piped.stdout) as heard:
        assert heard.getparams()[:4] == (2, 2, 8000, 8000)
        streamed = np.frombuffer(heard.readframes(8001), "<i2").reshape(8000, 2)[:, 0]
    wait_for(lambda: (tmp_path / "endless.wav").stat().st_size > 8000, "a stream")
    endless.send_signal(signal.SIGINT)
    endless.communicate(timeout=30)
    assert b"was dropped" in stalled.communicate(timeout=30)[1]
    os.close(unread)
    os.close(full)
    assert piped.returncode == 0
    assert endless.returncode == 0
    assert stalled.returncode == 1
    assert daemon.status()["counters"]["unrecorded_samples"] == 0
    assert daemon.stop() == 0
    recorded = soundfile.read(folders(daemon.data)[0] / "sound.wav", dtype="int16")[0].tobytes()
    assert streamed.std() > 100
    assert streamed.tobytes() in recorded
    with wave.open(str(tmp_path / "endless.wav")) as saved:
        assert 2 * saved.getnframes() == (tmp_path / "endless.wav").stat().st_size - 44
        assert saved.readframes(saved.getnframes()) in recorded
