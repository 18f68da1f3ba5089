"""Reads a file's sound and ECG together. It reads in blocks, so the memory used does not grow with the file."""

import math
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from appliance.constants import MIN_ECG_RATE_HZ, MIN_RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.errors import StethoError
from appliance.formats import names
from appliance.formats.channel import Channel, in_blocks, is_constant, missing_samples
from appliance.formats.choosing import choose_sound_and_ecg
from appliance.formats.limits import MAX_SAMPLE_VALUE, GivenRate, check_channel_count, check_duration, check_rate

_BLOCK_SAMPLES = 2**17
_RATE_TOLERANCE = 0.01  # two rates agree if they differ by less than this share


@dataclass(frozen=True)
class Signals:
    """A file's sound and ECG. Their headers have been checked, but their samples have not been read yet."""

    path: Path
    sound: Channel
    ecg: Channel | None = None
    has_sound: bool = True  # otherwise the file holds only an ECG, and `sound` is silence of the same length
    warnings: tuple[str, ...] = ()

    @property
    def rate_hz(self) -> int:
        return round(self.sound.rate_hz)

    @property
    def ecg_rate_hz(self) -> int | None:
        return None if self.ecg is None else max(1, round(self.ecg.rate_hz))

    @property
    def synthetic(self) -> bool:
        """Whether the generator made the sound."""
        return self.sound.synthetic

    def blocks(self, *, gaps: bool = False) -> Iterator[tuple[Floats, Floats | None]]:
        """Yields (sound, ECG) blocks that cover the same whole number of seconds. The ECG is None if there is none.

        With `gaps`, missing samples are NaN. Otherwise they are replaced by a straight line, which makes no click.
        """
        block_s = max(1, _BLOCK_SAMPLES // max(self.rate_hz, self.ecg_rate_hz or 0))
        ecg_rate_hz = self.ecg_rate_hz or 0
        samples, has_valid_sample = 0, False
        scale = None
        fill_sound, fill_ecg = GapInterpolator(), GapInterpolator()
        with (
            reporting_read_errors(self.path),
            closing(self.sound.blocks(block_s * self.rate_hz)) as sounds,
            closing(_padded_blocks(self.ecg, block_s * ecg_rate_hz)) as ecgs,
        ):
            for sound in map(_absurd_as_nan, sounds):
                samples += len(sound)
                check_duration(self.path, samples / self.rate_hz)
                if not is_constant(sound):
                    peak = float(np.fmax.reduce(np.abs(sound), initial=np.nan))
                    has_valid_sample = has_valid_sample or peak >= 0
                    if scale is None and peak > 0:  # the first block with any sound sets the scale for the whole file
                        scale = _scale_for_peak(peak)
                    sound = sound * (scale or 1.0)
                ecg = next(ecgs)[: len(sound) * ecg_rate_hz // self.rate_hz] if self.ecg else None
                if gaps:
                    yield sound, ecg
                else:
                    yield fill_sound(sound), None if ecg is None else fill_ecg(ecg)
        if samples == 0:
            raise StethoError(f"{self.path} is empty: it has a header and no sound. Record or copy it again.")
        if not has_valid_sample:
            raise StethoError(f"{self.path} has only samples that are NaN or infinite. Save it again from its source.")


class GapInterpolator:
    """Replaces the missing samples of one signal by linear interpolation. Call it with each block in turn."""

    def __init__(self) -> None:
        self._last: float | None = None  # the sample before the next block

    def __call__(self, samples: Floats) -> Floats:
        if is_constant(samples) or (missing := np.isnan(samples)).all():
            return np.broadcast_to(self._last or 0.0, len(samples))
        if missing.any():
            places, values = np.flatnonzero(~missing), samples[~missing]
            if self._last is not None:
                places, values = np.append(-1, places), np.append(self._last, values)
            samples = np.interp(np.arange(len(samples)), places, values)
        self._last = float(samples[-1])
        return samples


def select_signals(
    path: Path, channels: list[Channel], channel: int | None, ecg_channel: int | None, given: GivenRate
) -> Signals:
    """Picks the sound and the ECG from a file's channels, checks their rates and lengths, and collects warnings.

    `channel` and `ecg_channel` are the numbers that the user gave, if any, counted from 1.
    """
    check_channel_count(path, len(channels))
    if given.forced:
        channels = _with_forced_rate(channels, given.needed(path), channel)
    # A damaged header can give any rate. Check it first, because choosing a channel reads samples at that rate.
    check_rate(path, max(each.rate_hz for each in channels), MIN_ECG_RATE_HZ)
    sound, ecg = choose_sound_and_ecg(path, channels, channel, ecg_channel)
    main = sound or ecg
    assert main is not None
    check_rate(path, main.rate_hz, MIN_RATE_HZ if sound else MIN_ECG_RATE_HZ)
    check_duration(path, main.duration_s or 0.0)
    warnings = _rate_warnings(path, main, given) + main.warnings
    if sound and channel is None and names.is_other(sound.name):
        warnings += (f"{path} has no channel that is named as sound, so '{sound.name}' was read as the sound.",)
    return Signals(path, sound or silence_beside(main), ecg, sound is not None, warnings)


def silence_beside(ecg: Channel) -> Channel:
    """Returns a silent sound channel for a file that has only an ECG. It has the ECG's length and the ECG's gaps."""
    factor = math.ceil(MIN_RATE_HZ / round(ecg.rate_hz))
    return Channel(factor * round(ecg.rate_hz), ecg.duration_s, partial(_silence, ecg, factor), synthetic=ecg.synthetic)


def _silence(ecg: Channel, factor: int, size: int) -> Generator[Floats, None, None]:
    with closing(ecg.blocks(math.ceil(size / factor))) as blocks:
        pieces = (
            missing_samples(factor * len(block)) if is_constant(block) else np.repeat(0 * _absurd_as_nan(block), factor)
            for block in blocks
        )
        yield from in_blocks(pieces, size)


def _with_forced_rate(channels: list[Channel], rate_hz: float, sound_number: int | None) -> list[Channel]:
    """Gives the sound the rate `rate_hz`, and scales the other channels' rates by the same factor.

    A file has one clock, so if the sound's rate is wrong, the others are wrong in proportion.
    """
    numbered = [each for number, each in enumerate(channels, 1) if number == sound_number]
    named = [each for each in channels if names.is_sound(each.name)]
    factor = rate_hz / max(each.rate_hz for each in numbered or named or channels)
    return [
        replace(each, rate_hz=each.rate_hz * factor, duration_s=each.duration_s and each.duration_s / factor)
        for each in channels
    ]


def _rate_warnings(path: Path, channel: Channel, given: GivenRate) -> tuple[str, ...]:
    if given.hz and abs(channel.rate_hz / given.hz - 1) > _RATE_TOLERANCE:
        return (
            f"{path} gives its own sample rate, {channel.rate_hz:.6g} Hz, so --sample-rate {given.hz:g} was not used. "
            "If the file is wrong, add --force-rate.",
        )
    if channel.rate_assumption and not given.hz:
        return (
            f"{path} was read at {channel.rate_hz:.6g} Hz, because {channel.rate_assumption}. "
            "If that is wrong, give the true rate with --sample-rate HZ.",
        )
    return ()


def _absurd_as_nan(block: Floats) -> Floats:
    if is_constant(block) or (is_sample := np.abs(block) < MAX_SAMPLE_VALUE).all():
        return block
    return np.where(is_sample, block, np.nan)


def _padded_blocks(ecg: Channel | None, size: int) -> Generator[Floats, None, None]:
    """Yields full blocks of the ECG without end. After the ECG's last sample they are filled with NaN."""
    if ecg is not None:
        for block in map(_absurd_as_nan, ecg.blocks(size)):
            yield block if len(block) == size else np.concatenate([block, missing_samples(size - len(block))])
    while True:
        yield missing_samples(size)


def _scale_for_peak(peak: float) -> float:
    """The factor that brings a sound with this peak within full scale.

    Floating-point files are often written in counts or microvolts, and without scaling all of that would seem clipped.
    """
    # A lossy decoder overshoots full scale a little. The spare bits leave room for louder sound later in the file.
    return 1.0 if peak <= 2 else 2.0 ** -(math.ceil(math.log2(peak)) + 2)


@contextmanager
def reporting_read_errors(path: Path) -> Iterator[None]:
    """Turns an OSError into a StethoError that names the file."""
    try:
        yield
    except OSError as error:
        raise StethoError(f"Cannot read {error.filename or path}: {error.strerror}.") from error
