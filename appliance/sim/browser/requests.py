"""What the page can ask for. Each request is one JSON object, whose field `type` names its class."""

from typing import Annotated, Literal

import msgspec

from appliance.constants import Button, Site
from appliance.sim.browser.room import NOISE_RMS


class _Tagged(msgspec.Struct, frozen=True, tag=True):
    pass


class PressButton(_Tagged, frozen=True):
    button: Literal[Button, "power"]
    down: bool


class PlaceChestpiece(_Tagged, frozen=True):
    site: Site | None  # None lifts it


class ChoosePatient(_Tagged, frozen=True):
    choice: str  # a case of the generator, "mystery", or "file" for the last file


class RevealMystery(_Tagged, frozen=True):
    pass


class SetNoise(_Tagged, frozen=True):
    level: Annotated[int, msgspec.Meta(ge=0, lt=len(NOISE_RMS))]


class PlugHeadphones(_Tagged, frozen=True):
    plugged: bool


class PlugStick(_Tagged, frozen=True):
    plugged: bool


class SetLanguage(_Tagged, frozen=True):
    language: str


Request = (
    PressButton | PlaceChestpiece | ChoosePatient | RevealMystery | SetNoise | PlugHeadphones | PlugStick | SetLanguage
)
