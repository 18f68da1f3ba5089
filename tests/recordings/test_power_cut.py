import json
import os
import random
import subprocess
import sys
from pathlib import Path

import pytest

from appliance.dsp.timebase import StreamGap
from appliance.errors import StethoError
from appliance.recordings.recording import Gap, load
from appliance.recordings.repair import repaired
from tests.recordings.forgetful_disk import ForgetfulDisk
from tests.recordings.killed import check_repair
from tests.recordings.rig import RecorderRig
from tests.recordings.stored import samples

pytestmark = pytest.mark.unix("the daemon")


def test_a_power_cut_at_any_call_costs_under_a_second_whatever_the_disk_forgets(tmp_path, monkeypatch):
    (tmp_path / "disk").mkdir()
    rig, rng, endings = RecorderRig(tmp_path / "disk" / "data", part_minutes=0.03), random.Random(0), []

    def cut_the_power():
        for _ in range(4):
            disk.copy(copy := tmp_path / str(len(endings)), rng)
            endings.append(check_repair(copy / "data", rig.history.end))

    disk = ForgetfulDisk(tmp_path / "disk", monkeypatch, cut_the_power)
    rig.start(1)
    rig.run(4.5)
    rig.finish()
    disk.busy = True
    cut_the_power()
    disk.close()
    assert len(endings) > 400
    assert ["rollover", "power lost"] in endings
    assert endings[-4:] == [["rollover", "rollover", "button"]] * 4


def test_sigkill_at_hundreds_of_random_points_costs_under_a_second(tmp_path):
    command = [sys.executable, "-m", "tests.recordings.killed", tmp_path, "300"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("power lost") > 100


@pytest.fixture
def cut_off(tmp_path):
    rig = RecorderRig(tmp_path)
    rig.start(1)
    rig.run(1)
    rig.flow(1, gaps=(StreamGap(12000, 16000, "late"),))
    rig.recorder.work()
    rig.recorder.close()
    return tmp_path / "000001"


def test_a_recording_opens_before_it_is_repaired(cut_off):
    assert len(samples(cut_off / "sound.wav")) == 16000


def test_a_gap_that_reaches_past_the_surviving_sound_is_trimmed(cut_off):
    os.truncate(cut_off / "sound.wav", 44 + 2 * 14000 + 1)
    assert repaired(cut_off).gaps == (Gap(1.5, 0.25, "late"),)


@pytest.mark.parametrize("damage", [b"", b'{"format": 1, "id', b"\xff" * 50, b"[]", None])
def test_the_sound_outlives_its_metadata(cut_off, damage):
    metadata = cut_off / "recording.json"
    metadata.unlink() if damage is None else metadata.write_bytes(damage)
    assert repaired(cut_off).duration_s == 2
    assert load(cut_off).ended == "unknown"
    assert damage is None or (cut_off / "recording.json.damaged").read_bytes() == damage


def test_a_newer_format_or_a_foreign_sound_file_is_not_repaired(cut_off):
    (cut_off / "recording.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(StethoError, match="newer stetho"):
        repaired(cut_off)
    (cut_off / "recording.json").unlink()
    (cut_off / "sound.wav").write_bytes(b"someone else's file" * 9)
    with pytest.raises(StethoError, match="did not record"):
        repaired(cut_off)
    assert (cut_off / "sound.wav").read_bytes() == b"someone else's file" * 9
