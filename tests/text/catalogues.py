"""Brings the translation catalogues in step with the phrases.

Run `python -m tests.text.catalogues [CODE]`. With a language's CODE, it also begins a catalogue for that language.
"""

import importlib
import pkgutil
import sys

from babel.messages import Catalog, pofile

from appliance import text
from appliance.text.phrase import LOCALE, Counted, Phrase


def _phrases_in(value):
    if isinstance(value, Phrase | Counted):
        yield value
    elif isinstance(value, dict | tuple):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _phrases_in(inner)


def phrases(*names):
    """Yield each phrase of the named modules of `appliance.text`, or of all, with the name of its module."""
    for name in names or [module.name for module in pkgutil.iter_modules(text.__path__)]:
        for value in vars(importlib.import_module(f"appliance.text.{name}")).values():
            yield from ((phrase, name) for phrase in _phrases_in(value))


def template():
    """Return a catalogue of every phrase, with no translations."""
    catalogue = Catalog()
    for phrase, module in phrases():
        if isinstance(phrase, Counted):
            catalogue.add((phrase.one, phrase.many), locations=[(f"{module}.py", None)])
        else:
            catalogue.add(phrase.english, context=phrase.context or None, locations=[(f"{module}.py", None)])
    return catalogue


def read(code):
    with (LOCALE / f"{code}.po").open("rb") as file:
        return pofile.read_po(file, abort_invalid=True)


def write(code, catalogue):
    catalogue.update(template(), no_fuzzy_matching=True, update_creation_date=False)
    for message in catalogue:
        message.flags -= {"python-format"}  # "1% of" is no placeholder
    with (LOCALE / f"{code}.po").open("wb") as file:
        pofile.write_po(file, catalogue, width=120, ignore_obsolete=True)


def new_catalogue(code):
    comment = (
        "# stetho's words. Keep each {field}, and keep the LCD's texts short: `make test` names any that do not fit."
    )
    fields = dict.fromkeys(("msgid_bugs_address", "last_translator", "language_team"), "stetho")
    return Catalog(code, header_comment=comment, project="stetho", version="1", fuzzy=False, **fields)


if __name__ == "__main__":
    for code in {*(path.stem for path in LOCALE.glob("*.po")), *sys.argv[1:]}:
        write(code, read(code) if (LOCALE / f"{code}.po").exists() else new_catalogue(code))
