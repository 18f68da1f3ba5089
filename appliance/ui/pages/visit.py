"""One patient's stored recordings and outcome, and putting right their age group and whose the recordings are."""

from dataclasses import dataclass, replace
from typing import Literal

from appliance.patients.visit import Visit, VisitSummary, notes_of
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
from appliance.ui.screen.views import Body, Message, Row, clock
from appliance.ui.state import State
from appliance.ui.widgets import NO_KEY, arrows, choices, opens, tag

_Line = tuple[Row, Key]


@dataclass(frozen=True)
class VisitPage(Page):
    summary: VisitSummary
    earlier: Patient | None  # the patient before this one
    list_page: Page  # one that waits for the list to be read again
    request: effects.LoadVisit | None = None  # until the daemon has answered
    visit: Visit | None = None
    cursor: int = 0
    stage: Literal["list", "detail", "split", "outcome"] = "list"

    def load(self, state: State) -> State:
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
            one = visit.recordings[self.cursor]
            track = playback.Track(one.number, one.duration_s, f"{tag(visit.patient)} {_name(one)}")
            moves = arrows(self.cursor, len(visit.recordings), lambda to: replace(self, cursor=to))
            return up, *moves, playback.key(() if one.is_missing else (track,), self)
        lines = self._lines(visit)
        return up, *arrows(self.cursor, len(lines), lambda to: replace(self, cursor=to)), lines[self.cursor][1]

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
        one = visit.recordings[self.cursor]
        title = f"{tag(visit.patient)} {_name(one)}".strip()
        if one.damage:
            return Message(f"⚠ {title}", problem_words.DAMAGES[one.damage](), stressed=True)
        if one.findings is None:
            return Message(title, words.NOT_ANALYSED(), clock(one.duration_s))
        return widgets.findings_body(title, clock(one.duration_s), one.findings, visit.patient.age_group)

    def on_event(self, state: State, event: events.Event) -> State:
        if isinstance(event, events.VisitLoaded) and event.request == self.request:
            return state.show(replace(self, request=None, visit=event.visit))
        return state

    def _lines(self, visit: Visit) -> list[_Line]:
        counted = {one.number for parts in visit.counted for one in parts}
        if self.stage == "split":
            return [(_row(one, counted), self._ask_split(visit, one.number)) for one in visit.recordings[1:]]
        lines = [
            (_row(one, counted), opens(words.OPEN(), replace(self, cursor=at, stage="detail")))
            for at, one in enumerate(visit.recordings)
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
        older = replace(visit.patient, age_group=current_patient.older(visit.patient.age_group))
        page = replace(self, visit=replace(visit, patient=older))
        return lambda state: current_patient.set_age_group(state.show(page), older, older.age_group)

    def _referral_line(self, whose: Patient) -> _Line:
        if not whose.referred:
            return Row(words.REFER_ANYWAY()), Key(words.OK(), lambda state: self.load(referral.refer(state, whose)))
        text = words.ASK_WITHDRAW(patient=tag(whose))
        question = QuestionPage(
            words.REFER_ANYWAY(), text, lambda state: self.load(referral.withdraw(state, whose)), self
        )
        return Row(words.REFER_ANYWAY(), "✓"), opens(words.CHANGE(), question)

    def _ask_split(self, visit: Visit, first: int) -> Key:
        """A split at the first recording moves them all, which undoes a wrong label or a wrong recheck."""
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
    def recheck(state: State) -> State:
        return patient.begin(current_patient.recheck(state, visit.patient), examination.begin)

    def measure(state: State) -> State:
        return examination.begin_after_rest(state, visit.patient, patient.to_next(examination.begin))

    offered = [
        (words.EXAMINE_AGAIN, recheck),
        *([(words.MEASURE_NOW, measure)] if visit.assessment.awaits_rest else []),
    ]
    return [(Row(text()), Key(words.OK(), actions.unless_recording(action))) for text, action in offered]


def _name(one: StoredRecording) -> str:
    return _site_name(one) or finding_words.RECORDING(number=one.number)


def _site_name(one: StoredRecording) -> str:
    notes = notes_of([one])
    return words.RESTED_ROW() if notes.after_rest else worded(finding_words.SITES, notes.site)


def _row(one: StoredRecording, counted: set[int]) -> Row:
    name = _site_name(one) or f"{one.number} · {clock(one.duration_s)}"
    if one.damage or one.number not in counted:
        return Row(name, words.MISSING() if one.is_missing else words.DAMAGED() if one.damage else words.UNUSED(), "--")
    return widgets.findings_row(name, one.findings) if one.findings else Row(name, words.NOT_ANALYSED(), "--")
