"""The lists that go with an order: what the board house places and where, and what is left to buy. No KiCad is needed.

jlcpcb.csv records what public sources say about each part at JLCPCB. It is keyed by the maker's number, so a part that
is changed no longer matches its row. Its "Rotation offset" is the anticlockwise angle that turns JLCPCB's footprint
onto KiCad's. That angle differs even among parts in one package, so "Placement confirmed" is "yes" only if a source
shows JLCPCB's footprint or preview for that very part.
"""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from hw import kit, layout
from hw.kit import Row
from hw.layout import Component

JLCPCB_FILE = Path(__file__).parent / "jlcpcb.csv"
_CHECKLIST = """Before you pay JLCPCB

Upload stetho-bom.csv and jlcpcb-placement.csv. All the parts are on the bottom side.

1. In the list of matched parts, compare each maker's number with the BOM's. The LCSC numbers come from public copies
   of JLCPCB's lists and from other projects, and stock was not checked. A C0G capacitor must stay C0G.

   These parts have no LCSC number. Search for the maker's number:
{unnumbered}

2. In the preview, compare each part below with stetho-assembly.pdf: pin 1 of a chip, the band of a diode, the plus of
   a capacitor and the opening of a socket. Its pins must also lie on their pads. Turn or move it there if need be.

   NOT CONFIRMED, and the rotation is not known. Expect to turn these:
{unknown}

   NOT CONFIRMED, though the rotation is likely to be right:
{likely}

   Confirmed from copies of JLCPCB's own footprints, which JLCPCB may have changed since:
{confirmed}
"""


@dataclass(frozen=True)
class JlcpcbPart:
    """A row of jlcpcb.csv. The defaults stand for a part of which nothing is known."""

    lcsc_number: str = ""
    offset_degrees: int | None = None
    placement_confirmed: bool = False


def at_jlcpcb(makers_number: str) -> JlcpcbPart:
    return _jlcpcb_parts().get(makers_number, JlcpcbPart())


@cache
def _jlcpcb_parts() -> dict[str, JlcpcbPart]:
    with JLCPCB_FILE.open(encoding="utf-8-sig", newline="") as file:
        return {
            row["Part number"]: JlcpcbPart(
                lcsc_number=row["LCSC"],
                offset_degrees=int(row["Rotation offset"]) if row["Rotation offset"] else None,
                placement_confirmed=row["Placement confirmed"] == "yes",
            )
            for row in csv.DictReader(file)
        }


def placed_parts() -> dict[str, Component]:
    """The parts that the board house fits, by reference."""
    return {reference: part for reference, part in layout.read().parts.items() if part.machine_placed}


def bom() -> list[Row]:
    """The bill of materials for the board house."""
    return [
        {
            "Designator": group["References"].replace(" ", ","),
            "Quantity": group["Quantity"],
            "Comment": _comment(group),
            "Footprint": group["Footprint"],
            "Manufacturer": group["Manufacturer"],
            "Manufacturer Part Number": group["Part number"],
            "Description": group["Description"],
            "LCSC Part #": at_jlcpcb(group["Part number"]).lcsc_number,
        }
        for group in kit.grouped(placed_parts().values())
    ]


def _comment(group: Row) -> str:
    """The BOM's Comment column. A board house picks parts by it, so it reads like a catalogue: "100nF C0G 5% 50V".

    Only resistors and capacitors may be chosen by their ratings. Any other part is named by its maker's number.
    """
    ratings = re.sub(r"(?<=\d) ", "", group["Description"]).replace(",", "")
    value = group["Value"]
    if re.match(r"C\d", group["References"]):
        return f"{value}F {ratings}"
    if re.match(r"R\d", group["References"]):
        unit = "R" if value[-1].isdigit() else ""
        return f"{value}{unit} {ratings}"
    return group["Part number"]


def placement(positions: Iterable[Row]) -> list[Row]:
    """The rows of KiCad's position file that the house needs, with KiCad's own angles.

    Places are in mm from the Gerbers' origin, seen from the front with y upward. That is what JLCPCB expects of the
    bottom side too, so x is not mirrored.
    """
    placed = placed_parts()
    return [
        {
            "Designator": position["Ref"],
            "Mid X": position["PosX"],
            "Mid Y": position["PosY"],
            "Layer": position["Side"],
            "Rotation": position["Rot"],
        }
        for position in positions
        if position["Ref"] in placed
    ]


def jlcpcb_placement(positions: Iterable[Row]) -> list[Row]:
    """The same rows as `placement`, with the angles converted for JLCPCB."""
    placed = placed_parts()
    rows = placement(positions)
    for row in rows:
        degrees = jlcpcb_degrees(placed[row["Designator"]].fields["MPN"], float(row["Rotation"]))
        row["Rotation"] = f"{degrees:g}"
    return rows


def jlcpcb_degrees(makers_number: str, kicad_degrees: float) -> float:
    """The rotation of a part on the bottom side.

    KiCad counts it as seen through the board, and flips a part top to bottom. JLCPCB counts it as seen from below, and
    flips left to right. KiBot, Fabrication-Toolkit and kicad-jlcpcb-tools all convert it in this way.
    """
    return (180 - kicad_degrees + (at_jlcpcb(makers_number).offset_degrees or 0)) % 360


def jlcpcb_checklist() -> str:
    """What the person who orders must check, because no source confirms it."""
    unnumbered, unknown, likely, confirmed = [], [], [], []
    for group in kit.grouped(placed_parts().values()):
        part = at_jlcpcb(group["Part number"])
        line = f"     {group['References']}: {group['Part number']}"
        if not part.lcsc_number:
            unnumbered.append(line)
        if _fits_either_way(group["Footprint"]):
            continue
        if part.placement_confirmed:
            confirmed.append(line)
        elif part.offset_degrees is None:
            unknown.append(line)
        else:
            likely.append(line)
    return _CHECKLIST.format(
        unnumbered="\n".join(unnumbered),
        unknown="\n".join(unknown),
        likely="\n".join(likely),
        confirmed="\n".join(confirmed),
    )


def _fits_either_way(footprint: str) -> bool:
    """Whether a part has no polarity: a resistor, inductor or ceramic capacitor. Polarised ones begin with CP_."""
    return footprint.startswith(("R_", "L_", "C_"))


def shopping() -> list[Row]:
    """Everything that the board house does not supply."""
    by_hand = kit.grouped(part for part in layout.read().parts.values() if part.bought and not part.machine_placed)
    columns = ("References", "Quantity", "Value", "Manufacturer", "Part number", "Description", "USD each")
    for_ecg = [row | {"Description": f"Only for the ECG: {row['Description']}"} for row in kit.for_build("ecg")]
    rows = (*by_hand, *kit.for_build("all"), *kit.for_build("board"), *for_ecg)
    return [{column: row.get(column, "") for column in columns} for row in rows]
