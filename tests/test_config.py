"""Reading the configuration: defaults, harmless slips, mistakes, and the fallback to the last good settings."""

import json
import operator
import re
from dataclasses import fields
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from appliance.cli import main
from appliance.errors import StethoError
from appliance.settings import config, last_good

CLEAN_FILE = '# Clinic\n[kit]\nname = "Café 2"\n[adc]\nchip = "mcp3008"\n[storage]\nrecord_on_boot = true\n'
CLEAN_SETTINGS = config.Config(
    config.KitConfig("Café 2"), config.AdcConfig("mcp3008"), storage=config.StorageConfig(record_on_boot=True)
)


def documented_defaults():
    """Each key in the tables of docs/configuration.md, with its default. One row may list several keys."""
    page = (Path(__file__).parents[1] / "docs" / "configuration.md").read_text(encoding="utf-8")
    defaults = {}
    for keys, values in re.findall(r"^\| (`\w+\.\w+`[^|]*) \| ([^|]*) \|", page, re.MULTILINE):
        names = keys.replace("`", "").split(", ")
        defaults.update(zip(names, json.loads(f"[{values.replace('`', '')}]"), strict=True))
    return defaults


@pytest.fixture
def load(tmp_path):
    """A function that saves text or bytes as a configuration file, and loads it."""

    def from_bytes(content):
        path = tmp_path / "stetho.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return config.load(path)

    return from_bytes


def test_an_empty_file_gives_the_documented_defaults(tmp_path):
    (tmp_path / "empty.toml").touch()
    result = CliRunner().invoke(main, ["config", str(tmp_path / "empty.toml")])
    assert result.exit_code == 0
    sections = json.loads(result.stdout)
    printed = {f"{section}.{key}": value for section, keys in sections.items() for key, value in keys.items()}
    assert printed == documented_defaults()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN_FILE,
        *(CLEAN_FILE.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN_FILE.replace("\n", "\r\n").encode("utf-16"),
        CLEAN_FILE.replace("\n", "\r"),
        CLEAN_FILE.replace("\n", "\r\r\n") + "\x1a",
        CLEAN_FILE.replace("[adc]", "[ADC]").replace("chip", "Chip").replace("mcp", "MCP").replace("true", "True"),
        CLEAN_FILE.replace('"mcp3008"', "\u201cmcp3008\u201d  # from a word processor").replace(" = ", "\u00a0=\u00a0"),
        CLEAN_FILE + "[audio]\ndevice = 'Default'",
        CLEAN_FILE.replace("record_on_boot", "record-on-boot"),
        b"# Cl\xednica\n" + CLEAN_FILE.encode(),
        CLEAN_FILE.encode("cp1252"),
        "```toml\n" + CLEAN_FILE.replace("é ", "e\u0301\u00a0") + "```",
        CLEAN_FILE.replace('"Café 2"', "\u201cCafé 2\u201d").encode("cp1252"),
        CLEAN_FILE.replace('"', "").replace("true", "Yes  # from power-on"),
        CLEAN_FILE.replace("true", '"true"'),
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_files_settings(load, content):
    assert load(content) == CLEAN_SETTINGS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("[adc]\nchp = 'mcp3008'", ["'chp'", "Did you mean adc.chip?"]),
        ("[storge]\ndirectory = '/x'", ["Did you mean storage?"]),
        ("[audio]\nrecord_on_boot = true", ["Did you mean storage.record_on_boot?"]),
        ("chip = 'mcp3008'", ["[section]", "adc.chip"]),
        ("[adc]\nchip = 'mcp3004'", ["adc.chip", '"mcp3208"', "mcp3004"]),
        ("[adc]\nchip = 'mcp3008", ["[section]"]),
        ('[kit]\nname = Ward 3"', ["line 2", "name = Ward 3", '"text"']),
        ("[kit]\nname = Ward #3", ["line 2"]),
        ("[kit]\nname = Ward 3 language = es", ["line 2"]),
        ("[kit]\nname =", ["line 2"]),
        ("[battery]\nidle_off_minutes = 1,000", ["battery.idle_off_minutes", "1,000"]),
        ("[audio]\nvolume = 7,5", ["audio.volume", "whole"]),
        ("[display]\ndim_after_s = 5 hours", ["display.dim_after_s"]),
        ("[kit]\nlanguage = 'xx'", ["kit.language", '"en"']),
        ("[kit]\nutc_offset_hours = 15", ["kit.utc_offset_hours", "-12 to 14"]),
        ("[audio]\nvolume = 99", ["audio.volume", "0 to 15"]),
        ("[audio]\nvolume = true", ["audio.volume", "0 to 15"]),
        ("[audio]\nceiling_db = nan", ["audio.ceiling_db", "-40 to 0"]),
        ("[audio]\nmains_hz = false", ["audio.mains_hz", "0, 50, 60"]),
        ("[audio]\nvolume = 3\nVolume = 4", ["audio.volume", "twice"]),
        ("[storage]\nrecord_on_boot = 'maybe'", ["storage.record_on_boot", "true or false"]),
        ('[storage]\ndirectory = "C:\\Users"', ["line 2", "backslash"]),
        ('[storage]\ndirectory = "/a\\u0000"', ["storage.directory"]),
        ("[pins]\nled_beat = 17", ["GPIO 17", "pins.button_band", "pins.led_beat"]),
        ("[pins]\nled_beat = 18", ["GPIO 18", "lcd_cs", "pins.led_beat"]),
        ("[adc]\nchip = 'mcp3208'\nspeed_hz = 2000000", ["adc.speed_hz", "1000000"]),
        (b"[kit]\nname = 'No #2 Cl\x81nica'", ["line 2", "UTF-8"]),
        ("#" * 70000, ["64 kB"]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_is_named(load, content, words):
    with pytest.raises(StethoError) as caught:
        load(content)
    for word in words:
        assert word in str(caught.value)


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("audio.mains_hz", '"50"', 50),
        ("audio.mains_hz", "60 Hz", 60),
        ("audio.volume", "07", 7),
        ("audio.volume", "0xA#10", 10),
        ("audio.ceiling_db", "-3,5", -3.5),
        ("audio.ceiling_db", "'\u22126,25 dB'", -6.25),
        ("audio.auto_gain", "sí", True),
        ("ecg.enabled", "OFF", False),
        ("ecg.enabled", "0", False),
        *(
            ("adc.speed_hz", typed, 1_250_000)
            for typed in ("1,250,000", "1.250.000", "1 250 000", "1_250_000", "1.25e6")
        ),
        ("kit.name", "St Mary's, ward 3  # upstairs", "St Mary's, ward 3"),
        ("kit.name", "007", "007"),
        ("kit.name", "1.10", "1.10"),
        ("kit.name", "No", "No"),
        ("kit.name", '"""\na = b"""', "a = b"),
        ("audio.device", "plughw:CARD=Device,DEV=0", "plughw:CARD=Device,DEV=0"),
        ("storage.directory", "/media/My Disk", Path("/media/My Disk")),
    ],
)
def test_a_harmless_slip_is_accepted(load, name, typed, meant):
    assert operator.attrgetter(name)(load(f"{name} = {typed}")) == meant


@pytest.fixture
def card(tmp_path, monkeypatch):
    """The file on a kit's boot partition."""
    monkeypatch.setattr(config, "DEFAULT_FILES", (tmp_path / "absent", tmp_path / "stetho.toml"))
    monkeypatch.setattr(last_good, "KIT_FILE", tmp_path / "data" / "last-good.json")
    return tmp_path / "stetho.toml"


@pytest.mark.parametrize(
    "broken_file", [CLEAN_FILE + "[audio]\nvolume = 99", CLEAN_FILE.replace("[adc]", "[adc"), "\0" * 99]
)
def test_after_a_mistake_a_kit_has_its_last_good_settings_and_the_check_still_fails(card, broken_file):
    card.write_text(CLEAN_FILE)
    assert config.in_force(None, remember=True) == (CLEAN_SETTINGS, None)
    card.write_text(broken_file)
    settings, mistake = config.in_force(None, remember=True)
    assert settings == CLEAN_SETTINGS
    assert config.load(None) == CLEAN_SETTINGS
    assert str(card) in mistake
    assert "last good" in mistake
    assert CliRunner().invoke(main, ["config"]).exit_code == 1


@pytest.mark.parametrize("stored", [None, "", "[]", '{"adc": {"chip": "of a later version"}}'])
def test_a_kit_with_no_good_settings_uses_the_correct_lines(card, stored):
    if stored is not None:
        last_good.KIT_FILE.parent.mkdir()
        last_good.KIT_FILE.write_text(stored)
    card.write_text(CLEAN_FILE.replace("[storage]", "[audoi]\ndevice = hw:1\n\n[pins]\nled_beat = 17\n???\n[storage]"))
    settings, mistake = config.in_force(None)
    assert settings == CLEAN_SETTINGS
    assert "line 11" in mistake


@given(st.binary(max_size=60) | st.text("[]=.'\"\\\n#adc chip10-{},", max_size=40).map(str.encode))
def test_no_file_gives_a_traceback(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "random.toml"
    path.write_bytes(content)
    result = CliRunner().invoke(main, ["config", str(path)])
    assert result.exit_code in (0, 1)
    if result.exit_code == 1:  # also the status of an uncaught exception, which would not name the file
        assert str(path) in result.stderr


def test_the_boot_partitions_file_overrides_the_installed_one(tmp_path, monkeypatch):
    (tmp_path / "etc").write_text("kit.name = 'old'\naudio.volume = 3")
    (tmp_path / "boot").write_text("kit.name = 'new'")
    monkeypatch.setattr(config, "DEFAULT_FILES", (tmp_path / "etc", tmp_path / "boot", tmp_path / "absent"))
    settings = config.load(None)
    assert settings.kit.name == "new"
    assert settings.audio.volume == 3


@pytest.mark.parametrize("language", config.LANGUAGES)
def test_a_kit_takes_every_shipped_language_and_a_time_zone_with_a_fraction_of_an_hour(load, language):
    kit = load(f"[kit]\nlanguage = '{language.upper()}'\nutc_offset_hours = 5.75").kit
    assert kit.language == language
    assert kit.utc_offset_hours == 5.75


def test_the_printed_board_brings_its_own_defaults_and_keeps_its_own_pins(load):
    printed = load("[display]\ndriver = 'none'\n[kit]\nboard = 'Rev-A'")
    assert printed.display.driver == "none"  # the file overrides the board's default
    assert printed.dac.chip == "mcp4921"
    assert printed.pins.band_s0 == 7
    assert sorted(printed.gpio().values()) == list(range(2, 28))
    with pytest.raises(StethoError, match=r"GPIO 6 .* power_off and pins.led_beat"):
        load("kit.board = 'rev-a'\npins.led_beat = 6")
    assert load("pins.led_beat = 6").pins.led_beat == 6


def test_the_manual_lists_every_key():
    keys = [f"{section.name}.{key.name}" for section in fields(config.Config) for key in fields(section.default)]
    assert sorted(documented_defaults()) == sorted(keys)
