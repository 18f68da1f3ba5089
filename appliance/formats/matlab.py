"""Finds the numeric and text variables in a MATLAB file of version 4 to 7, without loading their values.

scipy's reader loads variables whole, so on a Raspberry Pi with 512 MB it cannot open most of the sizes that we allow.
The layout is described in MathWorks' "MAT-File Format".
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
from appliance.formats.channel import cut_off_error
from appliance.formats.variables import MAX_BYTES, MAX_VARIABLES, ArrayVariable, too_large_error, too_many_error

_HEAD_BYTES = 128
_MAX_DEPTH = 8
_MAX_NAMES_BYTES = 2**20
_SKIP_BYTES = 2**20
# The numpy type for each data type code of versions 5 to 7.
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
_VERSION_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_VERSION_4_HEADER_BYTES = 20  # the variable's name follows
_VERSION_4_TEXT, _VERSION_4_SPARSE = 1, 2  # kinds of content; 0 is numeric
_MATRIX, _COMPRESSED = 14, 15  # data type codes
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)  # array classes
_COMPLEX_OR_LOGICAL = 0x0A00  # array flags


class _MatStream:
    """Reads the file from the offset `start`, and decompresses if need be. A compressed stream only seeks forwards."""

    def __init__(self, path: Path, file: BinaryIO, start: int, compressed: bool) -> None:
        self.path = path
        self.start = start
        self.compressed = compressed
        self.position = 0
        self._file = file
        self._inflater = zlib.decompressobj()
        file.seek(start)

    def read(self, count: int) -> bytes:
        data = self._inflate(count) if self.compressed else self._file.read(count)
        if len(data) < count:
            raise cut_off_error(self.path)
        self.position += count
        return data

    def seek(self, position: int) -> None:
        if not self.compressed:
            self.position = position
            self._file.seek(self.start + position)
        while self.position < position:
            self.read(min(position - self.position, _SKIP_BYTES))

    def _inflate(self, count: int) -> bytes:
        data = bytearray()
        while len(data) < count and not self._inflater.eof:
            compressed = self._inflater.unconsumed_tail or self._file.read(2**14)
            try:
                more = self._inflater.decompress(compressed, count - len(data))
            except zlib.error as error:
                raise _damaged_error(self.path) from error
            if not (more or compressed):
                break
            data += more
        return bytes(data)

    def verify_checksum(self, end: int) -> None:
        """Reads past the end of a compressed element, because zlib's checksum comes after the last byte."""
        if self.compressed:
            self.seek(end)
            self._inflate(8)


@contextmanager
def _opened(path: Path, start: int, compressed: bool) -> Iterator[_MatStream]:
    with path.open("rb") as file:
        yield _MatStream(path, file, start, compressed)


def is_matlab(head: bytes) -> bool:
    return (head[126:128] in (b"IM", b"MI") and head.startswith(b"MATLAB")) or _version_4_header(head) is not None


def variables(path: Path) -> list[ArrayVariable]:
    """Lists the file's variables, including those in cells and structures. `workspace` turns them into channels."""
    with path.open("rb") as file:
        head, size = file.read(_HEAD_BYTES), path.stat().st_size
        if head.startswith(b"MATLAB 7.3"):
            raise StethoError(f"{path} is a MATLAB file of version 7.3. Save it with `save -v7`.")
        if size > MAX_BYTES:
            raise too_large_error(path)
        if head.startswith(b"MATLAB"):
            return list(_Version5Parser(path, "<" if head.endswith(b"IM") else ">").variables(file, size))
        return list(_version_4_variables(path, file, size))


def _version_4_header(head: bytes) -> tuple[str, int, tuple[int, int], bool, int] | None:
    """Parses a version 4 header into dtype, kind of content, shape, whether it is complex, and the name's length.

    Returns None if it is not such a header. Version 4 has no signature, but few byte sequences make a valid header.
    """
    for order, machine in (("<", 0), (">", 1000)):
        if len(head) > _VERSION_4_HEADER_BYTES:
            kind, rows, columns, imaginary, name_bytes = struct.unpack_from(f"{order}5I", head)
            precision, content = divmod(kind - machine, 10)
            if 0 <= precision < len(_VERSION_4_TYPES) and content < 3 and imaginary < 2 and 1 < name_bytes <= 64:
                name = head[_VERSION_4_HEADER_BYTES : _VERSION_4_HEADER_BYTES + name_bytes]
                if name[:1].isalpha() and name.endswith(b"\0"):
                    return order + _VERSION_4_TYPES[precision], content, (rows, columns), bool(imaginary), name_bytes
    return None


def _version_4_variables(path: Path, file: BinaryIO, size: int) -> Iterator[ArrayVariable]:
    start = 0
    for _ in range(MAX_VARIABLES):
        file.seek(start)
        head = file.read(_HEAD_BYTES)
        if (header := _version_4_header(head)) is None:
            raise _damaged_error(path)
        dtype, content, shape, imaginary, name_bytes = header
        offset = _VERSION_4_HEADER_BYTES + name_bytes
        name = head[_VERSION_4_HEADER_BYTES : offset - 1].decode("latin-1")
        if content != _VERSION_4_SPARSE and not imaginary:
            opened = partial(_opened, path, start, False)
            yield ArrayVariable(name, shape, np.dtype(dtype), content == _VERSION_4_TEXT, opened, offset)
        start += offset + math.prod(shape) * np.dtype(dtype).itemsize * (2 if imaginary else 1)
        if start > size:
            raise cut_off_error(path)
        if start == size:
            return
    raise too_many_error(path)


class _Version5Parser:
    """Walks through the elements of a file of version 5 to 7. `order` is the byte order, "<" or ">"."""

    def __init__(self, path: Path, order: str) -> None:
        self._path, self._order = path, order
        self._count = self._bytes = 0

    def variables(self, file: BinaryIO, size: int) -> Iterator[ArrayVariable]:
        start = _HEAD_BYTES
        while start + 8 <= size:
            reader = _MatStream(self._path, file, start, compressed=False)
            kind, length = self._full_tag(reader)
            end = start + 8 + length
            if end > size + 8:  # libsndfile's writer includes the 8-byte tag in the length
                raise cut_off_error(self._path)
            if kind == _COMPRESSED:
                reader = _MatStream(self._path, file, start + 8, compressed=True)
                kind, length = self._full_tag(reader)
            if kind != _MATRIX:
                raise _damaged_error(self._path)
            self._bytes += length
            if self._bytes > MAX_BYTES:
                raise too_large_error(self._path)
            yield from self._matrix(reader, 8 + length, "", 0)
            reader.verify_checksum(8 + length)
            start = end

    def _matrix(self, reader: _MatStream, end: int, name: str, depth: int) -> Iterator[ArrayVariable]:
        """Yields the variables in one matrix element: the matrix itself, or those in its cells or fields."""
        self._count += 1
        if self._count > MAX_VARIABLES:
            raise too_many_error(self._path)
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
                subscript = _subscript(content, index, count)
                for field in fields:
                    kind, length = self._full_tag(reader)
                    inner_end = reader.position + length
                    if kind != _MATRIX or inner_end > end:
                        raise _damaged_error(self._path)
                    yield from self._matrix(reader, inner_end, name + subscript + field, depth + 1)
                    reader.seek(inner_end)
            return
        kind, length, _ = self._tag(reader)
        if kind in _TYPES and length == count * np.dtype(_TYPES[kind]).itemsize and reader.position + length <= end:
            opened = partial(_opened, self._path, reader.start, reader.compressed)
            yield ArrayVariable(
                name, shape, np.dtype(self._order + _TYPES[kind]), content == _CHAR, opened, reader.position
            )
        elif content != _CHAR:
            raise _damaged_error(self._path)

    def _fields(self, reader: _MatStream) -> list[str]:
        """Reads a structure's field names, and returns each with a dot before it."""
        width = next(iter(self._numbers(reader)), 0)  # every name is padded to this length
        text = self._element(reader).decode("latin-1")
        return ["." + text[start : start + width].partition("\0")[0] for start in range(0, len(text), width or 1)]

    def _full_tag(self, reader: _MatStream) -> tuple[int, ...]:
        """Reads an 8-byte tag, which gives an element's type and its length."""
        return struct.unpack(f"{self._order}2I", reader.read(8))

    def _tag(self, reader: _MatStream) -> tuple[int, int, int]:
        """Reads a tag of either size, and returns the element's type, its length, and its length with padding.

        An element of up to four bytes can have a short tag, in which the type and the length share one word.
        """
        (kind,) = struct.unpack(f"{self._order}I", reader.read(4))
        if kind >> 16:
            return kind & 0xFFFF, min(kind >> 16, 4), 4
        (length,) = struct.unpack(f"{self._order}I", reader.read(4))
        return kind, length, length + -length % 8

    def _element(self, reader: _MatStream) -> bytes:
        """Reads a small element, such as a name or a shape, and returns its bytes."""
        _, length, padded_length = self._tag(reader)
        if length > _MAX_NAMES_BYTES:
            raise _damaged_error(self._path)
        return reader.read(padded_length)[:length]

    def _numbers(self, reader: _MatStream) -> tuple[int, ...]:
        """Reads an element of 32-bit integers, such as an array's flags or its shape, and returns the first 32."""
        data = self._element(reader)[:128]
        return struct.unpack_from(f"{self._order}{len(data) // 4}I", data)


def _subscript(array_class: int, index: int, count: int) -> str:
    """How MATLAB writes one element of a cell array or a structure array. A single structure needs no subscript."""
    if array_class == _CELL:
        return f"{{{index + 1}}}"
    return f"({index + 1})" if count > 1 else ""


def _damaged_error(path: Path) -> StethoError:
    return StethoError(f"{path} is a damaged MATLAB file. Copy or save it again.")
