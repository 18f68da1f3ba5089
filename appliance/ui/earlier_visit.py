"""Recognises a label that the kit has seen before.

Two schools may use the same label, so the user is asked whether this is the same child.
"""

from dataclasses import replace

from appliance.text import screens as words
from appliance.ui import actions, effects, events
from appliance.ui.state import EarlierVisit, State
from appliance.ui.widgets import tag


def recognise(state: State) -> State:
    """Look for an earlier visit with the label that the current patient has just been given, and start loading it.

    A visit from the same class list is linked as a recheck without asking.
    """
    patient = state.current.patient
    if (before := state.roster.seen_before(patient)) is None:
        return state
    if patient.class_list and patient.class_list == before.class_list:
        patient = replace(patient, recheck_of=before.id)
    request = effects.LoadVisit(before.id, (), state.now_s)
    current = replace(state.current, patient=patient, earlier=EarlierVisit(before, request))
    return replace(state, current=current).emit(request)


def on_visit_loaded(state: State, event: events.VisitLoaded) -> State:
    """Keep the earlier visit that has been loaded, and show its outcome in a notice unless the open page shows it."""
    earlier = state.current.earlier
    if earlier is None or earlier.request != event.request:
        return state
    state = replace(state, current=replace(state.current, earlier=replace(earlier, request=None, visit=event.visit)))
    if state.page.asks_about_earlier_visit:
        return state
    text = words.SEEN_AS(patient=tag(earlier.patient))
    if event.visit and event.visit.still_shows_outcome:
        text += f" {words.ADVICE_FOR[event.visit.assessment.outcome]()}"
    return actions.notify(state, text)


def forget(state: State) -> State:
    """Close the question about the earlier visit, once the user has said whether this is the same child."""
    return replace(state, current=replace(state.current, earlier=None))
