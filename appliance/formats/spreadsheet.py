"""Prepares values for CSV cells, so that a spreadsheet never runs text as a formula. This module imports no numpy."""

import re

from appliance.text.plain import printable

# A spreadsheet runs a cell that begins like a formula. If its separator is the semicolon, it also begins a new cell at
# each semicolon and line break. In those places a dash that only begins a list item is harmless, unless a function or a
# command follows it. The stick's page has the same rule in notes.js.
_FORMULA = re.compile(r"""^(?=[\s"]*[-=+@])|(?<=[;\n])(?=[\s"]*(?:[=@]|[-+](?![^\W\d]| )|[-+][^;\n]*(?:\w\(|\|)))""")
_GUARD = re.compile(r"""(?:^|(?<=[;\n]))'(?=[\s"]*[-=+@])""")


class MultilineText(str):
    """Text whose line breaks are kept in its cell."""


def cell(value: object) -> object:
    """Returns the value to write in a CSV cell. An apostrophe is put before any text that looks like a formula."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return round(value, 3)
    if isinstance(value, str):
        lines = value.splitlines() if isinstance(value, MultilineText) else [value]
        return _FORMULA.sub("'", "\n".join(map(printable, lines)))
    return value


def unguarded(text: str) -> str:
    """Returns a cell's text without the apostrophes that `cell` added."""
    return _GUARD.sub("", text)
