"""Starts and stops recordings, and cuts them where the analysis says that a contact ended.

The analysis learns of a break between contacts (`ContactBreak`) a moment after it happens, so recordings are cut at
times that have already passed. All times in this module are stream times.
"""

from dataclasses import replace

from appliance.analysis.reading import ContactBreak
from appliance.constants import Site
from appliance.recordings.recording import Patient
from appliance.text import screens as words
from appliance.ui import actions, current_patient, effects, events
from appliance.ui.effects import StopReason
from appliance.ui.recording_progress import move_to_stopped
from appliance.ui.state import State, TrackedRecording

PRE_ROLL_S = 10.0  # a recording includes up to this much sound from before the press of REC
_LATE_CONTACT_S = 1.5  # a contact that begins this soon after the press is the contact that the user meant to record
_EARLY_CONTACT_S = 4.0  # a contact that began this shortly before a patient was named belongs to that patient
_REWIND_LIMIT_S = 8.0  # how much written sound may still be cut off or moved; the recorder allows a little more
_TOUCH_SLACK_S = 1.0  # the end of a touch is known only to within this
_NOTE_EVERY_S = 2.0  # a noted lift is moved on only in steps this long, because each `NoteLift` syncs the disk


def pre_roll_from_s(state: State) -> float:
    """Return where a recording that is started now should begin, which is never before the present contact.

    Without a trusted reading the start of the contact is unknown, so no sound from before the press is kept.
    """
    if (reading := state.trusted_reading) is None:
        return state.stream_s
    return min(max(state.stream_s - PRE_ROLL_S, state.earliest_start_s, reading.contact_s), state.stream_s)


def start(state: State) -> State:
    """Start a recording of the current patient, as REC does, and show their number."""
    state, patient = current_patient.note_recorded(state), state.current.patient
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
    """Start a recording whose first sample is at `from_s`. `site` and `exam` are given within an examination."""
    serial = state.last_serial + 1
    recording = TrackedRecording(serial, patient, from_s, state.stream_s, serial if exam is None else exam, site)
    state = replace(state, recording=recording, last_serial=serial)
    return state.emit(effects.StartRecording(serial, from_s, patient, site, exam, after_rest))


def begin_later(state: State, recording: TrackedRecording, from_s: float) -> State:
    """Move the start of the running recording to `from_s`, dropping the sound before that."""
    return replace(state, recording=replace(recording, began_s=from_s)).emit(effects.BeginLater(from_s))


def store_past(state: State, length_s: float, breaths_per_min: int | None = None) -> State:
    """Store the last `length_s` seconds of sound as a recording of the current patient."""
    serial, patient, from_s = state.last_serial + 1, state.current.patient, state.stream_s - length_s
    recording = TrackedRecording(serial, patient, from_s, state.stream_s, serial, why="button")
    state = move_to_stopped(replace(current_patient.note_recorded(state), last_serial=serial), recording)
    return state.emit(effects.StorePastSound(serial, from_s, patient, breaths_per_min))


def stop(state: State, why: StopReason, at_s: float | None = None) -> State:
    """Stop the running recording at `at_s`.

    Without `at_s` the recording ends now, or at a recent break after which another heart may have been heard.
    """
    if (recording := state.recording) is None:
        return state
    if at_s is None:
        at_s = _early_end_s(state, recording, _final_break(state, recording))
    return move_to_stopped(state, replace(recording, why=why)).emit(effects.StopRecording(why, at_s))


def follow_contact(state: State) -> State:
    """Give each new contact a recording of its own, and correct the start of a recording that began too early.

    This leaves an examination's recordings alone, because the examination page controls them.
    """
    recording = state.recording
    if recording is None or recording.site:
        return state
    if not _is_next_named(state, recording) and (from_s := _true_beginning_s(state, recording)):
        if state.stream_s - recording.pressed_s > _REWIND_LIMIT_S or not state.analyses_heart:
            return _split(state, recording, from_s)
        return begin_later(state, recording, from_s)
    ending = _final_break(state, recording)
    if ending and (ending.began_s is not None or _is_overdue(state, recording, ending)):
        return _split(state, recording, ending.cut_s)
    return _note_lift(state, recording, _early_end_s(state, recording, ending))


def _final_break(state: State, recording: TrackedRecording) -> ContactBreak | None:
    """Return the break at which the recording should end, if there has been one.

    Normally only a lift ends a recording. Once the next patient has been named, a break of any kind does.
    """
    breaks, began_s, named_s = state.reading.breaks, recording.began_s, state.current.named_s
    if not _is_next_named(state, recording):
        return next((break_ for break_ in breaks if _is_lift_in(recording, break_)), None)
    for break_ in breaks:
        if break_.began_s is None:
            # No new contact has been found, but the next patient may be there with a heart that cannot be heard.
            latest_cut_s = max(break_.ended_s, named_s)
            return replace(break_, cut_s=max(min(break_.cut_s, latest_cut_s), began_s))
        allowance_s = _EARLY_CONTACT_S if break_.ended_s > began_s else 0
        if _is_lift_in(recording, break_) or break_.began_s > named_s - allowance_s:
            return replace(break_, cut_s=max(break_.cut_s, began_s))
    # Without a working analysis no break will be reported, so the recording ends where the patient was named.
    return None if state.trusted_reading else ContactBreak("move", named_s, named_s)


def _is_lift_in(recording: TrackedRecording, break_: ContactBreak) -> bool:
    """Return whether the break is a lift during this recording. The recording from boot is not cut at lifts."""
    lifted_s = max(break_.ended_s, break_.touched_s - _TOUCH_SLACK_S)
    return break_.is_lift and lifted_s > recording.began_s and recording.group != events.BOOT_SERIAL


def _is_next_named(state: State, recording: TrackedRecording) -> bool:
    """Return whether the next patient was named while this recording, outside an examination, is still running."""
    return not recording.site and recording.patient.id != state.current.patient.id


def _is_overdue(state: State, recording: TrackedRecording, ending: ContactBreak) -> bool:
    """Return whether the next patient's recording must begin although their heart has not been heard yet.

    It can wait for the heart only as long as the recorder can still move the sound since the break.
    """
    return _is_next_named(state, recording) and state.stream_s - ending.cut_s > _REWIND_LIMIT_S


def _true_beginning_s(state: State, recording: TrackedRecording) -> float | None:
    """Return where the recording should have begun, or None if its start is right.

    The start is wrong if it turns out to hold the end of an earlier contact, or a touch too brief to be a contact.
    """
    if recording.serial != recording.group or recording.group == events.BOOT_SERIAL:
        return None
    for break_ in state.reading.breaks:
        if break_.began_s is None or break_.kind == "pause":
            continue
        holds_earlier_contact = recording.began_s < min(break_.ended_s, recording.pressed_s)
        if holds_earlier_contact and break_.began_s <= recording.pressed_s + _LATE_CONTACT_S:
            return break_.began_s
        if break_.ended_s <= recording.began_s < break_.touched_s - _TOUCH_SLACK_S:
            return break_.cut_s
    return None


def _early_end_s(state: State, recording: TrackedRecording, ending: ContactBreak | None) -> float | None:
    """Return the time at which `ending` cuts the recording short, or None if it does not.

    In lung mode the sound after a silence may be just another breath, so the break counts only if it followed a heart
    or if a lift has already been noted.
    """
    may_be_breath = not state.analyses_heart and recording.lift_s is None
    return ending.cut_s if ending and (ending.after_heart or not may_be_breath) else None


def _note_lift(state: State, recording: TrackedRecording, lift_s: float | None) -> State:
    """Tell the recorder where the contact ended, so that a power cut too leaves no other heart in the recording."""
    barely_moved = lift_s and recording.lift_s and 0 < lift_s - recording.lift_s < _NOTE_EVERY_S
    if lift_s == recording.lift_s or barely_moved:
        return state
    return replace(state, recording=replace(recording, lift_s=lift_s)).emit(effects.NoteLift(lift_s))


def _split(state: State, recording: TrackedRecording, at_s: float) -> State:
    """End the running recording at `at_s`, and continue in a new recording of the current patient."""
    serial, patient = state.last_serial + 1, state.current.patient
    following = TrackedRecording(serial, patient, at_s, at_s, recording.group)
    state = replace(
        current_patient.note_recorded(move_to_stopped(state, recording)), recording=following, last_serial=serial
    )
    return actions.notify(state.emit(effects.SplitRecording(serial, at_s, patient)), words.NEW_CONTACT())
