"""Translatable text. Calling a `Phrase` returns its words in the current language.

`with using_language("fr"):` sets the language, and `current_language()` returns it. Each has a gettext catalogue in
`locale/`, which `make catalogues` keeps in step with the phrases.
"""

import io
from collections.abc import Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from gettext import GNUTranslations, NullTranslations
from pathlib import Path

from appliance.text.plain import printable

LOCALE = Path(__file__).with_name("locale")
_SPOKEN = ContextVar("language", default="en")
current_language = _SPOKEN.get


class _Speaking:
    """A context manager that sets the current language.

    It is a class because every frame enters it several times, and `contextlib.contextmanager` costs three times as
    much.
    """

    def __init__(self, language: str) -> None:
        self._language = language

    def __enter__(self) -> None:
        self._token = _SPOKEN.set(self._language)

    def __exit__(self, *_: object) -> None:
        _SPOKEN.reset(self._token)


using_language = _Speaking


@dataclass(frozen=True)
class Phrase:
    """A text in English, which may have `str.format` fields. Call it with their values to get the translation."""

    english: str
    context: str = ""  # distinguishes two phrases that are spelt alike in English but are translated differently

    def __call__(self, **fields: object) -> str:
        known = catalogue(current_language())
        text = known.pgettext(self.context, self.english) if self.context else known.gettext(self.english)
        return _filled(text, self.english, fields)


@dataclass(frozen=True)
class Counted:
    """A phrase with a singular and a plural form, chosen by its field `count`."""

    one: str
    many: str

    def __call__(self, count: int, **fields: object) -> str:
        text = catalogue(current_language()).ngettext(self.one, self.many, count)
        return _filled(text, self.one if count == 1 else self.many, {"count": count, **fields})


def worded(table: Mapping[str, Phrase], code: str | None) -> str:
    """Return the translated phrase for `code`, or "" for None.

    A code that the table lacks, such as one stored by a later release, is returned as it is.
    """
    return table[code]() if code is not None and code in table else printable(code or "")


@cache
def catalogue(language: str) -> NullTranslations:
    """Load a language's translations. If its file is missing or broken, the phrases stay in English."""
    path = LOCALE / f"{language}.po"
    if not path.is_file():
        return NullTranslations()
    from babel.messages import mofile, pofile

    try:
        with path.open("rb") as file:
            mofile.write_mo(compiled := io.BytesIO(), pofile.read_po(file, abort_invalid=True), use_fuzzy=False)
        return GNUTranslations(io.BytesIO(compiled.getvalue()))
    except (OSError, ValueError, pofile.PoFileError):
        return NullTranslations()


def _filled(text: str, english: str, fields: dict[str, object]) -> str:
    """Fill in the fields of a translation, falling back to English if the translator has mistyped one."""
    try:
        return text.format(**fields)
    except (LookupError, ValueError, AttributeError, TypeError):
        return english.format(**fields)
