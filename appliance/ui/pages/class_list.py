"""The page that shows the class list.

It opens on the next child who has not been seen. No patient gets a label from it until the user chooses a child.
"""

from dataclasses import dataclass, replace

from appliance.patients.class_list import ListedChild
from appliance.text import screens as words
from appliance.ui import actions, current_patient, effects, events
from appliance.ui.page import Action, Key, Keys, Page
from appliance.ui.pages.question import QuestionPage
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Row
from appliance.ui.state import State
from appliance.ui.widgets import arrows, back, choices, class_progress, tag

_TIMEOUT_S = 600.0
_EXTRA_ROWS = 2  # below the children


@dataclass(frozen=True)
class ClassListPage(Page):
    """Lists the children, followed by a row for somebody who is not on the list and a row that closes the list."""

    patient_page: Page  # opens once a child is chosen
    cursor: int = 0

    def keys(self, state: State) -> Keys:
        moves = arrows(self.cursor, len(state.roster.queue) + _EXTRA_ROWS, lambda to: replace(self, cursor=to))
        _, choose = self._line(state, self.cursor)
        return back(), *moves, Key(words.OK(), choose)

    def body(self, state: State, trace: Trace) -> Body:
        title, total = words.SEEN(progress=class_progress(state)), len(state.roster.queue) + _EXTRA_ROWS
        return choices(title, "", self.cursor, total, lambda at: self._line(state, at)[0])

    def on_event(self, state: State, event: events.Event) -> State:
        if isinstance(event, events.PatientRequested) or not state.roster.class_list:
            return state.show(self.patient_page)
        if self.cursor >= len(state.roster.queue) + _EXTRA_ROWS:  # a shorter list was loaded
            return state.show(replace(self, cursor=0))
        return state.show(state.home) if state.now_s - max(state.touched_s, state.page_s) > _TIMEOUT_S else state

    def _line(self, state: State, at: int) -> tuple[Row, Action]:
        """Return the row at index `at`, and what choosing it does."""
        queue = state.roster.queue
        if at < len(queue):
            return _row(state, queue[at]), self._choose(queue[at].label)
        if at == len(queue):
            return Row(words.NOT_LISTED()), self._choose(None)
        question = QuestionPage(words.CLASS_LIST(), words.ASK_CLOSE_LIST(), _close, self)
        return Row(words.CLOSE_LIST()), lambda state: state.show(question)

    def _choose(self, label: str | None) -> Action:
        return lambda state: current_patient.name_next_patient(state, label).show(self.patient_page)


def _row(state: State, child: ListedChild) -> Row:
    if patient := state.roster.seen.get(child):
        return Row(child.label, f"✓ {tag(patient)}")
    return Row(child.label, words.IS_ABSENT() if state.roster.is_absent(child) else child.group or "")


def _close(state: State) -> State:
    return actions.go_home(state).store(effects.UseClassList(None))
