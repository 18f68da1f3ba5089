"""The page that shows the average beat and the murmur verdict while the user listens."""

from dataclasses import dataclass

from appliance.analysis.findings import Findings, heart_fields
from appliance.text import findings as finding_words
from appliance.text import screens as words
from appliance.ui import actions, widgets
from appliance.ui.page import Key, Keys, Page
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Message
from appliance.ui.state import State
from appliance.ui.widgets import LOUDER, QUIETER, back, recording_sign


@dataclass(frozen=True)
class MurmurPage(Page):
    """Shows the live reading in the same form as a recording's findings."""

    @property
    def live(self) -> bool:
        return True

    def keys(self, state: State) -> Keys:
        return back(), LOUDER, QUIETER, Key(words.RESET(), actions.restart_analysis)

    def body(self, state: State, trace: Trace) -> Body:
        reading = state.trusted_reading
        title, corner = finding_words.MURMUR(), recording_sign(state) or words.LIVE()
        if reading is None or reading.heart_rate_bpm is None:
            return Message(title, widgets.why_no_rate(state), corner)
        return widgets.findings_body(title, corner, Findings(**heart_fields(reading)), state.patient.age_group)
