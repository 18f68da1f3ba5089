"""Opens whatever a user names: a file of any format, or a recording."""

from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from appliance.dsp.arrays import Floats
from appliance.errors import StethoError
from appliance.formats import detect
from appliance.formats.channel import Channel
from appliance.formats.limits import NO_RATE, GivenRate
from appliance.formats.signals import GapInterpolator, Signals, reporting_read_errors, select_signals
from appliance.recordings.paths import recording_folder
from appliance.recordings.recording import ECG_FILE, SOUND_FILE, Recording, exported_sound_files, load

_MAX_WHOLE_SAMPLES = 2**26  # 512 MiB in memory


@dataclass(frozen=True)
class Clip:
    """A whole sound in memory, with its ECG if it has one."""

    sound: Floats
    rate_hz: int
    ecg: Floats | None = None
    ecg_rate_hz: int | None = None


@dataclass(frozen=True)
class SoundSource(Signals):
    """An opened file or recording, whose samples have not been read yet."""

    recording: Recording | None = None  # the metadata; None for a plain file, or if recording.json is damaged


def open_source(
    path: str | PathLike[str],
    *,
    channel: int | None = None,
    ecg_channel: int | None = None,
    sample_rate_hz: float | None = None,
    force_rate: bool = False,
) -> SoundSource:
    """Open a file or a recording. A recording's first channel is its sound, and the second is its ECG.

    `sample_rate_hz` is used for a file that states no rate. With `force_rate` it overrides the rate of any plain file.

    A recording that was left open is read only up to its lift, as a repair would cut it, because the sound after a lift
    may be another person's.
    """
    given = GivenRate(sample_rate_hz, force_rate)
    if not str(path):
        raise StethoError("The file name is empty.")
    path = Path(path)
    metadata = None
    with reporting_read_errors(path):
        if folder := recording_folder(path):
            channels, given = _recording_channels(folder), NO_RATE
            with suppress(StethoError):  # the sound is still useful without its metadata
                metadata = load(folder)
        elif path.is_dir():
            raise StethoError(f"{path} is a folder, and no recording. Name one file or recording in it.")
        else:
            channels = detect.channels(path, given)
        source = SoundSource(**vars(select_signals(path, channels, channel, ecg_channel, given)), recording=metadata)
    if metadata and metadata.synthetic:
        warning = f"{path} is synthetic: the demo's generator made its sound, and no patient is behind it."
        source = replace(source, sound=replace(source.sound, synthetic=True), warnings=(*source.warnings, warning))
    if metadata and (end_s := metadata.lifted_at_s) is not None:
        return replace(source, sound=_truncated(source.sound, end_s), ecg=source.ecg and _truncated(source.ecg, end_s))
    return source


def read_samples(
    path: str | PathLike[str],
    *,
    channel: int | None = None,
    ecg_channel: int | None = None,
    sample_rate_hz: float | None = None,
    force_rate: bool = False,
) -> Clip:
    """Read the whole sound and ECG of a file or a recording into memory. Missing sound samples are NaN."""
    source = open_source(
        path, channel=channel, ecg_channel=ecg_channel, sample_rate_hz=sample_rate_hz, force_rate=force_rate
    )
    return whole_clip(source, gaps=True)


def whole_clip(source: SoundSource, *, gaps: bool = False) -> Clip:
    """Read a source into memory.

    Missing samples are bridged by a straight line, or with `gaps` are NaN in the sound.
    """
    sounds, ecgs = [], []
    samples = 0
    ecg_bridge = GapInterpolator()
    for sound, ecg in source.blocks(gaps=gaps):
        samples += len(sound)
        if max(samples, (source.sound.duration_s or 0.0) * source.rate_hz) > _MAX_WHOLE_SAMPLES:
            minutes = _MAX_WHOLE_SAMPLES // source.rate_hz // 60
            raise StethoError(f"{source.path} is too long to hold in memory. Cut it to {minutes} minutes or less.")
        sounds.append(sound)
        if ecg is not None:
            ecgs.append(ecg_bridge(ecg))
    return Clip(np.concatenate(sounds), source.rate_hz, np.concatenate(ecgs) if ecgs else None, source.ecg_rate_hz)


def _truncated(channel: Channel, end_s: float) -> Channel:
    count = round(max(0.0, min(end_s, channel.duration_s or 0.0)) * channel.rate_hz)

    def blocks(size: int) -> Generator[Floats, None, None]:
        with closing(channel.blocks(size)) as whole:
            for first, block in zip(range(0, count, size), whole, strict=False):
                yield block[: count - first]

    return replace(channel, duration_s=count / channel.rate_hz, blocks=blocks)


def _recording_channels(folder: Path) -> list[Channel]:
    sound_file, ecg_file = folder / SOUND_FILE, folder / ECG_FILE
    if not sound_file.exists():  # it may have been exported in another format
        exported = next(filter(Path.exists, map(folder.joinpath, exported_sound_files(folder))), sound_file)
        if exported.stem != sound_file.stem:  # the one file has both signals
            return detect.channels(exported)
        sound_file, ecg_file = exported, ecg_file.with_suffix(exported.suffix)
    channels = detect.channels(sound_file, growing=True)[:1]
    with suppress(OSError, StethoError):  # the sound is used even if the ECG is missing or damaged
        ecg = detect.channels(ecg_file, growing=True)[0]
        if ecg.duration_s:
            channels.append(replace(ecg, name="ECG"))
    return channels
