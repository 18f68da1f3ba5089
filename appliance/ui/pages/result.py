"""The page that follows STOP. It shows whose the recording is, whether it is saved, and its findings."""

from dataclasses import dataclass, replace

from appliance.analysis.joining import stretches_of
from appliance.recordings.progress import JobProgress
from appliance.recordings.recording import Patient
from appliance.text import findings as finding_words
from appliance.text import screens as words
from appliance.ui import current_patient, events, recording_control, widgets
from appliance.ui.page import Key, Keys, Page
from appliance.ui.pages import patient, playback
from appliance.ui.screen import views
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Row, short_duration
from appliance.ui.state import State, TrackedRecording
from appliance.ui.widgets import back, choices, tag

_NUMBER_S = 3.0  # how long the patient's number stays after the recording is saved
_SCROLL_S = 3.0  # a list that is too long for the screen moves on by one row this often
_LIFT_SLACK_S = 3.0  # a lift this shortly before STOP also counts as the end of this patient's contact
_TIMEOUT_S = 30.0
_READ_S = 6.0  # once a new heart is heard, the page closes after this long, so that it is not taken for that heart's


@dataclass(frozen=True)
class ResultPage(Page):
    """Shows the patient's number, and then the findings of the recordings that one press of REC made."""

    group: int  # the `TrackedRecording.group` of those recordings
    patient: Patient
    stopped_s: float  # in stream time
    saved_s: float | None = None  # when all of them had been saved

    def keys(self, state: State) -> Keys:
        recordings = self._recordings(state)
        play = playback.key(playback.tracks_of(recordings), self)
        following = Key(words.NEXT_PATIENT(), self._next_patient)
        return back(), play, following, Key(words.REC(), lambda state: recording_control.start(state.show(state.home)))

    def body(self, state: State, trace: Trace) -> Body:
        recordings, title = self._recordings(state), tag(self.patient)
        if len(recordings) == 1 and recordings[0].fault:
            return widgets.recording_body(title, recordings[0])
        number_was_shown = self.saved_s is not None and state.now_s - self.saved_s >= _NUMBER_S
        findings_are_due = number_was_shown and all(recording.is_settled for recording in recordings)
        if not findings_are_due and not any(recording.fault for recording in recordings):
            headline = words.SAVING() if self.saved_s is None else words.SAVED()
            return widgets.number_card(self.patient, headline, words.COPY_NUMBER(number=self.patient.full_number))
        rows = [row for recording in recordings for row in _rows(recording)]
        if len(rows) == 1:
            return widgets.recording_body(
                f"{title} {finding_words.RECORDING(number=recordings[0].numbers[-1])}", recordings[0]
            )
        cursor = int((state.now_s - state.page_s) / _SCROLL_S) % len(rows) if len(rows) > views.LIST_ROWS else 0
        return choices(f"{title} {words.RECORDINGS()}", words.BPM(), cursor, len(rows), rows.__getitem__)

    def on_event(self, state: State, event: events.Event) -> State:
        recordings, reading, shown_s = self._recordings(state), state.trusted_reading, state.now_s - state.page_s
        if isinstance(event, JobProgress) and any(recording.serial == event.serial for recording in recordings):
            saved_s = (self.saved_s or state.now_s) if all(recording.saved for recording in recordings) else None
            return replace(state, notice=None).show(replace(self, saved_s=saved_s))
        next_heart = reading and reading.heart_rate_bpm and reading.lifted_s > self.stopped_s - _LIFT_SLACK_S
        is_over = not recordings or state.recording or shown_s > (_READ_S if next_heart else _TIMEOUT_S)
        return state.show(state.home) if is_over else state

    def _next_patient(self, state: State) -> State:
        """Go on to the next patient, unless a label that was scanned on this page has already done so."""
        is_named = state.current.patient.id != self.patient.id
        return patient.choose(state if is_named else current_patient.next_patient(state), None)

    def _recordings(self, state: State) -> list[TrackedRecording]:
        """Return the recordings of this press of REC, one for each contact."""
        return [
            recording
            for recording in state.stopped
            if recording.group == self.group and recording.patient.id == self.patient.id and not recording.site
        ]


def _rows(recording: TrackedRecording) -> list[Row]:
    """Return a row for each stretch, named by the recording's number and the time at which the stretch begins."""
    name = str(recording.numbers[0]) if recording.numbers else ""
    if recording.fault or recording.findings is None or len(stretches := stretches_of(recording.findings)) < 2:
        return [widgets.recording_row(name, recording)]
    return [widgets.heart_row(f"{name} {short_duration(stretch.start)}", stretch) for stretch in stretches]
