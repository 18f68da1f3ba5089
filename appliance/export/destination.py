"""Safe access to a folder on an untrusted stick, which may fill up or be pulled out at any moment.

On Unix, every operation uses the folder's file descriptor. Links in the folder are therefore never followed, and
nothing is written to the empty mount point that remains after a stick is pulled out.

Windows has no such descriptors, so operations there use paths. Links are avoided only by checking each name before it
is used.
"""

import errno
import hashlib
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from io import BufferedReader
from pathlib import Path
from typing import Literal

from appliance import folder_lock, system
from appliance.errors import StethoError

Cause = Literal["full", "read-only", "gone", "failed", "open"]
_CAUSES: dict[int | None, Cause] = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT, errno.EFBIG), "full"),
    **dict.fromkeys((errno.EROFS, errno.EACCES, errno.EPERM), "read-only"),
    **dict.fromkeys((errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.ESTALE, errno.ENOTCONN), "gone"),
}
# Windows' error codes for a drive that is not ready, is absent or was changed. Their errno values are misleading.
_GONE_ON_WINDOWS = (21, 55, 433, 1006, 1167)
_REMEDIES: dict[Cause, str] = {
    "full": "is full. Make room or use another drive",
    "read-only": "is read-only. Check its lock switch and its permissions",
    "gone": "is gone. Plug it in again",
    "failed": "cannot be written to. Check the drive or use another",
    "open": "is open in another program, or is read-only. Close it",
}
_PARTIAL = ".stetho.part"
_JUNCTION = 0xA0000003  # the reparse tag of a Windows junction, a kind of link that `stat` reports as a folder


class DestinationError(StethoError):
    """The stick has failed, and the export cannot continue. The files that were already copied are intact."""

    def __init__(self, path: Path, cause: Cause, detail: str) -> None:
        super().__init__(f"{path} {_REMEDIES[cause]}, then export again: it goes on where it stopped. ({detail})")
        self.cause = cause


class DestinationFolder:
    """An open folder on the stick. An OSError from writing to it is raised as a DestinationError."""

    def __init__(self, descriptor: int | None, path: Path, root: Path) -> None:
        self._descriptor = descriptor
        self._root = root  # the folder that the user named, for error messages
        self.path = path

    def names(self) -> list[str]:
        with _as_destination_error(self._root):
            folder = self.path if self._descriptor is None else self._descriptor
            return sorted(os.listdir(folder))  # noqa: PTH208 (a descriptor is no path)

    def kind(self, name: str) -> int | None:
        """Return the entry's type as one of `stat.S_IF...`, or None if nothing has that name."""
        try:
            found = os.stat(self._at(name), dir_fd=self._descriptor, follow_symlinks=False)
        except (OSError, ValueError):  # a name from an untrusted receipt can cause a ValueError
            return None
        return stat.S_IFLNK if getattr(found, "st_reparse_tag", 0) == _JUNCTION else stat.S_IFMT(found.st_mode)

    @contextmanager
    def inner(self, name: str) -> Iterator["DestinationFolder"]:
        """Open a subfolder, and create it if necessary. A link with that name is replaced by a folder."""
        kind = self.kind(name)
        if kind not in (None, stat.S_IFDIR, stat.S_IFLNK):
            raise self._in_the_way_error(name)
        with ExitStack() as stack:
            with _as_destination_error(self._root):
                if kind == stat.S_IFLNK:
                    self._unlink(name)
                if kind != stat.S_IFDIR:
                    os.mkdir(self._at(name), dir_fd=self._descriptor)
                    self._sync()
                descriptor = stack.enter_context(_descriptor_of(name, inside=self._descriptor))
            yield DestinationFolder(descriptor, self.path / name, self._root)

    def read(self, name: str, limit: int) -> bytes:
        """Return the first `limit` bytes of a regular file. Anything else, or an error, gives no bytes."""
        with suppress(OSError, ValueError), self._reading(name) as file:
            return file.read(min(limit, os.fstat(file.fileno()).st_size))
        return b""

    def checksum(self, name: str) -> str | None:
        """Return the SHA-256 of a regular file as it is on the drive, or None if it cannot be read."""
        with suppress(OSError, ValueError), self._reading(name) as file:
            if hasattr(os, "posix_fadvise"):  # so that the drive is read, and not the cache
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
            return hashlib.file_digest(file, "sha256").hexdigest()
        return None

    def write(self, name: str, chunks: Iterable[bytes]) -> str:
        """Write a file, and return its SHA-256.

        It gets its name only after it has been synced and read back correctly.
        """
        if self.kind(name) == stat.S_IFDIR:
            raise self._in_the_way_error(name)
        digest = hashlib.sha256()
        self._discard_partial()
        try:
            with _as_destination_error(self._root):
                flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | system.O_BINARY
                with os.fdopen(os.open(self._at(_PARTIAL), flags, 0o666, dir_fd=self._descriptor), "wb") as file:
                    for chunk in chunks:
                        digest.update(chunk)
                        file.write(chunk)
                    file.flush()
                    os.fsync(file.fileno())
                if self.checksum(_PARTIAL) != digest.hexdigest():
                    raise DestinationError(self._root, "failed", f"{name} reads back wrong")
                self._change(name, self._replace_with_partial)
                self._sync()
        finally:
            self._discard_partial()
        return digest.hexdigest()

    def update(self, name: str, data: bytes) -> bool:
        """Write a file unless it already has these contents. Returns whether it was written."""
        if differs := self.checksum(name) != hashlib.sha256(data).hexdigest():
            self.write(name, [data])
        return differs

    def remove(self, name: str) -> None:
        """Remove the entry with that name, unless it is a folder. This works even on a full drive."""
        if self.kind(name) not in (None, stat.S_IFDIR):
            with _as_destination_error(self._root):
                self._change(name, self._unlink)
            with suppress(OSError):  # the next write will meet the same fault, and report it
                self._sync()

    def _at(self, name: str) -> str | Path:
        """Return the path to pass to a system call along with `dir_fd`. A name that leads elsewhere is refused."""
        if Path(name).name != name:
            raise FileNotFoundError(name)
        return self.path / name if self._descriptor is None else name

    def _reading(self, name: str) -> BufferedReader:
        if self.kind(name) != stat.S_IFREG:
            raise FileNotFoundError(name)
        flags = os.O_RDONLY | (os.O_NOFOLLOW | os.O_NONBLOCK if system.IS_UNIX else system.O_BINARY)
        return os.fdopen(os.open(self._at(name), flags, dir_fd=self._descriptor), "rb")

    def _change(self, name: str, change: Callable[[str], None]) -> None:
        """Replace or remove a file, with retries. Windows refuses while another program, such as Excel, has it open."""
        try:
            system.retry_while_open(lambda: change(name))
        except PermissionError as error:
            if system.IS_UNIX or self.kind(name) is None:
                raise
            raise DestinationError(self.path / name, "open", error.strerror or str(error)) from error

    def _replace_with_partial(self, name: str) -> None:
        os.replace(self._at(_PARTIAL), self._at(name), src_dir_fd=self._descriptor, dst_dir_fd=self._descriptor)

    def _unlink(self, name: str) -> None:
        os.unlink(self._at(name), dir_fd=self._descriptor)

    def _discard_partial(self) -> None:
        with suppress(OSError):
            self._unlink(_PARTIAL)

    def _sync(self) -> None:
        if self._descriptor is None:
            return
        try:
            os.fsync(self._descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network file systems cannot sync a folder
                raise

    def _in_the_way_error(self, name: str) -> StethoError:
        return StethoError(f"{self.path / name} is in the way. Move it, and export again.")


@contextmanager
def open_destination(path: Path) -> Iterator[DestinationFolder]:
    """Create the folder if necessary, open it, and lock it against other exports."""
    with ExitStack() as stack:
        with _as_destination_error(path):
            if path.exists() and not path.is_dir():
                raise StethoError(f"{path} is a file. Name a folder to export to.")
            path.mkdir(parents=True, exist_ok=True)
            descriptor = stack.enter_context(_descriptor_of(path))
        try:
            stack.enter_context(folder_lock.locked(path, wait=False))
        except TimeoutError as error:
            raise StethoError(f"Another stetho is writing to {path}. Wait until it is done.") from error
        except OSError:
            pass  # a file system with no locks is still worth exporting to
        yield DestinationFolder(descriptor, path, path)


@contextmanager
def _descriptor_of(folder: str | Path, inside: int | None = None) -> Iterator[int | None]:
    """Open a folder's descriptor, or give None on Windows. A link is followed only if `inside` is None."""
    if not system.IS_UNIX:
        yield None
        return
    flags = os.O_RDONLY | os.O_DIRECTORY | (0 if inside is None else os.O_NOFOLLOW)
    descriptor = os.open(folder, flags, dir_fd=inside)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def _as_destination_error(path: Path) -> Iterator[None]:
    """Turn an OSError into a DestinationError, which stops the export."""
    try:
        yield
    except OSError as error:
        is_gone = getattr(error, "winerror", None) in _GONE_ON_WINDOWS
        cause = "gone" if is_gone else _CAUSES.get(error.errno, "failed")
        raise DestinationError(path, cause, error.strerror or str(error)) from error
