"""The lists that go to the board house. No KiCad is needed."""

import csv
import re
from dataclasses import replace

import pytest

from hw import layout, order

PLACED = order.placed_parts()
BOM = {reference: row for row in order.bom() for reference in row["Designator"].split(",")}
CAPACITORS = {row["Manufacturer Part Number"]: row for name, row in BOM.items() if re.fullmatch(r"C\d+", name)}
with order.JLCPCB_FILE.open(encoding="utf-8-sig", newline="") as file:
    JLCPCB_ROWS = list(csv.DictReader(file))
ANALOG_NETLIST = layout.BOARD_FILE.parents[1] / "spice" / "board.inc"
FARADS = {"pF": 1e-12, "nF": 1e-9, "uF": 1e-6}

# For each series of capacitor: the form of its numbers, and its codes for dielectric and voltage.
VALUE, TOLERANCE = r"(?P<value>\d{3})", "(?P<tolerance>[JKM])"
SERIES = {
    rf"CL\d\d(?P<kind>.){VALUE}{TOLERANCE}(?P<volts>.).*": (
        {"A": "X5R", "B": "X7R", "C": "C0G"},
        {"Q": "6.3", "P": "10", "O": "16", "A": "25", "B": "50"},
    ),
    rf"GRM...(?P<kind>..)(?P<volts>..){VALUE}{TOLERANCE}.*": ({"5C": "C0G"}, {"1H": "50"}),
    rf"CC\d{{4}}{TOLERANCE}R(?P<kind>...)(?P<volts>.)B.{VALUE}": ({"X7R": "X7R"}, {"9": "50"}),
    rf"(?P<kind>TAJ).{VALUE}{TOLERANCE}(?P<volts>\d{{3}}).*": ({"TAJ": "Tantalum"}, {"006": "6.3"}),
    rf"EEE-(?P<kind>FK)(?P<volts>..){VALUE}P": ({"FK": "Aluminium"}, {"0J": "6.3"}),
}
# The position of pin 1 without rotation, as x + yj in mm with y upward: in KiCad's footprint, and in JLCPCB's.
PIN_ONE = {
    "TAJB107K006RNJ": (-1.54, -1.86),
    "LP5907MFX-3.3/NOPB": (-1.14 + 0.95j, 1.3 - 0.95j),
    "TPS61023DRLR": (-0.74 + 0.5j, 0.75 - 0.5j),
    "MAX17048G+T10": (-0.99 + 0.75j, -0.75 - 0.94j),
    "DS3231MZ+TRL": (-2.48 + 1.91j, -1.91 - 2.6j),
    "TPA6132A2RTER": (-1.44 + 0.75j, -1.5 + 0.75j),
    "PAM8302AASCR": (-2.11 + 0.97j, -0.98 - 2.15j),
}


def position(reference, degrees):
    return {"Ref": reference, "PosX": "12.500000", "PosY": "40.000000", "Rot": f"{degrees:f}", "Side": "bottom"}


def listed_under(heading):
    """The references in one paragraph of the checklist."""
    paragraph = order.jlcpcb_checklist().partition(heading)[2].partition("\n\n")[0]
    return {reference for line in paragraph.splitlines()[1:] for reference in line.partition(":")[0].split()}


def test_bom_and_shopping_list_contain_each_part_once():
    in_bom = [reference for row in order.bom() for reference in row["Designator"].split(",")]
    to_buy = [reference for row in order.shopping() for reference in row["References"].split()]
    bought = {name for name, part in layout.read().parts.items() if part.bought}
    assert sorted(in_bom + [name for name in to_buy if name in bought]) == sorted(bought)
    assert sum(int(row["Quantity"]) for row in order.bom()) == len(PLACED)


def test_shopping_list_has_the_ecgs_parts_and_marks_them_as_optional():
    optional = {row["Value"] for row in order.shopping() if row["Description"].startswith("Only for the ECG")}
    assert optional == {"AD8232", "electrode cable", "electrodes", "module's lead"}


def test_parts_that_share_a_row_share_its_description():
    assert {name: row["Description"] for name, row in BOM.items()} == {
        name: part.fields["Description"] for name, part in PLACED.items()
    }


@pytest.mark.parametrize("number", sorted(CAPACITORS))
def test_capacitors_comment_gives_what_its_makers_number_encodes(number):
    form = next((form for form in SERIES if re.fullmatch(form, number)), None)
    assert form, f"Add the series of {number} to SERIES."
    code = re.fullmatch(form, number).groupdict()
    dielectrics, voltages = SERIES[form]
    dielectric = dielectrics[code["kind"]]
    percent = {"J": 5, "K": 10, "M": 20}[code.get("tolerance", "M")]  # all of Panasonic's FK series are 20%
    unit_farad = FARADS["uF" if dielectric == "Aluminium" else "pF"]
    farad = int(code["value"][:2]) * 10 ** int(code["value"][2]) * unit_farad

    value, *ratings = CAPACITORS[number]["Comment"].split()
    assert ratings == [dielectric, f"{percent}%", f"{voltages[code['volts']]}V"]
    assert float(value[:-2]) * FARADS[value[-2:]] / farad == pytest.approx(1)


def test_capacitors_between_microphone_and_converter_are_ordered_as_c0g():
    supplies_and_ecg = {"+5V", "LDO_IN", "+3V3A", "HALF", "BIAS", "IN2"}
    analog = re.findall(r"^C\d+", ANALOG_NETLIST.read_text(), re.M)
    in_path = [name for name in analog if not supplies_and_ecg & {pad.net for pad in PLACED[name].pads}]
    assert len(in_path) >= 22
    assert [name for name in in_path if " C0G " not in BOM[name]["Comment"]] == []


def test_resistors_comment_gives_value_and_tolerance():
    resistors = [name for name in PLACED if re.fullmatch(r"R\d+", name)]
    assert resistors
    for name in resistors:
        assert re.match(rf"{PLACED[name].value}R? .*\d%", BOM[name]["Comment"]), name
    assert BOM["R1"]["Comment"].startswith("10R ")


def test_other_parts_are_asked_for_by_their_makers_number():
    others = {name: part.fields["MPN"] for name, part in PLACED.items() if not re.fullmatch(r"[RC]\d+", name)}
    assert {name: BOM[name]["Comment"] for name in others} == others


def test_every_number_and_offset_has_a_source():
    assert JLCPCB_ROWS
    for row in JLCPCB_ROWS:
        assert re.fullmatch(r"(C\d+)?", row["LCSC"]), row
        assert bool(row["LCSC"]) == bool(row["Source of the number"]), row
        assert row["Rotation offset"] in ("", "0", "90", "180", "270"), row
        assert bool(row["Rotation offset"]) == bool(row["Source of the offset"]), row
        if row["Placement confirmed"] == "yes":
            assert row["LCSC"], row
            assert row["Rotation offset"], row


@pytest.mark.parametrize("column", ["Part number", "LCSC"])
def test_no_number_is_listed_twice(column):
    numbers = [row[column] for row in JLCPCB_ROWS if row[column]]
    assert numbers
    assert [number for number in numbers if numbers.count(number) > 1] == []


def test_changed_part_loses_its_number_and_rotation(monkeypatch):
    assert BOM["U10"]["LCSC Part #"] == "C919459"
    assert order.jlcpcb_placement([position("U10", 180)])[0]["Rotation"] == "180"

    changed = replace(PLACED["U10"], fields=PLACED["U10"].fields | {"MPN": "TPS61023DRLT"})
    monkeypatch.setattr(order, "placed_parts", lambda: {"U10": changed})
    assert order.bom()[0]["LCSC Part #"] == ""
    assert order.jlcpcb_placement([position("U10", 180)])[0]["Rotation"] == "0"
    assert listed_under("no LCSC number") == listed_under("rotation is not known") == {"U10"}


@pytest.mark.parametrize("kicad_degrees", [0, 90, 180, -90])
@pytest.mark.parametrize("number", sorted(PIN_ONE))
def test_jlcpcb_puts_pin_one_on_its_pad(number, kicad_degrees):
    in_kicad, in_jlcpcb = PIN_ONE[number]
    # Both are seen from the front. A conjugate flips top to bottom, and its negative flips left to right.
    pad = in_kicad.conjugate() * 1j ** (kicad_degrees / 90)
    pin = -(in_jlcpcb * 1j ** (order.jlcpcb_degrees(number, kicad_degrees) / 90)).conjugate()
    assert abs(pin - pad) < 0.35


def test_placement_files_differ_only_in_rotation_and_omit_parts_soldered_by_hand():
    positions = [position("U12", -90), position("J1", 90), position("FID1", 180)]
    place = {"Designator": "U12", "Mid X": "12.500000", "Mid Y": "40.000000", "Layer": "bottom"}
    assert order.placement(positions) == [place | {"Rotation": "-90.000000"}]
    assert order.jlcpcb_placement(positions) == [place | {"Rotation": "180"}]


def test_confirmed_parts_are_placed_by_their_centres():
    confirmed = listed_under("Confirmed from")
    assert confirmed
    for name in confirmed:
        assert PLACED[name].at == pytest.approx(PLACED[name].centre, abs=0.05), name


def test_checklist_names_every_part_that_could_be_fitted_the_wrong_way():
    polarised = {name for name in PLACED if not re.fullmatch(r"[RCL]\d+", name)}
    polarised |= {name for name, row in BOM.items() if re.search("Tantalum|Aluminium", row["Comment"])}
    confirmed = {name for name in polarised if order.at_jlcpcb(PLACED[name].fields["MPN"]).placement_confirmed}
    assert listed_under("Confirmed from") == confirmed
    assert listed_under("rotation is not known") | listed_under("likely to be right") == polarised - confirmed


def test_checklist_names_every_part_without_a_number():
    assert listed_under("no LCSC number") == {name for name, row in BOM.items() if not row["LCSC Part #"]}
