"""Reads WAV, FLAC, Ogg, MP3, AIFF and the other formats of libsndfile, and writes FLAC."""

import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from appliance import system
from appliance.dsp.arrays import Floats
from appliance.errors import StethoError
from appliance.formats.channel import Channel, cut_off_error
from appliance.formats.limits import NO_RATE, GivenRate
from appliance.formats.pcm import to_int16

SYNTHETIC_COMMENT = "Synthetic heart sound from stetho"  # the comment of a generated file
_CHUNK = 2**17  # samples or bytes at a time, when writing FLAC
_FORMATS_WITHOUT_RATE = ("XI", "MAT4", "MAT5")
_GUESSED_RATE = re.compile(r"(?m)^ *Sample Period +: .*should be")
_UNKNOWN_FRAMES = 2**63 - 1
# libsndfile reads a file that is cut off as far as it goes, and says so only in its log.
_SHORT_CHUNK = re.compile(r"^ *(?:SSND|data|Data Size) *: (\d+) \(should be (\d+)\)", re.MULTILINE)
_SHORT_OGG = ("Junk after the last page", "lacks an end-of-stream")
_PLACEHOLDER_BYTES = 0x7F000000  # sox's size for an AIFF that it writes to a pipe; other writers' are larger
_MISCOUNT_BYTES = 128  # some writers count the header as sound
_SYSTEM_ERROR = 2  # libsndfile's SF_ERR_SYSTEM


class _FileDecoder(soundfile.SoundFile):  # type: ignore[misc]
    """A sound file that is decoded from start to end, without seeking."""

    def seekable(self) -> bool:
        """Always False, because soundfile seeks after each read of a seekable file, and that makes MP3 click."""
        return False

    def block(self, size: int) -> Floats:
        """The next frames, with a column for each channel. Empty at the end."""
        frames: Floats = self.read(size, always_2d=True)
        return frames


class _PipeDecoder(_FileDecoder):
    """A decoder that reads from a pipe.

    On Windows the end of a pipe is an error, which libsndfile reports after it has decoded the last frames.
    """

    def block(self, size: int) -> Floats:
        frames = np.full((size, self.channels), np.nan)
        try:
            return frames[: len(self.read(out=frames))]
        except soundfile.LibsndfileError as error:
            if error.code != _SYSTEM_ERROR or system.IS_UNIX:
                raise
            return frames[: np.count_nonzero(~np.isnan(frames[:, 0]))]


def native_name(path: Path) -> str | bytes:
    """The path in the form to give libsndfile: only text can name every file on Windows, and only bytes elsewhere."""
    return str(path) if sys.platform == "win32" else os.fsencode(path)


@contextmanager
def _decoding(descriptor: int, kind: type[_FileDecoder]) -> Iterator[_FileDecoder]:
    """Opens a decoder on a file descriptor, and closes the descriptor afterwards.

    On Windows libsndfile would close only the underlying handle, and a large batch would run out of descriptors.
    """
    is_ours_to_close = sys.platform == "win32"
    try:
        with kind(descriptor, closefd=not is_ours_to_close) as stream:
            yield stream
    finally:
        if is_ours_to_close:
            os.close(descriptor)


def _open(path: Path) -> AbstractContextManager[_FileDecoder]:
    # Given a name, libsndfile would take any bytes in a `.au`, `.vox` or `.mp3` file for sound.
    return _decoding(os.open(path, os.O_RDONLY | system.O_BINARY), _FileDecoder)


def _open_piped(path: Path) -> AbstractContextManager[_FileDecoder]:
    """Opens an MP3 file that does not state its length, by feeding it through a pipe.

    Given the file itself, libsndfile would guess the length and stop there. It cannot guess the length of a pipe.
    """
    start = _mp3_start(path)
    reading_end, writing_end = os.pipe()

    def feed() -> None:
        # The pipe breaks if the decoder is closed early.
        with suppress(OSError), os.fdopen(writing_end, "wb") as pipe, path.open("rb") as file:
            file.seek(start)
            shutil.copyfileobj(file, pipe)

    threading.Thread(target=feed, daemon=True).start()
    return _decoding(reading_end, _PipeDecoder)


def channels(path: Path, given: GivenRate = NO_RATE) -> list[Channel] | None:
    """Returns the file's channels, or None if libsndfile cannot open the file."""
    with ExitStack() as stack:
        try:
            stream = stack.enter_context(_open(path))
        except soundfile.LibsndfileError:
            return None
        if _is_cut_off(stream.extra_info):
            raise cut_off_error(path)
        is_length_guessed = stream.format == "MP3" and not _states_length(path)
        duration_s = (
            None if is_length_guessed or stream.frames == _UNKNOWN_FRAMES else stream.frames / stream.samplerate
        )
        rate_hz = given.needed(path) if _has_default_rate(stream) else stream.samplerate
        return [
            Channel(
                rate_hz,
                duration_s and duration_s * (stream.samplerate / rate_hz),
                partial(_blocks, path, column, duration_s, is_length_guessed),
                synthetic=SYNTHETIC_COMMENT in stream.comment,
            )
            for column in range(stream.channels)
        ]


def _has_default_rate(stream: _FileDecoder) -> bool:
    """Whether libsndfile made up the rate, as it does for formats that give none and for a header that gives 0."""
    return (
        stream.format in _FORMATS_WITHOUT_RATE
        or stream.samplerate == 1
        or _GUESSED_RATE.search(stream.extra_info) is not None
    )


def _is_cut_off(log: str) -> bool:
    """Whether libsndfile's log of opening a file shows that the file ends too early."""
    if all(sign in log for sign in _SHORT_OGG):
        return True
    sizes = _SHORT_CHUNK.findall(log)
    return any(int(actual) + _MISCOUNT_BYTES < int(stated) < _PLACEHOLDER_BYTES for stated, actual in sizes)


def _mp3_start(path: Path) -> int:
    """The offset of an MP3 file's first frame. It follows any ID3 tag, whose size is stored with seven bits a byte."""
    with path.open("rb") as file:
        tag = file.read(10)
    if not tag.startswith(b"ID3"):
        return 0
    return 10 + sum(byte << shift for byte, shift in zip(tag[6:], (21, 14, 7, 0), strict=True))


def _states_length(path: Path) -> bool:
    """Whether an MP3 file's first frame gives its length."""
    with path.open("rb") as file:
        file.seek(_mp3_start(path))
        return re.search(b"Xing|Info", file.read(64)) is not None


def _blocks(path: Path, column: int, duration_s: float | None, piped: bool, size: int) -> Generator[Floats, None, None]:
    frames = 0
    try:
        with (_open_piped if piped else _open)(path) as stream:
            while len(block := stream.block(size)):
                frames += len(block)
                yield block[:, column]
    except soundfile.LibsndfileError as error:
        raise StethoError(f"{path} is cut off or damaged ({error.error_string.strip('.')}). Copy it again.") from error
    actual_s = frames / stream.samplerate
    if duration_s is not None and actual_s < duration_s - 0.2:  # lossy coders miscount by a frame or two
        raise cut_off_error(path, actual_s, duration_s)


def flac_chunks(channel: Channel) -> Iterator[bytes]:
    """Yields the bytes of a 16-bit FLAC file of the channel, after checking that they decode to the same samples."""
    # The encoder goes back to finish its header, so it needs a file of its own.
    with tempfile.TemporaryDirectory(prefix="stetho-") as folder:
        path = Path(folder, "coded.flac")
        with soundfile.SoundFile(path, "w", round(channel.rate_hz), 1, "PCM_16") as encoder:
            if channel.synthetic:
                encoder.comment = SYNTHETIC_COMMENT
            for block in channel.blocks(_CHUNK):
                encoder.write(to_int16(block))
        # libsndfile does not report a write that fails as it closes the file.
        with soundfile.SoundFile(path) as decoder, closing(channel.blocks(_CHUNK)) as blocks:
            if any(decoder.read(_CHUNK, "int16").tobytes() != to_int16(block).tobytes() for block in blocks):
                raise OSError(f"its FLAC in {tempfile.gettempdir()} does not decode to the same samples")
        with path.open("rb") as file:
            yield from iter(partial(file.read, _CHUNK), b"")
