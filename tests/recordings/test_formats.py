"""Every release must read all that an earlier release stored. The fixtures are generated hearts, and never change."""

import hashlib
import json
from pathlib import Path

import msgspec
import pytest

from appliance.recordings.file_analysis import analyze_file
from appliance.recordings.recording import FORMAT, load
from appliance.settings import saved_settings
from appliance.settings.config import AudioConfig, Config, StorageConfig

FIXTURES = Path(__file__).parents[1] / "fixtures"


def contains(read, stored):
    """Whether `read` has every value in `stored`. It may have more, since later releases may add fields."""
    if isinstance(stored, dict):
        return all(key in read and contains(read[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(read) == len(stored) and all(map(contains, read, stored))
    return read == stored


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_recording_of_each_format_opens_whole(version):
    folder = FIXTURES / f"format-{version}" / "000001"
    recording = load(folder)
    assert contains(msgspec.to_builtins(recording), json.loads((folder / "recording.json").read_text()))
    for name in ("sound.wav", "ecg.wav"):
        assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == recording.sha256[name]
    findings = analyze_file(folder)
    assert findings.heart_rate_bpm == pytest.approx(80, abs=2)
    assert findings.duration_s == 5


def test_the_devices_settings_are_recalled_until_the_configuration_changes():
    storage = StorageConfig(FIXTURES / "format-1")
    settings = saved_settings.recall(Config(storage=storage))
    assert settings.mode == "bell"
    assert settings.volume == 9
    assert settings.output == "speaker"
    assert settings.auto_gain is True
    assert saved_settings.recall(Config(audio=AudioConfig(volume=3), storage=storage)).volume == 3
