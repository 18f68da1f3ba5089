"""Finds the kit's sound card, and sets its mixer.

ALSA's own default is card 0, which on a Pi is the HDMI port, and the kernel starts a USB adapter near -20 dB.
"""

import os
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

from appliance.devices.alsa import Direction, OpenPcm, Pcm
from appliance.errors import StethoError
from appliance.settings.config import Config

CardKind = Literal["usb", "pwm", "hdmi", "other"]  # "pwm" is a Pi's jack, or the printed board's output

_CARD = re.compile(r"^ ?(\d+) \[(\S+) *\]: (.*)$", re.MULTILINE)
_STREAM = re.compile(r"^(\d+)-(\d+): (.*)$", re.MULTILINE)
_OWN_DEFAULT = re.compile(r"^[^#\n]*(pcm\.!?default|defaults\.pcm\.card)", re.MULTILINE)
_OUTPUTS = ("Master", "Speaker", "Headphone", "Headset", "PCM")
# These controls feed an adapter's inputs straight to its output, bypassing our limiter.
_MONITORS = ("Mic", "Sidetone", "Line")


class CardInfo(NamedTuple):
    """One sound card that ALSA lists."""

    number: int
    name: str  # the device name with which ALSA opens it
    kind: CardKind


class PlaybackControl(Protocol):
    """The playback side of a mixer control. `range_db` is None if it has no volume. Failures raise OSError."""

    def range_db(self) -> tuple[float, float] | None: ...

    def set_db(self, level_db: float) -> None: ...

    def switch(self, on: bool) -> None: ...

    def close(self) -> None: ...


class CardSystem(Protocol):
    """A machine's sound cards and their mixers, real or simulated."""

    def listed(self, direction: Direction) -> list[CardInfo]: ...

    def default_was_set(self) -> bool:
        """Whether the user or a sound server has chosen ALSA's default device, which is otherwise card 0."""

    def controls(self, number: int) -> list[str]: ...

    def open_control(self, number: int, name: str) -> PlaybackControl: ...


def choose_card(
    cards: CardSystem | None, device: str, direction: Direction, *, printed_board: bool = False
) -> CardInfo | None:
    """The best card to use in place of the device "default", or None if `device` should be opened as it is named."""
    if not cards or device != "default" or cards.default_was_set():
        return None
    order = ("pwm", "usb", "other", "hdmi") if printed_board else ("usb", "other", "pwm", "hdmi")
    return min(cards.listed(direction), key=lambda card: (order.index(card.kind), card.number), default=None)


class OutputCard:
    """Opens the best playback card that is present, and sets its mixer."""

    def __init__(self, config: Config, open_pcm: OpenPcm, cards: CardSystem | None) -> None:
        self._config, self._open_pcm, self._cards = config, open_pcm, cards
        self._card: CardInfo | None = None
        self._mixer_card_number: int | None = None
        self.name = config.audio.device

    def open(self) -> Pcm:
        self._card = card = self._best()
        if card and card.kind == "hdmi":
            remedy = "Check the lines in config.txt." if self._config.is_printed_board else "Plug in a USB adapter."
            raise StethoError(f"There is no sound card but HDMI. {remedy}")
        self.name = card.name if card else self._config.audio.device
        pcm = self._open_pcm(self.name, "playback")
        self._mixer_card_number = card.number if card else pcm.info().get("card_no")
        self._set_mixer()
        return pcm

    def is_outranked(self) -> bool:
        """Whether the best card is no longer the one that is open. Call this every few seconds during playback."""
        # The first call sets the mixer again, because udev restores a card's stored levels a moment after it appears.
        self._set_mixer()
        self._mixer_card_number = None
        return self._best() != self._card

    def _best(self) -> CardInfo | None:
        return choose_card(
            self._cards, self._config.audio.device, "playback", printed_board=self._config.is_printed_board
        )

    def _set_mixer(self) -> None:
        cards, number = self._cards, self._mixer_card_number
        if cards is None or number is None:
            return
        # Any other kind may be a power amplifier, whose levels its owner knows best.
        if any(card.number == number and card.kind in ("usb", "pwm") for card in cards.listed("playback")):
            with suppress(OSError):  # quiet sound is better than none
                _set_levels(cards, number, self._config.audio.mixer_db)


def _set_levels(cards: CardSystem, number: int, level_db: float) -> None:
    """Set the card's outputs to `level_db` relative to unity gain, and mute its monitors.

    Unity is at most 0 dB, because above that the card would clip what the limiter has let through.
    """
    names = cards.controls(number)
    for name in (name for name in (*_OUTPUTS, *_MONITORS) if name in names):
        with closing(cards.open_control(number, name)) as control:
            control.switch(name in _OUTPUTS)
            if limits_db := control.range_db():
                low_db, high_db = limits_db
                unity_db = min(high_db, 0) if low_db < 0 else high_db  # some adapters count up from silence
                # Master is in series with the other outputs, so if it exists it alone gets the attenuation.
                wanted_db = unity_db + (level_db if name == "Master" or "Master" not in names else 0)
                control.set_db(max(wanted_db, low_db) if name in _OUTPUTS else low_db)


class AlsaCards:
    """The machine's real sound cards, as /proc/asound lists them."""

    def listed(self, direction: Direction) -> list[CardInfo]:
        cards = {int(number): (name, about) for number, name, about in _CARD.findall(_text("/proc/asound/cards"))}
        found = []
        for number, device, about in _STREAM.findall(_text("/proc/asound/pcm")):
            if f": {direction} " in about and int(number) in cards:
                name, about_card = cards[int(number)]
                found.append(CardInfo(int(number), f"plughw:CARD={name},DEV={int(device)}", _kind(about_card, about)))
        return found

    def default_was_set(self) -> bool:
        runtime = os.environ.get("XDG_RUNTIME_DIR")
        if runtime and any(os.path.lexists(f"{runtime}/{server}") for server in ("pulse/native", "pipewire-0")):
            return True
        return any(_OWN_DEFAULT.search(_text(path)) for path in ("/etc/asound.conf", "~/.asoundrc"))

    def controls(self, number: int) -> list[str]:
        import alsaaudio

        with _as_os_error():
            return list(alsaaudio.mixers(cardindex=number))

    def open_control(self, number: int, name: str) -> PlaybackControl:
        return _AlsaControl(number, name)


def _text(path: str) -> str:
    try:
        return Path(os.path.expanduser(path)).read_text(errors="replace")  # noqa: PTH111 (Path's own needs a home)
    except OSError:
        return ""


def _kind(card: str, stream: str) -> CardKind:
    if card.startswith("USB-Audio"):
        return "usb"
    if "hdmi" in f"{card} {stream}".lower():
        return "hdmi"
    return "pwm" if card.startswith("bcm2835") else "other"


@contextmanager
def _as_os_error() -> Iterator[None]:
    import alsaaudio

    try:
        yield
    except alsaaudio.ALSAAudioError as error:
        raise OSError(str(error)) from error


class _AlsaControl:
    """A real mixer control, through pyalsaaudio."""

    def __init__(self, number: int, name: str) -> None:
        import alsaaudio

        self._in_db = {"pcmtype": alsaaudio.PCM_PLAYBACK, "units": alsaaudio.VOLUME_UNITS_DB}  # in 0.01 dB
        with _as_os_error():
            self._mixer = alsaaudio.Mixer(name, cardindex=number)

    def range_db(self) -> tuple[float, float] | None:
        if not {"Volume", "Playback Volume"} & set(self._mixer.volumecap()):
            return None
        with _as_os_error():
            low, high = self._mixer.getrange(**self._in_db)
        return low / 100, high / 100

    def set_db(self, level_db: float) -> None:
        with _as_os_error():
            self._mixer.setvolume(round(100 * level_db), **self._in_db)

    def switch(self, on: bool) -> None:
        if {"Mute", "Playback Mute"} & set(self._mixer.switchcap()):
            with _as_os_error():
                self._mixer.setmute(not on)

    def close(self) -> None:
        self._mixer.close()
