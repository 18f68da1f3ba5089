"""What a page is to the state machine."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from appliance.ui.events import Event
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body

if TYPE_CHECKING:
    from appliance.ui.state import State

Action = Callable[["State"], "State"]


@dataclass(frozen=True)
class Key:
    """Label and action are written together, so they cannot disagree."""

    label: str = ""
    press: Action = lambda state: state
    repeats: bool = False  # while it is held
    hold_label: str = ""
    hold: Action | None = None  # only the band button has one, so the others can act as they go down


Keys = tuple[Key, Key, Key, Key]


class Page(ABC):
    """A frozen dataclass, whose fields are what the page remembers."""

    @abstractmethod
    def keys(self, state: "State") -> Keys: ...

    @abstractmethod
    def body(self, state: "State", trace: Trace) -> Body:
        """`trace` is of the live sound, or of the sound being played while there is a `state.playback`."""

    def on_event(self, state: "State", event: Event) -> "State":
        """Called after the state machine has taken the event in."""
        return state

    def leave(self, state: "State") -> "State":
        """Called before a request or a shutdown takes the page away."""
        return state

    @property
    def live(self) -> bool:
        """It shows what the chestpiece hears, so faults and warnings are drawn over it."""
        return False

    @property
    def guided(self) -> bool:
        """It leads the user through steps, so a stick must wait, and the light stays on while it records."""
        return False

    @property
    def asks_about_earlier_visit(self) -> bool:
        """It shows by itself what was found when the current patient's label was last seen."""
        return False
