"""The schematics of the hand-wired kit. Each public function draws one sheet."""

import schemdraw.elements as elm

from hw.hand_wired.sheet import Point, Sheet


def _to_ground(sheet: Sheet, reference: str, at: Point) -> None:
    end = (at[0], at[1] - 2)
    sheet.part(reference, at, end)
    sheet.dots(at)
    sheet.ground(end)


def panel() -> Sheet:
    sheet = Sheet("Display, buttons, speaker and battery", (-5, 2))
    signals = (("CS", "lcd_cs"), ("RST", "lcd_reset"), ("DC", "lcd_dc"), ("SCK", "spi1_sclk"), ("SI", "spi1_mosi"))
    light = [("", "LED A", ""), ("", "VDD", "3V3"), ("", "GND", "GND"), None, ("", "LED K", "")]
    lcd = sheet.chip("A102", (0, 0), [("", *signal) for signal in signals], light)
    sheet.part("R129", lcd["LED A"], (7.5, -0.7))
    sheet.net((7.5, -0.7), "3V3", "right")
    transistor = sheet.add(elm.BjtNpn(circle=True).theta(0).anchor("collector").at((6, -4.5)))
    sheet.wire(lcd["LED K"], (6, -3.5), (6, -4.5))
    sheet.ground(transistor.emitter)
    sheet.text((6.6, -5.2), sheet.name("Q101"), "left")
    sheet.part("R128", (1, transistor.base[1]), transistor.base, below=True)
    sheet.net((1, transistor.base[1]), "lcd_backlight", "left")

    sheet.part("R133", (1, -7), (4, -7), below=True)
    sheet.net((1, -7), "lcd_reset", "left")
    sheet.net((4, -7), "3V3", "right")

    for index, button in enumerate(("band", "louder", "quieter", "record")):
        y = -1.5 * index
        sheet.part(f"SW{101 + index}", (16, y), (19, y))
        sheet.net((16, y), f"button_{button}", "left")
        sheet.net((19, y), "GND", "right")
    for index, led in enumerate(("beat", "status")):
        y = -6.2 - 2 * index
        sheet.part(f"R{130 + index}", (16, y), (18.5, y), below=True)
        sheet.part(f"D{101 + index}", (18.5, y), (21, y), below=True)
        sheet.net((16, y), f"led_{led}", "left")
        sheet.net((21, y), "GND", "right")

    feeds = [("", "A+", "sound adapter, tip"), ("", "A-", "its sleeve"), ("", "VIN", "5V"), ("", "GND", "GND")]
    amplifier = sheet.chip("A103", (0, -9), feeds, [("", "OUT+", ""), ("", "OUT-", "")])
    speaker = sheet.add(elm.Speaker().theta(0).at((5.5, -9.7)))
    sheet.wire(amplifier["OUT+"], speaker.in1)
    sheet.wire(amplifier["OUT-"], (speaker.in2[0], -10.4), speaker.in2)
    sheet.text((6.8, -10), sheet.name("LS101"), "left")
    sheet.part("C138", (6, -11.8), (9, -11.8), below=True)
    sheet.net((6, -11.8), "5V", "left")
    sheet.net((9, -11.8), "GND", "right")
    sheet.note((12.5, -11), "3V3 is the Pi's pin 17: keep it apart from 3V3A.\nC138 sits at the amplifier.")

    bus = [("", "SDA", "i2c_sda"), ("", "SCL", "i2c_scl"), ("", "VIN", "3V3"), ("", "GND", "GND")]
    gauge = sheet.chip("A104", (0, -14.5), bus, [("", "BAT +", ""), None, None, ("", "BAT -", "")])
    outputs = [("", "5V", "Pi pins 2 and 4"), ("", "G", "Pi pin 6"), None, ("", "EN", "")]
    boost = sheet.chip("A105", (11, -14.5), [("", "BAT", ""), None, None, ("", "GND", "")], outputs)
    sheet.wire(gauge["BAT +"], boost["BAT"])
    sheet.wire(gauge["BAT -"], boost["GND"])
    sheet.part("BT101", (6.5, -15.2), (6.5, -17.3))
    sheet.dots((6.5, -15.2), (6.5, -17.3))
    sheet.add(elm.Switch().endpoints(boost["EN"], (19, -17.3)))
    sheet.text((17.3, -18), sheet.name("SW105") + ": closed is off")
    sheet.net((19, -17.3), "GND", "right")
    return sheet


def ladder() -> Sheet:
    sheet = Sheet("The R-2R ladder, in place of the MCP4921; and a line output for either", (-5, 2))
    sheet.net((-3, -0.7), "LADDER", "left")
    out = sheet.follower("U103A", (-3, -0.7))
    sheet.wire(out, (1, -1.2))
    sheet.net((1, -1.2), "DAC", "right")
    sheet.net((5.5, -0.7), "VMID", "left")
    sheet.follower("U103B", (5.5, -0.7))
    sheet.note((-5, -4), "U103: pin 8 to 3V3A, pin 4 to ground. Its second half is idle.")
    sheet.net((13, -1.2), "DAC", "left")
    sheet.part("R132", (13, -1.2), (16, -1.2))
    sheet.part("C109", (16, -1.2), (19, -1.2))
    sheet.net((19, -1.2), "line out", "right")

    shared = [("11", "SRCLK", "spi1_sclk"), ("12", "RCLK", "dac_cs"), ("13", "OE", "GND"), ("10", "SRCLR", "3V3A")]
    shared += [("16", "VCC", "3V3A"), ("8", "GND", "GND")]
    outputs = [
        (pin, f"Q{name}", f"BIT{bit}")
        for bit, (pin, name) in enumerate(zip(["15", *"1234567"], "ABCDEFGH", strict=True))
    ]
    sheet.chip("U107", (0, -5.5), [("14", "SER", "spi1_mosi"), *shared], [*outputs, ("9", "QH'", "CARRY")])
    sheet.chip("U108", (12, -5.5), [("14", "SER", "CARRY"), *shared], [("15", "QA", "BIT8"), ("1", "QB", "BIT9")])
    sheet.net((19, -6), "3V3A", "up")
    sheet.wire((19, -6), (24, -6))
    for reference, x in (("C135", 19.6), ("C136", 21.8), ("C137", 24)):
        _to_ground(sheet, reference, (x, -6))
    sheet.note((19, -9.5), "One at each of U103, U107 and U108.")
    sheet.note(
        (7, -12.5), "For 8 bits leave out U108, R149, R150, R158 and R159, and take LADDER from the foot of R148."
    )

    sheet.part("R140", (-5, -17), (-2.5, -17), below=True)
    sheet.ground((-5, -17))
    for bit in range(10):
        x = -2.5 + 2.8 * bit
        sheet.part(f"R{141 + bit}", (x, -14.5), (x, -17))
        sheet.net((x, -14.5), f"BIT{bit}", "up")
        sheet.dots((x, -17))
        if bit:
            sheet.part(f"R{150 + bit}", (x - 2.8, -17), (x, -17), below=True)
    sheet.wire((22.7, -17), (24, -17))
    sheet.net((24, -17), "LADDER", "right")
    return sheet


def smallest() -> Sheet:
    sheet = Sheet("The smallest build", (-2, 2))
    microphone = sheet.chip("A107", (0, 0), [("", "VCC", "3V3"), ("", "GND", "GND")], [("", "OUT", "")], width=2.6)
    sheet.part("R160", microphone["OUT"], (6.5, -0.7))
    _to_ground(sheet, "C140", (6.5, -0.7))
    left = [("1", "CH0", ""), ("2", "CH1", "GND"), ("16", "VDD", "3V3"), ("15", "VREF", "3V3")]
    left += [("14", "AGND", "GND"), ("9", "DGND", "GND")]
    right = [("10", "CS", "adc_cs"), ("13", "CLK", "adc_sclk"), ("11", "DIN", "adc_mosi"), ("12", "DOUT", "adc_miso")]
    sheet.wire((6.5, -0.7), sheet.chip("U109", (11, 0), left, right)["CH0"])
    sheet.part("C141", (0, -4.5), (3, -4.5))
    sheet.net((0, -4.5), "3V3", "left")
    sheet.net((3, -4.5), "GND", "right")
    sheet.note((-2, -6), "3V3 is the Pi's pin 1, and GND its pin 25. C141 sits at pin 16 of U109.")
    return sheet
