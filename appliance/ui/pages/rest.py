"""Keeps track of the patients who rest, while others are seen, before their heart rate is measured again."""

from dataclasses import dataclass, replace

from appliance.patients.visit import Visit
from appliance.text import screens as words
from appliance.ui import actions, events
from appliance.ui.page import Action, Key, Keys, Page
from appliance.ui.pages import examination
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body
from appliance.ui.state import REST_MINUTES, RestingPatient, State
from appliance.ui.widgets import NO_KEY, number_card, opens

_TIMEOUT_S = 120.0


def on_visit_loaded(state: State, visit: Visit) -> State:
    """Add the visit's patient to the resting patients or remove them, according to the outcome.

    Only a patient who was recorded recently is added. The rest begins when their outcome first asks for it.
    """
    patient = visit.patient
    known = next((resting for resting in state.resting if resting.patient.id == patient.id), None)
    if not visit.assessment.awaits_rest:
        return _without(state, patient.id) if known else state
    if known or not any(recording.patient.id == patient.id for recording in state.stopped):
        return state
    return replace(state, resting=(*state.resting, RestingPatient(patient, state.now_s, _due_s(state))))


def remind(state: State, to_next: Action) -> State:
    """Offer a patient who has rested for long enough. If there is none, go on to the next patient."""
    due = next((resting for resting in state.resting if resting.due_s <= state.now_s), None)
    return state.show(RestPage(due, to_next)) if due else to_next(state)


@dataclass(frozen=True)
class RestPage(Page):
    """Offers to measure one resting patient's heart rate again."""

    resting: RestingPatient
    to_next: Action

    def keys(self, state: State) -> Keys:
        patient = self.resting.patient
        others = [resting for resting in state.resting if resting.patient.id != patient.id]
        later = [resting for resting in others if resting.since_s > self.resting.since_s]
        start = actions.unless_recording(lambda state: examination.begin_after_rest(state, patient, self.to_next))
        return (
            Key(words.LATER(), self._postpone),
            Key(words.SKIP(), lambda state: self.to_next(_without(state, patient.id))),
            opens("▼", replace(self, resting=(later or others)[0])) if others else NO_KEY,
            Key(words.START(), start),
        )

    def body(self, state: State, trace: Trace) -> Body:
        rested = words.RESTED(minutes=int(state.now_s - self.resting.since_s) // 60)
        return number_card(self.resting.patient, words.MEASURE_AGAIN(), rested, emphasised=True)

    def on_event(self, state: State, event: events.Event) -> State:
        return state.show(state.home) if state.now_s - max(state.touched_s, state.page_s) > _TIMEOUT_S else state

    def _postpone(self, state: State) -> State:
        """Handle LATER, which postpones every reminder that is due by another `REST_MINUTES`."""
        postponed = tuple(
            replace(resting, due_s=_due_s(state)) if resting.due_s <= state.now_s else resting
            for resting in state.resting
        )
        return self.to_next(replace(state, resting=postponed))


def _due_s(state: State) -> float:
    return state.now_s + 60 * REST_MINUTES


def _without(state: State, patient_id: str) -> State:
    return replace(state, resting=tuple(resting for resting in state.resting if resting.patient.id != patient_id))
