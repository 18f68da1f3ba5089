"""The interface to a sound card's stream, and its real implementation over pyalsaaudio."""

import contextlib
import ctypes
import functools
from collections.abc import Callable, Mapping
from typing import Any, Literal, Protocol

from appliance.errors import StethoError

Direction = Literal["playback", "capture"]

# This is the only rate that every card supports. At another rate ALSA might resample by linear interpolation, which
# adds an audible whistle.
RATE_HZ = 48_000
# Frames in a period, and periods in the buffer. Playback keeps its buffer part empty, so that its size adds no delay.
PERIODS: dict[Direction, tuple[int, int]] = {"playback": (240, 48), "capture": (768, 16)}
_TOO_OLD = "This pyalsaaudio is too old. Install version 0.11 or later with pip."


class Pcm(Protocol):
    """An open stream of native 16-bit frames. Playback never blocks, and capture does. Failures raise OSError."""

    def info(self) -> Mapping[str, Any]:
        """The settings that the card really has: `rate`, `channels`, and `period_size` and `buffer_size` in frames."""

    def avail(self) -> int:
        """Frames that could be written or read now, or a negative errno."""

    def write(self, data: bytes, /) -> int:
        """Returns the number of frames taken. The first call after an underrun takes none and returns -EPIPE."""

    def read(self) -> tuple[int, bytes]:
        """Returns (frames, data) for one period. The first call after an overrun returns -EPIPE as the frames."""

    def close(self) -> None:
        """Close at once, without playing what is left."""


OpenPcm = Callable[[str, Direction], Pcm]


def open_pcm(device: str, direction: Direction) -> Pcm:
    """Open a card, asking for mono at RATE_HZ. The card picks the nearest settings that it has, so read `info()`."""
    try:
        import alsaaudio
    except ImportError as error:
        raise StethoError(
            "Sound needs pyalsaaudio. Install libasound2-dev, and then stetho with its 'device' extra."
        ) from error
    if not hasattr(alsaaudio, "PCM_STATE_XRUN"):
        raise StethoError(_TOO_OLD)
    _silence_alsa_lib()
    playback = direction == "playback"
    period, periods = PERIODS[direction]
    try:
        pcm = alsaaudio.PCM(
            type=alsaaudio.PCM_PLAYBACK if playback else alsaaudio.PCM_CAPTURE,
            mode=alsaaudio.PCM_NONBLOCK if playback else alsaaudio.PCM_NORMAL,
            device=device,
            rate=RATE_HZ,
            channels=1,
            format=alsaaudio.PCM_FORMAT_S16_LE,
            periodsize=period,
            periods=periods,
        )
    except (alsaaudio.ALSAAudioError, ValueError) as error:
        cause = str(error).partition(" [")[0]
        raise StethoError(
            f"Cannot open the sound card {device!r} for {direction} ({cause}). {_remedy(cause, playback)}"
        ) from error
    if not hasattr(pcm, "avail"):
        pcm.close()
        raise StethoError(_TOO_OLD)
    card = _AlsaPcm(pcm, alsaaudio.ALSAAudioError)
    if card.info()["format"] != alsaaudio.PCM_FORMAT_S16_LE:
        card.close()
        raise StethoError(f"The sound card {device!r} has no 16-bit format. Name it with 'plughw:' in place of 'hw:'.")
    return card


def _remedy(cause: str, playback: bool) -> str:
    if "busy" in cause:
        return "Stop the other program that is using it."
    if "denied" in cause:
        return "Add this user to the 'audio' group."
    key, lister = ("[audio] device", "aplay -L") if playback else ("[adc] device", "arecord -L")
    return f"Plug it in, or set {key} to a name from '{lister}'."


class _AlsaPcm:
    """Wraps pyalsaaudio's stream so that it raises OSError, which callers can catch without importing pyalsaaudio."""

    def __init__(self, pcm: Any, failure: type[Exception]) -> None:
        self._pcm = pcm
        self._failure = failure

    def info(self) -> Mapping[str, Any]:
        return dict(self._call(self._pcm.info))

    def avail(self) -> int:
        return int(self._call(self._pcm.avail))

    def write(self, data: bytes, /) -> int:
        return int(self._call(self._pcm.write, data))

    def read(self) -> tuple[int, bytes]:
        frames, data = self._call(self._pcm.read)
        return frames, data

    def close(self) -> None:
        with contextlib.suppress(self._failure):  # a card that was pulled out cannot be told to stop
            self._pcm.drop()  # or close() would wait for the buffer to play
        self._pcm.close()

    def _call(self, method: Callable[..., Any], *arguments: bytes) -> Any:
        try:
            return method(*arguments)
        except self._failure as error:
            raise OSError(str(error).partition(" [")[0]) from error


@functools.cache
def _silence_alsa_lib() -> None:
    """Stop alsa-lib from printing up to eight lines for each failed open, which would flood the journal on retries.

    Its error handler is set to getpid(), a harmless C function that ignores its arguments. A handler written in Python
    would need the GIL, and could deadlock: a plugin's thread may call it while we hold the GIL and wait for that
    thread.
    """
    with contextlib.suppress(OSError):
        ctypes.CDLL("libasound.so.2").snd_lib_error_set_handler(ctypes.CDLL(None).getpid)
