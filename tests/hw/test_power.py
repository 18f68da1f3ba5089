"""The power budget in docs/power.md adds up, and the cell that it chooses is the one in the parts list."""

from pathlib import Path

import pytest

from appliance.devices.gauge import EMPTY_PERCENT
from hw import kit

PAGE = (Path(__file__).parents[2] / "docs" / "power.md").read_text(encoding="utf-8")
CASES = ["expected", "pessimistic"]
SCHOOL_DAY_HOURS = 8


def column(heading, column_name):
    """The numbers in one column of the table under a heading, by the name in each row's first cell."""
    section = PAGE.split(f"\n### {heading}\n")[1].split("\n#")[0]
    header, *rows = (line.strip("| ").split(" | ") for line in section.splitlines() if line.startswith("| "))
    index = header.index(column_name)
    return {row[0]: float(row[index]) for row in rows}


def loads_ma(case):
    return column("The loads", f"{case.capitalize()}, mA")


def factors(case):
    return column("From the cell to the load", case.capitalize())


def hours(capacity_mah, load_ma, case):
    factor = factors(case)
    usable_mah = capacity_mah * factor["Share of the rated capacity"] * factor["Share above the shutdown reserve"]
    usable_mwh = usable_mah * factor["Cell's mean voltage, V"]
    power_mw = load_ma * factor["Supply voltage, V"] / factor["Efficiency"]
    return usable_mwh / power_mw


@pytest.mark.parametrize("case", CASES)
def test_the_total_is_the_sum_of_the_loads(case):
    loads = loads_ma(case)
    total_ma = loads.pop("**Total**")
    del loads["Extra for a hand-wired kit"]
    assert sum(loads.values()) == total_ma


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("build", ["Printed board", "Hand-wired"])
def test_the_hours_of_each_cell_follow_from_the_loads(build, case):
    loads = loads_ma(case)
    load_ma = loads["**Total**"]
    if build == "Hand-wired":
        load_ma += loads["Extra for a hand-wired kit"]
    capacities_mah = column("The cell", "Capacity, mAh")
    calculated = {cell: round(hours(capacity_mah, load_ma, case), 1) for cell, capacity_mah in capacities_mah.items()}
    assert calculated, "the page lists no cell"
    assert column("The cell", f"{build}, {case}") == calculated


def test_the_reserve_is_where_the_kit_switches_off():
    assert factors("expected")["Share above the shutdown reserve"] == pytest.approx(1 - EMPTY_PERCENT / 100)


def test_the_cell_in_the_parts_list_lasts_a_school_day_at_worst():
    (cell,) = (row for row in kit.for_build("board") if row["Value"] == "cell")
    row_name = f"**{cell['Part number']}**"
    capacity_mah = column("The cell", "Capacity, mAh")[row_name]
    assert f"{capacity_mah:.0f} mAh" in cell["Description"]
    assert f"${cell['USD each']}" in PAGE
    assert column("The cell", "Printed board, pessimistic")[row_name] >= SCHOOL_DAY_HOURS
