"""Closes a recording that a power cut or a crash left open."""

import os
from dataclasses import replace
from pathlib import Path

from appliance import durable
from appliance.constants import ECG_RATE_HZ, SOUND_RATE_HZ
from appliance.dsp.timebase import SOUND_PER_ECG
from appliance.errors import StethoError
from appliance.recordings import growing_wav
from appliance.recordings.recording import (
    DAMAGED_FILE,
    ECG_FILE,
    METADATA_FILE,
    SOUND_FILE,
    DamagedError,
    Recording,
    encode,
    load,
)


def repaired(folder: Path) -> Recording | None:
    """Close the recording if it is open, and return its metadata in brief.

    A folder that has no samples is removed, and gives None. Raises StethoError if the folder cannot be repaired.
    """
    metadata_file, sound_file = folder / METADATA_FILE, folder / SOUND_FILE
    recording, sample_count = _load_metadata(folder), growing_wav.samples_in(sound_file)
    if recording and recording.ended is not None:
        return recording
    if recording and recording.lifted_at_s is not None:  # the sound after a lift may be another person's
        sample_count = min(sample_count, max(round(recording.lifted_at_s * 1000), 0) * SOUND_PER_ECG)
    if not sample_count:
        own_files = {sound_file, folder / ECG_FILE, metadata_file, durable.draft_of(metadata_file)}
        if not own_files.issuperset(folder.iterdir()):
            raise StethoError(f"{sound_file} is missing or empty.")
        for path in own_files:
            path.unlink(missing_ok=True)
        folder.rmdir()
        return None
    ended = "power lost"
    if recording is None:  # a power cut cannot cause this, but a worn SD card can
        if not growing_wav.is_ours(sound_file, SOUND_RATE_HZ):
            raise StethoError(f"{folder} has no usable {METADATA_FILE}, and stetho did not record its sound.")
        if metadata_file.exists():
            metadata_file.replace(folder / DAMAGED_FILE)
        recording, ended = Recording(id=os.urandom(8).hex()), "unknown"
    seal_files(folder, sample_count)
    recording = replace(recording.cut_to(sample_count / SOUND_RATE_HZ), ended=ended)
    durable.replace(metadata_file, encode(recording))
    return recording


def seal_files(folder: Path, count: int) -> None:
    """Finalise the sound file at `count` samples, and any ECG file at the same duration."""
    growing_wav.finalise(folder / SOUND_FILE, SOUND_RATE_HZ, count)
    if (folder / ECG_FILE).exists():
        growing_wav.finalise(folder / ECG_FILE, ECG_RATE_HZ, count // SOUND_PER_ECG)


def _load_metadata(folder: Path) -> Recording | None:
    try:
        return load(folder, brief=True) if (folder / METADATA_FILE).exists() else None
    except DamagedError:
        return None
