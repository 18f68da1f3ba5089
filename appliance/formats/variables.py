"""`ArrayVariable`, which the MATLAB and NumPy readers return, and the limits that they share."""

import math
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from appliance.dsp.arrays import Floats
from appliance.errors import StethoError

MAX_BYTES = 2**31  # unpacked; MATLAB's own limit for one variable of versions 4 to 7
MAX_VARIABLES = 10_000  # with the fields and cells in them
_READ_BYTES = 2**17
_MAX_CHARACTERS = 2**14


class ByteSource(Protocol):
    """The part of a binary file's interface that is needed to read values."""

    def seek(self, position: int, /) -> object: ...
    def read(self, count: int, /) -> bytes: ...


@dataclass(frozen=True)
class ArrayVariable:
    """A named array in a MATLAB or NumPy file. Its values are read in pieces, and only when they are wanted."""

    name: str  # such as `data.pcg` or `takes{2}`
    shape: tuple[int, ...]  # the first index changes fastest, as in MATLAB
    dtype: np.dtype[Any]
    is_text: bool  # its values are the codes of characters
    opened: Callable[[], AbstractContextManager[ByteSource]]
    offset: int  # the position of the first value in the source that `opened` gives
    field: str | None = None  # if `dtype` is a record, the field to read

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def values(self, first: int, count: int, stride: int = 1) -> Generator[Floats, None, None]:
        """Yields `count` values in pieces, from index `first` in steps of `stride`. Indices run down each column."""
        item_bytes = self.dtype.itemsize
        per_read = max(1, _READ_BYTES // item_bytes // stride)
        with self.opened() as source:
            for done in range(0, count, per_read):
                source.seek(self.offset + (first + done * stride) * item_bytes)
                data = source.read(((min(per_read, count - done) - 1) * stride + 1) * item_bytes)
                values = np.frombuffer(data, self.dtype)[::stride]
                with np.errstate(invalid="ignore", over="ignore"):  # a signalling NaN, or a long double
                    floats = (values[self.field] if self.field else values).astype(float)
                yield floats

    def read_all(self) -> Floats:
        """All the values of a small variable, in its shape."""
        return np.concatenate([np.zeros(0), *self.values(0, self.size)]).reshape(self.shape, order="F")

    def text_lines(self) -> list[str]:
        """The rows of a text variable, or an empty list for any other variable."""
        if not self.is_text or len(self.shape) != 2 or not 0 < self.size <= _MAX_CHARACTERS:
            return []
        rows = self.read_all().tolist()
        return ["".join(chr(int(code)) for code in row if 32 <= code < 0xD800).strip() for row in rows]


def too_large_error(path: Path) -> StethoError:
    return StethoError(f"{path} is too large: the limit for its format is {MAX_BYTES >> 30} GiB unpacked. Split it.")


def too_many_error(path: Path) -> StethoError:
    return StethoError(
        f"{path} has over {MAX_VARIABLES} variables, fields and cells. Save the sound and its rate alone."
    )
