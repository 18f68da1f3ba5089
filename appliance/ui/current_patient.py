"""Whose the next recording is. In doubt it is a new patient's: two numbers for one child can be joined afterwards."""

from dataclasses import replace

from appliance.constants import AGE_GROUPS, AgeGroup
from appliance.patients import class_list_files
from appliance.patients.roster import Roster
from appliance.recordings.recording import EditedField, Patient
from appliance.text import screens as words
from appliance.ui import actions, earlier_visit, effects
from appliance.ui.state import State

_GONE_S = 300.0  # with nothing recorded for this long, the patient has left
_NO_SHOW_S = 900.0  # and a label that nothing was recorded under lapses after this


def next_patient(state: State, label: str | None = None) -> State:
    """Nothing heard before now is theirs. A label that nothing was recorded under is dropped, and the user is told."""
    was = state.current
    patient = state.roster.placed(was.patient.following(state.kit.run_id, was.highest + 1, label))
    previous = was.patient if was.used else was.previous
    current = replace(was, used=False, previous=previous, is_named=label is not None)
    state = _become(replace(state, current=current, fresh_s=max(state.fresh_s, state.stream_s)), patient)
    state = earlier_visit.recognise(state)
    if not was.used and was.patient.label not in (None, patient.label):
        state = actions.notify(replace(state, touched_s=state.now_s), words.LABEL_UNUSED(label=was.patient.label))
    return state if state.recording else actions.restart_analysis(state)


def name(state: State, label: str | None) -> State:
    """The next patient, at the user's wish."""
    state = next_patient(state, label)
    return replace(state, current=replace(state.current, is_named=True))


def unname(state: State) -> State:
    """The user takes back a label that nothing was recorded under, and so needs no telling."""
    return next_patient(
        replace(state, current=replace(state.current, patient=replace(state.current.patient, label=None)))
    )


def mark_absent(state: State) -> State:
    """The current patient, who is of the class list."""
    listed, label = state.roster.class_list, state.current.patient.label
    if listed and label:
        roster = replace(state.roster, class_list=class_list_files.with_absent(listed, label))
        state = replace(state, roster=roster).store(effects.MarkAbsent(listed.id, label))
    return unname(state)


def recheck(state: State, earlier: Patient) -> State:
    """A new visit of an earlier patient, under a new number."""
    state = name(state, None)
    patient = replace(earlier, id=state.current.patient.id, number=state.current.patient.number)
    return _become(state, replace(patient, kit_id=state.current.patient.kit_id, recheck_of=earlier.id, referred=False))


def confirm_recheck(state: State) -> State:
    """The current patient is the one who had their label before."""
    if (earlier := state.current.earlier) is None:
        return state
    patient = replace(state.current.patient, recheck_of=earlier.patient.id)
    state = edit(earlier_visit.forget(state), patient, "recheck_of")
    age_group = None if patient.class_list or state.current.used else earlier.patient.age_group
    return set_age_group(state, patient, age_group) if age_group else state


def take_roster(state: State, roster: Roster) -> State:
    """It may lack the latest recordings. A label that is waiting is looked up in it again."""
    recorded = (one.patient for one in (*state.stopped, state.recording) if one and one.numbers)
    was_known = state.is_roster_read and roster.class_list == state.roster.class_list
    state = replace(state, roster=roster.including(*recorded), is_roster_read=True)
    now = state.current
    if was_known or now.used or state.page.guided or not now.patient.label:
        return state
    return next_patient(state, now.patient.label)


def go_on_with(state: State, patient: Patient) -> State:
    """One who has recordings already. If they lack an age group, they take the one that was chosen meanwhile."""
    chosen = state.current.patient.age_group
    state = _become(replace(state, current=replace(state.current, used=True, is_named=True)), patient)
    return set_age_group(state, state.current.patient, chosen) if chosen and not patient.age_group else state


def use(state: State) -> State:
    """Something is being recorded under the current patient."""
    highest = max(state.current.highest, state.current.patient.number or 0)
    return replace(state, current=replace(state.current, since_s=state.now_s, used=True, highest=highest))


def set_age_group(state: State, patient: Patient, age_group: AgeGroup | None) -> State:
    return edit(state, replace(patient, age_group=age_group), "age_group")


def edit(state: State, changed: Patient, field: EditedField) -> State:
    """For any patient. It also holds for the recordings that they have already."""
    has_recordings = state.current.used or changed.id != state.current.patient.id
    state = replace_patient(state, changed.id, changed)
    return state.store(effects.EditPatient(changed, field)) if has_recordings else state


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
        resting=tuple(replace(one, patient=mended(one.patient)) for one in state.resting),
    )
    return _remember_age_group(state)


def split_off(state: State, patient: Patient) -> tuple[State, Patient]:
    """A number for the later of two patients who shared one. Whoever is waiting keeps the number that was shown."""
    was = state.current
    number = max(was.highest, was.patient.number or 0) + 1
    second = replace(patient.following(state.kit.run_id, number), referred=patient.referred)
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
    current = replace(state.current, patient=patient, since_s=state.now_s, named_s=state.stream_s, earlier=None)
    return _remember_age_group(replace(state, current=current))


def _remember_age_group(state: State) -> State:
    """Across a switch-off, or the limits of the rate would change unnoticed."""
    return actions.apply(state, replace(state.settings, age_group=state.current.patient.age_group))
