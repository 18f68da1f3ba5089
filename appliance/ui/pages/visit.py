"""The page of one stored patient.

It shows their recordings and their outcome. It also lets the user correct the age group, refer or examine the patient
again, and move recordings that were made under the wrong patient.
"""

from dataclasses import dataclass, replace
from typing import Literal

from appliance.patients.visit import Visit, VisitSummary, metadata_of
from appliance.recordings.recording import Patient
from appliance.recordings.stored import StoredRecording
from appliance.text import findings as finding_words
from appliance.text import problems as problem_words
from appliance.text import screens as words
from appliance.text.phrase import worded
from appliance.ui import actions, current_patient, effects, events, referral, widgets
from appliance.ui.page import Action, Key, Keys, Page
from appliance.ui.pages import examination, patient, playback
from appliance.ui.pages.question import QuestionPage
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Message, Row, short_duration
from appliance.ui.state import State
from appliance.ui.widgets import NO_KEY, arrows, choices, opens, tag

_Line = tuple[Row, Key]  # a row of the list, and the fourth button's key while the cursor is on it


@dataclass(frozen=True)
class VisitPage(Page):
    """Shows the list of the patient's recordings and actions, one recording's findings, or the outcome.

    In the stage "split", the user picks the first recording that belongs to a second patient.
    """

    summary: VisitSummary
    earlier: Patient | None  # the patient before this one
    list_page: Page  # the list of patients, in the state in which it waits for `PatientsListed`
    request: effects.LoadVisit | None = None  # None once the daemon has answered
    visit: Visit | None = None
    cursor: int = 0
    stage: Literal["list", "detail", "split", "outcome"] = "list"

    def load(self, state: State) -> State:
        """Open the page, and ask the daemon for the visit."""
        request = effects.LoadVisit(self.summary.patient.id, self.summary.numbers, state.now_s)
        return state.show(replace(self, request=request)).emit(request)

    def keys(self, state: State) -> Keys:
        leave = Key(words.BACK(), lambda state: state.show(self.list_page).emit(effects.ListPatients()))
        if (visit := self.visit) is None:
            return leave, NO_KEY, NO_KEY, NO_KEY
        up = leave if self.stage == "list" else opens(words.BACK(), replace(self, stage="list"))
        if self.stage == "outcome":
            return up, NO_KEY, NO_KEY, NO_KEY
        if self.stage == "detail":
            recording = visit.recordings[self.cursor]
            track = playback.Track(recording.number, recording.duration_s, f"{tag(visit.patient)} {_name(recording)}")
            moves = arrows(self.cursor, len(visit.recordings), lambda to: replace(self, cursor=to))
            return up, *moves, playback.key(() if recording.is_missing else (track,), self)
        lines = self._lines(visit)
        _, key = lines[self.cursor]
        return up, *arrows(self.cursor, len(lines), lambda to: replace(self, cursor=to)), key

    def body(self, state: State, trace: Trace) -> Body:
        title = widgets.tag_and_label(self.summary.patient) or words.NO_NUMBER()
        if (visit := self.visit) is None:
            return Message(title, words.READING() if self.request else words.NONE_RECORDED())
        if self.stage == "outcome":
            return widgets.outcome_card(visit)
        if self.stage != "detail":
            rows = [row for row, _ in self._lines(visit)]
            title = words.SECOND_BEGINS() if self.stage == "split" else title
            return choices(title, words.BPM(), self.cursor, len(rows), rows.__getitem__)
        recording = visit.recordings[self.cursor]
        title = f"{tag(visit.patient)} {_name(recording)}".strip()
        if recording.damage:
            return Message(f"⚠ {title}", problem_words.DAMAGES[recording.damage](), emphasised=True)
        if recording.findings is None:
            return Message(title, words.NOT_ANALYSED(), short_duration(recording.duration_s))
        return widgets.findings_body(
            title, short_duration(recording.duration_s), recording.findings, visit.patient.age_group
        )

    def on_event(self, state: State, event: events.Event) -> State:
        if isinstance(event, events.VisitLoaded) and event.request == self.request:
            return state.show(replace(self, request=None, visit=event.visit))
        return state

    def _lines(self, visit: Visit) -> list[_Line]:
        counted = {recording.number for chain in visit.counted for recording in chain}
        if self.stage == "split":
            return [
                (_row(recording, counted), self._ask_split(visit, recording.number))
                for recording in visit.recordings[1:]
            ]
        lines = [
            (_row(recording, counted), opens(words.OPEN(), replace(self, cursor=at, stage="detail")))
            for at, recording in enumerate(visit.recordings)
        ]
        outcome = Row(words.OUTCOME_ROW(), words.OUTCOMES[visit.assessment.outcome]())
        lines.append((outcome, opens(words.OPEN(), replace(self, stage="outcome"))))
        if visit.patient.number is not None:
            age = Row(words.AGE_ROW(), widgets.age_group_name(visit.patient))
            lines.append((age, Key(words.CHANGE(), self._step_age_group(visit))))
            lines.append(self._referral_line(visit.patient))
            lines += _examination_lines(visit)
        if (earlier := self.earlier) and earlier.number is not None and earlier.id != visit.patient.recheck_of:
            text = words.ASK_JOIN(patient=tag(visit.patient) or words.NO_NUMBER(), other=tag(earlier))
            join = effects.JoinPatients(visit.patient.id, earlier.id)
            question = QuestionPage(words.PATIENT(), text, lambda state: state.show(self.list_page).emit(join), self)
            lines.append((Row(words.JOIN(patient=tag(earlier))), opens(words.OK(), question)))
        if visit.patient.label or visit.patient.recheck_of:
            lines.append((Row(words.WRONG_CHILD()), self._ask_split(visit, visit.recordings[0].number)))
        if visit.recordings[1:]:
            lines.append((Row(words.TWO_PATIENTS()), opens(words.OK(), replace(self, stage="split", cursor=0))))
        return lines

    def _step_age_group(self, visit: Visit) -> Action:
        changed = replace(visit.patient, age_group=current_patient.next_age_group(visit.patient.age_group))
        page = replace(self, visit=replace(visit, patient=changed))
        return lambda state: current_patient.set_age_group(state.show(page), changed, changed.age_group)

    def _referral_line(self, subject: Patient) -> _Line:
        if not subject.referred:
            return Row(words.REFER_ANYWAY()), Key(words.OK(), lambda state: self.load(referral.refer(state, subject)))
        text = words.ASK_WITHDRAW(patient=tag(subject))
        question = QuestionPage(
            words.REFER_ANYWAY(), text, lambda state: self.load(referral.withdraw(state, subject)), self
        )
        return Row(words.REFER_ANYWAY(), "✓"), opens(words.CHANGE(), question)

    def _ask_split(self, visit: Visit, first: int) -> Key:
        """Return the key that offers to move the recordings from number `first` on to a new patient.

        A split at the patient's first recording moves them all, which undoes a wrong label or a wrong recheck.
        """
        takes_all = first == visit.recordings[0].number

        def split(state: State) -> State:
            state, second = current_patient.split_off(state, visit.patient)
            state = current_patient.replace_patient(state, visit.patient.id, second) if takes_all else state
            state = actions.announce(state.show(self.list_page), second)
            return state.emit(effects.SplitPatient(visit.patient.id, first, second))

        if takes_all:
            return opens(words.OK(), QuestionPage(words.WRONG_CHILD(), words.ASK_WRONG_CHILD(), split, self))
        return opens(words.OK(), QuestionPage(words.TWO_PATIENTS(), words.ASK_SPLIT(number=first), split, self))


def _examination_lines(visit: Visit) -> list[_Line]:
    """Return the rows that begin a recheck and, if the patient was told to rest, a second measurement."""

    def recheck(state: State) -> State:
        return patient.begin(current_patient.recheck(state, visit.patient), examination.begin)

    def measure(state: State) -> State:
        return examination.begin_after_rest(state, visit.patient, patient.to_next(examination.begin))

    offered = [(words.EXAMINE_AGAIN, recheck)]
    if visit.assessment.awaits_rest:
        offered.append((words.MEASURE_NOW, measure))
    return [(Row(text()), Key(words.OK(), actions.unless_recording(action))) for text, action in offered]


def _name(recording: StoredRecording) -> str:
    return _site_name(recording) or finding_words.RECORDING(number=recording.number)


def _site_name(recording: StoredRecording) -> str:
    metadata = metadata_of([recording])
    return words.RESTED_ROW() if metadata.after_rest else worded(finding_words.SITES, metadata.site)


def _row(recording: StoredRecording, counted: set[int]) -> Row:
    """Return a recording's row. `counted` holds the numbers of the recordings that count toward the outcome."""
    name = _site_name(recording) or f"{recording.number} · {short_duration(recording.duration_s)}"
    if recording.damage:
        return Row(name, words.MISSING() if recording.is_missing else words.DAMAGED(), "--")
    if recording.number not in counted:
        return Row(name, words.UNUSED(), "--")
    if recording.findings is None:
        return Row(name, words.NOT_ANALYSED(), "--")
    return widgets.findings_row(name, recording.findings)
