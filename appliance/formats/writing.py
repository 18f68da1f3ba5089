"""What the EDF and WFDB writers share: the samples as 16-bit integers, and the annotations."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from appliance.formats.pcm import Counts, to_int16
from appliance.formats.signals import Signals


@dataclass(frozen=True)
class SignalMetadata:
    """What an exported file records besides its samples."""

    started: datetime | None  # None unless the kit's clock could be trusted
    annotations: list[tuple[float, float, str]]  # start in seconds, duration in seconds and text, sorted by time


def frame_count(signals: Signals) -> int:
    """The number of samples of sound."""
    return round((signals.sound.duration_s or 0) * signals.rate_hz)


def blocks(signals: Signals) -> Iterator[tuple[Counts, Counts | None]]:
    """Like `Signals.blocks`, but with the samples as 16-bit integers."""
    for sound, ecg in signals.blocks():
        yield to_int16(sound), None if ecg is None else to_int16(ecg)
