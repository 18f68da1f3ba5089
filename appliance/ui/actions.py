"""The changes of state that buttons, requests and pages have in common."""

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

_RING_OUT_S = 0.5  # what the device played is still in the sound card's buffer and the room for this long
_VOLUME_SHOWN_S, _NUMBER_SHOWN_S = 1.2, 1.5
_CHARACTERS_A_LINE = 20  # a little under what a banner holds, so that a notice outlasts its last line


def notify(state: State, text: str) -> State:
    lines = 1 + len(text) // _CHARACTERS_A_LINE
    return replace(state, notice=Notice(text, state.now_s, state.now_s + max(lines * LINE_S, 2.0)))


def announce(state: State, patient: Patient) -> State:
    """Show the number large, for a moment."""
    return replace(state, notice=Notice(patient.full_number, state.now_s, state.now_s + _NUMBER_SHOWN_S, large=True))


def go_home(state: State) -> State:
    return stop_playing(state.page.leave(state)).show(state.home)


def unless_recording(action: Action) -> Action:
    """Guard what would cut a recording short, or put the device's own sound into it."""
    return lambda state: notify(state, words.STOP_RECORDING_FIRST()) if state.recording else action(state)


def apply(state: State, settings: Settings) -> State:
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
    unheard = Reading(contact_s=state.stream_s, breaks=state.reading.breaks)
    fresh = replace(state, reading=unheard, reading_s=state.now_s, restarted_s=state.now_s)
    return fresh.emit(effects.RestartAnalysis())


def play(state: State, effect: effects.PlayRecording | effects.PlayCase, playback: Playback) -> State:
    if state.problem("adc"):  # whose samples set the pace of the sound card
        return notify(state, words.CANNOT_PLAY_NOW())
    return replace(state, playback=playback, page_s=state.now_s).emit(effect)


def stop_playing(state: State) -> State:
    return forget_own_sound(state.emit(effects.StopPlaying())) if state.playback else state


def forget_own_sound(state: State) -> State:
    """The chestpiece may have heard the speaker or the DAC: keep that out of the next rate and the next recording."""
    return restart_analysis(replace(state, playback=None, fresh_s=state.stream_s + _RING_OUT_S))


def why_stay_on(state: State) -> str | None:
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
