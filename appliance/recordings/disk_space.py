"""Frees disk space by deleting the oldest recordings, when `storage.delete_oldest` is set."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from appliance.errors import StethoError
from appliance.recordings import catalog
from appliance.recordings.directory import LOW_BYTES, DataDirectory
from appliance.recordings.recording import folders

_BLOCK_BYTES = 512  # the unit of st_blocks
_RETRY_AFTER_S = 30.0
_NEWEST_KEPT = 2  # never deleted, because they may still be being written or analysed


class DiskSpaceKeeper:
    """Deletes old recordings to keep two hours of space free, or a quarter of the disk if that is less.

    In one run of the daemon it deletes no more than the recorder has written, plus those two hours. A runaway log file
    therefore cannot cause the whole archive to be deleted.
    """

    def __init__(self, directory: DataDirectory) -> None:
        self._directory = directory
        self._allowance_bytes = LOW_BYTES
        self._retry_at_s = float("-inf")
        self._is_filled_by_others = False  # the last deletion freed under half of its size
        self.paused = False  # set by the daemon until every recording is listed in its patient's record

    def note_written(self, byte_count: int) -> None:
        self._allowance_bytes += byte_count

    def free_space(self, now_s: float) -> bool:
        """Delete at most one recording. Returns False if space is short and deleting cannot help."""
        directory = self._directory
        free = directory.free_bytes()
        lacking_bytes = min(LOW_BYTES, shutil.disk_usage(directory.path).total // 4) - free
        if lacking_bytes <= 0:
            self._is_filled_by_others = False
            return True
        if self.paused:
            return True
        if self._is_filled_by_others or now_s < self._retry_at_s:
            return False
        candidates = self._oldest_totalling(lacking_bytes) if self._allowance_bytes > 0 else []
        for oldest, size in candidates:
            with suppress(StethoError):  # if this one cannot be deleted, try the next
                catalog.delete(oldest)
                self._allowance_bytes -= size
                self._is_filled_by_others = directory.free_bytes() - free < size // 2
                return True
        self._retry_at_s = now_s + _RETRY_AFTER_S
        return False

    def _oldest_totalling(self, lacking_bytes: int) -> list[tuple[Path, int]]:
        """Return the oldest recordings that together take this much space, with their sizes.

        Returns [] if deleting all of them would not free enough.
        """
        chosen = []
        for folder in folders(self._directory.path)[:-_NEWEST_KEPT]:
            with suppress(OSError):
                if not folder.is_symlink():
                    size = sum(_BLOCK_BYTES * entry.stat().st_blocks for entry in os.scandir(folder))
                    chosen.append((folder, size))
                    lacking_bytes -= size
            if lacking_bytes <= 0:
                return chosen
        return []
