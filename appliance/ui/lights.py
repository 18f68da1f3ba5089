"""Decides what the two LEDs and the backlight show. On a kit without a screen, the status LED is the only display."""

import math
from dataclasses import dataclass

from appliance.ui.events import UsbCopying, UsbDone, UsbFailed
from appliance.ui.state import State

DIM = 0.08  # a share of full brightness, at which the printed board's backlight glows and a hand-wired one is off
_FLASH_S = 0.12  # about as long as S1, and longer than the time between two ticks
_LONGEST_PREDICTION_S = 4.0  # the slowest beat plus the analysis's lag; beats are not predicted further ahead than this
_REPLAY_DELAY_S = 1.5  # an irregular rhythm is shown this late, which is longer than the analysis's lag

# Blink patterns of the status LED. Each character lasts a quarter of a second, and "#" is lit.
_STEADY = "#"
_DARK = "."
_FAULT = "#."
_RECORDING_WITH_FAULT = "#####.#."
_COPYING = "##.."
_SAFE_TO_REMOVE = "#.#....."


@dataclass(frozen=True)
class Lights:
    """Whether the beat LED and the status LED are lit, and how bright the backlight is."""

    beat: bool
    status: bool
    backlight: float  # 0 to 1


def lights(state: State, stream_s: float) -> Lights:
    """Return the lights at this moment. `stream_s` is the stream time of the newest sample."""
    pattern = _status_pattern(state)
    quarter_seconds = int(state.now_s * 4)
    return Lights(_beat(state, stream_s), pattern[quarter_seconds % len(pattern)] == "#", _backlight(state))


def is_blinking(state: State) -> bool:
    """Return whether the status LED is blinking, rather than steadily on or off."""
    return len(_status_pattern(state)) > 1


def _beat(state: State, stream_s: float) -> bool:
    """Return whether the beat LED is lit. The analysis lags, so each flash is predicted from the last S1."""
    reading = state.trusted_reading
    if reading is None or not reading.heart_rate_bpm or state.off:
        return False
    onsets_s = (sound.start for sound in reversed(reading.sounds) if sound.kind == "S1")
    if reading.irregular:  # the next beat cannot be predicted, so the true rhythm is shown with a delay
        return any(0 <= stream_s - _REPLAY_DELAY_S - onset_s < _FLASH_S for onset_s in onsets_s)
    since_s = stream_s - next(onsets_s, -math.inf)
    return since_s <= _LONGEST_PREDICTION_S and since_s % (60 / reading.heart_rate_bpm) < _FLASH_S


def _status_pattern(state: State) -> str:
    if state.off:
        return _DARK
    if isinstance(state.usb, UsbCopying):
        return _COPYING
    if isinstance(state.usb, UsbDone):
        return _SAFE_TO_REMOVE
    has_problem = any(problem.urgent or problem.part in ("battery", "lost") for problem in state.problems)
    if has_problem or isinstance(state.usb, UsbFailed):
        return _RECORDING_WITH_FAULT if state.recording else _FAULT
    return _STEADY if state.recording else _DARK


def _backlight(state: State) -> float:
    watched = state.testing or (state.page.guided and state.recording)
    untouched = state.kit.dim_after_s and state.now_s - state.touched_s >= state.kit.dim_after_s
    return DIM if untouched and not watched else 1.0
