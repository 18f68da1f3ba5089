"""Starts and stops recordings so that each holds one contact, and follows them to the disk.

The analysis learns of a lift a moment after it happens. So a recording is cut at times that have passed already.
"""

from dataclasses import replace

from appliance.analysis.findings import Reading
from appliance.analysis.joining import join_parts
from appliance.constants import Site
from appliance.recordings.progress import Progress
from appliance.recordings.recording import Patient
from appliance.text import screens as words
from appliance.ui import actions, current_patient, effects, events, widgets
from appliance.ui.effects import StopReason
from appliance.ui.state import Problem, State, TrackedRecording

PRE_ROLL_S = 10.0
_CONTACT_S = 5.0  # sound that gives no rate is a contact too, once it has lasted this long
_LATE_S = 1.5  # a contact that begins this soon after the press is the one that was meant
_FINDING_S = 4.0  # the longest that a new heart sounds before the analysis has found it
_LAG_S = 0.5  # of a reading behind the stream
_STALE_S = 2.0  # a time of the lift that is older than this belongs to an earlier one
_DROPPABLE_S = 8.0  # after the press; the recorder can take back a little more
_NOTE_EVERY_S = 2.0  # each note costs the disk a sync
_KEPT_TAKES = 64


def pre_roll_from_s(state: State) -> float:
    """With no analysis to say where this contact began, nothing from before the press is kept."""
    if (reading := state.trusted_reading) is None:
        return state.stream_s
    return min(max(state.stream_s - PRE_ROLL_S, state.fresh_s, reading.contact_s), state.stream_s)


def start(state: State) -> State:
    state = current_patient.use(state)
    return actions.announce(begin(state, state.current.patient, pre_roll_from_s(state)), state.current.patient)


def begin(state: State, patient: Patient, from_s: float, site: Site | None = None, exam: int | None = None) -> State:
    number = state.last_serial + 1
    recording = TrackedRecording(number, patient, from_s, state.stream_s, number if exam is None else exam, site)
    state = replace(state, recording=recording, last_serial=number)
    return follow_contact(state.emit(effects.StartRecording(number, from_s, patient, site, exam)))


def stop(state: State, why: StopReason, at_s: float | None = None) -> State:
    """Unless told where, it ends now, or else at a lift after which another heart may just have begun."""
    if (recording := state.recording) is None:
        return state
    if at_s is None and _lifted(state, recording) and _may_drop(state, recording):
        at_s = _in_the_lift_s(state, recording)
    return _shelved(state, replace(recording, why=why)).emit(effects.StopRecording(why, at_s))


def note_silence(state: State, reading: Reading) -> State:
    """For a reading of no contact. Its own time of the lift is surer than the clock, once it has one."""
    fell_s = state.fell_silent_s if state.reading.reason == "no contact" else state.stream_s
    latest_s = state.stream_s - _LAG_S
    within_s = min(reading.lifted_s, latest_s) if reading.lifted_s > latest_s - _STALE_S else latest_s
    return replace(state, silent_s=state.stream_s, fell_silent_s=fell_s, in_silence_s=within_s)


def follow_contact(state: State) -> State:
    """After each reading: what a new contact brings goes into a recording of its own."""
    recording, reading = state.recording, state.reading
    if recording is None or recording.site or state.trusted_reading is None:
        return state
    rated = reading.heart_rate_bpm is not None
    if not rated and state.stream_s - max(state.silent_s, recording.began_s) < _CONTACT_S:
        return _note_lift(state, recording)
    contact_s = max(reading.lifted_s if rated else state.silent_s, recording.began_s)
    heard_s, known_s = state.stream_s if rated else None, recording.contact_s
    if from_s := _true_beginning_s(state, recording, rated):
        if state.stream_s - recording.pressed_s > _DROPPABLE_S or not _may_drop(state, recording):
            return _split(state, recording, from_s, max(from_s, contact_s), heard_s)
        recording = replace(recording, began_s=from_s, contact_s=max(from_s, contact_s))
        state = state.emit(effects.BeginLater(from_s))
    elif known_s is not None and contact_s > known_s and _lifted(state, recording):
        return _split(state, recording, _in_the_lift_s(state, recording), contact_s, heard_s)
    elif known_s is None or rated:
        recording = replace(recording, contact_s=max(contact_s, known_s or 0.0))
    recording = replace(recording, heard_s=heard_s or recording.heard_s)
    return _note_lift(replace(state, recording=recording), recording)


def note(state: State, event: events.RecorderEvent) -> State:
    """What the disk says of a take. A loss stays among the warnings, unless the sound is saved after all."""
    if (running := state.recording) and running.serial == event.serial:
        state = replace(state, recording=_after(running, event))
        if isinstance(event, Progress) and event.over:  # one of a set length
            state = _shelved(state, _after(running, event))
    else:
        state = replace(
            state, stopped=tuple(_after(one, event) if one.serial == event.serial else one for one in state.stopped)
        )
    recording = next((one for one in (state.recording, *state.stopped) if one and one.serial == event.serial), None)
    if recording is None or not isinstance(event, Progress) or recording.why == "site abandoned":
        return state
    others = tuple(one for one in state.problems if not one.lost or one.lost.serial != recording.serial)
    if not (event.lost_s or (event.over and event.fault)):
        return replace(state, problems=others)
    problem = Problem("lost", "", state.now_s, recording)
    state = replace(state, problems=(*others, problem)[-_KEPT_TAKES:], touched_s=state.now_s)
    return actions.notify(state, widgets.problem_text(problem)) if event.over else state


def _after(recording: TrackedRecording, event: events.RecorderEvent) -> TrackedRecording:
    recording = (
        replace(recording, progress=event)
        if isinstance(event, Progress)
        else replace(recording, parts=(*recording.parts, event))
    )
    over = recording.progress and recording.progress.over
    if not (over and recording.numbers and {part.number for part in recording.parts} >= set(recording.numbers)):
        return replace(recording, analysed=False, findings=None)
    found = [part.findings for part in sorted(recording.parts, key=lambda part: part.number) if part.findings]
    return replace(recording, analysed=True, findings=join_parts(found) if len(found) == len(recording.parts) else None)


def _shelved(state: State, recording: TrackedRecording) -> State:
    """Those that the disk has not yet answered for are never forgotten."""
    takes = (*state.stopped, recording)
    unanswered = (one for one in takes[:-_KEPT_TAKES] if not (one.progress and one.progress.over))
    return replace(state, recording=None, stopped=(*unanswered, *takes[-_KEPT_TAKES:]))


def _true_beginning_s(state: State, recording: TrackedRecording, rated: bool) -> float | None:
    """Where a take that began with the end of an earlier contact should have begun."""
    if recording.group == events.BOOT_SERIAL:
        return None
    if recording.contact_s is None:  # too little was heard of that one to be worth keeping
        return state.in_silence_s if _lifted(state, recording) else None
    contact_s = state.reading.contact_s
    in_pre_roll = recording.began_s < min(contact_s, recording.pressed_s) and contact_s <= recording.pressed_s + _LATE_S
    return contact_s if rated and in_pre_roll else None


def _lifted(state: State, recording: TrackedRecording) -> bool:
    """The recording from boot is one unbroken log, with a stretch for each contact, until a new patient is named."""
    if recording.group == events.BOOT_SERIAL and recording.patient.id == state.current.patient.id:
        return False
    if recording.contact_s is None:
        return state.fell_silent_s > recording.began_s + 2 * _LAG_S
    if recording.heard_s:
        return state.reading.lifted_s > recording.contact_s or state.silent_s > recording.heard_s
    return state.silent_s > recording.contact_s  # only silence ends sound that never gave a rate


def _may_drop(state: State, recording: TrackedRecording) -> bool:
    """What follows or precedes a silence in the lungs may be just another breath."""
    return bool(recording.heard_s or recording.lift_s) or state.settings.mode != "lung"


def _note_lift(state: State, recording: TrackedRecording) -> State:
    """So that after a power cut too, the recording ends before the next heart."""
    lift_s = _in_the_lift_s(state, recording) if _lifted(state, recording) and _may_drop(state, recording) else None
    if lift_s == recording.lift_s or (lift_s and recording.lift_s and lift_s - recording.lift_s < _NOTE_EVERY_S):
        return state
    return replace(state, recording=replace(recording, lift_s=lift_s)).emit(effects.NoteLift(lift_s))


def _in_the_lift_s(state: State, recording: TrackedRecording) -> float:
    if state.silent_s > max(recording.heard_s or 0.0, recording.contact_s or 0.0):
        return state.in_silence_s
    lifted_s = state.reading.lifted_s
    return min(lifted_s, max(recording.heard_s or 0.0, lifted_s - _FINDING_S))


def _split(state: State, recording: TrackedRecording, at_s: float, contact_s: float, heard_s: float | None) -> State:
    number = state.last_serial + 1
    state = current_patient.use(_shelved(state, recording))
    patient = state.current.patient
    following = TrackedRecording(number, patient, at_s, at_s, recording.group, contact_s=contact_s, heard_s=heard_s)
    state = replace(state, recording=following, last_serial=number).emit(effects.SplitRecording(number, at_s, patient))
    return actions.notify(state, words.NEW_CONTACT())
