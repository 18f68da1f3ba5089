"""The base class of the menus."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

from appliance.text import screens as words
from appliance.text.phrase import Phrase
from appliance.ui.events import Event
from appliance.ui.page import Action, Key, Keys, Page
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Row
from appliance.ui.state import State
from appliance.ui.widgets import arrows, back, choices, recording_sign

_TIMEOUT_S = 30.0


@dataclass(frozen=True)
class Item:
    """One row of a menu, and what choosing it does."""

    text: str
    choose: Action
    value: str = ""  # shown at the right of the row


@dataclass(frozen=True)
class ItemList(Page):
    """A menu, which closes after 30 s without use. A subclass gives its `title` and its `items`."""

    title: ClassVar[Phrase]
    choose_label: ClassVar[Phrase] = words.OK
    cursor: int = 0

    @abstractmethod
    def items(self, state: State) -> list[Item]:
        """Return the rows from top to bottom. They may differ from one call to the next."""

    def heading(self) -> str:
        return self.title()

    def corner(self, state: State) -> str:
        """Return the small text at the right of the title."""
        return recording_sign(state)

    def leave_key(self) -> Key:
        return back()

    def keys(self, state: State) -> Keys:
        items = self.items(state)
        moves = arrows(self.cursor, len(items), lambda to: replace(self, cursor=to))
        return self.leave_key(), *moves, Key(self.choose_label(), items[self.cursor].choose)

    def body(self, state: State, trace: Trace) -> Body:
        rows = [Row(item.text, item.value) for item in self.items(state)]
        return choices(self.heading(), self.corner(state), self.cursor, len(rows), rows.__getitem__)

    def on_event(self, state: State, event: Event) -> State:
        if self.cursor >= len(self.items(state)):  # the menu has become shorter
            return state.show(replace(self, cursor=0))
        return state.show(state.home) if state.now_s - state.touched_s > _TIMEOUT_S else state
