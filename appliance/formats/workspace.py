"""The variables of a MATLAB or NumPy file: which are signals, what they are called, and which gives their rate."""

import re
from collections import defaultdict
from collections.abc import Callable, Generator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile
from pathlib import Path

import numpy as np

from appliance.constants import MIN_ECG_RATE_HZ, MIN_RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.errors import StethoError
from appliance.formats import labchart, names, table
from appliance.formats.channel import Channel, in_blocks
from appliance.formats.limits import MAX_CHANNELS, NO_RATE, GivenRate, check_width, is_usable_rate
from appliance.formats.variables import Variable

_LEAST_SAMPLES = MIN_RATE_HZ  # anything shorter is a filter, or a list of beats
_BLOCK = 2**14
_RATE = re.compile(rf"(?<![a-z])(?:{names.RATE})(?:hz)?(?![a-z])|^fs(?=[ep]cg$)")
_VAGUE_RATE = re.compile(r"(?:(?:(?P<of>[ep]cg|ekg|audio|sound) )?rate|freq(?:uency)?|hz)(?: hz)?")
_PERIOD = re.compile(rf"(?:{names.PERIOD})(?: \w+)?")
_DATA = re.compile(r"(.*\.|)data(_block\d+|)")  # a matrix whose channels are named by a text beside it
_LABELS = ("labels", "titles", "names", "channels")
_AS_LONG = 0.1  # two signals whose lengths differ by less than this share were recorded together at one rate
_SELDOM_AN_ECG_HZ = 2000  # an ECG that is slower than its sound is seldom sampled this fast


@dataclass(frozen=True)
class _Series:
    name: str
    length: int
    values: Callable[[], Generator[Floats, None, None]]


@dataclass(frozen=True)
class _Rate:
    name: str
    hz: float
    of: str  # what is left of its name, such as `pcg` of `fs_pcg`
    vague: bool = False  # its name may mean something other than a sample rate
    qualified: bool = False  # its name has a further word, as `fs_orig` has, so it may be another signal's


@dataclass(frozen=True)
class _Stated:
    hz: float | None
    doubt: str = ""  # why there is no rate, or what had to be assumed


def holds_samples(variables: list[Variable]) -> bool:
    return any(_series(variable, {}) for variable in variables)


def channels(path: Path, variables: list[Variable], given: GivenRate) -> list[Channel]:
    by_name = {variable.name: variable for variable in variables}
    if labchart.is_export(by_name):
        return labchart.channels(path, by_name, _lines(by_name, "titles"), given)
    series = [one for variable in variables for one in _series(variable, by_name)]
    check_width(path, len(series))
    rates = [rate for variable in variables if (rate := _rate(variable, by_name))]
    tables: dict[tuple[int, _Stated], list[_Series]] = defaultdict(list)
    for one in series:
        tables[one.length, _stated(one, series, rates, given)].append(one)
    sound_lengths = {one.length for one in series if _may_be_sound(one)} or {one.length for one in series}
    result: list[Channel] = []
    failures = []
    for (length, stated), columns in tables.items():
        rows = table.Columns([one.name for one in columns], partial(_rows, columns), stated.hz, stated.doubt)
        try:
            # A forced rate is the sound's. An ECG with a rate of its own is brought in proportion later.
            found = table.channels(path, rows, given if length in sound_lengths else NO_RATE)
        except StethoError as error:
            failures += [error] if length in sound_lengths else []
        else:
            result += [replace(one, rate_doubt=stated.doubt) if stated.hz else one for one in found]
    if failures and not any(names.is_sound(channel.name) for channel in result):
        raise failures[0]
    if not result:
        raise StethoError(f"{path} has no sound: no variable is a signal of {_LEAST_SAMPLES} real numbers or more.")
    ecg_names = [one.name for one in series if names.is_ecg(one.name)]
    if ecg_names and not any(names.is_ecg(channel.name) for channel in result):
        warning = (
            f"{path} gives no usable rate for '{ecg_names[0]}', so that ECG was left out. Save its rate as fs_ecg."
        )
        return [replace(channel, warnings=(warning,)) for channel in result]
    return result


def _may_be_sound(one: _Series) -> bool:
    return not names.is_ecg(one.name) and not names.is_other(one.name)


def _lines(variables: Mapping[str, Variable], name: str) -> list[str]:
    """Those of a text, or of a cell array of texts."""
    cells = takewhile(bool, (variables.get(f"{name}{{{n}}}") for n in range(1, MAX_CHANNELS + 1)))
    return [line for text in (variables.get(name), *cells) if text for line in text.lines()]


def _series(variable: Variable, beside: Mapping[str, Variable]) -> list[_Series]:
    """Time runs along the longer side of a matrix, whether that is its rows or its columns."""
    sides = [side for side in variable.shape if side != 1]
    length = max(sides, default=1)
    if variable.is_text or len(sides) > 2 or length < _LEAST_SAMPLES or variable.size > MAX_CHANNELS * length:
        return []
    count = variable.size // length
    if len(sides) == 1:
        found = [_Series(variable.name, length, partial(variable.values, 0, length))]
    elif sides[0] == length:
        readers = [partial(variable.values, n * length, length) for n in range(count)]
        found = [_Series(f"{variable.name}(:,{n})", length, read) for n, read in enumerate(readers, 1)]
    else:
        readers = [partial(variable.values, n, length, count) for n in range(count)]
        found = [_Series(f"{variable.name}({n},:)", length, read) for n, read in enumerate(readers, 1)]
    if data := _DATA.fullmatch(variable.name):
        for labels in (_lines(beside, data.expand(rf"\1{word}\2")) for word in _LABELS):
            if len(labels) == count:
                prefixed = (data[1] + label.replace(".", " ") for label in labels)
                return [replace(one, name=name) for one, name in zip(found, prefixed, strict=True)]
    return found


def _rate(variable: Variable, beside: Mapping[str, Variable]) -> _Rate | None:
    words = names.words(variable.name.rpartition(".")[2])
    named, vague, period = _RATE.search(words), _VAGUE_RATE.fullmatch(words), _PERIOD.fullmatch(words)
    if not (named or vague or period) or not 0 < variable.size <= (16 if variable.is_text else 1):
        return None
    figure = 0.0
    with suppress(ValueError):
        figure = float("".join(variable.lines()).lower().removesuffix("hz") or variable.whole().item())
    if not 0 < figure < np.inf:
        return None
    words += " " + names.words(" ".join(_lines(beside, f"{variable.name}_units")))
    if named:
        rest = _RATE.sub("", words)
        qualified = bool(set(rest.split()) - {"in", "k", "hz", "khz"}) and not names.is_sound(rest)
        unit_hz = 1000 if "khz" in words.replace(" ", "") else 1
        return _Rate(variable.name, figure * unit_hz, rest, qualified=qualified)
    hz = figure if vague else round(1 / figure / (names.time_unit_s(words.replace("t s", "")) or 1), 3)
    least_hz = MIN_RATE_HZ if vague else MIN_ECG_RATE_HZ  # a bare `rate` of 120 is more likely the heart's
    of = (vague["of"] or "") if vague else words
    return _Rate(variable.name, hz, of, vague=True) if is_usable_rate(hz, least_hz) else None


def _stated(one: _Series, series: list[_Series], rates: list[_Rate], given: GivenRate) -> _Stated:
    """Signals of different lengths have different rates, so a rate that names neither holds for only one of them."""
    own, shared = _rates_for(one, series, rates)
    stated = own or shared
    listed = " and ".join(sorted(rate.name for rate in stated))
    if not stated:
        return _Stated(None, "no variable such as fs holds a single rate for its sound" if one.name else "")
    if len({rate.hz for rate in stated}) > 1:
        return _Stated(None, f"{listed} differ")
    rate_hz = stated[0].hz
    if own:
        return _Stated(rate_hz)
    partners = [other for other in series if _may_be_sound(other) != _may_be_sound(one)]
    # A partner of the same length shares the rate. Where there is an ECG, no other signal can show that.
    ecgs = [other for other in partners if names.is_ecg(other.name)]
    if any(other.length == one.length for other in ecgs or partners):
        partners = []
    if partners and not _may_be_sound(one):  # the rate is its own if that makes it as long as a sound of known rate
        lengths_s = [
            other.length / hz
            for other in partners
            for hz in [rate.hz for rate in _rates_for(other, series, rates)[0]] or filter(None, [given.hz])
        ]
        return _Stated(rate_hz if any(abs(s * rate_hz / one.length - 1) < _AS_LONG for s in lengths_s) else None)
    unrated = (other for other in partners if not _rates_for(other, series, rates)[0])
    if rival := next((other for other in unrated if abs(other.length / one.length - 1) > _AS_LONG), None):
        if given.hz or (rival.length < one.length and rate_hz < _SELDOM_AN_ECG_HZ):
            return _Stated(None, f"its sound and '{rival.name}' differ in length, and {listed} may belong to either")
        return _Stated(rate_hz, f"{listed} was taken to belong to its sound and not to '{rival.name}'")
    if all(rate.qualified for rate in stated):
        return _Stated(rate_hz, f"{listed} was taken for the rate of its samples")
    return _Stated(rate_hz)


def _rates_for(one: _Series, series: list[_Series], rates: list[_Rate]) -> tuple[list[_Rate], list[_Rate]]:
    """Those that name this signal, as `fs_pcg` and `pcg.fs` do, and those that name none."""

    def holder(name: str) -> str:
        return name.rpartition(".")[0]

    def belongs(rate: _Rate, to: _Series) -> bool:
        shares_a_word = set(rate.of.split()) & set(names.words(to.name.rpartition(".")[2]).split())
        is_same_kind = (names.is_ecg(rate.name) and names.is_ecg(to.name)) or (
            names.is_sound(rate.of) and names.is_sound(to.name)
        )
        return bool(shares_a_word) or is_same_kind

    def is_shared(rate: _Rate) -> bool:
        names_a_kind = names.is_ecg(rate.name) or names.is_other(rate.name)
        is_beside = holder(rate.name) and holder(rate.name) == holder(one.name) and not names.is_ecg(rate.of)
        return (is_beside or not names_a_kind) and not any(belongs(rate, other) for other in series)

    beside = [rate for rate in rates if holder(rate.name) == holder(one.name)]
    holders = {holder(other.name) for other in series} - {""}
    apart = [rate for rate in rates if holder(rate.name) not in holders]  # from every signal's structure
    own = [rate for rate in beside if belongs(rate, one)] or [rate for rate in apart if belongs(rate, one)]
    shared = list(filter(is_shared, beside)) or list(filter(is_shared, apart))
    if beside and holder(one.name) and names.is_sound(holder(one.name)) and not names.is_ecg(one.name):
        own = own or shared
    if all(rate.vague for rate in own) and all(rate.vague or rate.qualified for rate in shared):
        return own, shared
    return [rate for rate in own if not rate.vague], [rate for rate in shared if not rate.vague]


def _rows(columns: list[_Series]) -> Generator[Floats, None, None]:
    for pieces in zip(*(in_blocks(one.values(), _BLOCK) for one in columns), strict=True):
        yield np.column_stack(pieces)
