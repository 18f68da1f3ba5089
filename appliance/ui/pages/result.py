"""What came of the recording that was just stopped: whose it is, whether it is saved, and its findings."""

from dataclasses import dataclass, replace

from appliance.analysis.joining import stretches_of
from appliance.recordings.progress import Progress
from appliance.recordings.recording import Patient
from appliance.text import findings as finding_words
from appliance.text import screens as words
from appliance.ui import current_patient, events, recording_control, widgets
from appliance.ui.page import Key, Keys, Page
from appliance.ui.pages import patient, playback
from appliance.ui.screen import views
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Row, clock
from appliance.ui.state import State, TrackedRecording
from appliance.ui.widgets import back, choices, tag

_NUMBER_S, _SHOWN_S = 3.0, 30.0
_READ_S = 6.0  # after this long it gives way to the next heart, whose result it is not


@dataclass(frozen=True)
class ResultPage(Page):
    group: int
    patient: Patient
    stopped_s: float  # in the stream
    saved_s: float | None = None

    def keys(self, state: State) -> Keys:
        heard = self._recordings(state)
        play = playback.key(playback.tracks_of(heard), self)
        following = Key(words.NEXT_PATIENT(), self._next_patient)
        return back(), play, following, Key(words.REC(), lambda state: recording_control.start(state.show(state.home)))

    def body(self, state: State, trace: Trace) -> Body:
        heard, title = self._recordings(state), tag(self.patient)
        if len(heard) == 1 and heard[0].fault:
            return widgets.recording_body(title, heard[0])
        settled = all(one.is_settled for one in heard)
        if not any(one.fault for one in heard) and (
            self.saved_s is None or state.now_s - self.saved_s < _NUMBER_S or not settled
        ):
            headline = words.SAVING() if self.saved_s is None else words.SAVED()
            return widgets.number_card(self.patient, headline, words.COPY_NUMBER(number=self.patient.full_number))
        rows = [row for one in heard for row in _rows(one)]
        if len(rows) == 1:
            return widgets.recording_body(f"{title} {finding_words.RECORDING(number=heard[0].numbers[-1])}", heard[0])
        shown = int((state.now_s - state.page_s) / _NUMBER_S) % len(rows) if len(rows) > views.LIST_ROWS else 0
        return choices(f"{title} {words.RECORDINGS()}", words.BPM(), shown, len(rows), rows.__getitem__)

    def on_event(self, state: State, event: events.Event) -> State:
        heard, reading, shown_s = self._recordings(state), state.trusted_reading, state.now_s - state.page_s
        if isinstance(event, Progress) and any(one.serial == event.serial for one in heard):
            saved_s = (self.saved_s or state.now_s) if all(one.saved for one in heard) else None
            return replace(state, notice=None).show(replace(self, saved_s=saved_s))
        next_heart = reading and reading.heart_rate_bpm and reading.lifted_s > self.stopped_s - _NUMBER_S
        gone = not heard or state.recording or shown_s > (_READ_S if next_heart else _SHOWN_S)
        return state.show(state.home) if gone else state

    def _next_patient(self, state: State) -> State:
        """Who may have been named already, by a label that was scanned on this page."""
        is_named = state.current.patient.id != self.patient.id
        return patient.choose(state if is_named else current_patient.next_patient(state), None)

    def _recordings(self, state: State) -> list[TrackedRecording]:
        """One for each contact."""
        return [
            one
            for one in state.stopped
            if one.group == self.group and one.patient.id == self.patient.id and not one.site
        ]


def _rows(recording: TrackedRecording) -> list[Row]:
    """A row for each stretch, named by its recording and where in it it begins."""
    name = str(recording.numbers[0]) if recording.numbers else ""
    if recording.fault or recording.findings is None or len(stretches := stretches_of(recording.findings)) < 2:
        return [widgets.recording_row(name, recording)]
    return [widgets.heart_row(f"{name} {clock(one.start)}", one) for one in stretches]
