"""The parts to buy. Those that are soldered to the board come from KiCad, and the others from parts.csv."""

import csv
from collections.abc import Iterable
from pathlib import Path

from hw.layout import Component

Row = dict[str, str]


def listed() -> list[Row]:
    """The rows of parts.csv."""
    with (Path(__file__).parent / "parts.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def values() -> dict[str, str]:
    """The value of each reference in the hand-wired drawings: "R129" gives "47"."""
    return {reference: row["Value"] for row in listed() for reference in row["References"].split()}


def for_build(build: str) -> list[Row]:
    """The rows of parts.csv whose Build column names this build."""
    return [row for row in listed() if build in row["Build"].split()]


def grouped(parts: Iterable[Component]) -> list[Row]:
    """The board's parts as rows of parts.csv, one for each maker's number."""
    groups: dict[str, list[Component]] = {}
    for part in sorted(parts, key=_reference_order):
        groups.setdefault(part.fields["MPN"], []).append(part)
    return [
        {
            "References": " ".join(part.reference for part in group),
            "Quantity": str(len(group)),
            "Value": ", ".join(dict.fromkeys(part.value for part in group)),
            "Footprint": group[0].footprint,
            "Manufacturer": group[0].fields["Manufacturer"],
            "Part number": number,
            "Description": group[0].fields["Description"],
            "USD each": group[0].fields["USD"],
        }
        for number, group in groups.items()
    ]


def _reference_order(part: Component) -> tuple[str, int, str]:
    """Sorts by letters and then by number, so that R9 comes before R10."""
    return part.reference.rstrip("0123456789"), len(part.reference), part.reference


def usd(rows: Iterable[Row]) -> float:
    """The total price of the rows, in US dollars."""
    return sum(int(row["Quantity"]) * float(row["USD each"]) for row in rows)
