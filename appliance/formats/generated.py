"""Writes the files of `stetho generate`: the sound, its true labels, and the quiz page."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile

from appliance import system
from appliance.dsp.arrays import Floats
from appliance.durable import draft_of
from appliance.errors import StethoError
from appliance.formats import sndfile
from appliance.formats.pcm import to_int16
from appliance.generator.heart import Heart

_BLOCK = 1 << 16


def repeat(channels: Sequence[Floats], frames: int) -> Iterator[Floats]:
    """Loops the channels for `frames` frames, and yields blocks with a column for each channel."""
    for start in range(0, frames, _BLOCK):
        places = np.arange(start, min(start + _BLOCK, frames)) % len(channels[0])
        yield np.column_stack([channel[places] for channel in channels])


def write_sound(path: Path, blocks: Iterable[Floats], rate_hz: int, channels: int, *, synthetic: bool) -> None:
    """Writes 16-bit WAV or FLAC, as the file's suffix says. A `synthetic` sound is declared in the file's comment."""
    kind = path.suffix[1:].upper()
    with (
        _atomic_write(path) as draft,
        soundfile.SoundFile(sndfile.native_name(draft), "w", rate_hz, channels, "PCM_16", format=kind) as file,
    ):
        if synthetic:
            file.comment = sndfile.SYNTHETIC_COMMENT
        for block in blocks:
            # Converted here, so that 8-bit steps stay exact whichever way libsndfile scales.
            file.write(to_int16(block))


def write_breath_labels(path: Path, heart: Heart) -> None:
    """Writes the start, the end and the kind of each inspiration, expiration, wheeze and run of crackles."""
    lines = [f"{label.start:.4f}\t{label.end:.4f}\t{label.kind}\n" for label in heart.marks]
    with _atomic_write(path) as draft:
        draft.write_bytes("".join(lines).encode())


def write_heart_labels(path: Path, heart: Heart) -> None:
    """Writes labels in the CirCor data set's layout: start, end and state (1 S1, 2 systole, 3 S2, 4 diastole)."""
    rows = [(0.0, 4)]  # the start and the state of each label; the sound begins in diastole
    for sound in heart.sounds:
        state = 1 if sound.kind == "S1" else 3
        rows += (sound.start, state), (sound.end, state + 1)
    ends_s = [start_s for start_s, _ in rows[1:]] + [len(heart.sound) / heart.rate_hz]
    lines = [
        f"{start_s:.4f}\t{end_s:.4f}\t{state}\n"
        for (start_s, state), end_s in zip(rows, ends_s, strict=True)
        if end_s - start_s >= 1e-4
    ]
    with _atomic_write(path) as draft:
        draft.write_bytes("".join(lines).encode())


def write_page(path: Path, page: bytes) -> None:
    with _atomic_write(path) as draft:
        draft.write_bytes(page)


@contextmanager
def _atomic_write(path: Path) -> Iterator[Path]:
    """Gives a temporary path to write to, which replaces `path` once it is complete. A failure leaves `path` intact."""
    draft = draft_of(path)
    try:
        draft.touch()  # if the file cannot be made, this gives the reason, which libsndfile would not
        try:
            yield draft
            system.retry_while_open(lambda: draft.replace(path))
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise StethoError(f"Cannot write {path}: {error.strerror}. Choose another place with -o.") from error
    except soundfile.SoundFileError as error:
        raise StethoError(f"Cannot write {path}. Check that the disk has room.") from error
