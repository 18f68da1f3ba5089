"""Creates a card's third partition, for the recordings, and mounts it. stetho-card.service runs this at each start.

The entry in the partition table is written last, in one sector, after the file system is complete. So a power cut
leaves either no entry, in which case the next start begins again, or a finished partition, which is never formatted.

Writing an image to a used card removes that entry, but leaves the data beyond the end of the image. So the free space
is searched for recordings before any of it is formatted.
"""

import json
import os
import pwd
import re
import struct
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

SECTOR = 512
MIB = 2**20
LABEL = "stetho-data"
_LAST_START = 16 * 1024 * MIB  # the search ends here, because checking every MiB of a large card would take minutes
_TABLE_LIMIT = 2**32 * SECTOR
_END_MARGIN = 4 * MIB  # Raspberry Pi Imager blanks a card's last megabyte
_SMALLEST = 64 * MIB
_BLOCK = 4096
_SPARE_SUPERBLOCK = 32768  # the block number of ext4's first backup superblock, for blocks of this size
_EXT4_MAGIC = 0xEF53


class CardError(Exception):
    """The card cannot be prepared for recordings."""

    pass


class ByteRange(NamedTuple):
    """A region of the card, in bytes."""

    start: int
    size: int


class Superblock(NamedTuple):
    """What an ext4 superblock says: the file system's size, and whether it has our label and was ever mounted."""

    size: int
    used_by_stetho: bool


def run(*command: object, text: str = "", worst_status: int = 0) -> str:
    """Run a command with `text` as its input, and return its output. A status above `worst_status` is an error."""
    done = subprocess.run(list(map(str, command)), input=text, capture_output=True, text=True, errors="replace")
    if not 0 <= done.returncode <= worst_status:
        raise CardError(f"{command[0]} failed: {done.stderr.strip() or done.stdout[-500:].strip()}")
    return done.stdout


def partitions(disk: Path) -> dict[str, ByteRange]:
    rows = json.loads(run("sfdisk", "--json", disk))["partitiontable"]["partitions"]
    return {row["node"]: ByteRange(row["start"] * SECTOR, row["size"] * SECTOR) for row in rows}


def _superblock(card: int, position: int) -> Superblock | None:
    data = os.pread(card, 1024, position).ljust(1024, b"\0")
    blocks, log_block_size, mounted_at, magic, label = struct.unpack_from("<4xI16xI16xI8xH62x16s", data)
    if magic != _EXT4_MAGIC or log_block_size > 6:
        return None
    return Superblock(blocks * (1024 << log_block_size), mounted_at != 0 and label.rstrip(b"\0") == LABEL.encode())


def _lists_recordings(disk: Path, start: int, *options: object) -> bool:
    """Whether the file system at `start` has a recording's folder or a last-number file at its top."""
    listing = run("debugfs", "-c", *options, "-R", "ls -p", f"{disk}?offset={start}", worst_status=1)
    return re.search(r"/(last-number|\d{6})/\d*/$", listing, re.MULTILINE) is not None


def find_recordings(disk: Path, free: ByteRange) -> ByteRange | None:
    """Search the free space for a file system that has recordings.

    The partition of an earlier image begins where the free space does. One that was made by hand begins at some whole
    MiB.
    """
    end = free.start + free.size
    with disk.open("rb", buffering=0) as file:
        card = file.fileno()
        os.posix_fadvise(card, 0, 0, os.POSIX_FADV_RANDOM)
        for start in range(free.start, min(end, _LAST_START + 1), MIB):
            found = _superblock(card, start + 1024)
            # The label is enough by itself, because after a power cut the newest file names may be only in the journal.
            if found and start + found.size <= end and (found.used_by_stetho or _lists_recordings(disk, start)):
                return ByteRange(start, found.size)
        spare = _superblock(card, free.start + _SPARE_SUPERBLOCK * _BLOCK)
    if spare and spare.size <= free.size and _lists_recordings(disk, free.start, "-b", _BLOCK, "-s", _SPARE_SUPERBLOCK):
        return ByteRange(free.start, spare.size)
    return None


@contextmanager
def _loop_device(disk: Path, span: ByteRange) -> Iterator[str]:
    """A loop device for a region of the card that is not a partition yet."""
    device = run("losetup", "--find", "--show", "--offset", span.start, "--sizelimit", span.size, disk).strip()
    try:
        yield device
        run("sync", device, disk)
    finally:
        run("losetup", "--detach", device)


def _repair(device: str, *options: str) -> None:
    run("e2fsck", "-y", *options, device, worst_status=3)  # a status of up to 3 means that every error was repaired


def add_partition(disk: Path) -> None:
    """Add the third partition, around the recordings that are on the card or else around a new file system."""
    system_end = max(span.start + span.size for span in partitions(disk).values())
    start = (system_end + MIB - 1) // MIB * MIB
    with disk.open("rb") as file:
        free = ByteRange(start, min(file.seek(0, os.SEEK_END), _TABLE_LIMIT) - start)
    if span := find_recordings(disk, free):
        print(f"Keeping the recordings that are on the card, {span.start // MIB} MiB from its start.", flush=True)
        with _loop_device(disk, span) as device:
            _repair(device, "-f")
    else:
        span = ByteRange(start, (free.size - _END_MARGIN) // MIB * MIB)
        if span.size < _SMALLEST:
            raise CardError("The card has no free space behind the system. Write the image to a card of 8 GB or more.")
        print(f"Making a partition of {span.size // MIB} MiB for the recordings.", flush=True)
        with _loop_device(disk, span) as device:
            # A short recording uses four inodes for 200 kB. More inodes would only mean more for the kernel to zero
            # while the kit records.
            options = ("-b", _BLOCK, "-i", 49152, "-m", 0, "-L", LABEL, "-E", "nodiscard")
            run("mkfs.ext4", "-q", "-F", *options, device)
    entry = f"start={span.start // SECTOR}, size={span.size // SECTOR}, type=83"
    run(
        "sfdisk",
        "--append",
        "--no-reread",
        "--no-tell-kernel",
        "--wipe=never",
        "--wipe-partitions=never",
        disk,
        text=entry,
    )


def mount_recordings(disk: Path, folder: Path, owner: str) -> None:
    """Check and mount the third partition for `owner`, and create it first if it is missing."""
    if len(partitions(disk)) < 3:
        add_partition(disk)
    device = list(partitions(disk))[2]
    if not Path(device).exists():
        run("partx", "--add", "--nr", 3, disk)
    # A partition with no type has lost its first superblock, and e2fsck will use a backup.
    kind = run("blkid", "--probe", "--match-tag", "TYPE", "--output", "value", device, worst_status=2).strip()
    if kind not in ("ext4", ""):
        raise CardError(f"{device} holds {kind}, and is left alone. The recordings need ext4 there.")
    _repair(device)
    run("mount", "--types", "ext4", "--options", "noatime,nosuid,nodev,noexec", device, folder)
    # Another image may have given the user a different UID. chown changes the top folder last, so an interrupted run is
    # repeated at the next start.
    if folder.stat().st_uid != pwd.getpwnam(owner).pw_uid:
        folder.chmod(0o700)
        run("chown", "--recursive", f"{owner}:", folder)


def _disk_of(folder: Path) -> Path:
    """The device of the whole disk that `folder` is on."""
    number = folder.stat().st_dev
    return Path("/dev", Path(f"/sys/dev/block/{os.major(number)}:{os.minor(number)}").resolve().parent.name)


if __name__ == "__main__":
    try:
        mount_recordings(_disk_of(Path("/boot/firmware")), Path("/var/lib/stetho"), "stetho")
    except (CardError, OSError) as error:
        sys.exit(f"The kit cannot record: {error}")
