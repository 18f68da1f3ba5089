"""One patient's stored recordings, and putting right whose they are."""

from dataclasses import dataclass, replace
from typing import Literal

from appliance.recordings.patients import Listed, Visit
from appliance.recordings.recording import Patient
from appliance.recordings.stored import StoredRecording
from appliance.text import findings as finding_words
from appliance.text import problems as problem_words
from appliance.text import screens as words
from appliance.text.phrase import worded
from appliance.ui import actions, current_patient, effects, events, widgets
from appliance.ui.page import Action, Key, Keys, Page
from appliance.ui.pages import playback
from appliance.ui.pages.question import QuestionPage
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Message, Row, clock
from appliance.ui.state import State
from appliance.ui.widgets import NO_KEY, arrows, choices, opens, tag


@dataclass(frozen=True)
class VisitPage(Page):
    listed: Listed
    earlier: Patient | None  # the patient before this one
    list_page: Page
    new_list_page: Page  # one that waits for the list to be read again
    visit: Visit | None = None  # None until the daemon has answered
    cursor: int = 0
    stage: Literal["list", "detail", "split"] = "list"

    def keys(self, state: State) -> Keys:
        if self.visit is None or not self.visit.entries:
            return opens(words.BACK(), self.list_page), NO_KEY, NO_KEY, NO_KEY
        up = opens(words.BACK(), self.list_page if self.stage == "list" else replace(self, stage="list"))
        if self.stage == "detail":
            one = self.visit.entries[self.cursor]
            track = playback.Track(one.number, one.duration_s, f"{tag(self.listed.patient)} {_name(one)}")
            moves = arrows(self.cursor, len(self.visit.entries), lambda to: replace(self, cursor=to))
            return up, *moves, playback.key((track,), self)
        lines = self._lines(self.visit)
        moves = arrows(self.cursor, len(lines), lambda to: replace(self, cursor=to))
        opened = self.stage == "list" and self.cursor < len(self.visit.entries)
        return up, *moves, Key(words.OPEN() if opened else words.OK(), lines[self.cursor][1])

    def body(self, state: State, trace: Trace) -> Body:
        patient = self.listed.patient
        title = f"{tag(patient)} {patient.label or ''}".strip() or words.NO_NUMBER()
        if self.visit is None or not self.visit.entries:
            return Message(title, words.READING() if self.visit is None else words.NONE_RECORDED())
        if self.stage != "detail":
            rows = [row for row, _ in self._lines(self.visit)]
            title = words.SECOND_BEGINS() if self.stage == "split" else title
            return choices(title, words.BPM(), self.cursor, len(rows), rows.__getitem__)
        one = self.visit.entries[self.cursor]
        title = f"{tag(patient)} {_name(one)}".strip()
        if one.damage:
            return Message(f"⚠ {title}", problem_words.DAMAGES[one.damage](), stressed=True)
        if one.findings is None:
            return Message(title, words.NOT_ANALYSED(), clock(one.duration_s))
        return widgets.findings_body(title, clock(one.duration_s), one.findings, patient.age_group)

    def on_event(self, state: State, event: events.Event) -> State:
        # The answer to an earlier page's question must not appear under this patient's number.
        if isinstance(event, events.VisitLoaded) and {one.number for one in event.entries} <= set(self.listed.numbers):
            return (
                state.show(replace(self, visit=Visit(self.listed.patient, event.entries))) if not self.visit else state
            )
        return state

    def _lines(self, visit: Visit) -> list[tuple[Row, Action]]:
        counted = {one.number for parts in visit.takes for one in parts}
        if self.stage == "split":
            return [(_row(one, counted), self._ask_split(one.number)) for one in visit.entries[1:]]
        lines = [
            (_row(one, counted), opens("", replace(self, cursor=at, stage="detail")).press)
            for at, one in enumerate(visit.entries)
        ]
        if (earlier := self.earlier) and earlier.number is not None:
            text = words.ASK_JOIN(patient=tag(visit.patient) or words.NO_NUMBER(), other=tag(earlier))
            question = QuestionPage(words.PATIENT(), text, lambda state: self._join(state, earlier), self)
            lines.append((Row(words.JOIN(patient=tag(earlier))), opens("", question).press))
        if visit.entries[1:]:
            lines.append((Row(words.TWO_PATIENTS()), opens("", replace(self, stage="split", cursor=0)).press))
        return lines

    def _ask_split(self, first: int) -> Action:
        text = words.ASK_SPLIT(number=first)
        return opens("", QuestionPage(words.TWO_PATIENTS(), text, lambda state: self._split(state, first), self)).press

    def _join(self, state: State, earlier: Patient) -> State:
        if state.current.patient.id == self.listed.patient.id:
            state = current_patient.go_on_with(state, earlier)
        elif state.current.previous and state.current.previous.id == self.listed.patient.id:
            state = replace(state, current=replace(state.current, previous=earlier))
        return state.show(self.new_list_page).emit(effects.Reassign(self.listed.numbers, earlier))

    def _split(self, state: State, first: int) -> State:
        """The new patient takes the next number. Whoever was waiting under that gets the one after."""
        waiting = state.current.patient
        state = current_patient.use(current_patient.next_patient(state))
        patient = replace(state.current.patient, age_group=self.listed.patient.age_group)
        if waiting.id != self.listed.patient.id:
            state = current_patient.next_patient(state, waiting.label if waiting.id == patient.id else None)
        moved = tuple(number for number in self.listed.numbers if number >= first)
        return actions.announce(state.show(self.new_list_page), patient).emit(effects.Reassign(moved, patient))


def _name(one: StoredRecording) -> str:
    site = worded(finding_words.SITES, one.recording.site if one.recording else None)
    return site or finding_words.RECORDING(number=one.number)


def _row(one: StoredRecording, counted: set[int]) -> Row:
    site = worded(finding_words.SITES, one.recording.site if one.recording else None)
    name = site or f"{one.number} · {clock(one.duration_s)}"
    if one.damage or one.number not in counted:
        return Row(name, words.DAMAGED() if one.damage else words.UNUSED(), "--")
    return widgets.findings_row(name, one.findings) if one.findings else Row(name, words.NOT_ANALYSED(), "--")
