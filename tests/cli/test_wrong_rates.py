"""Tests --sample-rate and --force-rate on files that state a sample rate of their own."""

import json

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from appliance.api import generate, read_samples
from tests.cli.invoking import stetho

HEART = generate("normal", bpm=112, seconds=6, rate_hz=2000)


def wav(path, rate_hz):
    soundfile.write(path, np.column_stack([HEART.sound, HEART.ecg]), rate_hz, format="WAV")


def timed_log(path, rate_hz):
    np.savetxt(path, np.column_stack([np.arange(len(HEART.sound)) / rate_hz, HEART.sound]), "%.5f", header="s pcg")


def titled_log(path, rate_hz):
    np.savetxt(path, HEART.sound, "%.5f", header=f"fs = {rate_hz}")


def matlab(path, rate_hz):
    variables = {"pcg": HEART.sound, "fs_pcg": rate_hz, "ecg": HEART.ecg[::4], "fs_ecg": 500}
    savemat(path, variables, appendmat=False)


@pytest.mark.parametrize("write", [wav, timed_log, titled_log, matlab])
def test_wrong_header_is_named_and_can_be_overruled(tmp_path, write):
    path = str(tmp_path / "a")
    write(path, 1000)
    unforced = stetho("analyze", "--json", "--sample-rate", 2000, path)
    assert unforced.exit_code == 0
    assert "1000 Hz, so --sample-rate 2000 was not used. If the file is wrong, add --force-rate." in unforced.stderr
    write(path, 20)
    assert "--force-rate" in stetho("analyze", path).stderr
    forced = stetho("analyze", "--json", "--sample-rate", 2000, "--force-rate", path)
    findings = json.loads(forced.stdout)
    assert (forced.stderr, findings["heart_rate_bpm"]) == ("", pytest.approx(112, abs=1))
    if write in (wav, matlab):  # the logs have no ECG
        assert findings["ecg"]["heart_rate_bpm"] == pytest.approx(112, abs=1)
    assert read_samples(path, sample_rate_hz=2000, force_rate=True).rate_hz == 2000


def test_rate_that_agrees_gets_no_warning(tmp_path):
    wav(tmp_path / "a.wav", 2000)
    assert stetho("analyze", "--sample-rate", 2005, tmp_path / "a.wav").stderr == ""


@pytest.mark.parametrize("command", ["analyze --exam .", "report a.wav -o a.html", "generate --from a.wav"])
def test_every_command_that_reads_files_warns(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    wav("a.wav", 2000)
    assert "--sample-rate 4000 was not used" in stetho(*command.split(), "--sample-rate", 4000).stderr
    assert "--force-rate needs --sample-rate" in stetho(*command.split(), "--force-rate").stderr
