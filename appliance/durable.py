"""File operations that a power cut cannot leave half done."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from appliance import folder_lock, system

# Only the daemon's user may read the recordings.
FILE_MODE, FOLDER_MODE = 0o600, 0o700


def create(path: Path) -> int:
    """Creates or empties a private file, and returns its descriptor."""
    return os.open(path, os.O_RDWR | os.O_CREAT | os.O_TRUNC | system.O_BINARY, FILE_MODE)


def write_at(descriptor: int, data: bytes, offset: int) -> None:
    """Writes all of `data` at `offset`, even if the system takes it in several pieces."""
    while data:
        if system.IS_UNIX:
            count = os.pwrite(descriptor, data, offset)
        else:
            os.lseek(descriptor, offset, os.SEEK_SET)
            count = os.write(descriptor, data)
        data, offset = data[count:], offset + count


def sync_folder(folder: Path) -> None:
    """Makes a folder's entries durable. Until then, a power cut can undo a creation or a rename in it."""
    if not system.IS_UNIX:  # Windows cannot sync a folder
        return
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def make_folder(folder: Path) -> None:
    """Creates a folder durably, together with any missing parents."""
    if not folder.parent.is_dir():
        make_folder(folder.parent)
    folder.mkdir(FOLDER_MODE)
    sync_folder(folder.parent)


def inherit_owner(path: Path) -> None:
    """Gives a file that root created to its folder's owner, so that the daemon can read it after `sudo`."""
    if system.IS_UNIX and os.geteuid() == 0:
        owner = path.parent.stat()
        with suppress(PermissionError):
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def draft_of(path: Path) -> Path:
    """The temporary name under which `path` is written before it is renamed."""
    return path.with_name(f".{path.name}.new")


def replace(path: Path, data: bytes) -> None:
    """Replaces a file atomically. After a power cut, the file is either the whole old one or the whole new one."""
    draft = draft_of(path)
    descriptor = create(draft)
    try:
        inherit_owner(draft)
        write_at(descriptor, data, 0)
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
    system.retry_while_open(lambda: draft.replace(path))
    sync_folder(path.parent)


@contextmanager
def locked_folder(folder: Path) -> Iterator[None]:
    """Creates the folder if it is missing, and locks it. It waits while another program has the lock."""
    with suppress(FileExistsError):
        folder.mkdir(FOLDER_MODE)
        inherit_owner(folder)
        sync_folder(folder.parent)
    with folder_lock.locked(folder):
        yield
