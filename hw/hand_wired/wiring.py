"""The wiring picture: the Raspberry Pi's header, and where each wire goes."""

import schemdraw.elements as elm

from hw.hand_wired import pins
from hw.hand_wired.sheet import NOTE_COLOUR, Sheet

_COLOURS = {
    "3V3": "#c64600", "5V": "#c01c28", "GND": "black", "battery": "#865e3c", "converter": "#1a5fb4",
    "bands": "#26794f", "display": "#813d9c", "dac": "#b5308f", "panel": "#00727f", "none": "#999999",
}  # fmt: skip
_POWER_ENDS = {
    1: "R36 and R37, and A106 ECG",
    2: "A105 booster, 5V, and R1",
    4: "A105 booster, 5V, and A103",
    6: "A105 booster, G",
    9: "A104 gauge, GND",
    14: "buttons and LEDs",
    17: "3V3 of A102 and A104",
    20: "A103 amplifier, GND",
    25: "analog ground, at U7 pin 3",
    39: "A102 LCD, GND, and Q101",
}
_ROW = 0.8


def wiring() -> Sheet:
    sheet = Sheet("Wiring: the header seen from above, with pin 1 at the SD card's end", (-12, 1.6))
    by_pin = {wire.header_pin: wire for wire in pins.wires().values()}
    sheet.box((-0.9, 0.5), 1.8, 19 * _ROW + 1)
    for pin, carries in enumerate(pins.HEADER, 1):
        y = -_ROW * ((pin - 1) // 2)
        out, align = (-1, "right") if pin % 2 else (1, "left")
        if wire := by_pin.get(pin):
            name, end, colour = f"GPIO {wire.gpio} {wire.signal}", wire.end, _COLOURS[wire.group]
        elif pin in _POWER_ENDS:
            name, end, colour = str(carries), _POWER_ENDS[pin], _COLOURS[str(carries)]
        else:
            name = f"GPIO {carries}" if isinstance(carries, int) else carries
            end, colour = "", _COLOURS["none"]
        sheet.add(elm.Dot(open=True, radius=0.3).at((0.42 * out, y)).color(colour).zorder(1))
        sheet.text((0.42 * out, y), str(pin), size=9)
        sheet.text((1.15 * out, y + 0.22), name, align, colour, size=10)
        if end:
            if colour != _COLOURS["none"]:
                sheet.wire((0.72 * out, y), (6 * out, y), colour=colour, width=2.2)
            sheet.text((6.2 * out, y), end, align, colour)
    sheet.text((0, -20 * _ROW - 0.6), "Grey pins stay open. Never let 5 V reach a GPIO pin.", colour=NOTE_COLOUR)
    return sheet
