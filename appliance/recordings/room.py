"""Wins room back by deleting the oldest recordings, as long as it is recordings that take it."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from appliance.errors import StethoError
from appliance.recordings import catalog
from appliance.recordings.directory import LOW_BYTES, Directory
from appliance.recordings.recording import folders

_LOOK_AGAIN_S = 30.0
_KEPT = 2  # the newest, which may still be written or analysed


class RoomKeeper:
    """In one run it deletes no more than the recorder has written, and the two hours that are to be kept free.

    So a log that grows as fast as recordings go cannot take the whole archive.
    """

    def __init__(self, directory: Directory) -> None:
        self._directory = directory
        self._allowance = LOW_BYTES
        self._hopeless_until_s = float("-inf")
        self._taken_by_others = False
        self.paused = False  # until every recording is in its patient's record

    def wrote(self, count: int) -> None:
        self._allowance += count

    def make_room(self, now_s: float) -> bool:
        """Deletes one at a time. False if room is short, and deleting cannot help."""
        directory = self._directory
        free = directory.free_bytes()
        lacking = min(LOW_BYTES, shutil.disk_usage(directory.path).total // 4) - free
        if lacking <= 0:
            self._taken_by_others = False
            return True
        if self.paused:
            return True
        if self._taken_by_others or now_s < self._hopeless_until_s:
            return False
        for oldest, size in self._enough(lacking) if self._allowance > 0 else ():
            with suppress(StethoError):  # one that cannot be deleted must not shield the others
                catalog.delete(oldest)
                self._allowance -= size
                self._taken_by_others = directory.free_bytes() - free < size // 2
                return True
        self._hopeless_until_s = now_s + _LOOK_AGAIN_S
        return False

    def _enough(self, lacking: int) -> list[tuple[Path, int]]:
        """The oldest recordings that together take that many bytes, with their sizes; none if all would not do."""
        chosen = []
        for folder in folders(self._directory.path)[:-_KEPT]:
            with suppress(OSError):
                if not folder.is_symlink():
                    chosen.append((folder, sum(512 * entry.stat().st_blocks for entry in os.scandir(folder))))
                    lacking -= chosen[-1][1]
            if lacking <= 0:
                return chosen
        return []
