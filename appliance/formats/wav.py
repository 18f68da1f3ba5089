"""Writes 16-bit WAV, and reads WAV files whose header gives the wrong size.

libsndfile reads all other WAV files. If the size is wrong, it would read nothing or only a part, and give no warning.
"""

import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

from appliance.formats.channel import Channel, cut_off_error
from appliance.formats.pcm import PcmEncoding, PcmFile, to_int16

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_ENCODINGS = {
    (_INTEGER, 1): PcmEncoding(8, "u1"),
    (_INTEGER, 2): PcmEncoding(16, "<i2"),
    (_INTEGER, 3): PcmEncoding(24),
    (_INTEGER, 4): PcmEncoding(32, "<i4"),
    (_FLOAT, 4): PcmEncoding(32, "<f4"),
    (_FLOAT, 8): PcmEncoding(64, "<f8"),
}
# sox, arecord and ffmpeg write a size close to 2 or 4 GiB when they cannot go back to put in the true one.
_PLACEHOLDERS = (range(2**31 - 2**17, 2**31 + 2**8), range(2**32 - 2**17, 2**32))
_MISCOUNT_BYTES = 128  # some writers count the header as sound
_HEADER = struct.Struct("<4sI4s4sIHHIIHH4sI")
HEADER_BYTES = _HEADER.size
_UNKNOWN_SIZE = 0xFFFFFFFF  # players read such a file to its end, so it can be opened even if it is never repaired


def header(rate_hz: int, count: int | None, channels: int = 1) -> bytes:
    """The header for `count` frames of 16-bit samples. A `count` of None means that the length is not known yet."""
    frame_bytes = 2 * channels
    if count is None:
        riff_bytes = sound_bytes = _UNKNOWN_SIZE
    else:
        sound_bytes = frame_bytes * count
        riff_bytes = HEADER_BYTES - 8 + sound_bytes
    format_chunk = (b"fmt ", 16, _INTEGER, channels, rate_hz, frame_bytes * rate_hz, frame_bytes, 16)
    return _HEADER.pack(b"RIFF", riff_bytes, b"WAVE", *format_chunk, b"data", sound_bytes)


def channels_if_size_is_wrong(path: Path, *, growing: bool) -> list[Channel] | None:
    """Returns channels that run to the end of the file, or None if the file can be left to libsndfile.

    A `growing` file belongs to a recording. Its header may state fewer samples than it has or, after a power cut, more.
    """
    file_size = path.stat().st_size
    with path.open("rb") as file:
        format_chunk, size = _find_sound(file, path)
        offset = file.tell()
        if len(format_chunk) < 16:
            return None
        tag, width, rate_hz, _, frame_bytes = struct.unpack_from("<HHIIH", format_chunk)
        if tag == _EXTENSIBLE:
            tag = int.from_bytes(format_chunk[24:26], "little")
        if not (width and rate_hz and frame_bytes) or (tag, frame_bytes // width) not in _ENCODINGS:
            return None
        actual = file_size - offset
        if size > actual + _MISCOUNT_BYTES and not growing and not any(size in sizes for sizes in _PLACEHOLDERS):
            raise cut_off_error(path, actual / frame_bytes / rate_hz, size / frame_bytes / rate_hz)
        if size <= actual and not _sound_follows(file, offset + size, file_size):
            return None
    pcm = PcmFile(path, offset, _ENCODINGS[tag, frame_bytes // width], width)
    frames = range(pcm.frame_count())
    return [
        Channel(rate_hz, len(frames) / rate_hz, partial(pcm.blocks, range(column, column + 1), frames))
        for column in range(width)
    ]


def _find_sound(file: BinaryIO, path: Path) -> tuple[bytes, int]:
    """Returns the format chunk and the stated size of the sound, and leaves the file at the first sample."""
    format_chunk = b""
    file.seek(12)
    while len(chunk := file.read(8)) == 8:
        name, size = struct.unpack("<4sI", chunk)
        if name == b"data":
            return format_chunk, size
        if not _is_chunk_name(name):
            return b"", 0  # libsndfile can find the next chunk, or else reports what is wrong
        following = file.tell() + size + size % 2
        if name == b"fmt ":
            format_chunk = file.read(min(size, 40))
        file.seek(following)
    raise cut_off_error(path)


def _sound_follows(file: BinaryIO, end: int, file_size: int) -> bool:
    """Whether the bytes after the stated end are more samples, and not tags."""
    file.seek(end)
    after = file.read(9)
    if len(after) < 2:
        return False
    for tail in (after, after[end % 2 :]):  # not every writer pads an odd chunk
        is_chunk = _is_chunk_name(tail[:4]) and end + 8 + int.from_bytes(tail[4:8], "little") <= file_size
        if is_chunk or tail.startswith((b"TAG", b"ID3", b"APETAGEX", b"LIST")):
            return False
    return True


def _is_chunk_name(name: bytes) -> bool:
    return len(name) == 4 and all(32 <= byte < 127 for byte in name)


def file_chunks(channel: Channel) -> Iterator[bytes]:
    """Yields the bytes of a complete 16-bit WAV file of the channel."""
    rate_hz = round(channel.rate_hz)
    yield header(rate_hz, round((channel.duration_s or 0) * rate_hz))
    yield from (to_int16(block).tobytes() for block in channel.blocks(2**17))
