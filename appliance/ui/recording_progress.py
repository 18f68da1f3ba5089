"""Follows each recording to the disk: whether it is saved, and its findings."""

from dataclasses import replace

from appliance.analysis.joining import join_parts
from appliance.recordings.progress import Progress
from appliance.ui import actions, events, widgets
from appliance.ui.state import Problem, State, TrackedRecording

_KEPT = 64  # stopped recordings, and warnings


def shelve(state: State, recording: TrackedRecording) -> State:
    """It has stopped. Those that the disk has not yet answered for are never forgotten."""
    stopped = (*state.stopped, recording)
    unanswered = (one for one in stopped[:-_KEPT] if not (one.progress and one.progress.over))
    return replace(state, recording=None, stopped=(*unanswered, *stopped[-_KEPT:]))


def note(state: State, event: events.RecorderEvent) -> State:
    """A loss stays among the warnings, unless the sound is saved after all."""
    known = next((one for one in (state.recording, *state.stopped) if one and one.serial == event.serial), None)
    if known is None:
        return state
    recording = _after(known, event)
    if recording.numbers and not known.numbers:
        state = replace(state, roster=state.roster.including(recording.patient))
    if known is not state.recording:
        state = replace(state, stopped=tuple(recording if one is known else one for one in state.stopped))
    elif isinstance(event, Progress) and event.over:  # one of a set length
        state = shelve(state, recording)
    else:
        state = replace(state, recording=recording)
    if not isinstance(event, Progress) or recording.why == "site abandoned":
        return state
    others = tuple(one for one in state.problems if not one.lost or one.lost.serial != recording.serial)
    if not (event.lost_s or (event.over and event.fault)):
        return replace(state, problems=others)
    problem = Problem("lost", "", state.now_s, recording)
    state = replace(state, problems=(*others, problem)[-_KEPT:], touched_s=state.now_s)
    return actions.notify(state, widgets.problem_text(problem)) if event.over else state


def _after(recording: TrackedRecording, event: events.RecorderEvent) -> TrackedRecording:
    if isinstance(event, Progress):
        recording = replace(recording, progress=event)
    else:
        recording = replace(recording, parts=(*recording.parts, event))
    over = recording.progress and recording.progress.over
    if not (over and recording.numbers and {part.number for part in recording.parts} >= set(recording.numbers)):
        return replace(recording, analysed=False, findings=None)
    found = [part.findings for part in sorted(recording.parts, key=lambda part: part.number) if part.findings]
    return replace(recording, analysed=True, findings=join_parts(found) if len(found) == len(recording.parts) else None)
