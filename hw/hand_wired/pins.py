"""The wires of a hand-wired kit, from the pins of the default configuration."""

from dataclasses import asdict, dataclass

from appliance.settings.config import BUS_PINS, Config

# The Raspberry Pi's header from pin 1 to pin 40: a GPIO number, or what else the pin carries.
HEADER: tuple[int | str, ...] = (
    "3V3", "5V", 2, "5V", 3, "GND", 4, 14, "GND", 15, 17, 18, 27, "GND", 22, 23, "3V3", 24, 10, "GND",
    9, 25, 11, 8, "GND", 7, 0, 1, 5, "GND", 6, 12, 13, "GND", 19, 16, 26, 20, "GND", 21,
)  # fmt: skip

# Where each signal's wire ends: the group that gives it its colour, and the part's pin.
_ENDS = {
    "i2c_sda": ("battery", "A104 gauge, SDA"),
    "i2c_scl": ("battery", "A104 gauge, SCL"),
    "adc_cs": ("converter", "U7 ADC, pin 1"),
    "adc_miso": ("converter", "U7 ADC, pin 7"),
    "adc_mosi": ("converter", "U7 ADC, pin 6"),
    "adc_sclk": ("converter", "U7 ADC, pin 8"),
    "band_s0": ("bands", "U6 4051, pin 11"),
    "band_s1": ("bands", "U6 4051, pin 10"),
    "band_s2": ("bands", "U6 4051, pin 9"),
    "band_inhibit": ("bands", "U6 4051, pin 6"),
    "lcd_cs": ("display", "A102 LCD, CS"),
    "spi1_mosi": ("display", "A102 LCD, SI, and the DAC"),
    "spi1_sclk": ("display", "A102 LCD, SCK, and the DAC"),
    "spi1_miso": ("none", "leave open"),
    "lcd_dc": ("display", "A102 LCD, DC"),
    "lcd_reset": ("display", "A102 LCD, RST"),
    "lcd_backlight": ("display", "R128, to Q101"),
    "dac_cs": ("dac", "U8 pin 2, or U107 and U108 pin 12"),
    "button_band": ("panel", "SW101"),
    "button_louder": ("panel", "SW102"),
    "button_quieter": ("panel", "SW103"),
    "button_record": ("panel", "SW104"),
    "led_beat": ("panel", "R130, to D101"),
    "led_status": ("panel", "R131, to D102"),
}


@dataclass(frozen=True)
class Wire:
    """One wire from the Pi's header. `group` picks its colour, and `end` says where it goes."""

    signal: str
    gpio: int
    header_pin: int
    group: str
    end: str


def wires() -> dict[str, Wire]:
    """Every GPIO in use, by the name of its signal."""
    gpios = {**BUS_PINS, **asdict(Config().pins)}
    return {signal: Wire(signal, gpio, HEADER.index(gpio) + 1, *_ENDS[signal]) for signal, gpio in gpios.items()}
