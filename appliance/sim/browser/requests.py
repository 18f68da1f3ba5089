"""The requests that the page can send. Each is one JSON object, whose field `type` names its class."""

from typing import Annotated, Literal

import msgspec

from appliance.constants import Button, Site
from appliance.sim.browser.room import NOISE_RMS


class _TaggedRequest(msgspec.Struct, frozen=True, tag=True):
    """The base class, which makes msgspec use the name of each subclass as its `type`."""


class PressButton(_TaggedRequest, frozen=True):
    """Presses or releases one of the kit's buttons."""

    button: Literal[Button, "power"]
    down: bool


class PlaceChestpiece(_TaggedRequest, frozen=True):
    """Moves the chestpiece to a site, or lifts it if `site` is None."""

    site: Site | None


class ChoosePatient(_TaggedRequest, frozen=True):
    """Replaces the patient."""

    choice: str  # a case of the generator, "mystery", or "file" for the last file


class RevealMystery(_TaggedRequest, frozen=True):
    """Shows which case the mystery patient has."""


class SetNoise(_TaggedRequest, frozen=True):
    """Sets the room's noise. `level` is an index into `NOISE_RMS`."""

    level: Annotated[int, msgspec.Meta(ge=0, lt=len(NOISE_RMS))]


class PlugHeadphones(_TaggedRequest, frozen=True):
    """Plugs the headphones in, or pulls them out."""

    plugged: bool


class PlugStick(_TaggedRequest, frozen=True):
    """Plugs the USB stick in, or pulls it out."""

    plugged: bool


class SetLanguage(_TaggedRequest, frozen=True):
    """Sets the language of the kit, and with it the language of the page."""

    language: str


Request = (
    PressButton | PlaceChestpiece | ChoosePatient | RevealMystery | SetNoise | PlugHeadphones | PlugStick | SetLanguage
)
