"""Which channel is the sound, and which the ECG."""

from contextlib import closing
from itertools import filterfalse
from pathlib import Path

import numpy as np

from appliance.analysis.ecg.recognition import holds_ecg
from appliance.constants import MIN_ECG_RATE_HZ
from appliance.errors import StethoError
from appliance.formats import names
from appliance.formats.channel import Channel, is_constant
from appliance.formats.limits import ABSURD, is_usable_rate

_MAX_COMPARED = 8  # each channel that is compared decodes the start of the file once more
_LISTEN_S = 10
_FRAME_S = 0.05  # about half a heart sound
_SILENT = 0.003  # 50 dB below the loudest channel
_QUIET = 0.5  # 6 dB below it
_STEADY = 2.0  # loud frames over quiet ones: hiss and hum stay below this, and beats rise above it


def choose(
    path: Path, channels: list[Channel], sound_number: int | None, ecg_number: int | None
) -> tuple[Channel | None, Channel | None]:
    """The channels with the given numbers, counted from 1, or else those that their names and contents suggest.

    There is no sound if the file holds only an ECG.
    """
    for number in (sound_number, ecg_number):
        if number is not None and not 1 <= number <= len(channels):
            has = "only one" if len(channels) == 1 else f"channels 1 to {len(channels)}"
            raise StethoError(f"{path} has no channel {number}: it has {has}.")
        if number is not None and channels[number - 1].duration_s == 0 and any(each.duration_s for each in channels):
            raise StethoError(f"Channel {number} of {path} is empty, or too slow for sound and for an ECG.")
    others = {number: channel for number, channel in enumerate(channels, 1) if number != sound_number}
    if ecg_number is None:
        ecg_number = next((number for number, channel in others.items() if names.is_ecg(channel.name)), None)
    elif ecg_number == sound_number:
        raise StethoError(f"Channel {ecg_number} cannot be both the sound and the ECG.")
    ecg = None if ecg_number is None else others.pop(ecg_number)
    if sound_number is not None:
        return channels[sound_number - 1], ecg
    candidates = [channel for channel in others.values() if not names.is_ecg(channel.name)]
    possible = [channel for channel in candidates if not names.is_other(channel.name)]
    candidates = possible if possible or ecg else candidates
    fast = [channel for channel in candidates if is_usable_rate(channel.rate_hz)]
    if not fast:  # a channel that is too slow for sound may still be an ECG
        ecg = ecg or next(filter(_holds_ecg, candidates[:_MAX_COMPARED]), None)
        return (None, ecg) if ecg else (candidates[0], None)
    likely = [channel for channel in fast if names.is_sound(channel.name)] or fast
    if 1 < len(likely) <= _MAX_COMPARED:
        leads = [channel for channel in likely if _holds_ecg(channel)]
        likely = [channel for channel in likely if channel not in leads] or likely[:1]
        ecg = ecg or next((lead for lead in leads if lead not in likely), None)
    if len(likely) > 1 and likely[0].may_be_anything:
        return _only_one_alive(path, channels, likely), ecg
    return _first_alive(likely[:_MAX_COMPARED]), ecg


def _holds_ecg(channel: Channel) -> bool:
    if not is_usable_rate(channel.rate_hz, MIN_ECG_RATE_HZ):
        return False
    with closing(channel.blocks(round(channel.rate_hz * _LISTEN_S))) as blocks:
        start = next(blocks, np.zeros(0))
    return holds_ecg(start[np.abs(start) < ABSURD], round(channel.rate_hz))


def _only_one_alive(path: Path, channels: list[Channel], likely: list[Channel]) -> Channel:
    """A column that never changes, or that repeats another, leaves no doubt."""
    alive: dict[tuple[float, float], Channel] = {}
    for channel in likely:
        if (levels := _levels(channel))[1]:
            alive.setdefault(levels, channel)
        if len(alive) > 1:
            listed = ", ".join(f"{n} ({each.name})" if each.name else str(n) for n, each in enumerate(channels, 1))
            raise StethoError(
                f"{path} has several channels that may be the sound. Choose among {listed} with --channel N, "
                "and name any ECG with --ecg-channel N."
            )
    return next(iter(alive.values()), likely[0])


def _first_alive(channels: list[Channel]) -> Channel:
    """Channels are never mixed: one may be the inverse of another, or an ECG."""
    if len(channels) == 1:
        return channels[0]
    levels = [_levels(channel) for channel in channels]
    loudest = max(loud for _, loud in levels)
    for channel, (quiet, loud) in zip(channels, levels, strict=True):
        if loud > _SILENT * loudest and (loud > _QUIET * loudest or loud > _STEADY * quiet):
            return channel
    return channels[0]


def _levels(channel: Channel) -> tuple[float, float]:
    """The level of the quiet and the loud moments, in the first stretch that is not digital silence."""
    frame = max(2, round(channel.rate_hz * _FRAME_S))
    with closing(channel.blocks(frame * round(_LISTEN_S / _FRAME_S))) as blocks:
        for block in filterfalse(is_constant, blocks):
            frames = block[: len(block) // frame * frame].reshape(-1, frame)
            frames = frames[(np.abs(frames) < ABSURD).all(axis=1)]
            if len(frames := frames[frames.max(axis=1) > frames.min(axis=1)]):
                quiet, loud = np.percentile(frames.std(axis=1), [25, 95])
                return float(quiet), float(loud)
    return 0.0, 0.0
