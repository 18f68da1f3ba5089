"""Lays out a programme's counts by class, kit and day as tables, for a page or a terminal."""

from dataclasses import astuple, dataclass

from appliance.export.counts import Counts, ProgrammeCounts
from appliance.report import captions
from appliance.text import programme as words
from appliance.text import reports as report_words
from appliance.text import stick as stick_words
from appliance.text.plain import printable


@dataclass(frozen=True)
class CountTable:
    """One table of counts, with translated headings."""

    headings: tuple[str, ...]
    rows: list[tuple[str, Counts, tuple[int, ...]]]  # a name, its counts, and the figures under the other headings


def count_tables(counts: ProgrammeCounts) -> list[CountTable]:
    """Return the tables by class, kit and day. The table by class is left out if no child has a class."""
    headings = tuple(phrase() for phrase in words.COUNTS.values())
    classes = [
        (captions.class_name(*key) or words.NO_CLASS(), counted, (*astuple(counted), counts.unseen_in(*key)))
        for key, counted in counts.by_class.items()
    ]
    kits = [(_kit_name(*kit), counted, astuple(counted)) for kit, counted in counts.by_kit.items()]
    days = [(day or report_words.DATE_UNKNOWN(), counted, astuple(counted)) for day, counted in counts.by_day.items()]
    has_classes = any(list_name or group for list_name, group in counts.by_class)
    tables = (
        CountTable((words.CLASS(), *headings, words.UNSEEN()), classes if has_classes else []),
        CountTable((stick_words.KIT(), *headings), kits),
        CountTable((stick_words.DAY(), *headings), days),
    )
    return [table for table in tables if table.rows]


def _kit_name(name: str, code: str) -> str:
    return (printable(name) or stick_words.NAMELESS_KIT()) + (f" ({printable(code)})" if code else "")
