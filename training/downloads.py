"""Reads the publishers' downloads, which may be ZIP archives or the folders that they unpack to."""

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath

import click
import soundfile
from scipy import signal

from appliance.analysis.features import RATE_HZ
from appliance.dsp.arrays import Floats


class MissingFileError(Exception):
    """A file that a recording needs is in none of the downloads."""


class Downloads:
    """Finds each file by its base name, because mirrors and versions of a data set use different folders."""

    def __init__(self, paths: tuple[Path, ...]) -> None:
        self._files: dict[str, list[Callable[[], bytes]]] = {}
        for path in paths:
            for found in sorted(path.rglob("*")) if path.is_dir() else [path]:
                if found.suffix == ".zip":
                    self._add_archive(found, found)
                elif found.is_file():
                    self._add(PurePosixPath(found.as_posix()), found.read_bytes)

    def _add_archive(self, source: Path | io.BytesIO, name: object) -> None:
        try:
            archive = zipfile.ZipFile(source)
        except zipfile.BadZipFile as error:
            raise click.ClickException(f"{name} is no whole ZIP archive. Download it again.") from error
        for member in archive.namelist():
            if member.endswith(".zip") and "__MACOSX" not in member:
                self._add_archive(io.BytesIO(archive.read(member)), f"{member} in {name}")
            else:
                self._add(PurePosixPath(member), partial(archive.read, member))

    def _add(self, path: PurePosixPath, read: Callable[[], bytes]) -> None:
        if "__MACOSX" not in path.parts and "validation" not in path.parts:  # `validation` repeats some CinC files
            self._files.setdefault(path.name.replace(" ", "_"), []).append(read)

    def has(self, name: str) -> bool:
        return name in self._files

    def matching(self, pattern: str) -> list[str]:
        return sorted(filter(re.compile(pattern).fullmatch, self._files))

    def read(self, name: str) -> bytes:
        if name not in self._files:
            raise MissingFileError(name)
        return self._files[name][0]()

    def texts(self, name: str) -> list[str]:
        """The text of every file that has this name."""
        if name not in self._files:
            raise MissingFileError(name)
        return [read().decode("latin-1") for read in self._files[name]]

    def sound(self, name: str, rate_hz: int = RATE_HZ) -> Floats:
        """The first channel of a sound file, resampled to `rate_hz`."""
        samples, own_hz = soundfile.read(io.BytesIO(self.read(name)), always_2d=True)
        return signal.resample_poly(samples[:, 0], rate_hz, own_hz)
