"""Stores the settings that are made with the kit's buttons, so that they survive a restart."""

from contextlib import suppress
from dataclasses import dataclass, replace

import msgspec

from appliance import durable, json_file
from appliance.constants import BANDS_HZ, MAX_VOLUME, MODE_BANDS_HZ, AgeGroup, Mode, Organ, Output
from appliance.settings.config import LANGUAGES, Config

_FILE = "settings.json"


@dataclass(frozen=True)
class Settings:
    """Everything that the user can set on the kit itself."""

    mode: Mode | None = "heart"  # with None, a plain band is heard and the band button steps through the bands
    band_hz: int = 1000  # the mode's own band, if there is a mode
    volume: int = 8
    output: Output = "headphones"
    auto_gain: bool = False
    show_ecg: bool = False
    play_on_dac: bool = False
    language: str = "en"
    age_group: AgeGroup | None = None  # the last patient's age group, which the next patient starts with

    @property
    def organ(self) -> Organ:
        """The organ that the sound is analysed as."""
        return "lung" if self.mode == "lung" else "heart"


@dataclass(frozen=True)
class _SettingsFile:
    """The contents of settings.json."""

    configured: Settings  # what the configuration said at the time, so that a later edit of it can override `chosen`
    chosen: Settings


def _configured(config: Config) -> Settings:
    audio = config.audio
    return Settings(
        audio.mode, MODE_BANDS_HZ[audio.mode], audio.volume, audio.output, audio.auto_gain, language=config.kit.language
    )


def recall(config: Config) -> Settings:
    """Returns the saved settings, or the configuration's if it has been edited since or the saved ones are invalid."""
    configured = _configured(config)
    try:
        stored = json_file.read(config.storage.directory / _FILE, _SettingsFile)
    except (OSError, ValueError):
        return configured
    chosen = stored.chosen
    is_valid = chosen.band_hz in BANDS_HZ and 0 <= chosen.volume <= MAX_VOLUME
    if stored.configured != configured or not is_valid:
        return replace(configured, age_group=chosen.age_group)  # the configuration has no key for the age group
    return chosen if chosen.language in LANGUAGES else replace(chosen, language=config.kit.language)


def remember(config: Config, settings: Settings) -> None:
    with suppress(OSError):  # the recorder reports a disk that cannot be written
        stored = _SettingsFile(_configured(config), settings)
        durable.replace(config.storage.directory / _FILE, msgspec.json.encode(stored))
