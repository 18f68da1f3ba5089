"""Recognises a label that the kit has seen before. Two schools may use one label, so the user says whose it is."""

from dataclasses import replace

from appliance.text import screens as words
from appliance.ui import actions, effects, events
from appliance.ui.state import EarlierVisit, State
from appliance.ui.widgets import tag


def recognise(state: State) -> State:
    """For a patient who has just been given their label. A child of the same class list is linked without asking."""
    patient = state.current.patient
    if (before := state.roster.seen_before(patient)) is None:
        return state
    if patient.class_list and patient.class_list == before.class_list:
        patient = replace(patient, recheck_of=before.id)
    request = effects.LoadVisit(before.id, (), state.now_s)
    current = replace(state.current, patient=patient, earlier=EarlierVisit(before, request))
    return replace(state, current=current).emit(request)


def note(state: State, event: events.VisitLoaded) -> State:
    """Whatever page is open, the user is told what was found then."""
    earlier = state.current.earlier
    if earlier is None or earlier.request != event.request:
        return state
    state = replace(state, current=replace(state.current, earlier=replace(earlier, request=None, visit=event.visit)))
    if state.page.asks_about_earlier_visit:
        return state
    said = words.SEEN_AS(patient=tag(earlier.patient))
    if event.visit and event.visit.still_shows_outcome:
        said += f" {words.ADVICE_FOR[event.visit.assessment.outcome]()}"
    return actions.notify(state, said)


def forget(state: State) -> State:
    """The user has said whether it is the same child."""
    return replace(state, current=replace(state.current, earlier=None))
