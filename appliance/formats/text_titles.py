"""Finds the sample rate and the names of the channels in the lines above a text log's rows."""

import json
import re
from contextlib import suppress

from appliance.constants import MIN_ECG_RATE_HZ
from appliance.formats import names
from appliance.formats.limits import is_usable_rate

_FIGURE = r"\d{1,9}(?:[.,' \u00a0\u202f]\d{1,12})?(?:e[-+]?\d{1,3})?"
# This matches a statement such as `Sample rate (Hz): 2000`, but neither `SRAM 520` nor `FS 500 mV`.
_STATEMENT = re.compile(
    rf"(?<![a-z'])(?:(?P<rate>{names.RATE})|{names.PERIOD})".replace(" ?", "[ _']?")
    + r"(?P<before>(?:(?:[^\w\n]|_){0,9}(?:is|of|in|[km]?hz|k?sps|[km]?sa?/s|[mnuµμ]?s(?:ec)?)\b){0,2}[^\w\n]{1,20})"
    + rf"(?P<figure>(?>{_FIGURE}))(?! ?(?:m?v|[km]b)\b)[ ,;\t]?(?P<after>[a-zµμ]{{0,4}})",
    re.MULTILINE,
)
_PER_SAMPLE = re.compile(rf"(?<![\w.])({_FIGURE}) ?([a-zµμ]{{1,12}})/sample\b")  # `0.5 msec/sample`
_PER_SECOND = re.compile(rf"(?<![\w.,])({_FIGURE}) ?samples/s(?:ec(?:ond)?)?\b")
_NAME_LIST = re.compile(r"\W*(?:channel ?(?:title|name)s? ?[:=]+|labels:=)(.*)", re.IGNORECASE)
_CHANNEL_COUNT = re.compile(r"(\d\d?) channels?\W*", re.IGNORECASE)


def stated_rates_hz(lines: list[str]) -> set[float]:
    """Every sample rate that the lines state, whether as a rate or as an interval between samples."""
    rates_hz: set[float] = set()
    slow_hz: set[float] = set()
    text = _PER_SECOND.sub(r"sample rate \1", _PER_SAMPLE.sub(r"sample interval \1 \2", "\n".join(lines).lower()))
    for found in _STATEMENT.finditer(text):
        units = f"{found['before']} {found['after']}"
        number = float(re.sub(r"[' \u00a0\u202f]", "", found["figure"]).replace(",", "."))
        if found["rate"]:
            readings = [number * _frequency_unit_hz(units)]
            if re.fullmatch(r"\d{1,3}[.,]\d{3}", found["figure"]):  # 44,100 Hz
                readings.append(number * 1000)
            rates_hz.add(next(filter(is_usable_rate, readings), readings[0]))
        elif number:
            rate_hz = 1 / number / (names.time_unit_s(units) or 1)
            if is_usable_rate(rate_hz):
                rates_hz.add(round(rate_hz, 3))
            elif is_usable_rate(rate_hz, MIN_ECG_RATE_HZ):
                slow_hz.add(round(rate_hz, 3))
    # An interval that is too long for sound may be an ECG's, but may also be a display's. It is only a fallback.
    return (rates_hz - {0.0}) or slow_hz


def _frequency_unit_hz(units: str) -> float:
    if re.search(r"\bk(hz|s)", units):
        return 1e3
    return 1e6 if "mhz" in units else 1.0


def channel_names(lines: list[str]) -> list[str]:
    """The channel names that the title lines list, if any.

    They belong to the last columns, because a time column or a counter may come first.
    """
    for at, line in enumerate(lines):
        if listed := _NAME_LIST.fullmatch(line):  # LabChart and BioSPPy
            return [
                name.strip(' "') for name in re.split(r"[\t;]" if "\t" in line else "[,;]", listed[1].strip(" \t,;"))
            ]
        if counted := _CHANNEL_COUNT.fullmatch(line):  # AcqKnowledge: a line of name and a line of unit for each
            return [name.strip(' \t,;"') for name in lines[at + 1 : at + 1 + 2 * int(counted[1]) : 2]]
        with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return _open_signals_names(line.lstrip("# "))
    return []


def block_interval(line: str) -> str | None:
    """The sample interval as written, if this is the line with which LabChart begins a block. Otherwise None."""
    name, _, interval = line.partition("=")
    return interval.strip(' \t,;"') if name.strip(' "') == "Interval" else None


def ends_with_sample_counts(lines: list[str]) -> bool:
    """Whether the last line is AcqKnowledge's row of channel lengths, which looks like a first row of samples."""
    return (
        any(map(_CHANNEL_COUNT.fullmatch, lines))
        and re.search(r"(?m)^.*\bCH\d+\b.*\n[\t,; ]*(?:\d{3,}\b[\t,; ]*)+\Z", "\n".join(lines[-2:])) is not None
    )


def _open_signals_names(header: str) -> list[str]:
    """The column names from the JSON header that BITalino's OpenSignals writes.

    The header describes each device. A device's columns are a counter, its digital pins, and then its sensors.
    """
    found = []
    for device in sorted(json.loads(header).values(), key=lambda device: device.get("position", 0)):
        columns, sensors = device["column"], device["sensor"]
        first = len(columns) - len(sensors)
        found += [f"{column} (digital)" if at else str(column) for at, column in enumerate(columns[:first])]
        found += [f"{column} {sensor}" for column, sensor in zip(columns[first:], sensors, strict=True)]
    return found
