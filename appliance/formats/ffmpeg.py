"""Uses the ffmpeg program to read the formats of phones' voice recorders, and encodings that libsndfile lacks."""

import re
import shutil
import struct
import subprocess
from collections.abc import Generator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from appliance.dsp.arrays import Floats
from appliance.errors import StethoError
from appliance.formats.channel import Channel

# Each entry has the first bytes, the format's name and ffmpeg's demuxer. The demuxer is always given, because ffmpeg
# would otherwise accept a playlist and open whatever it names.
_CONTAINERS = (
    (rb"....ftyp", "M4A", "mov"),
    (rb"\x1a\x45\xdf\xa3", "WebM", "matroska"),
    (rb"\xff[\xf0\xf1\xf8\xf9]", "AAC", "aac"),
    (rb"#!AMR", "AMR", "amr"),
    (rb"\x30\x26\xb2\x75", "WMA", "asf"),
)
# libsndfile reads these too, but not with every encoding.
_SHARED_CONTAINERS = (
    (rb"caff", "CAF", "caf"),
    (rb"OggS", "Ogg", "ogg"),
    (rb"(RIFF|RF64)....WAVE", "WAV", "wav"),
    (rb"FORM....AIFC", "AIFF", "aiff"),
)


def program() -> str | None:
    """The path of ffmpeg, or None if it is not installed."""
    return shutil.which("ffmpeg")


def shared_container(head: bytes) -> tuple[str, str] | None:
    """Like `container`, for the formats that libsndfile is tried on first."""
    return container(head, _SHARED_CONTAINERS)


def container(head: bytes, among: Sequence[tuple[bytes, str, str]] = _CONTAINERS) -> tuple[str, str] | None:
    """The format's name and the demuxer for a file that begins with `head`, or None if it is none of `among`."""
    return next(((name, demuxer) for magic, name, demuxer in among if re.match(magic, head, re.DOTALL)), None)


def channels(path: Path, name: str, demuxer: str) -> list[Channel]:
    """Returns the channels of the file's first sound track. `name` and `demuxer` come from `container`."""
    if (ffmpeg := program()) is None:
        raise StethoError(f"{path} is in {name} format, which needs ffmpeg. Install ffmpeg, or save the file as WAV.")
    command = [ffmpeg, "-nostdin", "-hide_banner", "-f", demuxer, "-i", f"file:{path}", "-map", "0:a:0"]
    # Convert 0 s to a Sun audio file, whose header gives the rate and the number of channels at fixed offsets.
    probe = subprocess.run([*command, "-t", "0", "-f", "au", "-"], capture_output=True, check=False)
    if probe.returncode or len(probe.stdout) < 24:
        raise _undecodable_error(path)
    rate_hz, width = struct.unpack_from(">II", probe.stdout, 16)
    stated = re.search(rb"^  Duration: (\d+):(\d+):([\d.]+)", probe.stderr, re.MULTILINE)
    duration_s = int(stated[1]) * 3600 + int(stated[2]) * 60 + float(stated[3]) if stated else None
    return [Channel(rate_hz, duration_s, partial(_blocks, path, command, width, column)) for column in range(width)]


def _blocks(path: Path, command: list[str], width: int, column: int, size: int) -> Generator[Floats, None, None]:
    arguments = [*command, "-xerror", "-f", "f32le", "-"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        while data := process.stdout.read(4 * width * size):
            yield np.frombuffer(data, "<f4", len(data) // 4)[column::width].astype(float)
    if process.returncode:
        raise _undecodable_error(path)


def _undecodable_error(path: Path) -> StethoError:
    return StethoError(f"{path} is cut off or damaged, or has no sound track: ffmpeg cannot decode it. Copy it again.")
