"""Reads and writes PhysioNet's WFDB records.

The `wfdb` package is not used, because it would bring in pandas and scipy and take seconds to start.
"""

import codecs
import re
import struct
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from pathlib import Path

import numpy as np

from appliance import __version__
from appliance.errors import StethoError
from appliance.formats import names, sndfile, writing
from appliance.formats.channel import Channel, cut_off_error
from appliance.formats.limits import GivenRate, check_channel_count
from appliance.formats.pcm import Counts, PcmEncoding, PcmFile
from appliance.formats.signals import Signals
from appliance.formats.writing import SignalMetadata
from appliance.text.plain import printable

_ENCODINGS = {
    16: PcmEncoding(16, "<i2"),
    24: PcmEncoding(24),
    32: PcmEncoding(32, "<i4"),
    61: PcmEncoding(16, ">i2"),
    80: PcmEncoding(8, "u1"),
    160: PcmEncoding(16, "<u2"),
    212: PcmEncoding(12),
}
_FLAC_FORMATS = (508, 516, 524)
_MAX_HEADER_BYTES = 2**20
_RECORD_LINE = re.compile(
    r"\S+?(?P<segments>/\d+)?\s+(?P<signals>\d{1,4})"
    r"(?:\s+(?P<rate>\d+\.?\d*(?:[eE][+-]?\d)?)(?:/\S+)?(?:\s+(?P<frames>\d{1,15})(?:\s.*)?)?)?"
)
_FORMAT_FIELD = re.compile(r"(\d{1,3})(?:x([1-9]\d{0,3}))?(?::(\d{1,15}))?(?:\+(\d{1,15}))?")
_LOWEST = -32767  # WFDB takes -32768 for a missing sample
_NOTE, _SKIP, _TEXT = 22, 59, 63  # annotation codes, which fill the top six bits of a word
_MAX_STEP = 1023  # the other ten bits give the number of samples since the last annotation
_MAX_TEXT_BYTES = 254


@dataclass(frozen=True)
class _WfdbSignal:
    """One signal line of a header."""

    file: str
    format: int  # WFDB's code for the encoding of a sample
    per_frame: int  # how many samples of this signal each frame has
    skew: int  # the number of frames before this signal's first sample
    offset: int  # the number of bytes in the file before the first frame
    name: str


@dataclass(frozen=True)
class _WfdbHeader:
    """What a .hea file says about its record."""

    rate_hz: float  # 0 if it is not given; WFDB's default of 250 Hz is too slow for any heart sound
    frames: int  # 0 if it is not given
    signals: list[_WfdbSignal]


def signal_files(path: Path) -> list[str]:
    """The name of each signal's file, for the header at `path`.

    A record that has only an ECG gives an empty list, because a WAV file of the same name is then a separate signal.
    """
    signals = _parse(path).signals
    return [] if all(names.is_ecg(signal.name) for signal in signals) else [signal.file for signal in signals]


def channels(path: Path, given: GivenRate) -> list[Channel]:
    header = _parse(path)
    header = replace(header, rate_hz=header.rate_hz or given.needed(path))
    return [_channel(path, header, index) for index in range(len(header.signals))]


def _parse(path: Path) -> _WfdbHeader:
    with path.open("rb") as file:
        data = file.read(_MAX_HEADER_BYTES)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16", "replace") if wide else data.decode("utf-8-sig", "surrogateescape")
    lines = [line for line in map(str.strip, text.removesuffix("\x1a").splitlines()) if line and line[0] != "#"]
    record = _RECORD_LINE.fullmatch(lines[0]) if lines and "\0" not in text else None
    if record is None or float(record["rate"] or 1) == 0:
        raise StethoError(f"{path} is no WFDB header: it must begin with a name, the number of signals and the rate.")
    if record["segments"]:
        raise StethoError(f"{path} is a record of several segments. Give the segments' own headers instead.")
    count = int(record["signals"])
    if not 0 < count < len(lines):
        raise StethoError(f"{path} is cut off or empty: it describes {len(lines) - 1} of {count} signals.")
    check_channel_count(path, count)
    signals = [_parse_signal(path, line) for line in lines[1 : count + 1]]
    return _WfdbHeader(float(record["rate"] or 0), int(record["frames"] or 0), signals)


def _parse_signal(path: Path, line: str) -> _WfdbSignal:
    fields = line.split(maxsplit=8)
    layout = _FORMAT_FIELD.fullmatch(fields[1]) if len(fields) > 1 else None
    if layout is None:
        raise StethoError(f"{path} is damaged: the line '{line[:60]}' must begin with a file name and a format.")
    code, per_frame, skew, offset = (int(number or 0) for number in layout.groups())
    return _WfdbSignal(fields[0], code, per_frame or 1, skew, offset, name=" ".join(fields[8:]))


def _channel(path: Path, header: _WfdbHeader, index: int) -> Channel:
    """The channel for one signal of the header. Signals that name the same file are interleaved in it."""
    signal = header.signals[index]
    source = path.parent / signal.file
    if not source.is_file():
        raise StethoError(f"{path} needs the signal file {signal.file}, which is missing. Put it in the same folder.")
    rate_hz = header.rate_hz * signal.per_frame
    before = [other for other in header.signals[:index] if other.file == signal.file]
    if signal.format in _FLAC_FORMATS:
        coded = sndfile.channels(source) or []
        if len(coded) <= len(before):
            raise cut_off_error(source)
        duration_s = header.frames / header.rate_hz or None
        return replace(coded[len(before)], rate_hz=rate_hz, duration_s=duration_s, name=signal.name)
    if signal.format not in _ENCODINGS:
        raise StethoError(f"{path} uses WFDB format {signal.format}. Convert it to format 16 with WFDB's xform.")
    sharing = [other for other in header.signals if other.file == signal.file]
    pcm = PcmFile(source, sharing[0].offset, _ENCODINGS[signal.format], sum(other.per_frame for other in sharing))
    actual = pcm.frame_count()
    if actual < header.frames:
        raise cut_off_error(source, actual / header.rate_hz, header.frames / header.rate_hz)
    frames = range(signal.skew, min(actual, signal.skew + (header.frames or actual)))
    first = sum(other.per_frame for other in before)
    blocks = partial(pcm.blocks, range(first, first + signal.per_frame), frames)
    return Channel(rate_hz, len(frames) / header.rate_hz, blocks, signal.name)


def files(name: str, signals: Signals, metadata: SignalMetadata) -> dict[str, Iterator[bytes]]:
    """Returns the name and contents of each file of a record: signals in format 16, MIT annotations and the header."""
    return {
        f"{name}.dat": (block.tobytes() for block in _frames(signals)),
        f"{name}.atr": _annotations(metadata, signals.rate_hz),
        f"{name}.hea": _header(name, signals, metadata),
    }


def _frames(signals: Signals) -> Iterator[Counts]:
    """Yields the signal file's frames, with each ECG sample repeated to reach the sound's rate.

    The two get the same rate because readers, by default, reduce a record to the rate of its slowest signal.
    """
    for sound, ecg in writing.blocks(signals):
        columns = [sound]
        if ecg is not None and signals.ecg_rate_hz:
            ecg_indices = np.arange(len(sound)) * signals.ecg_rate_hz // signals.rate_hz
            columns.append(np.pad(ecg, (0, 1), "edge" if len(ecg) else "constant")[ecg_indices])
        yield np.maximum(np.column_stack(columns), _LOWEST).astype("<i2")


def _header(name: str, signals: Signals, metadata: SignalMetadata) -> Iterator[bytes]:
    """Yields the .hea file. It gives each signal's first sample and checksum, so the samples are read once more."""
    labels = ["PCG", "ECG"] if signals.ecg else ["PCG"]
    firsts = [0] * len(labels)
    sums = np.zeros(len(labels), np.int64)
    length = 0
    for block in _frames(signals):
        if length == 0:
            firsts = block[0].tolist()
        sums += block.sum(axis=0, dtype=np.int64)
        length += len(block)
    moment = metadata.started
    start = f" {moment:%H:%M:%S %d/%m/%Y}" if moment else ""
    lines = [f"{name} {len(labels)} {signals.rate_hz} {length}{start}"]
    for label, first, checksum in zip(labels, firsts, sums.astype(np.int16), strict=True):
        lines.append(f"{name}.dat 16 32768(0)/NU 16 0 {first} {checksum} 0 {label}")
    lines.append(f"# Recorded by stetho {__version__}. The annotations are automatic, and no diagnosis.")
    yield "".join(f"{line}\n" for line in lines).encode("ascii")


def _annotations(metadata: SignalMetadata, rate_hz: int) -> Iterator[bytes]:
    """Yields the annotation file. WFDB has no code for a heart sound, so S1 and S2 are comments at their onsets."""
    last = 0
    for start_s, _, text in metadata.annotations:
        # The Python reader takes a comment at sample 0 for a definition, and drops it.
        step = min(max(round(start_s * rate_hz), last, 1), 2**31 - 1) - last
        last += step
        if step > _MAX_STEP:
            yield struct.pack("<3H", _SKIP << 10, step >> 16, step & 0xFFFF)
            step = 0
        note = _encoded(text)
        yield struct.pack("<2H", _NOTE << 10 | step, _TEXT << 10 | len(note)) + note + bytes(len(note) % 2)
    yield bytes(2)


def _encoded(text: str) -> bytes:
    """Encodes an annotation as Latin-1, which the Python reader expects. Other letters become backslash escapes."""
    letters = [letter.encode("latin-1", "backslashreplace") for letter in unicodedata.normalize("NFC", printable(text))]
    ends = accumulate(map(len, letters))
    return b"".join(letter for letter, end in zip(letters, ends, strict=True) if end <= _MAX_TEXT_BYTES)
