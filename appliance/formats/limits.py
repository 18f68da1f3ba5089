"""The limits that apply to every format, and the sample rate that a user gives. This module imports no numpy."""

from dataclasses import dataclass
from pathlib import Path

from appliance.constants import MAX_RATE_HZ, MIN_ECG_RATE_HZ, MIN_RATE_HZ
from appliance.errors import StethoError

MAX_HOURS = 48
MAX_CHANNELS = 64
MAX_SAMPLE_VALUE = 1e30  # a larger value counts as missing: instruments write 9.9e37 for a reading out of range


@dataclass(frozen=True)
class GivenRate:
    """The sample rate that the user gave. It is used for a file that gives none, or for any file if `forced`."""

    hz: float | None = None
    forced: bool = False

    def __post_init__(self) -> None:
        if self.hz is None and self.forced:
            raise StethoError("--force-rate needs --sample-rate HZ.")
        if self.hz is not None and not MIN_ECG_RATE_HZ <= self.hz <= MAX_RATE_HZ:
            raise StethoError(f"The sample rate must be from {MIN_ECG_RATE_HZ} to {MAX_RATE_HZ} Hz, not {self.hz:g}.")

    def needed(self, path: Path, cause: str = "") -> float:
        """Returns the user's rate for a file that gives none, or raises an error that includes `cause`.

        The rate is never guessed, because a wrong guess would give a wrong heart rate that looks reliable.
        """
        if self.hz is None:
            detail = f": {cause}" if cause else ""
            raise StethoError(f"{path} gives no sample rate{detail}. Give it with --sample-rate HZ.")
        return self.hz


NO_RATE = GivenRate()


def is_usable_rate(rate_hz: float, min_hz: int = MIN_RATE_HZ) -> bool:
    """Whether the rate, once rounded, is within the limits. The default lower limit is the one for sound."""
    return min_hz - 0.5 <= rate_hz < MAX_RATE_HZ + 0.5


def check_rate(path: Path, rate_hz: float, min_hz: int = MIN_RATE_HZ) -> None:
    if is_usable_rate(rate_hz, min_hz):
        return
    if rate_hz > MAX_RATE_HZ:
        remedy = "Resample it to 192 kHz or less"
    elif is_usable_rate(rate_hz, MIN_ECG_RATE_HZ):
        remedy = f"Heart sounds need {MIN_RATE_HZ} Hz. If it is an ECG, say so with --ecg-channel N"
    else:
        remedy = f"Heart sounds need {MIN_RATE_HZ} Hz, and an ECG needs {MIN_ECG_RATE_HZ} Hz"
    raise StethoError(
        f"{path} has a sample rate of {rate_hz:.9g} Hz. {remedy}. "
        "If the file is wrong about its rate, give the true one with --sample-rate HZ --force-rate."
    )


def check_channel_count(path: Path, channels: int) -> None:
    if channels > MAX_CHANNELS:
        raise StethoError(f"{path} has {channels} channels. Save it with at most {MAX_CHANNELS}.")


def check_duration(path: Path, duration_s: float) -> None:
    if not duration_s <= MAX_HOURS * 3600:  # written this way to refuse NaN too
        raise StethoError(f"{path} is too long: the limit is {MAX_HOURS} hours. Split it into parts.")
