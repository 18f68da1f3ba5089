"""Finds the arrays in files from numpy.save and numpy.savez. numpy reads the headers, and nothing is unpickled."""

import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from appliance.errors import StethoError
from appliance.formats.channel import cut_off_error
from appliance.formats.limits import MAX_CHANNELS
from appliance.formats.variables import MAX_BYTES, MAX_VARIABLES, ArrayVariable, too_large_error, too_many_error

# zipfile and numpy raise these for damaged files.
_DAMAGE_ERRORS = (
    zipfile.BadZipFile, zlib.error, tokenize.TokenError, EOFError, RuntimeError, SyntaxError, TypeError, ValueError,
)  # fmt: skip


def is_numpy(head: bytes) -> bool:
    return head.startswith(npy_format.MAGIC_PREFIX) or (head.startswith(b"PK\x03\x04") and b".npy" in head)


def variables(path: Path) -> list[ArrayVariable]:
    """Lists the arrays of an .npy or .npz file. `workspace` turns them into channels."""
    with path.open("rb") as file:
        is_archive = file.read(2) == b"PK"
    if not is_archive:
        return _array(path, None, path.stat().st_size)
    with _reporting_damage(path), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if len(members) > MAX_VARIABLES:
        raise too_many_error(path)
    if sum(member.file_size for member in members) > MAX_BYTES:
        raise too_large_error(path)
    return [variable for member in members for variable in _array(path, member.filename, member.file_size)]


def _array(path: Path, member: str | None, size: int) -> list[ArrayVariable]:
    """The variables in one .npy file, or in one `member` of an .npz archive.

    An array of numbers gives one variable, and an array of records gives one for each numeric field. A short array of
    strings gives one for each string, named like the cells of a MATLAB cell array.
    """
    opened = partial(_opened, path, member)
    name = (member or "").removesuffix(".npy")
    with opened() as file, warnings.catch_warnings(action="ignore"):  # numpy warns of headers from Python 2
        is_version_1 = npy_format.read_magic(file) == (1, 0)
        read_header = npy_format.read_array_header_1_0 if is_version_1 else npy_format.read_array_header_2_0
        shape, in_matlab_order, dtype = read_header(file)
        offset, count = file.tell(), math.prod(shape)
    if dtype.hasobject and member is None:
        raise StethoError(f"{path} holds pickled Python objects. Save its arrays with numpy.savez.")
    if dtype.hasobject or min(shape, default=1) < 1:
        return []
    if offset + count * dtype.itemsize > size:
        raise cut_off_error(path)
    if dtype.kind == "U" and count <= MAX_CHANNELS:
        character = np.dtype(f"{dtype.str[0]}u4")  # numpy stores text as UTF-32
        text_shape = (1, dtype.itemsize // character.itemsize)
        cell_names = [f"{name}{{{n + 1}}}" for n in range(count)] if shape else [name]
        return [
            ArrayVariable(cell_name, text_shape, character, True, opened, offset + n * dtype.itemsize)
            for n, cell_name in enumerate(cell_names)
        ]
    shape = shape if in_matlab_order else shape[::-1]
    if not dtype.names:
        return [ArrayVariable(name, shape, dtype, False, opened, offset)] if dtype.kind in "iuf" else []
    fields = [field for field in dtype.names if dtype[field].kind in "iuf"]
    return [
        ArrayVariable(f"{name}.{field}".lstrip("."), shape, dtype, False, opened, offset, field) for field in fields
    ]


@contextmanager
def _opened(path: Path, member: str | None) -> Iterator[IO[bytes]]:
    with _reporting_damage(path), path.open("rb") as file:
        if member is None:
            yield file
        else:
            with zipfile.ZipFile(file) as archive, archive.open(member) as inner:
                yield inner


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE_ERRORS as error:
        raise StethoError(f"{path} is a NumPy file that is cut off or damaged. Copy or save it again.") from error
