"""Kills a recorder at random instants, and checks each repair. It runs as a separate program, because it forks."""

import os
import random
import signal
import sys
import time
from pathlib import Path

import numpy as np

from appliance.recordings.recording import folders
from appliance.recordings.repair import repaired
from tests.recordings.rig import RecorderRig, all_sound, truth
from tests.recordings.stored import samples


def check_repair(directory, samples_received):
    """Repair every recording, check that under a second of sound was lost, and return how each one ended."""
    recordings = {folder: repaired(folder) for folder in (folders(directory) if directory.exists() else [])}
    sound = all_sound(directory) if directory.exists() else np.zeros(0)
    assert len(sound) >= samples_received - 8000
    assert np.array_equal(sound, truth(0, len(sound)))
    for folder, recording in recordings.items():
        if recording:
            count = len(samples(folder / "sound.wav"))
            assert recording.duration_s == count / 8000
            assert recording.ended in ("rollover", "button", "power lost")
            assert not (folder / "ecg.wav").exists() or len(samples(folder / "ecg.wav")) == count // 8
    return [recording.ended for recording in recordings.values() if recording]


def record_for_ever(directory, progress):
    rig = RecorderRig(directory, part_minutes=0.03)
    rig.start(1)
    while True:
        rig.flow(0.5)
        os.write(progress, b".")
        rig.recorder.work()


def main(root, kills):
    rng = random.Random(0)
    for number in range(kills):
        directory, (ticks, progress) = root / str(number), os.pipe()
        if not (pid := os.fork()):
            record_for_ever(directory, progress)
        os.close(progress)
        with os.fdopen(ticks, "rb", buffering=0) as pipe:
            seen = sum(len(pipe.read(1)) for _ in range(rng.randint(1, 6)))
            time.sleep(rng.uniform(0, 0.004))
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
            print(*check_repair(directory, 4000 * (seen + len(pipe.readall())))[-1:])


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
