"""Changes of state that are shared by the buttons, the control socket's requests and the pages."""

from dataclasses import replace

from appliance.analysis.reading import Reading
from appliance.constants import MAX_VOLUME, MODE_BANDS_HZ, Mode
from appliance.recordings.recording import Patient
from appliance.text import screens as words
from appliance.ui import effects
from appliance.ui.effects import OffReason, Settings
from appliance.ui.events import UsbCopying
from appliance.ui.page import Action
from appliance.ui.screen.canvas import LINE_S
from appliance.ui.state import Notice, Playback, State

_RING_OUT_S = 0.5  # sound that the kit has played stays in the sound card's buffer and in the room for this long
_VOLUME_SHOWN_S = 1.2
_NUMBER_SHOWN_S = 1.5
_SHORTEST_NOTICE_S = 2.0
_CHARACTERS_A_LINE = 20  # a little less than fits in a banner, so that a notice lasts until its last line is read


def notify(state: State, text: str) -> State:
    """Show `text` in the banner for long enough to read it."""
    lines = 1 + len(text) // _CHARACTERS_A_LINE
    return replace(state, notice=Notice(text, state.now_s, state.now_s + max(lines * LINE_S, _SHORTEST_NOTICE_S)))


def announce(state: State, patient: Patient) -> State:
    """Show the patient's number in large digits for a moment."""
    return replace(state, notice=Notice(patient.full_number, state.now_s, state.now_s + _NUMBER_SHOWN_S, large=True))


def go_home(state: State) -> State:
    """Leave the open page, stop any playback and show the listening page."""
    return stop_playing(state.page.leave(state)).show(state.home)


def unless_recording(action: Action) -> Action:
    """Wrap `action` so that it is refused, with a notice, while a recording runs.

    This guards the actions that would cut a recording short or put the kit's own sound into it.
    """
    return lambda state: notify(state, words.STOP_RECORDING_FIRST()) if state.recording else action(state)


def apply(state: State, settings: Settings) -> State:
    """Adopt `settings`, and ask the daemon to apply them if they have changed."""
    if settings == state.settings:
        return state
    return replace(state, settings=settings).emit(effects.ApplySettings(settings))


def set_mode(state: State, mode: Mode) -> State:
    return apply(state, replace(state.settings, mode=mode, band_hz=MODE_BANDS_HZ[mode]))


def set_band(state: State, band_hz: int) -> State:
    return apply(state, replace(state.settings, mode=None, band_hz=band_hz))


def set_volume(state: State, volume: int) -> State:
    volume = min(max(volume, 0), MAX_VOLUME)
    text = words.VOLUME(volume=volume) if volume else words.MUTED()
    notice = Notice(text, state.now_s, state.now_s + _VOLUME_SHOWN_S, volume / MAX_VOLUME)
    return apply(replace(state, notice=notice), replace(state.settings, volume=volume))


def restart_analysis(state: State) -> State:
    """Discard the current reading, and ask the analysis to forget what it has heard so far."""
    blank = Reading(contact_s=state.stream_s, breaks=state.reading.breaks)
    restarted = replace(state, reading=blank, reading_s=state.now_s, restarted_s=state.now_s)
    return restarted.emit(effects.RestartAnalysis())


def play(state: State, effect: effects.PlayRecording | effects.PlayCase, playback: Playback) -> State:
    """Start playing a recording or a teaching case."""
    if state.problem("adc"):  # the ADC's samples pace the sound card, so nothing can play without them
        return notify(state, words.CANNOT_PLAY_NOW())
    return replace(state, playback=playback, page_s=state.now_s).emit(effect)


def stop_playing(state: State) -> State:
    return forget_own_sound(state.emit(effects.StopPlaying())) if state.playback else state


def forget_own_sound(state: State) -> State:
    """Keep sound that the kit has just played out of the next heart rate and the next recording.

    The chestpiece may have picked up the speaker or the DAC.
    """
    return restart_analysis(replace(state, playback=None, earliest_start_s=state.stream_s + _RING_OUT_S))


def why_stay_on(state: State) -> str | None:
    """Return the reason why the user may not switch off now, or None if they may."""
    if state.recording:
        return words.STOP_RECORDING_FIRST()
    return words.WAIT_FOR_COPY() if isinstance(state.usb, UsbCopying) else None


def switch_off_by_hand(state: State) -> State:
    objection = why_stay_on(state)
    return notify(state, objection) if objection else switch_off(state, "button")


def switch_off(state: State, why: OffReason) -> State:
    if not state.testing:
        state = go_home(state)
    return replace(state, off=why, page_s=state.now_s, holds=(), notice=None).emit(effects.PowerOff(why))
