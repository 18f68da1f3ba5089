"""The limits that hold for every format, and the sample rate that a user gives. This module imports no numpy."""

from dataclasses import dataclass
from pathlib import Path

from appliance.constants import MAX_RATE_HZ, MIN_ECG_RATE_HZ, MIN_RATE_HZ
from appliance.errors import StethoError

MAX_HOURS = 48
MAX_CHANNELS = 64
ABSURD = 1e30  # a sample beyond this is none: instruments write 9.9e37 for a reading that is out of range


@dataclass(frozen=True)
class GivenRate:
    """The user's sample rate. It serves a file that gives none, and overrules the file's own only if `forced`."""

    hz: float | None = None
    forced: bool = False

    def __post_init__(self) -> None:
        if self.hz is None and self.forced:
            raise StethoError("--force-rate needs --sample-rate HZ.")
        if self.hz is not None and not MIN_ECG_RATE_HZ <= self.hz <= MAX_RATE_HZ:
            raise StethoError(f"The sample rate must be from {MIN_ECG_RATE_HZ} to {MAX_RATE_HZ} Hz, not {self.hz:g}.")

    def needed(self, path: Path, cause: str = "") -> float:
        """For a file that gives no rate. A guess would give a wrong heart rate that looks sure."""
        if self.hz is None:
            raise StethoError(f"{path} gives no sample rate{cause and ': '}{cause}. Give it with --sample-rate HZ.")
        return self.hz


NO_RATE = GivenRate()


def is_usable_rate(rate_hz: float, least_hz: int = MIN_RATE_HZ) -> bool:
    return least_hz - 0.5 <= rate_hz < MAX_RATE_HZ + 0.5


def check_rate(path: Path, rate_hz: float, least_hz: int = MIN_RATE_HZ) -> None:
    if is_usable_rate(rate_hz, least_hz):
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


def check_width(path: Path, channels: int) -> None:
    if channels > MAX_CHANNELS:
        raise StethoError(f"{path} has {channels} channels. Save it with at most {MAX_CHANNELS}.")


def check_duration(path: Path, duration_s: float) -> None:
    if not duration_s <= MAX_HOURS * 3600:
        raise StethoError(f"{path} is too long: the limit is {MAX_HOURS} hours. Split it into parts.")
