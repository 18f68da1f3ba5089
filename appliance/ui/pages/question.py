"""The page that asks for confirmation before a step that an accidental press should not take."""

from dataclasses import dataclass

from appliance.text import screens as words
from appliance.ui import actions, events
from appliance.ui.page import Action, Key, Keys, Page
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Message
from appliance.ui.state import State
from appliance.ui.widgets import NO_KEY, opens

_TIMEOUT_S = 30.0


@dataclass(frozen=True)
class QuestionPage(Page):
    """Runs `agreed` on YES. It returns to `back_to` on NO, or if nobody answers."""

    title: str
    text: str
    agreed: Action
    back_to: Page

    def keys(self, state: State) -> Keys:
        """YES is on another button than the one that opened the page, so a double press does no harm."""
        return opens(words.NO(), self.back_to), Key(words.YES(), actions.unless_recording(self.agreed)), NO_KEY, NO_KEY

    def body(self, state: State, trace: Trace) -> Body:
        return Message(self.title, self.text, emphasised=True)

    def on_event(self, state: State, event: events.Event) -> State:
        return state.show(self.back_to) if state.now_s - state.page_s > _TIMEOUT_S else state
