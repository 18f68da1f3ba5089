"""One setting's value, from whatever has a single meaning."""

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

# In the languages of the screen.
_YES = ("true", "1", "on", "y", "yes", "si", "sí", "oui", "sim")
_NO = ("false", "0", "off", "n", "no", "non", "nao", "não")
_MINUS = str.maketrans("\u2212\u2013", "--")
_GROUPED = re.compile(r"\d{1,3}(?:([,.])\d{3}(?:\1\d{3})+|(?:\s\d{3})+)")  # not 1,500, which may be one and a half
_DECIMAL = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+|\d*,\d\d?)")
_LONGEST_NUMBER = 40


def checked(name: str, value: Any, key: Field[Any]) -> Any:
    low, high = key.metadata.get("range", (1, 4095))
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
        if key.type is not Path:  # a Mac writes accents as letters of their own
            text = unicodedata.normalize("NFC", text.replace("\u00a0", " "))
        if low <= len(text.encode()) <= high:
            text = "default" if key.default == text.lower() == "default" else text  # ALSA minds case
            return Path(os.path.expanduser(text)) if key.type is Path else text  # noqa: PTH111
        wanted = f"a text of {low} to {high} characters"
    raise StethoError(f"{name} must be {wanted}, not {json.dumps(value, default=str, ensure_ascii=False)[:80]}.")


def _number(text: str, unit: str) -> float | None:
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
        if type(number := tomllib.loads(f"number = {text}")["number"]) in (int, float):  # 1_000_000, 1e6 and 0x10
            return float(number)
    return None
