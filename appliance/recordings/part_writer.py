"""One part of a recording while it is written. Whenever the power fails, what is on the disk can be repaired."""

import errno
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from appliance import durable
from appliance.constants import ECG_RATE_HZ, SOUND_RATE_HZ
from appliance.dsp.timebase import SOUND_PER_ECG, Chunk, Hole
from appliance.recordings.growing_wav import GrowingWav
from appliance.recordings.recording import (
    ECG_FILE,
    METADATA_FILE,
    SOUND_FILE,
    BandChange,
    Gap,
    Recording,
    encode,
)
from appliance.recordings.repair import seal_files

# Of a range of 2. An unused input rests within a few steps of the converter; an amplified ECG spans a quarter.
_ECG_SWING = 0.02


class PartWriter:
    """Stream positions `start` to `stop` are safely on the disk. Once it has an `ending`, it takes no more."""

    def __init__(self, folder: Path, recording: Recording, start: int) -> None:
        self.folder = folder
        self._identity = folder.stat()
        self.start = self.stop = start
        self.ending: str | None = None
        self.recording = recording
        self._saved: Recording | None = None
        self._sealed: tuple[int, str] | None = None
        self._holes: list[Hole] = []
        (folder / ECG_FILE).unlink(missing_ok=True)  # of a recording that begins again
        self._sound = GrowingWav(folder / SOUND_FILE, SOUND_RATE_HZ)
        self._ecg: GrowingWav | None = None
        self._ecg_rest: float | None = None

    @property
    def is_there(self) -> bool:
        """False if its folder was removed, or another disk has been mounted in its place."""
        try:
            return os.path.samestat(self.folder.stat(), self._identity)
        except OSError:
            return False

    def append(self, chunk: Chunk, bands: Iterable[tuple[int, int]]) -> None:
        if not self.is_there:  # writes to its open files would go on succeeding
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))
        # The notes go first, so that filler is never on the disk without its gap.
        self._note(chunk.holes, bands)
        if self.recording != self._saved:
            self._save(self.recording)
        self._sound.append(chunk.sound)
        self._append_ecg(chunk)
        self.stop = chunk.stop

    def end(self, ending: str) -> None:
        """This cannot fail. `seal` then tells the disk."""
        if self.ending is None:
            for file in filter(None, (self._sound, self._ecg)):
                with suppress(OSError):
                    file.close()
        self.ending = ending

    @property
    def needs_seal(self) -> bool:
        return self.ending is not None and self._sealed != (self.stop, self.ending)

    def seal(self) -> None:
        """Again, if it failed or `stop` has been moved back. A part that holds no sample is removed."""
        count = self.stop - self.start
        if self.is_there and count <= 0:
            shutil.rmtree(self.folder)
        elif self.is_there:
            if self._saved and self._saved.ended:  # open it again, or a power cut would leave it looking cut off
                self._save(replace(self.recording, lifted_at_s=count / SOUND_RATE_HZ))
            seal_files(self.folder, count)
            self._save(replace(self.recording.cut_to(count / SOUND_RATE_HZ), ended=self.ending))
        self._sealed = self.stop, self.ending or ""

    def _note(self, holes: Iterable[Hole], bands: Iterable[tuple[int, int]]) -> None:
        for hole in holes:
            if self._holes and (self._holes[-1].stop, self._holes[-1].cause) == (hole.start, hole.cause):
                self._holes[-1] = replace(self._holes[-1], stop=hole.stop)
            else:
                self._holes.append(hole)
        changes = list(self.recording.bands)
        for at, band_hz in bands:
            if not changes or changes[-1].band_hz != band_hz:
                changes.append(BandChange(self._time_s(at), band_hz))
        gaps = tuple(Gap(self._time_s(h.start), (h.stop - h.start) / SOUND_RATE_HZ, h.cause) for h in self._holes)
        self.recording = replace(self.recording, gaps=gaps, bands=tuple(changes))

    def _append_ecg(self, chunk: Chunk) -> None:
        """The file is made once the input moves, so that a kit with no ECG stores none."""
        if self._ecg_rest is None:
            self._ecg_rest = float(chunk.ecg[0])
        if self._ecg:
            self._ecg.append(chunk.ecg)
        elif np.abs(chunk.ecg - self._ecg_rest).max() > _ECG_SWING:
            self._ecg = GrowingWav(self.folder / ECG_FILE, ECG_RATE_HZ)
            before = np.full((chunk.start - self.start) // SOUND_PER_ECG, self._ecg_rest, np.float32)
            self._ecg.append(np.concatenate((before, chunk.ecg)))
            durable.sync_folder(self.folder)

    def _save(self, recording: Recording) -> None:
        durable.replace(self.folder / METADATA_FILE, encode(recording))  # which also makes sound.wav's name durable
        self._saved = recording

    def _time_s(self, position: int) -> float:
        return max(position - self.start, 0) / SOUND_RATE_HZ
