"""Turns presses and releases of the buttons into short presses, long presses and repeats.

The louder, quieter and record buttons act when they go down. The band button acts when it comes up, unless it was held.
Holding it runs the page's long-press action, such as opening the menu, and holding it longer switches the kit off.
"""

import math
from dataclasses import replace

from appliance.constants import BUTTONS, Button
from appliance.ui import actions
from appliance.ui.page import Key
from appliance.ui.pages.stick import front_page
from appliance.ui.state import HeldButton, State

LONG_S = 0.6
OFF_WARNING_S = 1.8  # late enough that a user who only wanted the menu has let go
OFF_S = 4.0
_POWER_S = 2.0  # how long the printed board's power button must be held
_REPEAT_S = 0.15


def _key(state: State, button: Button) -> Key:
    """Return what `button` does on the page that is in front."""
    return front_page(state).keys(state)[BUTTONS.index(button)]


def _set_hold(state: State, button: Button, hold: HeldButton | None) -> State:
    """Record that `button` is down, or with None that it is up. Either counts as use of the kit."""
    others = tuple(other for other in state.holds if other.button != button)
    return replace(
        state,
        holds=(*others, hold) if hold else others,
        pressed_s=state.now_s,
        touched_s=state.now_s,
        used_s=state.now_s,
    )


def press(state: State, button: Button) -> State:
    state = _set_hold(replace(state, notice=None), button, HeldButton(button, state.now_s, state.now_s + LONG_S))
    return state if button == "band" else _key(state, button).press(state)


def release(state: State, button: Button) -> State:
    hold = next((hold for hold in state.holds if hold.button == button), None)
    if hold is None:  # the button was already down when the daemon started
        return state
    state = _set_hold(state, button, None)
    if button == "band" and not hold.spent and state.now_s - hold.since_s < OFF_WARNING_S:
        return _key(state, button).press(state)
    return state


def keep_holding(state: State) -> State:
    """Act on the buttons that are still down: repeat, run a long press or switch off."""
    if state.power_held_s is not None and state.now_s - state.power_held_s >= _POWER_S:
        return actions.switch_off_by_hand(replace(state, power_held_s=None))
    for hold in state.holds:
        if state.now_s >= hold.due_s and not state.off:
            state = _hold_band(state, hold) if hold.button == "band" else _repeat(state, hold)
    return state


def _repeat(state: State, hold: HeldButton) -> State:
    key = _key(state, hold.button)
    state = _set_hold(state, hold.button, replace(hold, due_s=state.now_s + _REPEAT_S if key.repeats else math.inf))
    return key.press(state) if key.repeats else state


def _hold_band(state: State, hold: HeldButton) -> State:
    """Run the band button's long-press action, or switch off once the button has been held for `OFF_S`."""
    if state.now_s - hold.since_s >= OFF_S:
        return actions.switch_off_by_hand(_set_hold(state, "band", None))
    long_press = _key(state, "band").hold
    state = _set_hold(state, "band", replace(hold, due_s=hold.since_s + OFF_S, spent=long_press is not None))
    return long_press(state) if long_press else state


def switch_off_progress(state: State) -> float | None:
    """Return the progress of a held button toward switching off, from 0 to 1, or None if no bar should show."""
    if state.power_held_s is not None:
        return (state.now_s - state.power_held_s) / _POWER_S
    for hold in state.holds:
        if hold.button == "band" and (late_s := state.now_s - hold.since_s - OFF_WARNING_S) >= 0:
            return late_s / (OFF_S - OFF_WARNING_S)
    return None
