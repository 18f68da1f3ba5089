"""A recorder on a stepped clock. Each sample's value depends on its position, so a misplaced sample shows."""

import numpy as np

from appliance.dsp.history import History
from appliance.dsp.timebase import Chunk
from appliance.recordings.recorder import SYNC_EVERY_S, Recorder
from appliance.recordings.recording import Patient, folders
from appliance.settings.config import Config, StorageConfig
from appliance.sim.clock import SteppedClock
from tests.recordings.stored import samples

PATIENT = Patient("run-7", 7, "B-12", "toddler")


def truth(start, count):
    """Return the stream's samples from position `start`."""
    return ((start + np.arange(count)) * 7 % 65521 - 32760).astype(np.int16)


def all_sound(directory):
    return np.concatenate([np.zeros(0, np.int16), *(samples(folder / "sound.wav") for folder in folders(directory))])


class RecorderRig:
    """Feeds a recorder, and acts as its listener."""

    def __init__(self, directory, *, ecg=True, **storage):
        self.directory, self.has_ecg = directory, ecg
        self.history, self.clock = History(), SteppedClock()
        self.recorder = Recorder(self.history, Config(storage=StorageConfig(directory, **storage)), self.clock, self)
        self.problems, self.endings, self.closings = {}, [], []

    def flow(self, seconds, gaps=()):
        """Let sound arrive while the recorder does no work, as during a stall of the disk."""
        sound = truth(self.history.end, round(8000 * seconds)) / 32768
        self.history.append(Chunk(self.history.end, sound, sound[::8] * self.has_ecg, gaps))
        self.clock.sleep(seconds)

    def run(self, seconds):
        """Let sound arrive while the recorder works normally."""
        for _ in range(round(seconds / SYNC_EVERY_S)):
            self.flow(SYNC_EVERY_S)
            self.recorder.work()

    def start(self, serial=1, pre_roll_s=0, **options):
        self.recorder.start(serial, self.history.end / 8000 - pre_roll_s, PATIENT, **options)

    def finish(self):
        self.recorder.stop("button")
        self.recorder.work(urgent=True)
        self.recorder.close()
        return folders(self.directory)

    def claimed(self):
        assert self.directory.is_dir()

    def opened(self, folder):
        assert folder.is_dir()

    def closed(self, serial, folder):
        self.closings.append((serial, folder.name))

    def progressed(self, progress, patient):
        if progress.over:
            self.endings.append(progress)

    def problem(self, part, message):
        self.problems[part] = message
