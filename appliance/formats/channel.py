"""`Channel`, which every format's reader returns, and helpers for reading samples in blocks."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path

import numpy as np

from appliance.dsp.arrays import Floats
from appliance.errors import StethoError


@dataclass(frozen=True)
class Channel:
    """One signal of a file. Its samples are not read until `blocks` is called."""

    rate_hz: float  # never 0: if the file gives no rate, or gives 0, the reader calls `GivenRate.needed`
    duration_s: float | None  # None where the file does not say
    # Reads from the start, in blocks of the given number of samples. Only the last may be shorter. Full scale is 1,
    # and a sample that is missing is NaN.
    blocks: Callable[[int], Generator[Floats, None, None]]
    name: str = ""
    may_not_be_sound: bool = False  # a log's column could be a temperature, whereas a WAV file's channel is sound
    synthetic: bool = False  # whether the generator made it
    rate_assumption: str = ""  # what had to be assumed to get the rate, for a warning
    warnings: tuple[str, ...] = ()  # shown if this channel is chosen, for example that an ECG was left out


def missing_samples(count: int) -> Floats:
    """Returns `count` NaN samples that take no memory. Readers use this for a long gap."""
    return np.broadcast_to(np.nan, count)


def is_constant(block: Floats) -> bool:
    """Whether the block is one value repeated without memory, as `missing_samples` gives. Callers can skip it."""
    return block.strides == (0,) and len(block) > 1


def in_blocks(pieces: Iterable[Floats], size: int) -> Generator[Floats, None, None]:
    """Regroups pieces of any length into blocks of `size` samples. Only the last block may be shorter."""
    waiting: list[Floats] = []
    count = 0
    for piece in pieces:
        if is_constant(piece) and len(piece) >= 2 * size:
            if count:
                yield np.concatenate([*waiting, piece[: size - count]])
                piece, waiting, count = piece[size - count :], [], 0
            yield from repeat(piece[:size], len(piece) // size)
            piece = piece[: len(piece) % size]
        waiting.append(piece)
        count += len(piece)
        if count >= size:
            joined, count = np.concatenate(waiting), count % size
            yield from (joined[start : start + size] for start in range(0, len(joined) - count, size))
            waiting = [joined[len(joined) - count :]]
    if count:
        yield np.concatenate(waiting)


def cut_off_error(path: Path, actual_s: float | None = None, stated_s: float | None = None) -> StethoError:
    """The error for a file that ends too early. It gives the actual and the stated length if both are known."""
    amount = "" if actual_s is None or stated_s is None else f": it holds {actual_s:.1f} s of {stated_s:.1f} s"
    return StethoError(f"{path} is cut off{amount}. Copy it again, or use a sound editor to save what is left.")
