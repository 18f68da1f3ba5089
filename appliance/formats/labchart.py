"""Reads LabChart's MATLAB export, which has every channel of every block end to end in one vector, `data`.

`datastart`, `dataend` and `samplerate` have a row for each channel and a column for each block. Positions count from 1,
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
from appliance.formats.limits import GivenRate, check_channel_count, is_usable_rate
from appliance.formats.timestamps import RESTART_S
from appliance.formats.variables import MAX_VARIABLES, ArrayVariable

_LAYOUT = ("datastart", "dataend", "samplerate")


def is_export(variables: Mapping[str, ArrayVariable]) -> bool:
    return all(name in variables for name in ("data", *_LAYOUT))


def channels(path: Path, variables: Mapping[str, ArrayVariable], titles: list[str], given: GivenRate) -> list[Channel]:
    """Returns the export's channels, with a gap between one block and the next.

    A channel that is empty, or too slow even for an ECG, has no samples here. It keeps its place in the list, so that
    the channel numbers are the ones that LabChart shows.
    """
    starts, ends, rates_hz = _layout(path, variables, titles)
    check_channel_count(path, len(starts))
    has_samples = (starts >= 1) & (ends >= starts) & (rates_hz > 0)
    counts = np.where(has_samples, ends - starts + 1, 0)
    blocks_s = (counts / np.where(has_samples, rates_hz, 1)).max(axis=0)
    found = {}
    for row in np.flatnonzero(has_samples.any(axis=1)).tolist():
        rate_hz, *other_rates_hz = set(rates_hz[row, has_samples[row]].tolist())
        if other_rates_hz:
            raise rates_differ_error(path)
        if is_usable_rate(rate_hz, MIN_ECG_RATE_HZ):
            rows = partial(_rows, variables["data"], starts[row] - 1, counts[row], blocks_s, rate_hz)
            name = titles[row] if len(titles) == len(starts) else ""
            # A forced rate is applied later, to all channels in proportion.
            for channel in table.channels(path, table.NumberTable([name], rows, rate_hz), GivenRate(given.hz)):
                found[row] = channel
    if not found:
        raise StethoError(f"{path} has no channel that is fast enough for sound or for an ECG.")
    fastest_hz = max(channel.rate_hz for channel in found.values())
    unused = Channel(fastest_hz, 0.0, partial(in_blocks, ()), "unused", may_not_be_sound=True)
    return [found.get(row, unused) for row in range(len(starts))]


def rates_differ_error(path: Path) -> StethoError:
    return StethoError(f"{path} has blocks with different sample rates. Export one block at a time.")


def _layout(path: Path, variables: Mapping[str, ArrayVariable], titles: list[str]) -> Floats:
    """Returns the starts, the ends and the rates, each with a row for each channel and a column for each block.

    A script that saved the export again may have transposed them, or kept only one rate.
    """
    if all(0 < variables[name].size <= MAX_VARIABLES for name in _LAYOUT):
        with suppress(ValueError):  # their shapes differ
            layout = np.array(np.broadcast_arrays(*(np.atleast_2d(variables[name].read_all()) for name in _LAYOUT)))
            if layout.ndim == 3 and np.isfinite(layout).all() and layout[1].max() <= variables["data"].size:
                _, rows, columns = layout.shape
                is_transposed = rows != len(titles) and columns == len(titles)
                return layout.transpose(0, 2, 1) if is_transposed else layout
    raise StethoError(f"{path} is a damaged LabChart export: datastart and dataend do not fit. Export it again.")


def _rows(
    data: ArrayVariable, firsts: Floats, counts: Floats, blocks_s: Floats, rate_hz: float
) -> Generator[Floats, None, None]:
    """Yields one channel's samples as a column, padded with NaN so that a block begins at one time in all channels."""
    done = 0
    starts_s = np.cumsum(blocks_s + RESTART_S) - blocks_s - RESTART_S
    for first, count, start_s in zip(firsts.tolist(), counts.astype(int).tolist(), starts_s.tolist(), strict=True):
        if count:
            missing = max(0, round(start_s * rate_hz) - done)
            yield np.broadcast_to(np.nan, (missing, 1))
            yield from (piece[:, None] for piece in data.values(int(first), count))
            done += missing + count
