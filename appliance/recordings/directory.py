"""The daemon's data directory: its lock, its counters and its free space."""

import errno
import os
import shutil
from contextlib import suppress
from pathlib import Path

from appliance import durable, json_file
from appliance.constants import ECG_RATE_HZ, SOUND_RATE_HZ
from appliance.recordings import lock
from appliance.recordings.recording import folder_name, numbers

BYTES_PER_S = 2 * (SOUND_RATE_HZ + ECG_RATE_HZ)
LOW_BYTES = 2 * 3600 * BYTES_PER_S  # two hours of recording; with less free space, the disk counts as low
_RESERVE_BYTES = 256 * 1024  # kept back, so that the last recording can still be closed and given its findings
_COUNTER_FILE, _PATIENTS_FILE = "last-number", "last-patient"
_MAX_COUNT = 10**9  # a counter that is this high is taken to be corrupt
_VOLATILE_FILE_SYSTEMS = ("tmpfs", "ramfs", "overlay")


class DataDirectory:
    """The data directory, which one daemon at a time may record to."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.last_known = 0  # a recording number that is known to have been used, even if the counter is lower
        self._lock: int | None = None

    def claim(self) -> bool:
        """Create the directory if necessary, and lock it. Returns True if the lock is newly taken.

        If the directory has vanished or been replaced since the last call, it is claimed again.
        """
        with suppress(FileNotFoundError):
            if self._lock is not None and os.path.samestat(self.path.stat(), os.fstat(self._lock)):
                return False
        self.release()
        if not self.path.is_dir():
            durable.make_folder(self.path)
        self._lock = lock.claim(self.path)
        return True

    def release(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.path).free - _RESERVE_BYTES

    def check_writable(self) -> None:
        """Raise the OSError that a write would meet, if the disk is read-only, forbidden or full."""
        if os.statvfs(self.path).f_flag & os.ST_RDONLY:
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))
        if not os.access(self.path, os.W_OK | os.X_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        if self.free_bytes() <= 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def new_folder(self) -> Path:
        """Create the next recording's folder. A number is never reused, even after its recording was deleted."""
        last = max(self.last_known, *numbers(self.path)[-1:], self._counter(_COUNTER_FILE))
        durable.replace(self.path / _COUNTER_FILE, b"%d\n" % (last + 1))
        durable.make_folder(folder := self.path / folder_name(last + 1))
        return folder

    def has_counters(self) -> bool:
        with suppress(OSError):
            return bool(self._counter(_COUNTER_FILE) and self._counter(_PATIENTS_FILE))
        return False

    def last_patient(self) -> int:
        """Return the highest patient number under which anything was stored, or 0 if the counter is lost."""
        with suppress(OSError):
            return self._counter(_PATIENTS_FILE)
        return 0

    def note_patient(self, number: int | None) -> None:
        """Raise the stored patient counter to `number`, if it is lower."""
        if number and number > self.last_patient():
            durable.replace(self.path / _PATIENTS_FILE, b"%d\n" % number)

    def _counter(self, name: str) -> int:
        with suppress(FileNotFoundError, ValueError):
            if 0 <= (count := int(json_file.contents(self.path / name))) < _MAX_COUNT:
                return count
        return 0

    def is_volatile(self, mounts: Path = Path("/proc/self/mounts")) -> bool:
        """Whether the directory is lost at a reboot, as everything is under raspi-config's read-only overlay."""
        try:
            rows = [line.split() for line in mounts.read_text(errors="surrogateescape").splitlines()]
        except OSError:
            return False
        kinds = {Path(row[1].replace("\\040", " ")): row[2] for row in rows}  # a later mount hides an earlier one
        here = self.path.resolve()
        return next((kinds[path] for path in (here, *here.parents) if path in kinds), None) in _VOLATILE_FILE_SYSTEMS
