"""A folder on a stick that nobody vouches for, and that may fill up or be pulled out at any moment.

Everything goes through the folder's descriptor. So no link in it is followed, and once a stick has gone, nothing
lands in the empty mount point that it leaves behind.
"""

import errno
import fcntl
import hashlib
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from io import BufferedReader
from pathlib import Path
from typing import Literal

from appliance.errors import StethoError

Cause = Literal["full", "read-only", "gone", "failed"]
_CAUSES: dict[int | None, Cause] = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT, errno.EFBIG), "full"),
    **dict.fromkeys((errno.EROFS, errno.EACCES, errno.EPERM), "read-only"),
    **dict.fromkeys((errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.ESTALE, errno.ENOTCONN), "gone"),
}
_REMEDIES: dict[Cause, str] = {
    "full": "is full. Make room or use another drive",
    "read-only": "is read-only. Check its lock switch and its permissions",
    "gone": "is gone. Plug it in again",
    "failed": "cannot be written to. Check the drive or use another",
}
_PARTIAL = ".stetho.part"


class DestinationError(StethoError):
    """The export cannot go on. What it has copied so far is whole."""

    def __init__(self, path: Path, cause: Cause, detail: str) -> None:
        super().__init__(f"{path} {_REMEDIES[cause]}, then export again: it goes on where it stopped. ({detail})")
        self.cause = cause


class Folder:
    def __init__(self, descriptor: int, path: Path, root: Path) -> None:
        self._descriptor = descriptor
        self._root = root  # what the user named, and so what an error names
        self.path = path

    def names(self) -> list[str]:
        with _stopping_export(self._root):
            return sorted(os.listdir(self._descriptor))  # noqa: PTH208 (a descriptor is no path)

    def kind(self, name: str) -> int | None:
        """One of `stat.S_IF...`, or None if nothing has that name."""
        try:
            return stat.S_IFMT(os.stat(name, dir_fd=self._descriptor, follow_symlinks=False).st_mode)
        except (OSError, ValueError):  # the second for a name from a stranger's receipt
            return None

    @contextmanager
    def inner(self, name: str) -> Iterator["Folder"]:
        """The folder of that name, made if need be. A link in its place is replaced."""
        kind = self.kind(name)
        if kind not in (None, stat.S_IFDIR, stat.S_IFLNK):
            raise self._in_the_way(name)
        with _stopping_export(self._root):
            if kind == stat.S_IFLNK:
                os.unlink(name, dir_fd=self._descriptor)
            if kind != stat.S_IFDIR:
                os.mkdir(name, dir_fd=self._descriptor)
                self._sync()
            descriptor = os.open(name, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW, dir_fd=self._descriptor)
        try:
            yield Folder(descriptor, self.path / name, self._root)
        finally:
            os.close(descriptor)

    def read(self, name: str, limit: int) -> bytes:
        """The first `limit` bytes of a plain file, and none of anything else."""
        with suppress(OSError, ValueError), self._reading(name) as file:
            return file.read(min(limit, os.fstat(file.fileno()).st_size))
        return b""

    def checksum(self, name: str) -> str | None:
        with suppress(OSError, ValueError), self._reading(name) as file:
            if hasattr(os, "posix_fadvise"):  # so that the drive is read, and not the cache
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
            return hashlib.file_digest(file, "sha256").hexdigest()
        return None

    def write(self, name: str, chunks: Iterable[bytes]) -> str:
        """Give a file its name only once it is on the drive and reads back right. Returns its SHA-256."""
        if self.kind(name) == stat.S_IFDIR:
            raise self._in_the_way(name)
        digest = hashlib.sha256()
        self._discard_partial()
        try:
            with _stopping_export(self._root):
                flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
                with os.fdopen(os.open(_PARTIAL, flags, 0o666, dir_fd=self._descriptor), "wb") as file:
                    for chunk in chunks:
                        digest.update(chunk)
                        file.write(chunk)
                    file.flush()
                    os.fsync(file.fileno())
                if self.checksum(_PARTIAL) != digest.hexdigest():
                    raise DestinationError(self._root, "failed", f"{name} reads back wrong")
                os.replace(_PARTIAL, name, src_dir_fd=self._descriptor, dst_dir_fd=self._descriptor)
                self._sync()
        finally:
            self._discard_partial()
        return digest.hexdigest()

    def update(self, name: str, data: bytes) -> bool:
        """Write it unless the drive holds just that. Returns whether it wrote."""
        if differs := self.checksum(name) != hashlib.sha256(data).hexdigest():
            self.write(name, [data])
        return differs

    def remove(self, name: str) -> None:
        """Whatever has that name, unless it is a folder. It needs no room, so a full drive does not stop it."""
        if self.kind(name) not in (None, stat.S_IFDIR):
            with _stopping_export(self._root):
                os.unlink(name, dir_fd=self._descriptor)
            with suppress(OSError):  # the next write meets the same fault
                self._sync()

    def _reading(self, name: str) -> BufferedReader:
        if "/" in name or self.kind(name) != stat.S_IFREG:
            raise FileNotFoundError(name)
        return os.fdopen(os.open(name, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=self._descriptor), "rb")

    def _discard_partial(self) -> None:
        with suppress(OSError):
            os.unlink(_PARTIAL, dir_fd=self._descriptor)

    def _sync(self) -> None:
        try:
            os.fsync(self._descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network file systems cannot sync a folder
                raise

    def _in_the_way(self, name: str) -> StethoError:
        return StethoError(f"{self.path / name} is in the way. Move it, and export again.")


@contextmanager
def open_destination(path: Path) -> Iterator[Folder]:
    with _stopping_export(path):
        if path.exists() and not path.is_dir():
            raise StethoError(f"{path} is a file. Name a folder to export to.")
        path.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
    try:
        _claim(descriptor, path)
        yield Folder(descriptor, path, path)
    finally:
        os.close(descriptor)


def _claim(descriptor: int, path: Path) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError as error:
        raise StethoError(f"Another stetho is writing to {path}. Wait until it is done.") from error
    except OSError:
        return  # a file system with no locks is still worth exporting to


@contextmanager
def _stopping_export(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DestinationError(path, _CAUSES.get(error.errno, "failed"), error.strerror or str(error)) from error
