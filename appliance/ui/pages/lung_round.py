"""The lung round: a breath count, followed by six sites on the back.

There is no heart rate to show that the chestpiece is in place, so each site begins with a press and is recorded for a
set time.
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
    """Begin a lung round. The breath count comes first, because deep breaths for the sites would change the rate."""

    def to_sites(state: State) -> State:
        state, page = LungRoundPage.new(state, "lung", state.current.patient, to_next)
        return page.move(state)

    return breath_count.begin(actions.set_mode(state, "lung"), to_sites)


@dataclass(frozen=True)
class LungRoundPage(ExaminationPage):
    """An examination in which every site is recorded for a set time, as after KEEP."""

    title = words.LUNGS
    no_rate = ""

    def _begin_site(self, state: State) -> State:
        return actions.restart_analysis(self._keep(actions.set_mode(state, "lung")))

    def _continue_keeping(self, state: State) -> State:
        """Complete the site once it is long enough. Silence does not end it, as a breath may be as quiet as a lift."""
        return state if self._progress(state) < 1 else self._complete(state, "site complete")

    def _has_outcome(self, state: State) -> bool:
        """Any recording of the patient gives an outcome, even a breath count alone."""
        return any(recording.patient.id == self.examination.patient.id for recording in state.stopped)

    def _may_have_changed_patient(self, state: State) -> bool:
        return False

    def _on_reading(self, state: State) -> State:
        return state

    def _while_listening(self, state: State, guide: views.SiteGuide, trace: Trace) -> views.SiteGuide:
        lungs = state.trusted_reading and state.trusted_reading.lungs
        has_news = lungs and (lungs.present or lungs.reason not in (None, "too short"))
        text = widgets.lungs_in_brief(lungs) if lungs and has_news else words.BREATHE()
        return replace(guide, text=text, sound=breath_wave(trace, GUIDE_COLUMNS))
