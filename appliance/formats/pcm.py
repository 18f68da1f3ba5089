"""Decodes raw interleaved samples, as in a WFDB signal file, an EDF file, or a WAV file whose header is wrong."""

from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from appliance.dsp.arrays import Floats

Counts = NDArray[np.int16]


def to_int16(signal: Floats) -> Counts:
    """Converts a signal with a full scale of 1 to 16-bit integers, and clips what is out of range."""
    rounded: Counts = np.clip(np.rint(signal * 32768), -32768, 32767).astype("<i2")
    return rounded


@dataclass(frozen=True)
class PcmEncoding:
    """How one sample is stored."""

    bits: int
    dtype: str | None = None  # numpy's type, such as "<i2"; None for 12 and 24 bits, which numpy has no type for

    def decode(self, data: bytes) -> Floats:
        """Converts bytes to samples with a full scale of 1."""
        count = len(data) * 8 // self.bits
        if self.dtype is not None:
            values = np.frombuffer(data, self.dtype, count)
            if values.dtype.kind == "f":
                with np.errstate(invalid="ignore"):  # a signalling NaN
                    return values.astype(float)
            scaled: Floats = values / 2.0 ** (self.bits - 1)
            return scaled - 1 if values.dtype.kind == "u" else scaled
        padded = np.frombuffer(data + bytes(-len(data) % 3), np.uint8)
        first, second, third = padded.reshape(-1, 3).astype(np.int32).T
        if self.bits == 24:
            words = first | second << 8 | third << 16
        else:  # WFDB's format 212: two samples share the middle byte for their high bits
            words = np.column_stack([first | (second & 0x0F) << 8, third | (second & 0xF0) << 4]).ravel()
        signed: Floats = (words[:count] << (32 - self.bits)) / 2.0**31
        return signed


@dataclass(frozen=True)
class PcmFile:
    """The samples in a file, as a series of frames that each have `width` samples."""

    path: Path
    offset: int  # bytes before the first sample
    encoding: PcmEncoding
    width: int  # samples in a frame

    def frame_count(self) -> int:
        """The number of complete frames in the file."""
        return max(0, self.path.stat().st_size - self.offset) * 8 // (self.encoding.bits * self.width)

    def blocks(self, columns: range, frames: range, size: int) -> Generator[Floats, None, None]:
        """Yields the signal that occupies `columns` of each of `frames`, in blocks of `size` samples.

        A signal usually has one column, so a mono file's `Channel.blocks` is `partial(blocks, range(1), frames)`. A
        signal that is sampled faster than the frames has several, and `size` is then rounded down to whole frames.
        """
        step = max(1, size // len(columns))
        bits = self.encoding.bits
        with self.path.open("rb") as file:
            for frame in frames[::step]:
                count = min(step, frames.stop - frame) * self.width
                # With 12 bits, only an even-numbered sample begins at the start of a byte.
                pairs, odd = divmod(frame * self.width, 2)
                file.seek(self.offset + pairs * bits // 4)
                byte_count = ((count + odd) * bits + 7) // 8
                values = self.encoding.decode(file.read(byte_count))[odd : odd + count]
                whole = values[: len(values) // self.width * self.width]
                yield whole.reshape(-1, self.width)[:, columns.start : columns.stop].ravel()
