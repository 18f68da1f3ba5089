"""The configuration, the pictures, the parts list and the manual's page on hand-wired kits must agree."""

import re
from dataclasses import asdict
from xml.etree import ElementTree

import pytest
from gpiozero.pins.mock import MockFactory

from appliance.settings import config
from hw import kit
from hw.hand_wired import __main__ as draw
from hw.hand_wired import pins

GUIDE = (draw.FOLDER.parents[1] / "hand-wired.md").read_text(encoding="utf-8")
DEFAULT_PINS = {**config.BUS_PINS, **asdict(config.Config().pins)}


def labels(svg):
    return [span.text for span in ElementTree.fromstring(svg).iterfind(".//{*}tspan") if span.text]


def committed(name):
    return labels((draw.FOLDER / f"{name}.svg").read_bytes())


@pytest.mark.parametrize("name", draw.PICTURES)
def test_picture_is_up_to_date(name):
    assert committed(name) == labels(draw.PICTURES[name]().svg()), "run: python -m hw.hand_wired"


def test_wiring_picture_shows_the_default_pins():
    shown = re.findall(r"^GPIO (\d+) (\w+)$", "\n".join(committed("wiring")), re.M)
    assert {name: int(gpio) for gpio, name in shown} == DEFAULT_PINS


def test_guide_lists_the_default_pins_with_their_places_on_the_header():
    rows = re.findall(r"^\| `(\w+)` \| (\d+) \| (\d+) \|", GUIDE, re.M)
    expected = {name: (gpio, pins.HEADER.index(gpio) + 1) for name, gpio in DEFAULT_PINS.items()}
    assert {name: (int(gpio), int(pin)) for name, gpio, pin in rows} == expected


def test_header_is_the_one_that_gpiozero_knows():
    known = MockFactory().board_info.headers["J8"].pins
    names = [f"GPIO{carries}" if isinstance(carries, int) else carries for carries in pins.HEADER]
    assert names == [known[number].name for number in range(1, 41)]


def test_every_part_is_drawn_and_every_drawn_part_can_be_bought():
    sheets = "\n".join(label for name in draw.PICTURES if name != "wiring" for label in committed(name))
    drawn = set(re.findall(r"^([A-Z]{1,2}1\d\d)[AB]?\b", sheets, re.M))
    assert drawn == set(kit.values()) - {"A106"}  # the ECG module is in the wiring picture


def test_quantities_count_the_references():
    drawn = [part for part in kit.listed() if part["References"]]
    assert drawn
    for part in drawn:
        assert int(part["Quantity"]) == len(part["References"].split()), part


@pytest.mark.parametrize("build", ["smallest", "hand-wired", "dac", "ladder"])
def test_guide_gives_the_prices_of_the_parts_list(build):
    total = kit.usd(kit.for_build(build))
    assert re.search(rf"^\| `{build}` \|.*\| \$(\d+) \|$", GUIDE, re.M)[1] == f"{total:.0f}"


def test_settings_for_the_smallest_build_are_valid(tmp_path):
    (tmp_path / "stetho.toml").write_text(re.search(r"```toml\n(.*?)```", GUIDE, re.S)[1])
    assert config.load(tmp_path / "stetho.toml").adc.chip == "mcp3008"
