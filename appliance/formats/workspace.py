"""Turns the variables of a MATLAB or NumPy file into channels: it finds the signals, their names and their rates."""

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
from appliance.formats.limits import MAX_CHANNELS, NO_RATE, GivenRate, check_channel_count, is_usable_rate
from appliance.formats.variables import ArrayVariable

_MIN_SAMPLES = MIN_RATE_HZ  # anything shorter is probably a filter or a list of beats
_BLOCK = 2**14
_RATE = re.compile(rf"(?<![a-z])(?:{names.RATE})(?:hz)?(?![a-z])|^fs(?=[ep]cg$)")
_VAGUE_RATE = re.compile(r"(?:(?:(?P<of>[ep]cg|ekg|audio|sound) )?rate|freq(?:uency)?|hz)(?: hz)?")
_PERIOD = re.compile(rf"(?:{names.PERIOD})(?: \w+)?")
_DATA = re.compile(r"(.*\.|)data(_block\d+|)")  # a matrix whose channels are named by a text beside it
_LABELS = ("labels", "titles", "names", "channels")
_LENGTH_TOLERANCE = 0.1  # signals whose lengths differ by less than this share were recorded at one rate
_FAST_FOR_ECG_HZ = 2000  # an ECG that is slower than its sound is seldom sampled this fast


@dataclass(frozen=True)
class _SignalVector:
    """One signal: a vector, or one row or column of a matrix."""

    name: str
    length: int
    values: Callable[[], Generator[Floats, None, None]]


@dataclass(frozen=True)
class _RateVariable:
    """A variable that may give a sample rate, either directly or as an interval."""

    name: str
    hz: float
    subject: str  # the rest of its name, which says whose rate it is, such as `pcg` in `fs_pcg`
    vague: bool = False  # its name may mean something other than a sample rate
    qualified: bool = False  # its name has a further word, as `fs_orig` has, so it may be another signal's


@dataclass(frozen=True)
class _ResolvedRate:
    """The rate that the file gives for one signal, if any."""

    hz: float | None
    remark: str = ""  # why there is no rate, or what had to be assumed


def holds_samples(variables: list[ArrayVariable]) -> bool:
    """Whether any variable is long enough to be a signal."""
    return any(_vectors_in(variable, {}) for variable in variables)


def channels(path: Path, variables: list[ArrayVariable], given: GivenRate) -> list[Channel]:
    """Returns a channel for each signal. Signals with the same length and rate are read together as one table."""
    by_name = {variable.name: variable for variable in variables}
    if labchart.is_export(by_name):
        return labchart.channels(path, by_name, _text_lines(by_name, "titles"), given)
    vectors = [vector for variable in variables for vector in _vectors_in(variable, by_name)]
    check_channel_count(path, len(vectors))
    rates = [rate for variable in variables if (rate := _as_rate(variable, by_name))]
    tables: dict[tuple[int, _ResolvedRate], list[_SignalVector]] = defaultdict(list)
    for vector in vectors:
        tables[vector.length, _resolve_rate(vector, vectors, rates, given)].append(vector)
    possible_sounds = [vector for vector in vectors if _may_be_sound(vector)] or vectors
    sound_lengths = {vector.length for vector in possible_sounds}
    result: list[Channel] = []
    failures = []
    for (length, resolved), columns in tables.items():
        rows = table.NumberTable(
            [vector.name for vector in columns], partial(_rows, columns), resolved.hz, resolved.remark
        )
        try:
            # The user's rate applies to the sound. If it is forced, an ECG's own rate is scaled to match later.
            found = table.channels(path, rows, given if length in sound_lengths else NO_RATE)
        except StethoError as error:
            if length in sound_lengths:
                failures.append(error)
        else:
            result += [
                replace(channel, rate_assumption=resolved.remark) if resolved.hz else channel for channel in found
            ]
    if failures and not any(names.is_sound(channel.name) for channel in result):
        raise failures[0]
    if not result:
        raise StethoError(f"{path} has no sound: no variable is a signal of {_MIN_SAMPLES} real numbers or more.")
    ecg_names = [vector.name for vector in vectors if names.is_ecg(vector.name)]
    if ecg_names and not any(names.is_ecg(channel.name) for channel in result):
        warning = (
            f"{path} gives no usable rate for '{ecg_names[0]}', so that ECG was left out. Save its rate as fs_ecg."
        )
        return [replace(channel, warnings=(warning,)) for channel in result]
    return result


def _may_be_sound(vector: _SignalVector) -> bool:
    return not names.is_ecg(vector.name) and not names.is_other(vector.name)


def _text_lines(variables: Mapping[str, ArrayVariable], name: str) -> list[str]:
    """The lines of the variable `name`, which may be a text or a cell array of texts."""
    cells = takewhile(bool, (variables.get(f"{name}{{{n}}}") for n in range(1, MAX_CHANNELS + 1)))
    return [line for text in (variables.get(name), *cells) if text for line in text.text_lines()]


def _vectors_in(variable: ArrayVariable, variables: Mapping[str, ArrayVariable]) -> list[_SignalVector]:
    """The signals in one variable. Time runs along the longer side of a matrix, whether rows or columns.

    The other `variables` may include a text that names the signals.
    """
    sides = [side for side in variable.shape if side != 1]
    length = max(sides, default=1)
    if variable.is_text or len(sides) > 2 or length < _MIN_SAMPLES or variable.size > MAX_CHANNELS * length:
        return []
    count = variable.size // length
    if len(sides) == 1:
        found = [_SignalVector(variable.name, length, partial(variable.values, 0, length))]
    elif sides[0] == length:
        readers = [partial(variable.values, n * length, length) for n in range(count)]
        found = [_SignalVector(f"{variable.name}(:,{n})", length, read) for n, read in enumerate(readers, 1)]
    else:
        readers = [partial(variable.values, n, length, count) for n in range(count)]
        found = [_SignalVector(f"{variable.name}({n},:)", length, read) for n, read in enumerate(readers, 1)]
    if data := _DATA.fullmatch(variable.name):
        for labels in (_text_lines(variables, data.expand(rf"\1{word}\2")) for word in _LABELS):
            if len(labels) == count:
                prefixed = (data[1] + label.replace(".", " ") for label in labels)
                return [replace(vector, name=name) for vector, name in zip(found, prefixed, strict=True)]
    return found


def _as_rate(variable: ArrayVariable, variables: Mapping[str, ArrayVariable]) -> _RateVariable | None:
    """Reads a variable as a sample rate. Returns None if its name or its value does not suit one."""
    words = names.words(variable.name.rpartition(".")[2])
    named = _RATE.search(words)
    vague = _VAGUE_RATE.fullmatch(words)
    period = _PERIOD.fullmatch(words)
    if not (named or vague or period) or not 0 < variable.size <= (16 if variable.is_text else 1):
        return None
    figure = 0.0
    with suppress(ValueError):
        figure = float("".join(variable.text_lines()).lower().removesuffix("hz") or variable.read_all().item())
    if not 0 < figure < np.inf:
        return None
    words += " " + names.words(" ".join(_text_lines(variables, f"{variable.name}_units")))
    if named:
        rest = _RATE.sub("", words)
        qualified = bool(set(rest.split()) - {"in", "k", "hz", "khz"}) and not names.is_sound(rest)
        unit_hz = 1000 if "khz" in words.replace(" ", "") else 1
        return _RateVariable(variable.name, figure * unit_hz, rest, qualified=qualified)
    if vague:
        hz, subject = figure, vague["of"] or ""
        min_hz = MIN_RATE_HZ  # a bare `rate` of 120 is more likely to be the heart rate
    else:
        unit_s = names.time_unit_s(words.replace("t s", "")) or 1
        hz, subject = round(1 / figure / unit_s, 3), words
        min_hz = MIN_ECG_RATE_HZ
    return _RateVariable(variable.name, hz, subject, vague=True) if is_usable_rate(hz, min_hz) else None


def _resolve_rate(
    vector: _SignalVector, vectors: list[_SignalVector], rates: list[_RateVariable], given: GivenRate
) -> _ResolvedRate:
    """Decides which of the file's rates, if any, applies to one signal.

    Signals of different lengths have different rates. A rate whose name mentions neither signal, such as `fs`, can
    therefore apply to only one of them.
    """
    own, shared = _rates_for(vector, vectors, rates)
    applicable = own or shared
    listed = " and ".join(sorted(rate.name for rate in applicable))
    if not applicable:
        return _ResolvedRate(None, "no variable such as fs holds a single rate for its sound" if vector.name else "")
    if len({rate.hz for rate in applicable}) > 1:
        return _ResolvedRate(None, f"{listed} differ")
    rate_hz = applicable[0].hz
    if own:
        return _ResolvedRate(rate_hz)
    # A sound's partners are the signals that are not sound, and the other way round. They compete for a shared rate.
    partners = [other for other in vectors if _may_be_sound(other) != _may_be_sound(vector)]
    # A partner of the same length shares the rate. If there is an ECG among the partners, only its length counts.
    ecgs = [other for other in partners if names.is_ecg(other.name)]
    if any(other.length == vector.length for other in ecgs or partners):
        partners = []
    if partners and not _may_be_sound(vector):
        # The rate belongs to this signal if that makes it last as long as a sound whose rate is known.
        for sound in partners:
            sound_rates, _ = _rates_for(sound, vectors, rates)
            for sound_hz in [rate.hz for rate in sound_rates] or filter(None, [given.hz]):
                if abs(sound.length / sound_hz * rate_hz / vector.length - 1) < _LENGTH_TOLERANCE:
                    return _ResolvedRate(rate_hz)
        return _ResolvedRate(None)
    # A partner of another length that has no rate of its own may be the true owner of the shared rate.
    unrated = (other for other in partners if not _rates_for(other, vectors, rates)[0])
    if rival := next((other for other in unrated if abs(other.length / vector.length - 1) > _LENGTH_TOLERANCE), None):
        if given.hz or (rival.length < vector.length and rate_hz < _FAST_FOR_ECG_HZ):
            return _ResolvedRate(
                None, f"its sound and '{rival.name}' differ in length, and {listed} may belong to either"
            )
        return _ResolvedRate(rate_hz, f"{listed} was taken to belong to its sound and not to '{rival.name}'")
    if all(rate.qualified for rate in applicable):
        return _ResolvedRate(rate_hz, f"{listed} was taken for the rate of its samples")
    return _ResolvedRate(rate_hz)


def _rates_for(
    vector: _SignalVector, vectors: list[_SignalVector], rates: list[_RateVariable]
) -> tuple[list[_RateVariable], list[_RateVariable]]:
    """Returns the rates that name this signal, as `fs_pcg` and `pcg.fs` do, and the rates that name no signal."""

    def parent(name: str) -> str:
        return name.rpartition(".")[0]

    def belongs(rate: _RateVariable, to: _SignalVector) -> bool:
        shares_a_word = set(rate.subject.split()) & set(names.words(to.name.rpartition(".")[2]).split())
        is_same_kind = (names.is_ecg(rate.name) and names.is_ecg(to.name)) or (
            names.is_sound(rate.subject) and names.is_sound(to.name)
        )
        return bool(shares_a_word) or is_same_kind

    def is_shared(rate: _RateVariable) -> bool:
        names_a_kind = names.is_ecg(rate.name) or names.is_other(rate.name)
        is_sibling = parent(rate.name) and parent(rate.name) == parent(vector.name) and not names.is_ecg(rate.subject)
        return (is_sibling or not names_a_kind) and not any(belongs(rate, other) for other in vectors)

    # Rates in the same structure as the signal take precedence over the others.
    siblings = [rate for rate in rates if parent(rate.name) == parent(vector.name)]
    parents = {parent(other.name) for other in vectors} - {""}
    # These rates are outside every structure that contains a signal.
    unattached = [rate for rate in rates if parent(rate.name) not in parents]
    own = [rate for rate in siblings if belongs(rate, vector)] or [rate for rate in unattached if belongs(rate, vector)]
    shared = list(filter(is_shared, siblings)) or list(filter(is_shared, unattached))
    if siblings and parent(vector.name) and names.is_sound(parent(vector.name)) and not names.is_ecg(vector.name):
        own = own or shared
    # Rates with vague names count only if there is no clearly named one.
    if all(rate.vague for rate in own) and all(rate.vague or rate.qualified for rate in shared):
        return own, shared
    return [rate for rate in own if not rate.vague], [rate for rate in shared if not rate.vague]


def _rows(columns: list[_SignalVector]) -> Generator[Floats, None, None]:
    for pieces in zip(*(in_blocks(vector.values(), _BLOCK) for vector in columns), strict=True):
        yield np.column_stack(pieces)
