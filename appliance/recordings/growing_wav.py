"""Mono 16-bit WAV files that grow while they are recorded."""

import errno
import os
from pathlib import Path

from appliance import durable
from appliance.dsp.arrays import Floats
from appliance.formats.pcm import to_int16
from appliance.formats.wav import HEADER_BYTES, header


class GrowingWav:
    """A WAV file that is being written. Its header gives an unknown length until `finalise` is called on it."""

    def __init__(self, path: Path, rate_hz: int) -> None:
        self._path, self._rate_hz = path, rate_hz
        self._descriptor = durable.create(path)
        self._count = 0

    def append(self, samples: Floats) -> None:
        """Append samples. They are synced to the disk when this returns."""
        data = to_int16(samples).tobytes()
        if self._count:
            durable.write_at(self._descriptor, data, HEADER_BYTES + 2 * self._count)
        else:
            durable.write_at(self._descriptor, header(self._rate_hz, None) + data, 0)
        os.fsync(self._descriptor)
        # Writes to a file that was deleted or unmounted still succeed, so check that the path leads to this file.
        if not os.path.samestat(self._path.stat(), os.fstat(self._descriptor)):
            raise FileNotFoundError(errno.ENOENT, "The file was replaced", str(self._path))
        self._count += len(samples)

    def close(self) -> None:
        os.close(self._descriptor)


def samples_in(path: Path) -> int:
    """Count the samples from the file's size, ignoring its header. A missing file has none."""
    try:
        return max(path.stat().st_size - HEADER_BYTES, 0) // 2
    except FileNotFoundError:
        return 0


def is_ours(path: Path, rate_hz: int) -> bool:
    """Whether the file has the header that GrowingWav writes, apart from the sizes in it."""
    with path.open("rb") as file:
        return file.read(HEADER_BYTES)[8:-4] == header(rate_hz, None)[8:-4]


def finalise(path: Path, rate_hz: int, count: int) -> None:
    """Cut or pad a file to exactly `count` samples, and write its final header."""
    existing = samples_in(path)
    with path.open("r+b", buffering=0) as file:
        if count > existing > 0:  # pad with the last sample, because a step could be mistaken for a beat
            end = HEADER_BYTES + 2 * existing
            durable.write_at(file.fileno(), os.pread(file.fileno(), 2, end - 2) * (count - existing), end)
        os.ftruncate(file.fileno(), HEADER_BYTES + 2 * count)
        durable.write_at(file.fileno(), header(rate_hz, count), 0)
        os.fsync(file.fileno())
