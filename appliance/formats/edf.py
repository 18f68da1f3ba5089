"""Reads and writes EDF and EDF+ (Kemp and Olivan, 2003), and reads BDF, which is the same with 24-bit samples.

pyEDFlib does the writing. Its reader is not used, because it refuses a µ in a unit, a length that was never filled in
and any EDF+D file. It also prints on standard output when a file is cut off.
"""

import math
import re
import tempfile
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from appliance.dsp.arrays import Floats
from appliance.errors import StethoError
from appliance.formats import writing
from appliance.formats.channel import Channel, cut_off_error, in_blocks, is_constant, missing_samples
from appliance.formats.limits import GivenRate, check_channel_count, check_duration
from appliance.formats.pcm import PcmEncoding, PcmFile
from appliance.formats.signals import Signals
from appliance.formats.writing import SignalMetadata
from appliance.text.plain import printable

MAX_RECORD_BYTES = 2**26
_HEADER_BYTES = 256  # and as many again for each signal
# Label, transducer, unit, physical minimum and maximum, digital minimum and maximum, filters, and samples per record.
_SIGNAL_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8)
# The positions of fields in the first 256 bytes of the header.
_RECORDING_ID = slice(88, 168)
_FILE_TYPE = slice(193, 197)  # "EDF+D" or "BDF+D" without its first letter, if the file is discontinuous
_RECORD_COUNT, _RECORD_LENGTH, _SIGNAL_COUNT = slice(236, 244), slice(244, 252), slice(252, 256)
_READ_BYTES = 2**20
_NO_DATE = datetime(1985, 1, 1)  # the format's own way to say unknown
_MAX_ANNOTATION_BYTES, _MAX_ANNOTATION_SIGNALS = 40, 64  # pyEDFlib silently drops whatever exceeds these limits
_CONTINUATION_PREFIX = "..."
_END_ANNOTATION = "Recording ends"
_END_ANNOTATION_PATTERN = re.compile(rb"\+(\d{1,9}(?:\.\d+)?)\x14" + _END_ANNOTATION.encode() + rb"\x14")


@dataclass(frozen=True)
class _EdfSignal:
    """What the header says about one signal."""

    label: str
    columns: range  # the positions of this signal's samples within a record
    low: float  # the digital range
    high: float
    inverted: bool

    @property
    def is_annotations(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class _EdfRecords:
    """The data records of an EDF file. Each record has `length_s` seconds of every signal."""

    pcm: PcmFile  # each of its frames is one record
    count: int
    length_s: float
    annotation_signals: list[_EdfSignal]
    is_discontinuous: bool  # EDF+D, whose records need not follow one another

    def read_annotations(self) -> Iterator[bytes]:
        """Yields the raw annotation bytes of each record."""
        size = self.pcm.encoding.bits // 8
        with self.pcm.path.open("rb", buffering=0) as file:
            for record in range(self.count):
                text = b""
                for signal in self.annotation_signals:
                    file.seek(self.pcm.offset + (record * self.pcm.width + signal.columns.start) * size)
                    text += file.read(len(signal.columns) * size)
                yield text

    def starts_s(self) -> Iterator[float]:
        """Yields the start of each record of an EDF+D file, in seconds from the start of the first."""
        first_s, end_s = None, 0.0
        for text in self.read_annotations():
            if not (stamp := re.match(rb"([-+]\d{1,9}(?:\.\d+)?)\x14\x14", text)):
                raise StethoError(
                    f"{self.pcm.path} is damaged: a record of this EDF+D file has no time. Copy it again."
                )
            first_s = float(stamp[1]) if first_s is None else first_s
            start_s = max(float(stamp[1]) - first_s, end_s)
            end_s = start_s + self.length_s
            yield start_s


def is_edf(head: bytes) -> bool:
    return re.match(rb"(?:0 {7}|\xffBIOSEMI)[^\n]*$", head) is not None


def channels(path: Path, given: GivenRate) -> list[Channel]:
    """Returns a channel for each of the file's signals, except those that hold annotations."""
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
        if len(head) < _HEADER_BYTES:
            raise cut_off_error(path)
        count = _count_field(path, head[_SIGNAL_COUNT], 1)
        signals = _signals(path, file.read(_HEADER_BYTES * count), count)
    encoding = PcmEncoding(24) if head.startswith(b"\xff") else PcmEncoding(16, "<i2")
    pcm = PcmFile(path, _HEADER_BYTES * (count + 1), encoding, signals[-1].columns.stop)
    if pcm.width * encoding.bits > 8 * MAX_RECORD_BYTES:
        raise StethoError(f"{path} has records of over {MAX_RECORD_BYTES >> 20} MiB. Save it with shorter ones.")
    annotations = [signal for signal in signals if signal.is_annotations]
    waves = [signal for signal in signals if not signal.is_annotations]
    if not waves:
        raise StethoError(f"{path} holds annotations and no signal. Name the EDF file with the sound.")
    check_channel_count(path, len(waves))
    length_s = _number_field(path, head[_RECORD_LENGTH])
    if length_s <= 0:
        fastest = max(len(signal.columns) for signal in waves)
        length_s = fastest / given.needed(path, "its records have no length")
    actual = pcm.frame_count()
    stated = _count_field(path, head[_RECORD_COUNT], -1)  # -1 until the writer closes the file
    if actual < stated:
        raise cut_off_error(path, actual * length_s, stated * length_s)
    is_discontinuous = bool(annotations) and head[_FILE_TYPE] == b"DF+D"
    records = _EdfRecords(pcm, stated if stated > 0 else actual, length_s, annotations, is_discontinuous)
    duration_s = _duration_s(records)
    return [
        Channel(
            len(signal.columns) / length_s,
            duration_s,
            partial(_blocks, records, signal, duration_s),
            signal.label,
            may_not_be_sound=True,
        )
        for signal in waves
    ]


def _duration_s(records: _EdfRecords) -> float:
    """The length of the signals, including any gaps between records and excluding any padding at the end."""
    duration_s = records.count * records.length_s
    check_duration(records.pcm.path, duration_s)
    if records.is_discontinuous:
        return max(records.starts_s(), default=-records.length_s) + records.length_s
    if records.annotation_signals:  # stetho's own export pads the last record, and annotates the true end
        for text in records.read_annotations():
            end = _END_ANNOTATION_PATTERN.search(text)
            if end and 0 < duration_s - float(end[1]) < records.length_s:
                return float(end[1])
    return duration_s


def _signals(path: Path, header: bytes, count: int) -> list[_EdfSignal]:
    """Parses the signals' part of the header, which gives one field for all the signals and then the next field."""
    if len(header) < _HEADER_BYTES * count:
        raise cut_off_error(path)
    fields, start = [], 0
    for width in _SIGNAL_FIELD_WIDTHS:
        fields.append([header[start + n * width : start + (n + 1) * width] for n in range(count)])
        start += count * width
    signals, first = [], 0
    for label, _, _, *limits, _, size in zip(*fields, strict=True):
        physical_min, physical_max, low, high = (_number_field(path, limit) for limit in limits)
        columns = range(first, first + _count_field(path, size, 1))
        first = columns.stop
        name = label.decode("latin-1").strip(" \0")
        signals.append(_EdfSignal(name, columns, low, high, inverted=physical_max < physical_min))
    return signals


def _number_field(path: Path, field: bytes) -> float:
    if not re.fullmatch(rb" *[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d\d?)?[ \0]*", field):
        shown = field.decode("latin-1").strip()
        raise StethoError(f"{path} is damaged: its EDF header has '{shown}' where a number belongs. Copy it again.")
    return float(field.replace(b",", b".").strip(b" \0"))


def _count_field(path: Path, field: bytes, least: int) -> int:
    number = _number_field(path, field)
    if number % 1 or not least <= number < 10 ** len(field):
        raise StethoError(f"{path} is damaged: its EDF header has {number:g} where a count belongs. Copy it again.")
    return int(number)


def _blocks(records: _EdfRecords, signal: _EdfSignal, duration_s: float, size: int) -> Generator[Floats, None, None]:
    """Yields one signal in blocks of `size` samples, scaled so that its digital range runs from -1 to 1."""
    remaining = round(duration_s * len(signal.columns) / records.length_s)
    full_scale = 2.0 ** (records.pcm.encoding.bits - 1)
    # The digital range is the converter's, which may have fewer bits than the file.
    low, high = (
        (signal.low, signal.high + 1)
        if -full_scale <= signal.low < signal.high < full_scale
        else (-full_scale, full_scale)
    )
    scale = (-2 if signal.inverted else 2) / (high - low)
    with closing(_pieces(records, signal)) as pieces:
        for block in in_blocks(pieces, size):
            if remaining > 0:
                yield block if is_constant(block) else (block[:remaining] * full_scale - (low + high) / 2) * scale
            remaining -= len(block)


def _pieces(records: _EdfRecords, signal: _EdfSignal) -> Generator[Floats, None, None]:
    """Yields one signal's unscaled samples in pieces of any length, with NaN for the gaps of an EDF+D file."""
    per_record = len(signal.columns)
    at_once = 1 if records.is_discontinuous else max(1, _READ_BYTES // 2 // records.pcm.width)
    with closing(records.pcm.blocks(signal.columns, range(records.count), at_once * per_record)) as pieces:
        if not records.is_discontinuous:
            yield from pieces
            return
        done = 0
        for start_s, piece in zip(records.starts_s(), pieces, strict=False):
            missing = max(0, round(start_s * per_record / records.length_s) - done)
            yield missing_samples(missing)
            yield piece
            done += missing + per_record


def files(name: str, signals: Signals, metadata: SignalMetadata) -> dict[str, Iterator[bytes]]:
    """Returns the name and the contents of the EDF+ file for a recording. The contents are made as they are read."""
    return {f"{name}.edf": _chunks(name, signals, metadata)}


def _chunks(name: str, signals: Signals, metadata: SignalMetadata) -> Iterator[bytes]:
    """Yields the bytes of the EDF+ file."""
    # The header's year has two digits, which stand for 1985 to 2084.
    started = metadata.started if metadata.started and 1985 <= metadata.started.year <= 2084 else None
    # The library goes back to finish its header, so it needs a file of its own.
    with tempfile.TemporaryDirectory(prefix="stetho-") as folder:
        path = Path(folder, "coded.edf")
        _write(path, name, signals, metadata, started or _NO_DATE)
        with path.open("rb") as file:
            head = file.read(_HEADER_BYTES)
            if not started:  # the library cannot leave the date out, so EDF+'s "X" for unknown is put in here
                dated = head[_RECORDING_ID]
                undated = dated.replace(b"01-JAN-1985", b"X").ljust(len(dated))
                head = head[: _RECORDING_ID.start] + undated + head[_RECORDING_ID.stop :]
            yield head
            yield from iter(partial(file.read, _READ_BYTES), b"")


def _write(path: Path, name: str, signals: Signals, metadata: SignalMetadata, started: datetime) -> None:
    import pyedflib

    duration_s = writing.frame_count(signals) / signals.rate_hz
    seconds = max(1, math.ceil(duration_s))
    ending = [(duration_s, 0.0, _END_ANNOTATION)] if duration_s % 1 else []
    annotations = [
        (start_s, length_s, piece)
        for start_s, length_s, text in (*metadata.annotations, *ending)
        for piece in _split_annotation(text)
    ]
    if len(annotations) > _MAX_ANNOTATION_SIGNALS * seconds:
        raise StethoError(f"EDF has no room for {len(annotations)} notes in {seconds} s. Choose another --format.")
    rates_hz = {"PCG": signals.rate_hz} | ({"ECG": signals.ecg_rate_hz} if signals.ecg_rate_hz else {})
    limits: dict[str, str | float] = {"dimension": "", "physical_min": -1, "physical_max": 0.999969}
    with pyedflib.EdfWriter(str(path), len(rates_hz)) as writer:
        writer.setSignalHeaders([{"label": label, "sample_frequency": hz, **limits} for label, hz in rates_hz.items()])
        writer.setStartdatetime(started.replace(microsecond=0))
        writer.setAdmincode(name)
        writer.setEquipment("stetho")
        # An annotation signal has room for one annotation per second.
        writer.set_number_of_annotation_signals(math.ceil(len(annotations) / seconds))
        for sound, ecg in writing.blocks(signals):
            for second in range(math.ceil(len(sound) / signals.rate_hz)):
                for signal, rate_hz in zip((sound, ecg), rates_hz.values(), strict=False):
                    assert signal is not None
                    part = signal[second * rate_hz : (second + 1) * rate_hz]
                    # The last second is filled with the last value, as a step would be heard as a click.
                    part = np.pad(part, (0, rate_hz - len(part)), "edge" if len(part) else "constant")
                    writer.writeDigitalShortSamples(part)
        for start_s, length_s, text in annotations:
            writer.writeAnnotation(max(start_s, 0.0), length_s if length_s > 0 else -1, text)  # -1 means no duration
    # The library does not report a write that fails, so the file is read back.
    with suppress(StethoError):
        if abs((channels(path, GivenRate())[0].duration_s or 0) - duration_s) < 1e-3:
            return
    raise OSError(f"its EDF in {tempfile.gettempdir()} was not written whole")


def _split_annotation(text: str) -> Iterator[str]:
    """Splits a text that is too long for one annotation into several, which are all given the same time."""
    rest = printable(text)
    while len(rest.encode()) > _MAX_ANNOTATION_BYTES:
        part = rest.encode()[:_MAX_ANNOTATION_BYTES].decode(errors="ignore")
        yield part
        rest = _CONTINUATION_PREFIX + rest[len(part) :]
    yield rest
