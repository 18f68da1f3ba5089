"""Tracks what the daemon reports about each recording: whether it is saved, and its findings."""

from dataclasses import replace

from appliance.analysis.joining import join_recordings
from appliance.recordings.progress import JobProgress
from appliance.ui import actions, events, widgets
from appliance.ui.state import Problem, State, TrackedRecording

_KEPT = 64  # the state keeps this many stopped recordings, and this many problems


def move_to_stopped(state: State, recording: TrackedRecording) -> State:
    """Add a recording that has just stopped to `State.stopped`, and drop the oldest ones from there.

    A recording is never dropped before the recorder has reported that it is over.
    """
    stopped = (*state.stopped, recording)
    unanswered = (old for old in stopped[:-_KEPT] if not (old.progress and old.progress.over))
    return replace(state, recording=None, stopped=(*unanswered, *stopped[-_KEPT:]))


def on_recorder_event(state: State, event: events.RecorderEvent) -> State:
    """Update the recording that the event is about. If it has lost sound, warn the user.

    The warning is withdrawn if the sound is saved after all.
    """
    tracked = (state.recording, *state.stopped)
    known = next((recording for recording in tracked if recording and recording.serial == event.serial), None)
    if known is None:
        return state
    recording = _updated(known, event)
    if recording.numbers and not known.numbers:
        state = replace(state, roster=state.roster.including(recording.patient))
    if known is not state.recording:
        state = replace(state, stopped=tuple(recording if other is known else other for other in state.stopped))
    elif isinstance(event, JobProgress) and event.over:  # a recording of a set length ends by itself
        state = move_to_stopped(state, recording)
    else:
        state = replace(state, recording=recording)
    if not isinstance(event, JobProgress) or recording.why == "site abandoned":
        return state
    others = tuple(other for other in state.problems if not other.lost or other.lost.serial != recording.serial)
    if not (event.lost_s or (event.over and event.fault)):
        return replace(state, problems=others)
    problem = Problem("lost", "", state.now_s, recording)
    state = replace(state, problems=(*others, problem)[-_KEPT:], touched_s=state.now_s)
    return actions.notify(state, widgets.problem_text(problem)) if event.over else state


def _updated(recording: TrackedRecording, event: events.RecorderEvent) -> TrackedRecording:
    """Apply the event. The findings are set once the recording and all its continuations have been analysed."""
    if isinstance(event, JobProgress):
        recording = replace(recording, progress=event)
    else:
        recording = replace(recording, finished=(*recording.finished, event))
    is_over = recording.progress and recording.progress.over
    finished = sorted(recording.finished, key=lambda report: report.number)
    if not (is_over and recording.numbers and {report.number for report in finished} >= set(recording.numbers)):
        return replace(recording, analysed=False, findings=None)
    findings = [report.findings for report in finished if report.findings]
    return replace(
        recording, analysed=True, findings=join_recordings(findings) if len(findings) == len(finished) else None
    )
