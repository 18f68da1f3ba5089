"""Decides which of a file's channels is the sound and which is the ECG, from their names and their contents."""

from contextlib import closing
from itertools import filterfalse
from pathlib import Path

import numpy as np

from appliance.analysis.ecg.recognition import is_ecg_signal
from appliance.constants import MIN_ECG_RATE_HZ
from appliance.errors import StethoError
from appliance.formats import names
from appliance.formats.channel import Channel, is_constant
from appliance.formats.limits import MAX_SAMPLE_VALUE, is_usable_rate

_MAX_COMPARED = 8  # each channel that is compared decodes the start of the file once more
_SAMPLED_S = 10  # how much of each channel is compared
_FRAME_S = 0.05  # about half a heart sound
_SILENT_RATIO = 0.003  # 50 dB below the loudest channel
_QUIET_RATIO = 0.5  # 6 dB below the loudest channel
_STEADY_RATIO = 2.0  # level of loud frames over quiet ones: hiss and hum stay below this, and beats exceed it


def choose_sound_and_ecg(
    path: Path, channels: list[Channel], sound_number: int | None, ecg_number: int | None
) -> tuple[Channel | None, Channel | None]:
    """Returns the sound channel and the ECG channel. The sound is None if the file has only an ECG.

    A channel that the user gave by number, counted from 1, is used as given. Otherwise the channels' names decide, and
    then their contents.
    """
    for number in (sound_number, ecg_number):
        if number is not None:
            _check_number(path, channels, number)
    others = {number: channel for number, channel in enumerate(channels, 1) if number != sound_number}
    if ecg_number is None:
        ecg_number = next((number for number, channel in others.items() if names.is_ecg(channel.name)), None)
    elif ecg_number == sound_number:
        raise StethoError(f"Channel {ecg_number} cannot be both the sound and the ECG.")
    ecg = None if ecg_number is None else others.pop(ecg_number)
    if sound_number is not None:
        return channels[sound_number - 1], ecg
    candidates = [channel for channel in others.values() if not names.is_ecg(channel.name)]
    # A channel named as another signal, such as respiration, is the last resort, and only in a file without an ECG.
    maybe_sound = [channel for channel in candidates if not names.is_other(channel.name)]
    if maybe_sound or ecg:
        candidates = maybe_sound
    fast = [channel for channel in candidates if is_usable_rate(channel.rate_hz)]
    if not fast:  # a channel that is too slow for sound may still be an ECG
        ecg = ecg or next(filter(_looks_like_ecg, candidates[:_MAX_COMPARED]), None)
        return (None, ecg) if ecg else (candidates[0], None)
    likely = [channel for channel in fast if names.is_sound(channel.name)] or fast
    if 1 < len(likely) <= _MAX_COMPARED:
        leads = [channel for channel in likely if _looks_like_ecg(channel)]
        likely = [channel for channel in likely if channel not in leads] or likely[:1]
        ecg = ecg or next((lead for lead in leads if lead not in likely), None)
    if len(likely) > 1 and likely[0].may_not_be_sound:
        return _only_active_channel(path, channels, likely), ecg
    return _first_active_channel(likely[:_MAX_COMPARED]), ecg


def _check_number(path: Path, channels: list[Channel], number: int) -> None:
    if not 1 <= number <= len(channels):
        available = "only one" if len(channels) == 1 else f"channels 1 to {len(channels)}"
        raise StethoError(f"{path} has no channel {number}: it has {available}.")
    if channels[number - 1].duration_s == 0 and any(channel.duration_s for channel in channels):
        raise StethoError(f"Channel {number} of {path} is empty, or too slow for sound and for an ECG.")


def _looks_like_ecg(channel: Channel) -> bool:
    if not is_usable_rate(channel.rate_hz, MIN_ECG_RATE_HZ):
        return False
    with closing(channel.blocks(round(channel.rate_hz * _SAMPLED_S))) as blocks:
        start = next(blocks, np.zeros(0))
    return is_ecg_signal(start[np.abs(start) < MAX_SAMPLE_VALUE], round(channel.rate_hz))


def _only_active_channel(path: Path, channels: list[Channel], likely: list[Channel]) -> Channel:
    """Returns the one channel among `likely` that carries a signal, and raises if there are several.

    A column that never changes, or that is a copy of another, does not count.
    """
    active: dict[tuple[float, float], Channel] = {}
    for channel in likely:
        quiet, loud = _levels(channel)
        if loud:
            active.setdefault((quiet, loud), channel)
        if len(active) > 1:
            listed = ", ".join(f"{n} ({each.name})" if each.name else str(n) for n, each in enumerate(channels, 1))
            raise StethoError(
                f"{path} has several channels that may be the sound. Choose among {listed} with --channel N, "
                "and name any ECG with --ecg-channel N."
            )
    return next(iter(active.values()), likely[0])


def _first_active_channel(channels: list[Channel]) -> Channel:
    """Returns the first channel that is neither silent nor just a faint, steady noise.

    Channels are never mixed, because one may be the inverse of another, or an ECG.
    """
    if len(channels) == 1:
        return channels[0]
    levels = [_levels(channel) for channel in channels]
    loudest = max(loud for _, loud in levels)
    for channel, (quiet, loud) in zip(channels, levels, strict=True):
        if loud > _SILENT_RATIO * loudest and (loud > _QUIET_RATIO * loudest or loud > _STEADY_RATIO * quiet):
            return channel
    return channels[0]


def _levels(channel: Channel) -> tuple[float, float]:
    """The RMS levels of the quiet and the loud frames, in the first 10 s block that is not digital silence."""
    frame = max(2, round(channel.rate_hz * _FRAME_S))
    with closing(channel.blocks(frame * round(_SAMPLED_S / _FRAME_S))) as blocks:
        for block in filterfalse(is_constant, blocks):
            frames = block[: len(block) // frame * frame].reshape(-1, frame)
            frames = frames[(np.abs(frames) < MAX_SAMPLE_VALUE).all(axis=1)]
            frames = frames[frames.max(axis=1) > frames.min(axis=1)]
            if len(frames):
                quiet, loud = np.percentile(frames.std(axis=1), [25, 95])
                return float(quiet), float(loud)
    return 0.0, 0.0
