"""LabChart's MATLAB export, which holds every channel of every block end to end in the one vector `data`.

`datastart`, `dataend` and `samplerate` have a row for each channel and a column for each block. Places count from 1,
and a channel that was switched off during a block starts at -1.
"""

from collections.abc import Generator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from appliance.constants import MIN_ECG_RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.errors import StethoError
from appliance.formats import table
from appliance.formats.channel import Channel, in_blocks
from appliance.formats.limits import GivenRate, check_width, is_usable_rate
from appliance.formats.timestamps import RESTART_S
from appliance.formats.variables import MAX_VARIABLES, Variable

_LAYOUT = ("datastart", "dataend", "samplerate")


def is_export(variables: Mapping[str, Variable]) -> bool:
    return all(name in variables for name in ("data", *_LAYOUT))


def channels(path: Path, variables: Mapping[str, Variable], titles: list[str], given: GivenRate) -> list[Channel]:
    """Blocks follow one another with a gap. A channel that is empty or slower than an ECG has no samples here, but
    keeps its place, so that the numbers are those that LabChart shows.
    """
    starts, ends, rates_hz = _layout(path, variables, titles)
    check_width(path, len(starts))
    held = (starts >= 1) & (ends >= starts) & (rates_hz > 0)
    counts = np.where(held, ends - starts + 1, 0)
    blocks_s = (counts / np.where(held, rates_hz, 1)).max(axis=0)
    found = {}
    for row in np.flatnonzero(held.any(axis=1)).tolist():
        rate_hz, *other_rates_hz = set(rates_hz[row, held[row]].tolist())
        if other_rates_hz:
            raise rates_differ(path)
        if is_usable_rate(rate_hz, MIN_ECG_RATE_HZ):
            rows = partial(_rows, variables["data"], starts[row] - 1, counts[row], blocks_s, rate_hz)
            name = titles[row] if len(titles) == len(starts) else ""
            # A forced rate is applied later, to all channels in proportion.
            for channel in table.channels(path, table.Columns([name], rows, rate_hz), GivenRate(given.hz)):
                found[row] = channel
    if not found:
        raise StethoError(f"{path} has no channel that is fast enough for sound or for an ECG.")
    fastest_hz = max(channel.rate_hz for channel in found.values())
    unused = Channel(fastest_hz, 0.0, partial(in_blocks, ()), "unused", may_be_anything=True)
    return [found.get(row, unused) for row in range(len(starts))]


def rates_differ(path: Path) -> StethoError:
    return StethoError(f"{path} has blocks with different sample rates. Export one block at a time.")


def _layout(path: Path, variables: Mapping[str, Variable], titles: list[str]) -> Floats:
    """The starts, the ends and the rates. A script that saved them again may have turned them, or kept one rate."""
    if all(0 < variables[name].size <= MAX_VARIABLES for name in _LAYOUT):
        with suppress(ValueError):  # their shapes differ
            layout = np.array(np.broadcast_arrays(*(np.atleast_2d(variables[name].whole()) for name in _LAYOUT)))
            if layout.ndim == 3 and np.isfinite(layout).all() and layout[1].max() <= variables["data"].size:
                return layout.transpose(0, 2, 1) if layout.shape[1] != len(titles) == layout.shape[2] else layout
    raise StethoError(f"{path} is a damaged LabChart export: datastart and dataend do not fit. Export it again.")


def _rows(
    data: Variable, firsts: Floats, counts: Floats, blocks_s: Floats, rate_hz: float
) -> Generator[Floats, None, None]:
    """Each block begins at the same time in all channels, also in one that it lacks."""
    done = 0
    starts_s = np.cumsum(blocks_s + RESTART_S) - blocks_s - RESTART_S
    for first, count, start_s in zip(firsts.tolist(), counts.astype(int).tolist(), starts_s.tolist(), strict=True):
        if count:
            missing = max(0, round(start_s * rate_hz) - done)
            yield np.broadcast_to(np.nan, (missing, 1))
            yield from (piece[:, None] for piece in data.values(int(first), count))
            done += missing + count
