"""The numeric variables of a MATLAB file of version 4 to 7, found and read without holding any in memory.

scipy's reader loads them whole, so on a Raspberry Pi with 512 MB it cannot open most of the sizes that we allow.
The layout is that of MathWorks' "MAT-File Format".
"""

import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from appliance.errors import StethoError
from appliance.formats.channel import cut_off
from appliance.formats.variables import MAX_BYTES, MAX_VARIABLES, Variable, too_large, too_many

_HEAD_BYTES = 128
_MAX_DEPTH = 8
_MAX_NAMES_BYTES = 2**20
_SKIP_BYTES = 2**20
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
    16: "u1",
    17: "u2",
}
_OLD_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_COMPLEX_OR_LOGICAL = 0x0A00


class _Reader:
    """The bytes from a place in the file on, unpacked if they are compressed."""

    def __init__(self, path: Path, file: BinaryIO, start: int, packed: bool) -> None:
        self.path, self.start, self.packed, self.position = path, start, packed, 0
        self._file, self._inflater = file, zlib.decompressobj()
        file.seek(start)

    def read(self, count: int) -> bytes:
        data = self._inflate(count) if self.packed else self._file.read(count)
        if len(data) < count:
            raise cut_off(self.path)
        self.position += count
        return data

    def seek(self, position: int) -> None:
        if not self.packed:
            self.position = position
            self._file.seek(self.start + position)
        while self.position < position:
            self.read(min(position - self.position, _SKIP_BYTES))

    def _inflate(self, count: int) -> bytes:
        data = bytearray()
        while len(data) < count and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._file.read(2**14)
            try:
                more = self._inflater.decompress(packed, count - len(data))
            except zlib.error as error:
                raise _damaged(self.path) from error
            if not (more or packed):
                break
            data += more
        return bytes(data)

    def check(self, end: int) -> None:
        """The checksum of compressed bytes comes after the last of them."""
        if self.packed:
            self.seek(end)
            self._inflate(8)


@contextmanager
def _opened(path: Path, start: int, packed: bool) -> Iterator[_Reader]:
    with path.open("rb") as file:
        yield _Reader(path, file, start, packed)


def is_matlab(head: bytes) -> bool:
    return (head[126:128] in (b"IM", b"MI") and head.startswith(b"MATLAB")) or _old_header(head) is not None


def variables(path: Path) -> list[Variable]:
    with path.open("rb") as file:
        head, size = file.read(_HEAD_BYTES), path.stat().st_size
        if head.startswith(b"MATLAB 7.3"):
            raise StethoError(f"{path} is a MATLAB file of version 7.3. Save it with `save -v7`.")
        if size > MAX_BYTES:
            raise too_large(path)
        if head.startswith(b"MATLAB"):
            return list(_Walk(path, "<" if head.endswith(b"IM") else ">").file(file, size))
        return list(_old_variables(path, file, size))


def _old_header(head: bytes) -> tuple[str, int, tuple[int, int], bool, int] | None:
    """Version 4 has no signature, but a header in which little can vary."""
    for order, machine in (("<", 0), (">", 1000)):
        if len(head) > 20:
            kind, rows, columns, imaginary, name_bytes = struct.unpack_from(f"{order}5I", head)
            precision, content = divmod(kind - machine, 10)
            if 0 <= precision < len(_OLD_TYPES) and content < 3 and imaginary < 2 and 1 < name_bytes <= 64:
                name = head[20 : 20 + name_bytes]
                if name[:1].isalpha() and name.endswith(b"\0"):
                    return order + _OLD_TYPES[precision], content, (rows, columns), bool(imaginary), name_bytes
    return None


def _old_variables(path: Path, file: BinaryIO, size: int) -> Iterator[Variable]:
    start = 0
    for _ in range(MAX_VARIABLES):
        file.seek(start)
        if (header := _old_header(head := file.read(_HEAD_BYTES))) is None:
            raise _damaged(path)
        dtype, content, shape, imaginary, name_bytes = header
        name = head[20 : 19 + name_bytes].decode("latin-1")
        if content < 2 and not imaginary:  # 1 is text, and 2 a sparse matrix
            yield Variable(
                name, shape, np.dtype(dtype), content == 1, partial(_opened, path, start, False), 20 + name_bytes
            )
        start += 20 + name_bytes + math.prod(shape) * np.dtype(dtype).itemsize * (1 + imaginary)
        if start > size:
            raise cut_off(path)
        if start == size:
            return
    raise too_many(path)


class _Walk:
    """Through the elements of a file of version 5 to 7."""

    def __init__(self, path: Path, order: str) -> None:
        self._path, self._order = path, order
        self._count = self._bytes = 0

    def file(self, file: BinaryIO, size: int) -> Iterator[Variable]:
        start = _HEAD_BYTES
        while start + 8 <= size:
            reader = _Reader(self._path, file, start, packed=False)
            kind, length = self._words(reader)
            end = start + 8 + length
            if end > size + 8:  # libsndfile counts the tag too
                raise cut_off(self._path)
            if kind == _COMPRESSED:
                reader = _Reader(self._path, file, start + 8, packed=True)
                kind, length = self._words(reader)
            if kind != _MATRIX:
                raise _damaged(self._path)
            self._bytes += length
            if self._bytes > MAX_BYTES:
                raise too_large(self._path)
            yield from self._matrix(reader, 8 + length, "", 0)
            reader.check(8 + length)
            start = end

    def _matrix(self, reader: _Reader, end: int, name: str, depth: int) -> Iterator[Variable]:
        self._count += 1
        if self._count > MAX_VARIABLES:
            raise too_many(self._path)
        if reader.position == end or depth > _MAX_DEPTH:
            return
        flags = next(iter(self._numbers(reader)), 0)
        content = flags & 0xFF
        if content not in (_CELL, _STRUCT, _CHAR, *_NUMERIC) or flags & _COMPLEX_OR_LOGICAL:
            return
        shape = self._numbers(reader)
        own_name = self._element(reader).decode("latin-1")
        name, count = name or own_name, math.prod(shape)
        if not name:  # MATLAB's own store of objects
            return
        if content in (_CELL, _STRUCT):
            fields = self._fields(reader) if content == _STRUCT else [""]
            for index in range(count if fields else 0):
                place = f"{{{index + 1}}}" if content == _CELL else f"({index + 1})" if count > 1 else ""
                for field in fields:
                    kind, length = self._words(reader)
                    if kind != _MATRIX or (inner_end := reader.position + length) > end:
                        raise _damaged(self._path)
                    yield from self._matrix(reader, inner_end, name + place + field, depth + 1)
                    reader.seek(inner_end)
            return
        kind, length, _ = self._tag(reader)
        if kind in _TYPES and length == count * int(_TYPES[kind][1]) and reader.position + length <= end:
            opened = partial(_opened, self._path, reader.start, reader.packed)
            yield Variable(name, shape, np.dtype(self._order + _TYPES[kind]), content == _CHAR, opened, reader.position)
        elif content != _CHAR:
            raise _damaged(self._path)

    def _fields(self, reader: _Reader) -> list[str]:
        width, text = next(iter(self._numbers(reader)), 0), self._element(reader).decode("latin-1")
        return ["." + text[start : start + width].partition("\0")[0] for start in range(0, len(text), width or 1)]

    def _words(self, reader: _Reader) -> tuple[int, ...]:
        return struct.unpack(f"{self._order}2I", reader.read(8))

    def _tag(self, reader: _Reader) -> tuple[int, int, int]:
        """An element's type, its length, and the room that it takes. One of up to four bytes has half a tag."""
        (kind,) = struct.unpack(f"{self._order}I", reader.read(4))
        if kind >> 16:
            return kind & 0xFFFF, min(kind >> 16, 4), 4
        (length,) = struct.unpack(f"{self._order}I", reader.read(4))
        return kind, length, length + -length % 8

    def _element(self, reader: _Reader) -> bytes:
        _, length, room = self._tag(reader)
        if length > _MAX_NAMES_BYTES:
            raise _damaged(self._path)
        return reader.read(room)[:length]

    def _numbers(self, reader: _Reader) -> tuple[int, ...]:
        data = self._element(reader)[:128]
        return struct.unpack_from(f"{self._order}{len(data) // 4}I", data)


def _damaged(path: Path) -> StethoError:
    return StethoError(f"{path} is a damaged MATLAB file. Copy or save it again.")
