"""A model of a disk in a power cut."""

import os
from pathlib import Path


class ForgetfulDisk:
    """Tracks what has been synced, so that `copy` can show what a power cut might leave.

    Synced data always survives. Anything else is kept, lost or torn at random. `before_each_call` runs before each
    system call that writes, unless `busy` is set.
    """

    def __init__(self, root, monkeypatch, before_each_call):
        self.root, self.synced, self.kept_open = root, {}, []
        for name in ("fsync", "pwrite", "replace", "mkdir", "ftruncate"):
            monkeypatch.setattr(os, name, self._watched(name, getattr(os, name), before_each_call))
        self.busy = False

    def _watched(self, name, call, before):
        def watched(*arguments, **options):
            if not self.busy:
                self.busy = True
                before()
                if name == "fsync":
                    self.synced[os.fstat(arguments[0]).st_ino] = self._content(arguments[0])
                self.busy = False
            return call(*arguments, **options)

        return watched

    def _content(self, descriptor):
        """Return a file's bytes, or a folder's entries. The entries are kept open, so that they survive a rename."""
        path = Path(f"/proc/self/fd/{descriptor}")
        if not path.is_dir():
            return path.read_bytes()
        names = {entry.name: os.open(entry, os.O_RDONLY) for entry in path.iterdir()}
        self.kept_open += names.values()
        return names

    def settle(self):
        """Treat everything that is on the disk now as synced."""
        for path in (self.root, *self.root.rglob("*")):
            self.kept_open.append(descriptor := os.open(path, os.O_RDONLY))
            self.synced[os.fstat(descriptor).st_ino] = self._content(descriptor)

    def copy(self, target, rng):
        """Write to `target` one state in which a power cut at this moment could leave the disk."""
        descriptor, held = os.open(self.root, os.O_RDONLY), len(self.kept_open)
        self._copy(descriptor, target, rng)
        for extra in (descriptor, *self.kept_open[held:]):
            os.close(extra)
        del self.kept_open[held:]

    def _copy(self, descriptor, target, rng):
        now = self._content(descriptor)
        synced = self.synced.get(os.fstat(descriptor).st_ino, type(now)())
        if isinstance(now, dict):
            target.mkdir()
            for name in sorted({*now, *synced}):
                if (entry := rng.choice([now, synced]).get(name)) is not None:
                    self._copy(entry, target / name, rng)
        else:
            torn = now[: rng.randint(0, len(now))]  # new bytes up to some point, and old ones after it
            target.write_bytes(rng.choice([synced, now, torn + synced[len(torn) :]]))

    def close(self):
        for descriptor in self.kept_open:
            os.close(descriptor)
