"""Recognises what a signal, a column or a variable contains from its name."""

import re

_SOUND = re.compile(r"pcg|phono|sound|audio|steth|\bmic(\b|rophon|rofon)")
_ECG = re.compile(r"e[ck]g|electrocardio|^(ml|lead ?)?(i{1,3}|av[rlf]|v[1-6])$|^lead ?[123]?$")
_OTHER = re.compile(
    r"\b(resp(iration)?|rsp|pzt|eda|gsr|e[meo]g|ppg|bvp|pleth|spo2|co2|abp|temp(erature)?|trigger|marker|digital|nseq"
    r"|pulse|bp|blood pressure|force|acc|heart rate|hr|bpm|unused)(\d+[a-z]?)?\b"
)
_TIME = re.compile(r"\b(time(s|stamps?)?|datetime|elapsed|zeit|temps|tiempo|tempo|tijd)\b(?! (series|domain))")
_COUNTER = re.compile(
    r"^(index|idx|n|no|nr|num(ber)?|rows?|samples?|sample (index|n[or]?|num(ber)?)|n?seq\w*|count\w*"
    r"|(unnamed|level) 0( \d)?)$"  # pandas' names for an index that it has read back or reset
)
_UNITS_S = {
    1.0: "s|secs?|seconds?|sek|sekunden|segundos|secondes",
    1e-3: "ms|msecs?|millis(ec(ond)?s?)?",
    1e-6: "[uµμ]s(ecs?)?|micros(ec(ond)?s?)?",
    1e-9: "ns|nanos(ec(ond)?s?)?",
    60.0: "min(ute)?s?",
    3600.0: "hrs|hours",
}
# Patterns for the names of the sample rate and of the time between samples. They match the output of `words`.
RATE = (
    r"(?:sampl(?:e|es|ing)|samp|smp|s) ?(?:rate|freq(?:uency)?)|samples (?:per|a) sec(?:ond)?|f ?samp(?:le|ling)?"
    r"|f ?s|sr|sps|abtastrate|(?:frecuencia|tasa) de muestreo|fr[ée]quence d ?[ée]chantillonnage"
)
PERIOD = r"sampl(?:e|ing) ?(?:interval|period|time)|(?:[tx] ?|^)interval|(?:x ?)?inc(?:rement)?|delta ?[tx]|dt|t ?s|isi"


def words(name: str) -> str:
    """Normalises a name to lower-case words: `samplingRate_Hz` and `Sampling rate (Hz)` give `sampling rate hz`."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower()))


def is_sound(name: str) -> bool:
    return _SOUND.search(_deciding_words(name)) is not None


def is_ecg(name: str) -> bool:
    return _ECG.search(_deciding_words(name)) is not None and not is_sound(name)


def is_other(name: str) -> bool:
    """Whether the name is that of a signal other than sound or ECG, such as respiration or blood pressure."""
    return _OTHER.search(words(name)) is not None and not is_sound(name) and not is_ecg(name)


def is_time(name: str) -> bool:
    return _TIME.search(words(name)) is not None


def may_be_time(name: str) -> bool:
    """Like `is_time`, but also accepts names such as `t` and `s`, which people use for signals as well."""
    return is_time(name) or time_unit_s(name) is not None or _deciding_words(name) == "t"


def is_counter(name: str) -> bool:
    return _COUNTER.match(words(name)) is not None


def time_unit_s(name: str) -> float | None:
    """The length in seconds of the first unit of time in the name, or None if it has none."""
    for word in re.sub(r"\b(milli|micro|nano) ", r"\1", words(name)).split():
        for unit_s, spellings in _UNITS_S.items():
            if re.fullmatch(spellings, word):
                return unit_s
    return None


def _deciding_words(name: str) -> str:
    """The words of a dotted name that say what it contains.

    In `pcg_data.ecg` the last field decides. If that field says nothing, as in `ecg.signal`, the whole name is used.
    """
    field = words(name.rpartition(".")[2])
    return field if field == "t" or _SOUND.search(field) or _ECG.search(field) else words(name)
