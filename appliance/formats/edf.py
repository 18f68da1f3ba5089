"""EDF, EDF+ (Kemp and Olivan, 2003) and their 24-bit twin, BDF. pyEDFlib writes them.

Its reader is not used: it refuses a µ in a unit, a length that was never filled in and any EDF+D, and it prints on
standard output about a file that is cut off.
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
from appliance.formats.channel import Channel, absent, cut_off, in_blocks, is_constant
from appliance.formats.limits import GivenRate, check_duration, check_width
from appliance.formats.pcm import Encoding, PcmFile
from appliance.formats.signals import Signals
from appliance.formats.writing import Notes
from appliance.text.plain import printable

MAX_RECORD_BYTES = 2**26
_HEADER_BYTES = 256  # and as many again for each signal
_SIGNAL_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8)
_READ_BYTES = 2**20
_NO_DATE = datetime(1985, 1, 1)  # the format's own way to say unknown
_MAX_NOTE_BYTES, _MAX_NOTE_SIGNALS = 40, 64  # pyEDFlib drops whatever goes beyond these, and says nothing
_GOES_ON = "..."
_ENDS = "Recording ends"
_ENDING = re.compile(rb"\+(\d{1,9}(?:\.\d+)?)\x14" + _ENDS.encode() + rb"\x14")


@dataclass(frozen=True)
class _EdfSignal:
    label: str
    columns: range  # of the samples in a record
    low: float  # the digital range
    high: float
    inverted: bool

    @property
    def is_notes(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class _Records:
    pcm: PcmFile  # a frame is a record
    count: int
    length_s: float
    notes: list[_EdfSignal]
    broken: bool  # EDF+D, whose records need not follow one another

    def read_notes(self) -> Iterator[bytes]:
        """Those of each record."""
        size = self.pcm.encoding.bits // 8
        with self.pcm.path.open("rb", buffering=0) as file:
            for record in range(self.count):
                text = b""
                for signal in self.notes:
                    file.seek(self.pcm.offset + (record * self.pcm.width + signal.columns.start) * size)
                    text += file.read(len(signal.columns) * size)
                yield text

    def starts_s(self) -> Iterator[float]:
        """Of each record, from that of the first."""
        first_s, end_s = None, 0.0
        for text in self.read_notes():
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
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
        if len(head) < _HEADER_BYTES:
            raise cut_off(path)
        signals = _signals(path, file.read(_HEADER_BYTES * (count := _whole(path, head[252:256], 1))), count)
    encoding = Encoding(24) if head.startswith(b"\xff") else Encoding(16, "<i2")
    pcm = PcmFile(path, _HEADER_BYTES * (count + 1), encoding, signals[-1].columns.stop)
    if pcm.width * encoding.bits > 8 * MAX_RECORD_BYTES:
        raise StethoError(f"{path} has records of over {MAX_RECORD_BYTES >> 20} MiB. Save it with shorter ones.")
    notes, waves = ([signal for signal in signals if signal.is_notes == wanted] for wanted in (True, False))
    if not waves:
        raise StethoError(f"{path} holds annotations and no signal. Name the EDF file with the sound.")
    check_width(path, len(waves))
    length_s = _figure(path, head[244:252])
    if length_s <= 0:
        fastest = max(len(signal.columns) for signal in waves)
        length_s = fastest / given.needed(path, "its records have no length")
    held, stated = pcm.frames_held(), _whole(path, head[236:244], -1)  # -1 until the writer closes the file
    if held < stated:
        raise cut_off(path, held * length_s, stated * length_s)
    records = _Records(pcm, stated if stated > 0 else held, length_s, notes, bool(notes) and head[193:197] == b"DF+D")
    check_duration(path, duration_s := records.count * length_s)
    if records.broken:
        duration_s = max(records.starts_s(), default=-length_s) + length_s
    elif notes:  # the last record may be padded, as that of an export is
        ends_s = (float(found[1]) for text in records.read_notes() if (found := _ENDING.search(text)))
        duration_s = next((end_s for end_s in ends_s if 0 < duration_s - end_s < length_s), duration_s)
    return [
        Channel(
            len(signal.columns) / length_s,
            duration_s,
            partial(_blocks, records, signal, duration_s),
            signal.label,
            may_be_anything=True,
        )
        for signal in waves
    ]


def _signals(path: Path, header: bytes, count: int) -> list[_EdfSignal]:
    """The header gives each field for all the signals, and then the next."""
    if len(header) < _HEADER_BYTES * count:
        raise cut_off(path)
    fields, start = [], 0
    for width in _SIGNAL_FIELD_WIDTHS:
        fields.append([header[start + n * width : start + (n + 1) * width] for n in range(count)])
        start += count * width
    signals, first = [], 0
    for label, _, _, *limits, _, size in zip(*fields, strict=True):
        least, most, low, high = (_figure(path, limit) for limit in limits)
        columns = range(first, first := first + _whole(path, size, 1))
        signals.append(_EdfSignal(label.decode("latin-1").strip(" \0"), columns, low, high, inverted=most < least))
    return signals


def _figure(path: Path, field: bytes) -> float:
    if not re.fullmatch(rb" *[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d\d?)?[ \0]*", field):
        shown = field.decode("latin-1").strip()
        raise StethoError(f"{path} is damaged: its EDF header has '{shown}' where a number belongs. Copy it again.")
    return float(field.replace(b",", b".").strip(b" \0"))


def _whole(path: Path, field: bytes, least: int) -> int:
    figure = _figure(path, field)
    if figure % 1 or not least <= figure < 10 ** len(field):
        raise StethoError(f"{path} is damaged: its EDF header has {figure:g} where a count belongs. Copy it again.")
    return int(figure)


def _blocks(records: _Records, signal: _EdfSignal, duration_s: float, size: int) -> Generator[Floats, None, None]:
    left = round(duration_s * len(signal.columns) / records.length_s)
    full = 2.0 ** (records.pcm.encoding.bits - 1)
    # The digital range is the converter's, which may have fewer bits than the file.
    low, high = (signal.low, signal.high + 1) if -full <= signal.low < signal.high < full else (-full, full)
    scale = (-2 if signal.inverted else 2) / (high - low)
    with closing(_pieces(records, signal)) as pieces:
        for block in in_blocks(pieces, size):
            if left > 0:
                yield block if is_constant(block) else (block[:left] * full - (low + high) / 2) * scale
            left -= len(block)


def _pieces(records: _Records, signal: _EdfSignal) -> Generator[Floats, None, None]:
    each = len(signal.columns)
    at_once = 1 if records.broken else max(1, _READ_BYTES // 2 // records.pcm.width)
    with closing(records.pcm.blocks(signal.columns, range(records.count), at_once * each)) as pieces:
        if not records.broken:
            yield from pieces
            return
        done = 0
        for start_s, piece in zip(records.starts_s(), pieces, strict=False):
            missing = max(0, round(start_s * each / records.length_s) - done)
            yield absent(missing)
            yield piece
            done += missing + each


def files(name: str, signals: Signals, notes: Notes) -> dict[str, Iterator[bytes]]:
    return {f"{name}.edf": _chunks(name, signals, notes)}


def _chunks(name: str, signals: Signals, notes: Notes) -> Iterator[bytes]:
    started = notes.started if notes.started and 1985 <= notes.started.year <= 2084 else None
    # The library goes back to finish its header, so it needs a file of its own.
    with tempfile.TemporaryDirectory(prefix="stetho-") as folder:
        path = Path(folder, "coded.edf")
        _write(path, name, signals, notes, started or _NO_DATE)
        with path.open("rb") as file:
            head = file.read(_HEADER_BYTES)
            # It has no way to leave the date out.
            yield head if started else head[:88] + head[88:168].replace(b"01-JAN-1985", b"X").ljust(80) + head[168:]
            yield from iter(partial(file.read, _READ_BYTES), b"")


def _write(path: Path, name: str, signals: Signals, notes: Notes, started: datetime) -> None:
    import pyedflib

    duration_s = writing.frames(signals) / signals.rate_hz
    seconds = max(1, math.ceil(duration_s))
    ending = [(duration_s, 0.0, _ENDS)] if duration_s % 1 else []
    parts = [(at_s, long_s, part) for at_s, long_s, text in (*notes.annotations, *ending) for part in _parts(text)]
    if len(parts) > _MAX_NOTE_SIGNALS * seconds:
        raise StethoError(f"EDF has no room for {len(parts)} notes in {seconds} s. Choose another --format.")
    rates_hz = {"PCG": signals.rate_hz} | ({"ECG": signals.ecg_rate_hz} if signals.ecg_rate_hz else {})
    limits: dict[str, str | float] = {"dimension": "", "physical_min": -1, "physical_max": 0.999969}
    with pyedflib.EdfWriter(str(path), len(rates_hz)) as writer:
        writer.setSignalHeaders([{"label": label, "sample_frequency": hz, **limits} for label, hz in rates_hz.items()])
        writer.setStartdatetime(started.replace(microsecond=0))
        writer.setAdmincode(name)
        writer.setEquipment("stetho")
        writer.set_number_of_annotation_signals(math.ceil(len(parts) / seconds))  # each holds one a second
        for block in writing.blocks(signals):
            for second in range(math.ceil(len(block[0]) / signals.rate_hz)):
                for signal, rate_hz in zip(block, rates_hz.values(), strict=False):
                    assert signal is not None
                    part = signal[second * rate_hz : (second + 1) * rate_hz]
                    # The last second is filled with the last value, as a step would be heard as a click.
                    part = np.pad(part, (0, rate_hz - len(part)), "edge" if len(part) else "constant")
                    writer.writeDigitalShortSamples(part)
        for at_s, long_s, text in parts:
            writer.writeAnnotation(max(at_s, 0.0), long_s if long_s > 0 else -1, text)
    # It does not report a write that fails.
    with suppress(StethoError):
        if abs((channels(path, GivenRate())[0].duration_s or 0) - duration_s) < 1e-3:
            return
    raise OSError(f"its EDF in {tempfile.gettempdir()} was not written whole")


def _parts(text: str) -> Iterator[str]:
    """A long note goes on in further ones at the same time."""
    rest = printable(text)
    while len(rest.encode()) > _MAX_NOTE_BYTES:
        part = rest.encode()[:_MAX_NOTE_BYTES].decode(errors="ignore")
        yield part
        rest = _GOES_ON + rest[len(part) :]
    yield rest
