"""Starts and stops recordings, and cuts them where the analysis says that a contact ended.

The analysis learns of that a moment after it happens. So a recording is cut at times that have passed already.
"""

from dataclasses import replace

from appliance.analysis.reading import ContactBreak
from appliance.constants import Site
from appliance.recordings.recording import Patient
from appliance.text import screens as words
from appliance.ui import actions, current_patient, effects, events
from appliance.ui.effects import StopReason
from appliance.ui.recording_progress import shelve
from appliance.ui.state import State, TrackedRecording

PRE_ROLL_S = 10.0
_LATE_S = 1.5  # a contact that begins this soon after the press is the one that was meant
_JUST_BEFORE_S = 4.0  # and one that began this shortly before a patient was named is theirs
_TAKEN_BACK_S = 8.0  # of sound that has been written; the recorder can take back a little more
_TOUCH_SLACK_S = 1.0  # the end of a touch is known only to within this
_NOTE_EVERY_S = 2.0  # each note costs the disk a sync


def pre_roll_from_s(state: State) -> float:
    """With no analysis to say where this contact began, nothing from before the press is kept."""
    if (reading := state.trusted_reading) is None:
        return state.stream_s
    return min(max(state.stream_s - PRE_ROLL_S, state.fresh_s, reading.contact_s), state.stream_s)


def start(state: State) -> State:
    state, patient = current_patient.use(state), state.current.patient
    return actions.announce(begin(state, patient, pre_roll_from_s(state)), patient)


def begin(
    state: State,
    patient: Patient,
    from_s: float,
    site: Site | None = None,
    exam: int | None = None,
    *,
    after_rest: bool = False,
) -> State:
    serial = state.last_serial + 1
    recording = TrackedRecording(serial, patient, from_s, state.stream_s, serial if exam is None else exam, site)
    state = replace(state, recording=recording, last_serial=serial)
    return state.emit(effects.StartRecording(serial, from_s, patient, site, exam, after_rest))


def begin_later(state: State, recording: TrackedRecording, from_s: float) -> State:
    """Takes back what the running recording holds from before that time."""
    return replace(state, recording=replace(recording, began_s=from_s)).emit(effects.BeginLater(from_s))


def store_past(state: State, length_s: float, breaths_per_min: int | None = None) -> State:
    """The sound of the last `length_s`, for the current patient."""
    serial, patient, from_s = state.last_serial + 1, state.current.patient, state.stream_s - length_s
    counted = TrackedRecording(serial, patient, from_s, state.stream_s, serial, why="button")
    state = shelve(replace(current_patient.use(state), last_serial=serial), counted)
    return state.emit(effects.StorePastSound(serial, from_s, patient, breaths_per_min))


def stop(state: State, why: StopReason, at_s: float | None = None) -> State:
    """Unless told where, it ends now, or else in a break after which another heart may just have begun."""
    if (recording := state.recording) is None:
        return state
    if at_s is None:
        at_s = _early_end_s(state, recording, _final_break(state, recording))
    return shelve(state, replace(recording, why=why)).emit(effects.StopRecording(why, at_s))


def follow_contact(state: State) -> State:
    """What a new contact brings goes into a recording of its own. An examination looks after its own recordings."""
    recording = state.recording
    if recording is None or recording.site:
        return state
    if not _is_next_named(state, recording) and (from_s := _true_beginning_s(state, recording)):
        if state.stream_s - recording.pressed_s > _TAKEN_BACK_S or not state.hears_heart:
            return _split(state, recording, from_s)
        return begin_later(state, recording, from_s)
    ending = _final_break(state, recording)
    if ending and (ending.began_s is not None or _is_overdue(state, recording, ending)):
        return _split(state, recording, ending.cut_s)
    return _note_lift(state, recording, _early_end_s(state, recording, ending))


def _final_break(state: State, recording: TrackedRecording) -> ContactBreak | None:
    """The break at which the recording ends: a lift, or once the next patient is named, a break of any kind."""
    breaks, began_s, named_s = state.reading.breaks, recording.began_s, state.current.named_s
    if not _is_next_named(state, recording):
        return next((one for one in breaks if _is_lift_in(recording, one)), None)
    for one in breaks:
        if one.began_s is None:  # the next patient may be there already, with a heart that cannot be heard
            return replace(one, cut_s=max(min(one.cut_s, max(one.ended_s, named_s)), began_s))
        if _is_lift_in(recording, one) or one.began_s > named_s - (_JUST_BEFORE_S if one.ended_s > began_s else 0):
            return replace(one, cut_s=max(one.cut_s, began_s))
    return None if state.trusted_reading else ContactBreak("move", named_s, named_s)


def _is_lift_in(recording: TrackedRecording, one: ContactBreak) -> bool:
    """No lift counts in the recording from boot, which is one unbroken log."""
    lifted_s = max(one.ended_s, one.touched_s - _TOUCH_SLACK_S)
    return one.is_lift and lifted_s > recording.began_s and recording.group != events.BOOT_SERIAL


def _is_next_named(state: State, recording: TrackedRecording) -> bool:
    return not recording.site and recording.patient.id != state.current.patient.id


def _is_overdue(state: State, recording: TrackedRecording, ending: ContactBreak) -> bool:
    """The next patient's recording waits for their heart, but only for as long as the sound can be taken back."""
    return _is_next_named(state, recording) and state.stream_s - ending.cut_s > _TAKEN_BACK_S


def _true_beginning_s(state: State, recording: TrackedRecording) -> float | None:
    """Where it should have begun, if it turns out to begin with the end of an earlier contact, or a mere touch."""
    if recording.serial != recording.group or recording.group == events.BOOT_SERIAL:
        return None
    for one in state.reading.breaks:
        if one.began_s is None or one.kind == "pause":
            continue
        if recording.began_s < min(one.ended_s, recording.pressed_s) and one.began_s <= recording.pressed_s + _LATE_S:
            return one.began_s
        if one.ended_s <= recording.began_s < one.touched_s - _TOUCH_SLACK_S:
            return one.cut_s
    return None


def _early_end_s(state: State, recording: TrackedRecording, ending: ContactBreak | None) -> float | None:
    """In lung mode, what follows a silence may be just another breath. A lift that is noted already stands."""
    may_be_breath = not state.hears_heart and recording.lift_s is None
    return ending.cut_s if ending and (ending.after_heart or not may_be_breath) else None


def _note_lift(state: State, recording: TrackedRecording, lift_s: float | None) -> State:
    """So that after a power cut too, the recording ends before the next heart."""
    if lift_s == recording.lift_s or (lift_s and recording.lift_s and 0 < lift_s - recording.lift_s < _NOTE_EVERY_S):
        return state
    return replace(state, recording=replace(recording, lift_s=lift_s)).emit(effects.NoteLift(lift_s))


def _split(state: State, recording: TrackedRecording, at_s: float) -> State:
    serial, patient = state.last_serial + 1, state.current.patient
    following = TrackedRecording(serial, patient, at_s, at_s, recording.group)
    state = replace(current_patient.use(shelve(state, recording)), recording=following, last_serial=serial)
    return actions.notify(state.emit(effects.SplitRecording(serial, at_s, patient)), words.NEW_CONTACT())
