"""The page that shows each problem in full: what the user can do and, on request, the technical details."""

from dataclasses import dataclass, replace

from appliance.text import screens as words
from appliance.ui import widgets
from appliance.ui.page import Key, Keys, Page
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Message
from appliance.ui.state import State
from appliance.ui.widgets import NO_KEY, arrows, back, opens


@dataclass(frozen=True)
class WarningsPage(Page):
    """Shows one problem at a time. The user can dismiss a warning about lost sound, but no other."""

    cursor: int = 0
    detail: bool = False

    def keys(self, state: State) -> Keys:
        moves = arrows(self.cursor, len(state.problems), WarningsPage)
        if self.detail:
            return opens(words.BACK(), replace(self, detail=False)), *moves, NO_KEY
        if not state.problems:
            return back(), *moves, NO_KEY
        problem = state.problems[self.cursor % len(state.problems)]
        others = tuple(other for other in state.problems if other is not problem)
        dismiss = Key(words.OK(), lambda state: replace(state, problems=others))
        return back(), *moves, dismiss if problem.lost else opens(words.DETAIL(), replace(self, detail=True))

    def body(self, state: State, trace: Trace) -> Body:
        if not state.problems:
            return Message(words.WARNINGS(), words.NO_WARNINGS())
        at = self.cursor % len(state.problems)
        problem = state.problems[at]
        text = problem.message if self.detail and problem.message else widgets.problem_text(problem)
        return Message(words.WARNING(), text, f"{at + 1}/{len(state.problems)}")
