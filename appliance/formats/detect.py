"""Picks the reader for a file. The file's first bytes decide, and only a WFDB header is recognised by its name.

A format is known in three places here. `channels` opens it, `looks_like_sound` finds it in a folder, and
`_FORMAT_NAMES` lists it in the error for a file that cannot be read.
"""

import re
import stat
from contextlib import suppress
from pathlib import Path

from appliance.errors import StethoError
from appliance.formats import ffmpeg, sndfile, wav, wfdb
from appliance.formats.channel import Channel
from appliance.formats.limits import NO_RATE, GivenRate
from appliance.formats.variables import ArrayVariable

_FORMAT_NAMES = "WAV, FLAC, Ogg, MP3, AIFF, CAF, M4A, WFDB, EDF, MATLAB, NumPy and text with a row for each sample"
_HEAD_BYTES = 128  # enough for a MATLAB header
_WAV_HEAD_BYTES = 12
_SNDFILE_MAGIC = re.compile(
    rb"(RIF[FX]|RF64)....WAVE|FORM....AIF|fLaC|OggS|ID3|caff|\.snd|\xff[\xe3\xf3\xfb]|riff\x2e\x91|NIST_1A", re.DOTALL
)
_SOUND_SUFFIXES = frozenset(
    ".3gp .aac .aif .aifc .aiff .amr .au .bdf .caf .edf .flac .hea .m4a .mp3 .mp4 .oga .ogg .opus .pcm .spx .w64 "  # noqa: SIM905
    ".wav .wave .weba .webm .wma .wv".split()
)
_LOG_SUFFIXES = frozenset({"", ".asc", ".csv", ".dat", ".log", ".lvm", ".mat", ".prn", ".tsv", ".txt"})
# stetho cannot read these formats of laboratory programs, so the error says how to export a readable file.
_EXPORT_ADVICE = {
    ".acq": "In AcqKnowledge, save it as text or as a MATLAB file.",
    ".adicht": "In LabChart, export it as text or as a MATLAB file.",
    ".h5": "Save it as text, or with numpy.savez.",
}


def is_wfdb_header(path: Path) -> bool:
    """Whether the file is the header of a WFDB record."""
    return path.suffix.lower() == ".hea"


def looks_like_sound(path: Path) -> bool:
    """Whether a file that was found in a folder, and not named by the user, should be analysed."""
    suffix = path.suffix.lower()
    if suffix in _SOUND_SUFFIXES:
        return True
    from appliance.formats import edf, text_log, workspace

    try:
        head = _head(path)
        if (variables := _variables(path, head)) is not None:
            return workspace.holds_samples(variables)
        if _SNDFILE_MAGIC.match(head) or head[4:11] == b"ftypM4A" or edf.is_edf(head):
            return True
        return suffix in _LOG_SUFFIXES and (text_log.holds_samples(path) or suffix == ".mat")
    except (OSError, StethoError):
        return suffix in (".csv", ".mat", ".npy", ".npz")  # try it, so that the user sees the error


def channels(path: Path, given: GivenRate = NO_RATE, *, growing: bool = False) -> list[Channel]:
    """Opens a file of any format and returns its channels.

    `given` is the user's --sample-rate, which a reader needs only if the file gives no rate. `signals` applies
    --force-rate later.

    `growing` is for the WAV file of a recording, whose header may not match its samples.
    """
    head = _head(path)
    if is_wfdb_header(path):
        return wfdb.channels(path, given)
    if container := ffmpeg.container(head):
        return ffmpeg.channels(path, *container)
    is_wav = head[:4] + head[8:12] == b"RIFFWAVE"
    if is_wav and (found := wav.channels_if_size_is_wrong(path, growing=growing)):
        return found
    if _SNDFILE_MAGIC.match(head) or (head.startswith(b"RIFF") and len(head) < _WAV_HEAD_BYTES):
        return sndfile.channels(path, given) or _rare_encoding_channels(path, head)
    # These take longer to import than a sound file takes to analyse.
    from appliance.formats import edf, text_log, workspace

    if (variables := _variables(path, head)) is not None:
        return workspace.channels(path, variables, given)
    if edf.is_edf(head):
        return edf.channels(path, given)
    # libsndfile also knows some rare formats that `_SNDFILE_MAGIC` does not list.
    rare = None if text_log.is_wide_text(head) else sndfile.channels(path, given)
    if found := rare or text_log.channels(path, given):
        return found
    if (header := path.with_suffix(".hea")).is_file():
        raise StethoError(f"{path} is not a sound file. For the WFDB record, give its header, {header.name}.")
    advice = _EXPORT_ADVICE.get(path.suffix.lower(), f"stetho reads {_FORMAT_NAMES}.")
    raise StethoError(f"{path} is not a sound file. {advice}")


def _variables(path: Path, head: bytes) -> list[ArrayVariable] | None:
    """The variables of a MATLAB or NumPy file, or None for any other file."""
    from appliance.formats import matlab, npy

    if matlab.is_matlab(head):
        return matlab.variables(path)
    return npy.variables(path) if npy.is_numpy(head) else None


def _rare_encoding_channels(path: Path, head: bytes) -> list[Channel]:
    """Tries ffmpeg on a container that libsndfile knows but cannot decode, such as ALAC in CAF or FLAC in Ogg."""
    if container := ffmpeg.shared_container(head):
        if not ffmpeg.program():
            raise StethoError(
                f"{path} is cut off, or in an encoding that needs ffmpeg. Install ffmpeg, or save the file as WAV."
            )
        with suppress(StethoError):
            return ffmpeg.channels(path, *container)
    raise StethoError(f"{path} is cut off or damaged, or in a rare encoding. Copy it again, or save it as WAV.")


def _head(path: Path) -> bytes:
    """The file's first bytes. Raises for an empty file, and for a pipe or a device, which cannot be read twice."""
    if not stat.S_ISREG(path.stat().st_mode):
        raise StethoError(f"{path} is a pipe or a device. Save the sound to a file first.")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise StethoError(f"{path} is empty (0 bytes). Record or copy it again.")
    return head
