"""The patients who are resting before their heart rate is measured again, while others are seen."""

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

_FORGOTTEN_S = 120.0


def follow(state: State, visit: Visit) -> State:
    """The rest begins when the outcome of a recent examination first asks for it."""
    patient = visit.patient
    known = next((one for one in state.resting if one.patient.id == patient.id), None)
    if not visit.assessment.awaits_rest:
        return _without(state, patient.id) if known else state
    if known or not any(one.patient.id == patient.id for one in state.stopped):
        return state
    return replace(state, resting=(*state.resting, RestingPatient(patient, state.now_s, _due_s(state))))


def remind(state: State, to_next: Action) -> State:
    """Before the next patient, if somebody has rested for long enough."""
    due = next((one for one in state.resting if one.due_s <= state.now_s), None)
    return state.show(RestPage(due, to_next)) if due else to_next(state)


@dataclass(frozen=True)
class RestPage(Page):
    resting: RestingPatient
    to_next: Action

    def keys(self, state: State) -> Keys:
        patient = self.resting.patient
        others = [one for one in state.resting if one.patient.id != patient.id]
        later = [one for one in others if one.since_s > self.resting.since_s]
        start = actions.unless_recording(lambda state: examination.begin_after_rest(state, patient, self.to_next))
        return (
            Key(words.LATER(), self._put_off),
            Key(words.SKIP(), lambda state: self.to_next(_without(state, patient.id))),
            opens("▼", replace(self, resting=(later or others)[0])) if others else NO_KEY,
            Key(words.START(), start),
        )

    def body(self, state: State, trace: Trace) -> Body:
        rested = words.RESTED(minutes=int(state.now_s - self.resting.since_s) // 60)
        return number_card(self.resting.patient, words.MEASURE_AGAIN(), rested, stressed=True)

    def on_event(self, state: State, event: events.Event) -> State:
        return state.show(state.home) if state.now_s - max(state.touched_s, state.page_s) > _FORGOTTEN_S else state

    def _put_off(self, state: State) -> State:
        put_off = (replace(one, due_s=_due_s(state)) if one.due_s <= state.now_s else one for one in state.resting)
        return self.to_next(replace(state, resting=tuple(put_off)))


def _due_s(state: State) -> float:
    return state.now_s + 60 * REST_MINUTES


def _without(state: State, patient_id: str) -> State:
    return replace(state, resting=tuple(one for one in state.resting if one.patient.id != patient_id))
