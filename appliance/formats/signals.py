"""A sound and its ECG from any format, read in pieces and so in flat memory."""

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
from appliance.formats.channel import Channel, absent, in_blocks, is_constant
from appliance.formats.choosing import choose
from appliance.formats.limits import ABSURD, GivenRate, check_duration, check_rate, check_width

_BLOCK_SAMPLES = 2**17
_SAME = 0.01  # two rates agree if they differ by less than this share


@dataclass(frozen=True)
class Signals:
    """A sound and its ECG, checked as far as their headers allow, and not yet read."""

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
        """Whether the generator made it."""
        return self.sound.synthetic

    def blocks(self, *, gaps: bool = False) -> Iterator[tuple[Floats, Floats | None]]:
        """The same stretch of sound and of ECG, some whole seconds at a time.

        With `gaps`, missing samples are NaN. Otherwise a straight line stands for them, which makes no click.
        """
        block_s = max(1, _BLOCK_SAMPLES // max(self.rate_hz, self.ecg_rate_hz or 0))
        ecg_rate_hz = self.ecg_rate_hz or 0
        samples, is_any_there = 0, False
        scale = None
        sound_bridge, ecg_bridge = Bridge(), Bridge()
        with (
            naming_failures(self.path),
            closing(self.sound.blocks(block_s * self.rate_hz)) as sounds,
            closing(_endless(self.ecg, block_s * ecg_rate_hz)) as ecgs,
        ):
            for sound in map(_without_absurd, sounds):
                samples += len(sound)
                check_duration(self.path, samples / self.rate_hz)
                if not is_constant(sound):
                    peak = float(np.fmax.reduce(np.abs(sound), initial=np.nan))
                    is_any_there = is_any_there or peak >= 0
                    scale = scale or (_scale(peak) if peak > 0 else None)
                    sound = sound * (scale or 1.0)
                ecg = next(ecgs)[: len(sound) * ecg_rate_hz // self.rate_hz] if self.ecg else None
                yield (sound, ecg) if gaps else (sound_bridge(sound), None if ecg is None else ecg_bridge(ecg))
        if samples == 0:
            raise StethoError(f"{self.path} is empty: it has a header and no sound. Record or copy it again.")
        if not is_any_there:
            raise StethoError(f"{self.path} has only samples that are NaN or infinite. Save it again from its source.")


class Bridge:
    """Draws a straight line across the missing samples of a signal, block by block."""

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


def chosen(
    path: Path, channels: list[Channel], channel: int | None, ecg_channel: int | None, given: GivenRate
) -> Signals:
    """The sound and the ECG among a file's channels."""
    check_width(path, len(channels))
    if given.forced:
        channels = _at_rate(channels, given.needed(path), channel)
    # A damaged header can give any figures, and choosing a channel reads by them.
    check_rate(path, max(each.rate_hz for each in channels), MIN_ECG_RATE_HZ)
    sound, ecg = choose(path, channels, channel, ecg_channel)
    main = sound or ecg
    assert main is not None
    check_rate(path, main.rate_hz, MIN_RATE_HZ if sound else MIN_ECG_RATE_HZ)
    check_duration(path, main.duration_s or 0.0)
    warnings = _rate_warnings(path, main, given) + main.warnings
    if sound and channel is None and names.is_other(sound.name):
        warnings += (f"{path} has no channel that is named as sound, so '{sound.name}' was read as the sound.",)
    return Signals(path, sound or silence_beside(main), ecg, sound is not None, warnings)


def silence_beside(ecg: Channel) -> Channel:
    """What stands for the sound in a file that has none. It has the ECG's length, and the ECG's gaps."""
    factor = math.ceil(MIN_RATE_HZ / round(ecg.rate_hz))
    return Channel(factor * round(ecg.rate_hz), ecg.duration_s, partial(_silence, ecg, factor), synthetic=ecg.synthetic)


def _silence(ecg: Channel, factor: int, size: int) -> Generator[Floats, None, None]:
    with closing(ecg.blocks(math.ceil(size / factor))) as blocks:
        pieces = (
            absent(factor * len(block)) if is_constant(block) else np.repeat(0 * _without_absurd(block), factor)
            for block in blocks
        )
        yield from in_blocks(pieces, size)


def _at_rate(channels: list[Channel], rate_hz: float, sound_number: int | None) -> list[Channel]:
    """The rate is the sound's. A file has one clock, so its other channels are wrong by the same factor."""
    numbered = [each for number, each in enumerate(channels, 1) if number == sound_number]
    named = [each for each in channels if names.is_sound(each.name)]
    factor = rate_hz / max(each.rate_hz for each in numbered or named or channels)
    return [
        replace(each, rate_hz=each.rate_hz * factor, duration_s=each.duration_s and each.duration_s / factor)
        for each in channels
    ]


def _rate_warnings(path: Path, channel: Channel, given: GivenRate) -> tuple[str, ...]:
    if given.hz and abs(channel.rate_hz / given.hz - 1) > _SAME:
        return (
            f"{path} gives its own sample rate, {channel.rate_hz:.6g} Hz, so --sample-rate {given.hz:g} was not used. "
            "If the file is wrong, add --force-rate.",
        )
    if channel.rate_doubt and not given.hz:
        return (
            f"{path} was read at {channel.rate_hz:.6g} Hz, because {channel.rate_doubt}. "
            "If that is wrong, give the true rate with --sample-rate HZ.",
        )
    return ()


def _without_absurd(block: Floats) -> Floats:
    if is_constant(block) or (is_sample := np.abs(block) < ABSURD).all():
        return block
    return np.where(is_sample, block, np.nan)


def _endless(ecg: Channel | None, size: int) -> Generator[Floats, None, None]:
    """Full blocks of ECG. Where it has ended it is missing."""
    if ecg is not None:
        for block in map(_without_absurd, ecg.blocks(size)):
            yield block if len(block) == size else np.concatenate([block, absent(size - len(block))])
    while True:
        yield absent(size)


def _scale(peak: float) -> float:
    """Floating-point files are often written from counts or microvolts, which would all read as clipping."""
    # A lossy decoder overshoots full scale a little. The spare bits leave room for louder sound later in the file.
    return 1.0 if peak <= 2 else 2.0 ** -(math.ceil(math.log2(peak)) + 2)


@contextmanager
def naming_failures(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StethoError(f"Cannot read {error.filename or path}: {error.strerror}.") from error
