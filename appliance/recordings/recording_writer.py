"""Writes the files of one recording, in an order that lets `repair` recover it after a power cut at any moment."""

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
from appliance.dsp.timebase import SOUND_PER_ECG, Chunk, StreamGap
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

# An ECG is taken to be connected once its input moves by this much, of a full range of 2. An unused input stays within
# a few steps of the converter, while an amplified ECG spans a quarter of the range.
_ECG_SWING = 0.02


class RecordingWriter:
    """Writes one recording's folder. Stream positions `start` to `stop` are safely on the disk.

    Call `append` repeatedly, then `end`, then `seal`. Once it has an `ending`, it takes no more samples.
    """

    def __init__(self, folder: Path, recording: Recording, start: int) -> None:
        self.folder = folder
        self._identity = folder.stat()
        self.start = self.stop = start
        self.ending: str | None = None
        self.recording = recording
        self._saved: Recording | None = None  # the metadata as it is on the disk
        self._sealed: tuple[int, str] | None = None  # the `stop` and `ending` at the last successful seal
        self._gaps: list[StreamGap] = []
        (folder / ECG_FILE).unlink(missing_ok=True)  # left over, if the folder is being reused
        self._sound = GrowingWav(folder / SOUND_FILE, SOUND_RATE_HZ)
        self._ecg: GrowingWav | None = None
        self._ecg_baseline: float | None = None

    @property
    def folder_exists(self) -> bool:
        """False if the folder was removed, or another disk has been mounted in its place."""
        try:
            return os.path.samestat(self.folder.stat(), self._identity)
        except OSError:
            return False

    def append(self, chunk: Chunk, bands: Iterable[tuple[int, int]]) -> None:
        """Write a chunk. `bands` gives the position and the frequency in Hz of each analog band in use during it."""
        if not self.folder_exists:  # writes to its open files would go on succeeding
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))
        # The metadata is written first, so that filler is never on the disk without its gap being noted.
        self._note_gaps_and_bands(chunk.gaps, bands)
        if self.recording != self._saved:
            self._save(self.recording)
        self._sound.append(chunk.sound)
        self._append_ecg(chunk)
        self.stop = chunk.stop

    def end(self, ending: str) -> None:
        """Close the files and note why the recording ended. This cannot fail; `seal` writes the result to the disk."""
        if self.ending is None:
            for file in filter(None, (self._sound, self._ecg)):
                with suppress(OSError):
                    file.close()
        self.ending = ending

    @property
    def needs_seal(self) -> bool:
        return self.ending is not None and self._sealed != (self.stop, self.ending)

    def seal(self) -> None:
        """Write the final WAV headers and metadata, or remove the folder if the recording has no samples.

        It must be called again if it fails, or if `stop` is moved back afterwards.
        """
        count = self.stop - self.start
        if self.folder_exists and count <= 0:
            shutil.rmtree(self.folder)
        elif self.folder_exists:
            # Mark it as open again first, or a power cut now would leave it looking damaged.
            if self._saved and self._saved.ended:
                self._save(replace(self.recording, lifted_at_s=count / SOUND_RATE_HZ))
            seal_files(self.folder, count)
            self._save(replace(self.recording.cut_to(count / SOUND_RATE_HZ), ended=self.ending))
        self._sealed = self.stop, self.ending or ""

    def _note_gaps_and_bands(self, new_gaps: Iterable[StreamGap], bands: Iterable[tuple[int, int]]) -> None:
        for gap in new_gaps:
            if self._gaps and (self._gaps[-1].stop, self._gaps[-1].cause) == (gap.start, gap.cause):
                self._gaps[-1] = replace(self._gaps[-1], stop=gap.stop)
            else:
                self._gaps.append(gap)
        changes = list(self.recording.bands)
        for at, band_hz in bands:
            if not changes or changes[-1].band_hz != band_hz:
                changes.append(BandChange(self._time_s(at), band_hz))
        gaps = tuple(
            Gap(self._time_s(gap.start), (gap.stop - gap.start) / SOUND_RATE_HZ, gap.cause) for gap in self._gaps
        )
        self.recording = replace(self.recording, gaps=gaps, bands=tuple(changes))

    def _append_ecg(self, chunk: Chunk) -> None:
        """Append the chunk's ECG.

        The file is created only when the input moves, so a kit without an ECG stores none.
        """
        if self._ecg_baseline is None:
            self._ecg_baseline = float(chunk.ecg[0])
        if self._ecg:
            self._ecg.append(chunk.ecg)
        elif np.abs(chunk.ecg - self._ecg_baseline).max() > _ECG_SWING:
            self._ecg = GrowingWav(self.folder / ECG_FILE, ECG_RATE_HZ)
            before = np.full((chunk.start - self.start) // SOUND_PER_ECG, self._ecg_baseline, np.float32)
            self._ecg.append(np.concatenate((before, chunk.ecg)))
            durable.sync_folder(self.folder)

    def _save(self, recording: Recording) -> None:
        durable.replace(self.folder / METADATA_FILE, encode(recording))  # this also syncs sound.wav's name
        self._saved = recording

    def _time_s(self, position: int) -> float:
        return max(position - self.start, 0) / SOUND_RATE_HZ
