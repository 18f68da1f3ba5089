"""Whose the next recording is. In doubt it is a new patient's: two numbers for one child can be joined afterwards."""

from dataclasses import replace

from appliance.constants import AGE_GROUPS, AgeGroup
from appliance.recordings.recording import Patient
from appliance.text import screens as words
from appliance.ui import actions, effects
from appliance.ui.state import State

_GONE_S = 300.0  # with nothing recorded for this long, the patient has left
_NO_SHOW_S = 900.0  # and a label that nothing was recorded under lapses after this


def next_patient(state: State, label: str | None = None) -> State:
    """Nothing heard before now is theirs. A label that nothing was recorded under is dropped, and the user is told."""
    was = state.current
    patient = was.patient.following(state.kit.run_id, was.highest + 1, label)
    current = replace(was, used=False, previous=was.patient if was.used else was.previous)
    state = _become(replace(state, current=current, fresh_s=max(state.fresh_s, state.stream_s)), patient)
    if not was.used and was.patient.label not in (None, label):
        state = actions.notify(replace(state, touched_s=state.now_s), words.LABEL_UNUSED(label=was.patient.label))
    return state if state.recording else actions.restart_analysis(state)


def go_on_with(state: State, patient: Patient) -> State:
    """One who has recordings already. If they lack an age group, they take the one that was chosen meanwhile."""
    chosen = state.current.patient.age_group
    state = _become(replace(state, current=replace(state.current, used=True)), patient)
    return set_age_group(state, state.current.patient, chosen) if chosen and not patient.age_group else state


def use(state: State) -> State:
    """Something is being recorded under the current patient."""
    highest = max(state.current.highest, state.current.patient.number or 0)
    return replace(state, current=replace(state.current, since_s=state.now_s, used=True, highest=highest))


def set_age_group(state: State, patient: Patient, age_group: AgeGroup | None) -> State:
    """For any patient. It also holds for the recordings that they have already."""
    changed = replace(patient, age_group=age_group)
    has_recordings = state.current.used or patient.id != state.current.patient.id
    state = replace_patient(state, patient.id, changed)
    return state.emit(effects.SetAgeGroup(changed)) if has_recordings else state


def older(age_group: AgeGroup | None) -> AgeGroup | None:
    """The next in turn, for a button that steps through them."""
    groups = (None, *AGE_GROUPS)
    return groups[(groups.index(age_group) + 1) % len(groups)]


def replace_patient(state: State, patient_id: str, patient: Patient) -> State:
    """Wherever the patient with that id is remembered, after they were edited or joined to another."""

    def mended(one: Patient) -> Patient:
        return patient if one.id in (patient_id, patient.id) else one

    was = state.current
    state = replace(
        state,
        current=replace(was, patient=mended(was.patient), previous=was.previous and mended(was.previous)),
        recording=state.recording and replace(state.recording, patient=mended(state.recording.patient)),
        stopped=tuple(replace(one, patient=mended(one.patient)) for one in state.stopped),
    )
    return _remember_age_group(state)


def split_off(state: State, patient: Patient) -> tuple[State, Patient]:
    """A number for the later of two patients who shared one. Whoever is waiting keeps the number that was shown."""
    was = state.current
    number = max(was.highest, was.patient.number or 0) + 1
    second = patient.following(state.kit.run_id, number)
    current = replace(
        was,
        patient=second if was.patient.id == patient.id else was.patient,
        previous=second if was.previous and was.previous.id == patient.id else was.previous,
        highest=number,
    )
    return replace(state, current=current), second


def taken_up_to(state: State, highest: int) -> State:
    """The disk holds that number already, though its counter did not say so."""
    was = state.current
    if highest <= was.highest:
        return state
    state = replace(state, current=replace(was, highest=highest))
    return state if was.used else next_patient(state, was.patient.label)


def watch(state: State) -> State:
    current = state.current
    if state.page.guided or (state.recording and state.recording.patient.id == current.patient.id):
        is_fresh = state.now_s - current.since_s < 1
        return state if is_fresh else replace(state, current=replace(current, since_s=state.now_s))
    lapse_s = _GONE_S if current.used else _NO_SHOW_S if current.patient.label else None
    return next_patient(state) if lapse_s and state.now_s - current.since_s > lapse_s else state


def _become(state: State, patient: Patient) -> State:
    current = replace(state.current, patient=patient, since_s=state.now_s, named_s=state.stream_s)
    return _remember_age_group(replace(state, current=current))


def _remember_age_group(state: State) -> State:
    """Across a switch-off, or the limits of the rate would change unnoticed."""
    return actions.apply(state, replace(state.settings, age_group=state.current.patient.age_group))
