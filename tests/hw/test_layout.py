"""The routed board agrees with the software's pins, the SPICE netlists and the manual. These tests need no KiCad."""

import math
import re

import pytest

from appliance.constants import BANDS_HZ, BUTTONS, POWER_ON_BAND_HZ
from appliance.devices import expander
from appliance.settings import config
from hw import kit, layout, simulation, spice
from hw.hand_wired.pins import HEADER

PARTS = layout.read().parts
GPIO = config.defaults("rev-a").gpio()
GUIDE = (layout.BOARD_FILE.parents[2] / "docs" / "building.md").read_text(encoding="utf-8")
# The other end of each signal: the part, and the name of its pin there.
ENDS = {
    "i2c_sda": "U11.SDA U12.SDA U17.SDA", "i2c_scl": "U11.SCL U12.SCL U17.SCL",
    "adc_cs": "U7.~{CS}", "adc_miso": "U7.DOUT", "adc_mosi": "U7.DIN", "adc_sclk": "U7.SCLK",
    "lcd_cs": "DS1.~{CS1B}", "lcd_dc": "DS1.A0", "lcd_reset": "DS1.~{RST}", "dac_cs": "U8.~{CS}",
    "spi1_mosi": "DS1.SI U8.SDI", "spi1_sclk": "DS1.SCL U8.SCK",
    "band_s0": "U6.S0", "band_s1": "U6.S1", "band_s2": "U6.S2", "band_inhibit": "U6.~{E}",
    "button_band": "SW1.1", "button_louder": "SW2.1", "button_quieter": "SW3.1", "button_record": "SW4.1",
    "led_beat": "D1.A", "led_status": "D2.A", "audio_left": "U14.1", "audio_right": "U14.3", "power_off": "Q3.G",
    "charger_n": "Q1.D U9.EN", "headphones": "J6.TN Q6.G", "button_power_n": "Q7.D", "speaker_on": "U16.~{SD} Q6.D",
    "headphones_on": "U15.EN", "backlight_dim": "Q4.G", "backlight_bright": "Q5.G", "test_loop": "U5.6",
}  # fmt: skip
# The pins and the expander's bits of revision A. Boards may have been made from its files, so these must not change.
RELEASED_GPIO = {
    "i2c_sda": 2, "i2c_scl": 3, "led_status": 4, "led_beat": 14, "band_inhibit": 15, "button_band": 17, "lcd_cs": 18,
    "button_record": 27, "button_louder": 22, "button_quieter": 23, "lcd_dc": 24, "adc_mosi": 10, "adc_miso": 9,
    "lcd_reset": 25, "adc_sclk": 11, "adc_cs": 8, "band_s0": 7, "dac_cs": 5, "power_off": 6, "audio_left": 12,
    "audio_right": 13, "band_s1": 16, "band_s2": 26, "spi1_mosi": 20, "spi1_sclk": 21,
}  # fmt: skip
RELEASED_BITS = {
    "charger_n": 0, "headphones": 1, "button_power_n": 2, "speaker_on": 3, "headphones_on": 4, "backlight_dim": 5,
    "backlight_bright": 6, "test_loop": 7,
}  # fmt: skip
# The pins of each section of an op-amp, in the order of the SPICE model: plus, minus and output.
OPAMP_PINS = {"A": (3, 2, 1), "B": (5, 6, 7), "C": (10, 9, 8), "D": (12, 13, 14)}
# The pin of each analog switch that its selected input is connected to.
SWITCH_COMMON_PINS = {"U5": 4, "U6": 3}


def nets(reference):
    """The names of the nets that a part is connected to."""
    return {pad.net for pad in PARTS[reference].pads}


def resistors_from(net):
    """The nets at the far ends of the resistors on this net."""
    return {(nets(name) - {net}).pop() for name in PARTS if re.fullmatch(r"R\d+", name) and net in nets(name)}


def pins_reached(net):
    """The pins on a net or one resistor away from it, apart from those of resistors, capacitors and supply nets."""
    near = {net} | {other for other in resistors_from(net) if other != "GND" and not other.startswith("+")}
    pads = [(name, pad) for name, part in PARTS.items() for pad in part.pads if pad.net in near]
    return {f"{name}.{pad.function or pad.number}" for name, pad in pads if name[0] not in "RC"}


def test_header_carries_the_configured_pins_and_nothing_else():
    signals = {gpio: name.upper() for name, gpio in GPIO.items() if name != "spi1_miso"}
    signals |= {"GND": "GND", "5V": "+5V", "3V3": "+3V3"}
    expected = {pin: signals.get(carries, "") for pin, carries in enumerate(HEADER, start=1)}
    assert {pin: PARTS["J1"].pad(pin).net for pin in range(1, 41)} == expected


def test_expander_has_the_drivers_bits_and_address():
    pins = {pad.function: pad.net for pad in PARTS["U17"].pads}
    assert {pins[f"P{bit}"].lower(): bit for bit in range(8)} == expander.BITS
    high_address_bits = [bit for bit in range(3) if pins[f"A{bit}"] != "GND"]
    strapped_address = 0x20 + sum(1 << bit for bit in high_address_bits)
    assert strapped_address == expander.ADDRESS


@pytest.mark.parametrize("signal", sorted({*GPIO, *expander.BITS} - {"spi1_miso"}))
def test_signal_ends_at_its_part_and_no_other(signal):
    source = "J1." if signal in GPIO else "U17."
    assert {pin for pin in pins_reached(signal.upper()) if not pin.startswith(source)} == set(ENDS[signal].split())


def test_pull_resistors_select_the_power_on_band_and_keep_the_amplifiers_off_and_the_power_on():
    band_number = BANDS_HZ.index(POWER_ON_BAND_HZ)
    for bit in range(3):
        pulled_to = "+3V3" if band_number >> bit & 1 else "GND"
        assert resistors_from(f"BAND_S{bit}") == {pulled_to}, f"BAND_S{bit}"
    for net in ("BAND_INHIBIT", "SPEAKER_ON", "HEADPHONES_ON", "TEST_LOOP", "POWER_OFF"):
        assert "GND" in resistors_from(net), net


def test_buttons_are_in_the_order_of_the_screens_labels():
    row = sorted((PARTS[f"SW{n}"] for n in range(1, 5)), key=lambda button: button.at)
    assert [button.pad(1).net for button in row] == [f"BUTTON_{name.upper()}" for name in BUTTONS]


def test_only_the_analog_path_loads_the_reference():
    chips = {name for name in PARTS if "+3V3A" in nets(name) and name[0] not in "RCT"}
    assert chips == {f"U{n}" for n in range(1, 9)}


def test_header_is_where_the_pi_has_it():
    # On a Zero, pin 1 is in the inner row, 4.87 mm along from the hole beside the SD card.
    hole_x, hole_y = PARTS["H3"].at
    assert PARTS["J1"].on_back
    assert PARTS["J1"].pad(1).at == pytest.approx((hole_x - 4.87, hole_y + 1.27))
    assert PARTS["J1"].pad(40).at == pytest.approx((hole_x - 53.13, hole_y - 1.27))
    assert PARTS["H2"].at == pytest.approx((hole_x - 58, hole_y + 23))


@pytest.mark.parametrize("pin", ["S", "R", "T"], ids=["sleeve", "ring", "tip"])
def test_each_electrode_reaches_nothing_but_one_large_resistor_beside_its_socket(pin):
    socket = PARTS["J4"]
    net = socket.pad(pin).net
    connected = [name for name in PARTS if name != "J4" and net in nets(name)]
    assert len(connected) == 1, connected
    resistor = PARTS[connected[0]]
    assert spice.number(resistor.value) >= 100e3
    assert resistor.footprint.startswith("R_1206")  # This size has its pads further apart than the design rule asks.
    assert math.dist(resistor.at, socket.at) < 15
    assert net.startswith("PATIENT_")  # The design rule finds these nets by their names.


def test_no_solder_joint_is_under_the_backlight():
    (left, bottom), (right, top) = PARTS["DS1"].body
    joints = [(name, pad.at) for name, part in PARTS.items() for pad in part.pads if pad.through and pad.net]
    assert {name for name, (x, y) in joints if left - 1 < x < right + 1 and bottom - 2.5 < y < top + 2.5} == {"DS1"}


def test_software_still_has_the_pins_of_the_released_revision_a():
    assert {name: GPIO[name] for name in RELEASED_GPIO} == RELEASED_GPIO
    assert expander.BITS == RELEASED_BITS


def elements(netlist):
    """The words of each element's line in a SPICE netlist. The first word is the element's name."""
    return [line.split() for line in (spice.SPICE / netlist).read_text().splitlines() if line[:1].isalpha()]


def nodes(reference, *pins):
    """The board's nets at these pins of a part, spelt as the SPICE netlists spell them."""
    return [PARTS[reference].pad(pin).net.lower().lstrip("+").replace("gnd", "0") for pin in pins]


@pytest.mark.parametrize(
    ("netlist", "min_parts"), [("board.inc", 70), ("switch.inc", 16), ("sound.inc", 13), ("electrodes.inc", 3)]
)
def test_spice_has_the_boards_values_and_connections(netlist, min_parts):
    checked = 0
    for name, *words in elements(netlist):
        if re.fullmatch(r"[RC]\d+", name):
            assert sorted(words[:2]) == sorted(nodes(name, 1, 2)), name
            assert spice.number(words[2]) == spice.number(PARTS[name].value), name
        elif re.fullmatch(r"D\d+", name):
            assert words == [*nodes(name, 2, 1), PARTS[name].value], name
        elif re.fullmatch(r"MQ\d+", name):
            assert words == [*nodes(name[1:], 3, 1, 2, 2), PARTS[name[1:]].value], name
        elif opamp := re.fullmatch(r"X(U\d+)([A-D])", name):
            reference, section = opamp.groups()
            chip = PARTS[reference]
            supply = next(pad.number for pad in chip.pads if pad.function == "V+")
            assert words == [*nodes(reference, *OPAMP_PINS[section], supply), chip.value], name
        elif switch_input := re.fullmatch(r"X(U\d+)_(\d+)", name):
            reference, pin = switch_input.groups()
            assert words[:2] == nodes(reference, pin, SWITCH_COMMON_PINS[reference]), name
            if reference == "U6":
                assert PARTS["U6"].pad(pin).function == words[4].replace("n=", "A"), name
        else:
            continue
        checked += 1
    assert checked >= min_parts


def test_spice_leaves_out_no_part_of_the_analog_path():
    simulated = {name: words for name, *words in elements("board.inc")}
    inside = {node for name, words in simulated.items() if name in PARTS for node in words[:2]} - {"0", "5v", "3v3a"}
    on_board = {name for name in PARTS if name[0] in "RC" and inside & set(nodes(name, 1, 2))}
    assert on_board - set(simulated) == {"R40"}  # R40 leads to the ECG module, which is not simulated.
    assert simulated["RV1"][:2] == nodes("RV1", 1, 2)
    assert spice.number(PARTS["RV1"].value) == simulation.TRIMMER_OHM["most"]
    assert simulated["XU1"] == [*nodes("U1", 1, 5), PARTS["U1"].value]
    assert nodes("U7", 5, 4, 2) == ["in1", "in2", "3v3a"]


def test_headphone_amplifier_is_strapped_for_the_simulated_gain():
    assert nodes("U15", 6, 7, 1, 4) == ["5v", "5v", "hp_inl", "hp_inr"]


def test_a_makers_number_stands_for_one_part():
    bought = [part for part in PARTS.values() if part.bought]
    kinds = {(part.fields["MPN"], part.footprint, part.value if part.reference[0] in "RC" else "") for part in bought}
    assert len(kinds) == len(kit.grouped(bought))
    assert [part.reference for part in bought if not part.fields["MPN"]] == []
    assert [part.reference for part in bought if not part.fields["Manufacturer"]] == []


def test_guide_gives_the_prices_of_the_parts():
    bought = [part for part in PARTS.values() if part.bought]
    # Each key is the start of a row in the guide's table of prices.
    prices = {
        "Parts that the manufacturer": kit.usd(kit.grouped(part for part in bought if part.machine_placed)),
        "Parts that you solder": kit.usd(kit.grouped(part for part in bought if not part.machine_placed)),
        "Pi, memory card": kit.usd(kit.for_build("all")),
        "Bare board": kit.usd(kit.for_build("board")),
    }
    prices["The whole kit"] = sum(prices.values())
    prices["Optional ECG module"] = kit.usd(kit.for_build("ecg"))
    rows = re.findall(r"^\| (.+) \| \$(\d+) \|$", GUIDE.replace("**", ""), re.M)
    for (row_name, stated_price), (name, price) in zip(rows, prices.items(), strict=True):
        assert row_name.startswith(name)
        assert stated_price == f"{price:.0f}", row_name
