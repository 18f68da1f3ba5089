"""The round of the lungs: the breathing rate, and then six sites on the back.

No rate shows that the chestpiece is in place, so each site begins with a press and is recorded for a set time.
"""

from dataclasses import dataclass, replace

from appliance.text import screens as words
from appliance.ui import actions, widgets
from appliance.ui.page import Action
from appliance.ui.pages import breath_count
from appliance.ui.pages.examination import ExaminationPage
from appliance.ui.screen import views
from appliance.ui.screen.breath import breath_wave
from appliance.ui.screen.guide import GUIDE_COLUMNS
from appliance.ui.screen.trace import Trace
from appliance.ui.state import State


def begin(state: State, to_next: Action) -> State:
    """The count comes first, since deep breaths would change the rate."""

    def to_sites(state: State) -> State:
        state, page = LungRoundPage.new(state, "lung", state.current.patient, to_next)
        return page.move(state)

    return breath_count.begin(actions.set_mode(state, "lung"), to_sites)


@dataclass(frozen=True)
class LungRoundPage(ExaminationPage):
    title, no_rate = words.LUNGS, ""

    def _begin_site(self, state: State) -> State:
        return actions.restart_analysis(self._keep(actions.set_mode(state, "lung")))

    def _keeping(self, state: State) -> State:
        """A silence does not end it, since a breath may be as quiet as a lift."""
        return state if self._progress(state) < 1 else self._complete(state, "site complete")

    def _has_outcome(self, state: State) -> bool:
        """A breath count alone gives one."""
        return any(one.patient.id == self.examination.patient.id for one in state.stopped)

    def _has_parted(self, state: State) -> bool:
        return False

    def _follow(self, state: State) -> State:
        return state

    def _while_listening(self, state: State, guide: views.Guide, trace: Trace) -> views.Guide:
        lungs = state.trusted_reading and state.trusted_reading.lungs
        is_telling = lungs and (lungs.present or lungs.reason not in (None, "too short"))
        text = widgets.lungs_in_brief(lungs) if lungs and is_telling else words.BREATHE()
        return replace(guide, text=text, sound=breath_wave(trace, GUIDE_COLUMNS))
