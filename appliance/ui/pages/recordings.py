"""The page that lists the patients who have stored recordings, newest first."""

from dataclasses import dataclass, replace

from appliance.text import screens as words
from appliance.ui import actions, effects, events, widgets
from appliance.ui.page import Key, Keys, Page
from appliance.ui.pages.question import QuestionPage
from appliance.ui.pages.visit import VisitPage
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Message, Row
from appliance.ui.state import State
from appliance.ui.widgets import NO_KEY, arrows, back, choices, opens, recording_sign, tag_and_label


def begin(state: State) -> State:
    return state.show(RecordingsPage()).emit(effects.ListPatients())


@dataclass(frozen=True)
class RecordingsPage(Page):
    """Lists the patients. If some recordings are safely on a stick, a last row offers to delete them."""

    listed: events.PatientsListed | None = None  # None until the daemon has answered
    cursor: int = 0

    def keys(self, state: State) -> Keys:
        if not (listed := self.listed) or not listed.patients:
            return back(), NO_KEY, NO_KEY, NO_KEY
        moves = arrows(self.cursor, _row_count(listed), lambda to: replace(self, cursor=to))
        if self.cursor == len(listed.patients):
            delete = QuestionPage(words.DELETE_COPIED(), words.ASK_DELETE(listed.on_stick), _delete_copied, self)
            return back(), *moves, opens(words.OK(), delete)
        summary, *earlier = listed.patients[self.cursor : self.cursor + 2]
        visit = VisitPage(summary, earlier[0].patient if earlier else None, RecordingsPage(cursor=self.cursor))
        return back(), *moves, Key(words.OPEN(), visit.load)

    def body(self, state: State, trace: Trace) -> Body:
        if not (listed := self.listed) or not listed.patients:
            return Message(words.RECORDINGS(), words.NONE_RECORDED() if listed else words.READING())

        def row(at: int) -> Row:
            if at == len(listed.patients):
                return Row(words.DELETE_COPIED(), rate=str(listed.on_stick))
            summary = listed.patients[at]
            name = tag_and_label(summary.patient) or f"({summary.numbers[0]})"
            outcome = words.OUTCOMES[summary.outcome]()
            return Row(
                name, f"⚠ {outcome}" if summary.damaged else outcome, str(widgets.rounded(summary.rate_bpm) or "--")
            )

        total = _row_count(listed)
        return choices(words.RECORDINGS(), recording_sign(state) or words.BPM(), self.cursor, total, row)

    def on_event(self, state: State, event: events.Event) -> State:
        if not isinstance(event, events.PatientsListed):
            return state
        state = state.show(RecordingsPage(event, self.cursor if self.cursor < len(event.patients) else 0))
        return actions.notify(state, words.DISK_TROUBLE()) if event.error else state


def _row_count(listed: events.PatientsListed) -> int:
    return len(listed.patients) + (1 if listed.on_stick else 0)


def _delete_copied(state: State) -> State:
    return state.show(RecordingsPage()).emit(effects.DeleteCopied())
