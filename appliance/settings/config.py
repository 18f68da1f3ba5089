"""Defines the configuration's keys, defaults and limits, and loads it. docs/configuration.md explains each key.

While it is being loaded, a configuration has two forms. `tables` are nested as in the TOML file, and are unchecked.
`settings` are checked values by their full names, such as "adc.chip".
"""

import difflib
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Literal

from appliance.constants import MAX_VOLUME, Mode, Output
from appliance.errors import StethoError
from appliance.settings import last_good, toml_file
from appliance.settings.config_values import checked

# Later files override earlier ones. The second file is on the partition that any computer can write to.
DEFAULT_FILES = (Path("/etc/stetho/stetho.toml"), Path("/boot/firmware/stetho.toml"))

# The BCM numbers of the pins that the buses use, with the overlays spi0-1cs and spi1-2cs,cs1_pin=5.
BUS_PINS = {
    "i2c_sda": 2, "i2c_scl": 3,
    "adc_cs": 8, "adc_miso": 9, "adc_mosi": 10, "adc_sclk": 11,
    "lcd_cs": 18, "dac_cs": 5, "spi1_miso": 19, "spi1_mosi": 20, "spi1_sclk": 21,
}  # fmt: skip

BoardName = Literal["hand-wired", "rev-a"]
# On the printed board, the firmware and the kernel use these pins. Its backlight is on the expander, and needs none.
_REV_A_PINS = {"audio_left": 12, "audio_right": 13, "power_off": 6}
# The defaults that differ on the printed board. A configuration file can still override them.
_REV_A_SETTINGS = {"pins.band_s0": 7, "display.driver": "st7565", "dac.chip": "mcp4921", "battery.gauge": "max17048"}

LANGUAGES = ("en", *sorted(file.stem for file in (Path(__file__).parents[1] / "text" / "locale").glob("*.po")))


def _within(default: Any, low: float, high: float) -> Any:
    """Declares a key with limits. They apply to a number's value, or to a text's length in bytes."""
    return field(default=default, metadata={"range": (low, high)})


def _pin(default: int) -> Any:
    return _within(default, 2, 27)


@dataclass(frozen=True)
class KitConfig:
    """The [kit] section: the kit's name, language, time zone and board."""

    name: str = _within("stetho", 1, 64)
    language: str = field(default="en", metadata={"choices": LANGUAGES})
    utc_offset_hours: float = _within(0.0, -12, 14)
    board: BoardName = "hand-wired"


@dataclass(frozen=True)
class AdcConfig:
    """The [adc] section: the analog-to-digital converter."""

    chip: Literal["adc122s021", "mcp3208", "mcp3008", "alsa"] = "adc122s021"
    speed_hz: int = _within(1_000_000, 800_000, 3_200_000)
    device: str = _within("default", 1, 255)  # the ALSA name, where the chip is "alsa"


@dataclass(frozen=True)
class EcgConfig:
    """The [ecg] section: the optional ECG channel."""

    enabled: bool = True


@dataclass(frozen=True)
class BandsConfig:
    """The [bands] section: the analog filters."""

    analog: bool = True  # false on a board with no 4051


@dataclass(frozen=True)
class AudioConfig:
    """The [audio] section: the sound card, and the listening settings of a new kit."""

    device: str = _within("default", 1, 255)
    output: Output = "headphones"
    mode: Mode = "heart"
    volume: int = _within(7, 0, MAX_VOLUME)
    auto_gain: bool = False
    ceiling_db: float = _within(-3.0, -40, 0)
    mixer_db: float = _within(0.0, -60, 0)
    mains_hz: Literal[0, 50, 60] = 0  # 0 detects the mains frequency


@dataclass(frozen=True)
class DisplayConfig:
    """The [display] section: the LCD."""

    driver: Literal["st7567", "uc1701x", "st7565", "none"] = "st7567"
    contrast: int = _within(0, 0, 63)  # 0 keeps the controller's usual value
    upside_down: bool = False
    dim_after_s: int = _within(60, 5, 86400)


@dataclass(frozen=True)
class DacConfig:
    """The [dac] section: the optional digital-to-analog converter, for playback and the self-test."""

    chip: Literal["none", "mcp4921", "r2r8", "r2r10"] = "none"


@dataclass(frozen=True)
class BatteryConfig:
    """The [battery] section: the battery gauge and the automatic switch-off."""

    gauge: Literal["auto", "none", "max17048", "ina219"] = "auto"
    cells: int = _within(0, 0, 3)  # the number of cells in series; 0 infers it from the voltage
    idle_off_minutes: int = _within(0, 0, 1440)  # 0 is never


@dataclass(frozen=True)
class StorageConfig:
    """The [storage] section: where and how recordings are stored."""

    directory: Path = Path("/var/lib/stetho")
    record_on_boot: bool = False
    part_minutes: float = _within(15.0, 0.1, 240)  # after this long, a continuation begins
    delete_oldest: bool = False


@dataclass(frozen=True)
class UsbConfig:
    """The [usb] section: USB sticks and keyboards."""

    export: Literal["ask", "always", "never"] = "ask"
    keyboard: bool = True


@dataclass(frozen=True)
class ControlConfig:
    """The [control] section: the daemon's control socket."""

    socket: Path = Path("/run/stetho/control")


@dataclass(frozen=True)
class Pins:
    """The [pins] section: the BCM numbers of the signals that can be moved."""

    lcd_dc: int = _pin(24)
    lcd_reset: int = _pin(25)
    lcd_backlight: int = _pin(12)
    band_s0: int = _pin(13)
    band_s1: int = _pin(16)
    band_s2: int = _pin(26)
    band_inhibit: int = _pin(15)
    button_band: int = _pin(17)
    button_louder: int = _pin(22)
    button_quieter: int = _pin(23)
    button_record: int = _pin(27)
    led_beat: int = _pin(14)
    led_status: int = _pin(4)


@dataclass(frozen=True)
class Config:
    """The whole configuration, with one field for each section of the file."""

    kit: KitConfig = KitConfig()
    adc: AdcConfig = AdcConfig()
    ecg: EcgConfig = EcgConfig()
    bands: BandsConfig = BandsConfig()
    audio: AudioConfig = AudioConfig()
    display: DisplayConfig = DisplayConfig()
    dac: DacConfig = DacConfig()
    battery: BatteryConfig = BatteryConfig()
    storage: StorageConfig = StorageConfig()
    usb: UsbConfig = UsbConfig()
    control: ControlConfig = ControlConfig()
    pins: Pins = Pins()

    @property
    def has_band_switch(self) -> bool:
        return self.bands.analog and self.adc.chip != "alsa"

    @property
    def is_printed_board(self) -> bool:
        """Whether the kit is built on the printed board.

        That board has an I/O expander, its own sound output, a clock module, and a power switch that Linux can turn
        off.
        """
        return self.kit.board != "hand-wired"

    def gpio(self) -> dict[str, int]:
        """Every signal on the header, with its BCM number."""
        signals: dict[str, int] = BUS_PINS | (_REV_A_PINS if self.is_printed_board else {}) | asdict(self.pins)
        if self.is_printed_board:
            del signals["lcd_backlight"]
        return signals


_SECTIONS = {section.name: {key.name: key for key in fields(section.default)} for section in fields(Config)}  # type: ignore[arg-type]
_MAX_SALVAGED_LINES = 200  # more than the number of keys
_MCP_MAX_SPEED_HZ = {"mcp3208": 1_000_000, "mcp3008": 1_350_000}  # the datasheets' limits at 2.7 V


def defaults(board: BoardName) -> Config:
    return _to_config({"kit.board": board})


def check(path: Path | None) -> Config:
    """Reads the file at `path`, or else the default files that exist. Raises StethoError for any mistake."""
    return _to_config(_read(path))


def load(path: Path | None) -> Config:
    """Returns the configuration to work with, as `in_force` does, without the message about a mistake."""
    return in_force(path)[0]


def in_force(path: Path | None, *, remember: bool = False) -> tuple[Config, str | None]:
    """Returns the configuration to work with, and a message about the file's mistake if it has one.

    After a mistake, the last good settings are used. If there are none, the valid lines of the default files are used,
    but a file that was named by `path` raises StethoError. With `remember`, good settings are stored as the last good.
    """
    try:
        settings = _read(path)
    except StethoError as error:
        if (tables := last_good.recall(path)) is not None:
            with suppress(StethoError):
                return _to_config(_merged({}, tables)), f"{error} Until then, the last good settings are in use."
        if path:
            raise
        return _to_config(_salvaged()), f"{error} Until then, only the lines that are right are in use."
    if remember:
        last_good.remember(path, _to_tables(settings))
    return _to_config(settings), None


def _read(path: Path | None) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for file in [path] if path else filter(os.path.exists, DEFAULT_FILES):
        tables = toml_file.parsed(file, toml_file.read(file))
        try:
            settings = _merged(settings, tables)
        except StethoError as error:
            raise StethoError(f"{file}: {error}") from None
    return settings


def _salvaged() -> dict[str, Any]:
    """Reads the default files one line at a time, and skips each line that has a mistake."""
    settings: dict[str, Any] = {}
    for file in DEFAULT_FILES:
        with suppress(StethoError):
            heading = ""
            lines = [line for line in toml_file.read(file) if line.strip() and not line.lstrip().startswith("#")]
            for line in lines[:_MAX_SALVAGED_LINES]:
                if line.lstrip().startswith("["):
                    heading = line
                    continue
                with suppress(StethoError):
                    settings = _merged(settings, toml_file.parsed(file, [heading, line]))
    return settings


def _merged(settings: dict[str, Any], tables: dict[str, Any]) -> dict[str, Any]:
    """Returns `settings` overridden by `tables`. Raises StethoError if the result is not a valid configuration."""
    settings = settings | _to_settings(tables)
    _check_combination(_to_config(settings))
    return settings


def _to_config(settings: dict[str, Any]) -> Config:
    config = Config()
    board_defaults = _REV_A_SETTINGS if settings.get("kit.board") == "rev-a" else {}
    for name, value in (board_defaults | settings).items():
        section, key = name.split(".")
        config = replace(config, **{section: replace(getattr(config, section), **{key: value})})
    return config


def _to_tables(settings: dict[str, Any]) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for name, value in settings.items():
        section, key = name.split(".")
        tables.setdefault(section, {})[key] = value
    return tables


def _to_settings(tables: dict[str, Any]) -> dict[str, Any]:
    """Checks every section, key and value, and returns the values by their full names."""
    settings = {}
    for typed_section, table in tables.items():
        section = _normalised(typed_section)
        if not isinstance(table, dict):
            raise StethoError(f"{typed_section!r} needs a [section] above it.{_suggestion(section, _full_keys())}")
        if section not in _SECTIONS:
            raise StethoError(f"unknown section {typed_section!r}.{_suggestion(section, _SECTIONS)}")
        for typed_key, value in table.items():
            key = _normalised(typed_key)
            name = f"{section}.{key}"
            if key not in _SECTIONS[section]:
                here = [f"{section}.{known}" for known in _SECTIONS[section]]
                advice = _suggestion(key, here) or _suggestion(key, _full_keys()) or f" Known: {', '.join(here)}."
                raise StethoError(f"unknown key {typed_key!r} in [{section}].{advice}")
            if name in settings:
                raise StethoError(f"{name} is set twice. Keep one.")
            settings[name] = checked(name, value, _SECTIONS[section][key])
    return settings


def _normalised(name: str) -> str:
    return name.strip().lower().replace("-", "_")


def _full_keys() -> list[str]:
    return [f"{section}.{key}" for section, keys in _SECTIONS.items() for key in keys]


def _suggestion(typed: str, names: Iterable[str]) -> str:
    """A sentence that suggests the names which are spelt most like `typed`, or "" if none is close."""
    keys = {name: name.rpartition(".")[2] for name in names}
    closest = difflib.get_close_matches(typed, keys.values(), n=1)
    suggested = [name for name, key in keys.items() if key in closest]
    return f" Did you mean {' or '.join(suggested)}?" if suggested else ""


def _check_combination(config: Config) -> None:
    """Checks the rules that involve several keys: no pin is used twice, and the speed suits the ADC."""
    owners: dict[int, str] = {}
    for name, pin in config.gpio().items():
        owner = f"pins.{name}" if name in _SECTIONS["pins"] else f"the board's line {name}"
        if pin in owners:
            raise StethoError(f"GPIO {pin} is used by both {owners[pin]} and {owner}. Give one of them another pin.")
        owners[pin] = owner
    limit_hz = _MCP_MAX_SPEED_HZ.get(config.adc.chip)
    if limit_hz and config.adc.speed_hz > limit_hz:
        raise StethoError(f"adc.speed_hz must be at most {limit_hz} for the {config.adc.chip}.")
