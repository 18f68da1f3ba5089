"""Whose the next recording is. In doubt it is a new patient's: two numbers for one child can be joined afterwards."""

from dataclasses import replace

from appliance.analysis.person import AgeGroup
from appliance.recordings.recording import Patient
from appliance.ui import actions
from appliance.ui.state import State

_GONE_S = 300.0  # with nothing recorded for this long, the patient has left
_NO_SHOW_S = 900.0  # and a label that nothing was recorded under lapses after this


def next_patient(state: State, label: str | None = None) -> State:
    """The age group stays, since children come class by class. Nothing heard before now is theirs."""
    roll = state.current
    current = Patient.numbered(state.kit.run_id, roll.highest + 1, label, roll.patient.age_group)
    previous = roll.patient if roll.used else roll.previous
    roll = replace(roll, patient=current, since_s=state.now_s, used=False, previous=previous)
    state = replace(state, current=roll, fresh_s=max(state.fresh_s, state.stream_s))
    return state if state.recording else actions.restart_analysis(state)


def go_on_with(state: State, patient: Patient) -> State:
    """One who has recordings already."""
    return replace(state, current=replace(state.current, patient=patient, since_s=state.now_s, used=True))


def use(state: State) -> State:
    """Something is being recorded under the current patient."""
    roll = state.current
    highest = max(roll.highest, roll.patient.number or 0)
    return replace(state, current=replace(roll, since_s=state.now_s, used=True, highest=highest))


def set_age_group(state: State, age_group: AgeGroup | None) -> State:
    current = replace(state.current.patient, age_group=age_group)
    return replace(state, current=replace(state.current, patient=current, since_s=state.now_s))


def taken_up_to(state: State, highest: int) -> State:
    """The disk holds that number already, though its counter did not say so."""
    roll = state.current
    if highest <= roll.highest:
        return state
    state = replace(state, current=replace(roll, highest=highest))
    return state if roll.used else next_patient(state, roll.patient.label)


def watch(state: State) -> State:
    roll = state.current
    if state.page.guided or (state.recording and state.recording.patient.id == roll.patient.id):
        return state if state.now_s - roll.since_s < 1 else replace(state, current=replace(roll, since_s=state.now_s))
    lapse_s = _GONE_S if roll.used else _NO_SHOW_S if roll.patient.label else None
    return next_patient(state) if lapse_s and state.now_s - roll.since_s > lapse_s else state
