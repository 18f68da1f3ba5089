"""What the lines above a text log's rows say of them: the sample rate, and the names of the channels."""

import json
import re
from contextlib import suppress

from appliance.constants import MIN_ECG_RATE_HZ
from appliance.formats import names
from appliance.formats.limits import is_usable_rate

_FIGURE = r"\d{1,9}(?:[.,' \u00a0\u202f]\d{1,12})?(?:e[-+]?\d{1,3})?"
# Such as `Sample rate (Hz): 2000`, but neither `SRAM 520` nor `FS 500 mV`.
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
    rates_hz: set[float] = set()
    slow_hz: set[float] = set()
    text = _PER_SECOND.sub(r"sample rate \1", _PER_SAMPLE.sub(r"sample interval \1 \2", "\n".join(lines).lower()))
    for found in _STATEMENT.finditer(text):
        units = f"{found['before']} {found['after']}"
        plain = float(re.sub(r"[' \u00a0\u202f]", "", found["figure"]).replace(",", "."))
        if found["rate"]:
            readings = [plain * (1000 if re.search(r"\bk(hz|s)", units) else 1e6 if "mhz" in units else 1)]
            if re.fullmatch(r"\d{1,3}[.,]\d{3}", found["figure"]):  # 44,100 Hz
                readings.append(plain * 1000)
            rates_hz.add(next(filter(is_usable_rate, readings), readings[0]))
        elif plain and is_usable_rate(rate_hz := 1 / plain / (names.time_unit_s(units) or 1), MIN_ECG_RATE_HZ):
            (rates_hz if is_usable_rate(rate_hz) else slow_hz).add(round(rate_hz, 3))
    return rates_hz - {0.0} or slow_hz  # a long interval may be an ECG's, and may as well be a display's


def channel_names(lines: list[str]) -> list[str]:
    """The names of the last columns, where the titles list them. A time column or a counter may come before these."""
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
    """The sample interval as it is written, if this is the line with which LabChart begins each block."""
    name, _, interval = line.partition("=")
    return interval.strip(' \t,;"') if name.strip(' "') == "Interval" else None


def ends_with_sample_counts(lines: list[str]) -> bool:
    """Under its headings, AcqKnowledge gives the length of each channel, which looks like a first row of samples."""
    return (
        any(map(_CHANNEL_COUNT.fullmatch, lines))
        and re.search(r"(?m)^.*\bCH\d+\b.*\n[\t,; ]*(?:\d{3,}\b[\t,; ]*)+\Z", "\n".join(lines[-2:])) is not None
    )


def _open_signals_names(header: str) -> list[str]:
    """BITalino's header describes each device in JSON. Its columns are a counter, digital pins, and then sensors."""
    found = []
    for device in sorted(json.loads(header).values(), key=lambda device: device.get("position", 0)):
        columns, sensors = device["column"], device["sensor"]
        first = len(columns) - len(sensors)
        found += [f"{column} (digital)" if at else str(column) for at, column in enumerate(columns[:first])]
        found += [f"{column} {sensor}" for column, sensor in zip(columns[first:], sensors, strict=True)]
    return found
