"""The interface between the state machine and a page: `Page`, and the `Key` that it gives each button."""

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
    """What one button does on a page, together with its label on the screen, so that the two cannot disagree."""

    label: str = ""
    press: Action = lambda state: state
    repeats: bool = False  # `press` repeats while the button is held
    hold_label: str = ""
    hold: Action | None = None  # the long press. Only the band button has one, so the others can act as they go down.


Keys = tuple[Key, Key, Key, Key]  # for the band, louder, quieter and record buttons


class Page(ABC):
    """One page of the user interface. Each subclass is a frozen dataclass whose fields are the page's own state."""

    @abstractmethod
    def keys(self, state: "State") -> Keys:
        """Return what each of the four buttons does now."""

    @abstractmethod
    def body(self, state: "State", trace: Trace) -> Body:
        """Return what the page shows above the buttons' labels.

        `trace` holds the live sound, or the sound being played while there is a `state.playback`.
        """

    def on_event(self, state: "State", event: Event) -> "State":
        """React to an event, after the state machine has handled it."""
        return state

    def leave(self, state: "State") -> "State":
        """Clean up before `actions.go_home` closes the page, as it does for a request or a shutdown."""
        return state

    @property
    def live(self) -> bool:
        """Whether the page shows what the chestpiece hears now. Faults and warnings are drawn over such a page."""
        return False

    @property
    def guided(self) -> bool:
        """Whether the page leads the user through steps.

        A stick waits until such a page is closed, and the backlight stays on while the page records.
        """
        return False

    @property
    def asks_about_earlier_visit(self) -> bool:
        """Whether the page shows the earlier visit with the current patient's label, so that no notice is needed."""
        return False
