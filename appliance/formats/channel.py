"""What every file format comes down to: channels that can be read in pieces."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path

import numpy as np

from appliance.dsp.arrays import Floats
from appliance.errors import StethoError


@dataclass(frozen=True)
class Channel:
    rate_hz: float
    duration_s: float | None  # None where the file does not say
    # Reads from the start, in blocks of the given number of samples. Only the last may be shorter. Full scale is 1,
    # and a sample that is missing is NaN.
    blocks: Callable[[int], Generator[Floats, None, None]]
    name: str = ""
    may_be_anything: bool = False  # a log's column can as well be a temperature, where a WAV file's channel is sound
    synthetic: bool = False  # the generator made it
    rate_doubt: str = ""  # what had to be assumed to get the rate, for a warning
    warnings: tuple[str, ...] = ()  # for the user if this channel is chosen, such as that an ECG was left out


def absent(count: int) -> Floats:
    """Missing samples that take no memory, however many. Readers give a long gap this way."""
    return np.broadcast_to(np.nan, count)


def is_constant(block: Floats) -> bool:
    """Whether it is one value repeated without memory, as `absent` gives. Such a block needs no work."""
    return block.strides == (0,) and len(block) > 1


def in_blocks(pieces: Iterable[Floats], size: int) -> Generator[Floats, None, None]:
    """The same samples, cut as `Channel.blocks` gives them."""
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


def cut_off(path: Path, held_s: float | None = None, promised_s: float | None = None) -> StethoError:
    amount = "" if held_s is None or promised_s is None else f": it holds {held_s:.1f} s of {promised_s:.1f} s"
    return StethoError(f"{path} is cut off{amount}. Copy it again, or save what is left anew with a sound editor.")
