"""Produces a recording's sound and ECG files in each export format. Their contents are generated lazily."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import soundfile

from appliance.errors import StethoError
from appliance.formats import edf, sndfile, wav, wfdb
from appliance.formats.channel import Channel
from appliance.formats.writing import SignalMetadata
from appliance.recordings.recording import ECG_FILE, SOUND_FILE, Recording
from appliance.recordings.sources import SoundSource

Files = dict[str, Iterator[bytes]]  # each file's contents in chunks, by its name


def _wav(name: str, source: SoundSource, recording: Recording) -> Files:
    """Copy a closed recording's WAV files byte for byte.

    Otherwise write new files, whose headers match their samples.
    """
    is_whole = recording.ended and (source.path / SOUND_FILE).exists()
    return {
        file: _guarded(source.path / file, read_chunks(source.path / file) if is_whole else wav.file_chunks(channel))
        for file, channel in _channels(source).items()
    }


def _flac(name: str, source: SoundSource, recording: Recording) -> Files:
    return {
        file.replace(".wav", ".flac"): _guarded(source.path / file, sndfile.flac_chunks(channel))
        for file, channel in _channels(source).items()
    }


def _edf(name: str, source: SoundSource, recording: Recording) -> Files:
    return {
        file: _guarded(source.path, chunks) for file, chunks in edf.files(name, source, _annotations(recording)).items()
    }


# Each writer is given the name of the copy's folder, the sound and the metadata. The files that a new format makes must
# also be named in `recordings.exported.signal_names` and `recordings.recording.exported_sound_files`.
WRITERS: dict[str, Callable[[str, SoundSource, Recording], Files]] = {
    "wav": _wav,
    "flac": _flac,
    "wfdb": lambda name, source, recording: wfdb.files(name, source, _annotations(recording)),
    "edf": _edf,
}


def read_chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(partial(file.read, 2**17), b"")


def _annotations(recording: Recording) -> SignalMetadata:
    """Return the start time, and the heart sounds, gaps and marks, for a format that can store annotations."""
    sounds = recording.findings.sounds if recording.findings else ()
    annotations = [
        *((sound.start, sound.end - sound.start, sound.kind) for sound in sounds),
        *((gap.start_s, gap.duration_s, f"Gap: {gap.cause}") for gap in recording.gaps),
        *((mark.at_s, 0.0, f"Mark: {mark.note}" if mark.note else "Mark") for mark in recording.marks),
    ]
    if recording.synthetic:
        annotations.append((0.0, 0.0, sndfile.SYNTHETIC_COMMENT))
    return SignalMetadata(recording.start_time() if recording.time_trusted else None, sorted(annotations))


def _channels(source: SoundSource) -> dict[str, Channel]:
    return {SOUND_FILE: source.sound} | ({ECG_FILE: source.ecg} if source.ecg else {})


def _guarded(path: Path, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Report an error in reading the original as a StethoError, so that it is not blamed on the stick."""
    try:
        yield from chunks
    except (OSError, soundfile.LibsndfileError) as error:
        raise StethoError(f"Cannot copy {path}: {error}.") from error
