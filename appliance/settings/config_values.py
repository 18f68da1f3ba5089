"""Converts and checks the value of one configuration key.

Harmless slips are accepted: "50" and "50 Hz" are read as 50, and `yes` as true. An ambiguous value is refused.
"""

import json
import os
import re
import tomllib
import unicodedata
from contextlib import suppress
from dataclasses import Field
from pathlib import Path
from typing import Any, get_args

from appliance.errors import StethoError

# The words for yes and no in each of the screen's languages.
_YES = ("true", "1", "on", "y", "yes", "si", "sí", "oui", "sim")
_NO = ("false", "0", "off", "n", "no", "non", "nao", "não")
_MINUS = str.maketrans("\u2212\u2013", "--")
# A number with thousands separators. "1,500" does not match, because it could also mean one and a half.
_GROUPED = re.compile(r"\d{1,3}(?:([,.])\d{3}(?:\1\d{3})+|(?:\s\d{3})+)")
_DECIMAL = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+|\d*,\d\d?)")
_LONGEST_NUMBER = 40  # characters
_DEFAULT_RANGE = (1, 4095)  # for a key that declares no limits: the length of a path in bytes


def checked(name: str, value: Any, key: Field[Any]) -> Any:
    """Returns `value` converted to the type of `key`. Raises StethoError, with the allowed values, if it is wrong."""
    low, high = key.metadata.get("range", _DEFAULT_RANGE)
    is_scalar = isinstance(value, str | int | float) and "\0" not in str(value)
    text = str(value).strip() if is_scalar else ""
    number = _number(text, unit=name.rpartition("_")[2])
    if choices := key.metadata.get("choices") or get_args(key.type):
        for choice in choices:
            if choice in (text.lower(), number):
                return choice
        wanted = "one of " + ", ".join(json.dumps(choice) for choice in choices)
    elif key.type is bool:
        if text.lower() in _YES + _NO:
            return text.lower() in _YES
        wanted = "true or false"
    elif key.type in (int, float):
        if number is not None and low <= number <= high and (key.type is float or number == int(number)):
            return key.type(number)
        wanted = f"a {'whole ' if key.type is int else ''}number from {low} to {high}"
    else:
        if key.type is not Path:  # macOS can store an accent as a separate character
            text = unicodedata.normalize("NFC", text.replace("\u00a0", " "))
        if low <= len(text.encode()) <= high:
            if key.default == "default" and text.lower() == "default":
                text = "default"  # ALSA's names are case-sensitive
            return Path(os.path.expanduser(text)) if key.type is Path else text  # noqa: PTH111
        wanted = f"a text of {low} to {high} characters"
    raise StethoError(f"{name} must be {wanted}, not {json.dumps(value, default=str, ensure_ascii=False)[:80]}.")


def _number(text: str, unit: str) -> float | None:
    """Reads a number that may be followed by its `unit`. Returns None if the text is not a number."""
    text = text.translate(_MINUS)
    if text.lower().endswith(unit):
        text = text[: -len(unit)].rstrip()
    if len(text) > _LONGEST_NUMBER:
        return None
    if _GROUPED.fullmatch(text):
        return float(re.sub(r"\D", "", text))
    if _DECIMAL.fullmatch(text):
        return float(text.replace(",", "."))
    with suppress(tomllib.TOMLDecodeError):
        number = tomllib.loads(f"number = {text}")["number"]  # TOML's own forms, such as 1_000_000, 1e6 and 0x10
        if type(number) in (int, float):
            return float(number)
    return None
