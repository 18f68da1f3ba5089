"""Decides which patient the next recording belongs to.

When in doubt, the kit takes a new patient number, because two numbers for one child can be joined afterwards.
"""

from dataclasses import replace

from appliance.constants import AGE_GROUPS, AgeGroup
from appliance.patients import class_list_files
from appliance.patients.roster import Roster
from appliance.recordings.recording import EditedField, Patient
from appliance.text import screens as words
from appliance.ui import actions, earlier_visit, effects
from appliance.ui.state import State

_GONE_S = 300.0  # after this long without a recording, the patient is taken to have left
_NO_SHOW_S = 900.0  # a label with no recording at all expires after this long


def next_patient(state: State, label: str | None = None) -> State:
    """Make a new patient current, with the next free number. No sound from before now is recorded for them.

    If the last patient had a label but no recording, that label is dropped and the user is told.
    """
    before = state.current
    patient = state.roster.placed(before.patient.following(state.kit.run_id, before.highest + 1, label))
    previous = before.patient if before.used else before.previous
    current = replace(before, used=False, previous=previous, is_named=label is not None)
    state = _make_current(
        replace(state, current=current, earliest_start_s=max(state.earliest_start_s, state.stream_s)), patient
    )
    state = earlier_visit.recognise(state)
    if not before.used and before.patient.label not in (None, patient.label):
        state = actions.notify(replace(state, touched_s=state.now_s), words.LABEL_UNUSED(label=before.patient.label))
    return state if state.recording else actions.restart_analysis(state)


def name_next_patient(state: State, label: str | None) -> State:
    """Go on to the next patient because the user asked for it, with or without a label."""
    state = next_patient(state, label)
    return replace(state, current=replace(state.current, is_named=True))


def drop_label(state: State) -> State:
    """Drop a label that has no recordings. The user asked for this, so no notice about the label is shown."""
    unlabelled = replace(state.current.patient, label=None)
    return next_patient(replace(state, current=replace(state.current, patient=unlabelled)))


def mark_absent(state: State) -> State:
    """Record in the class list that the current patient is absent, and drop their label."""
    listed, label = state.roster.class_list, state.current.patient.label
    if listed and label:
        roster = replace(state.roster, class_list=class_list_files.with_absent(listed, label))
        state = replace(state, roster=roster).store(effects.MarkAbsent(listed.id, label))
    return drop_label(state)


def recheck(state: State, earlier: Patient) -> State:
    """Begin a new visit of an earlier patient, under a new number."""
    state = name_next_patient(state, None)
    patient = replace(earlier, id=state.current.patient.id, number=state.current.patient.number)
    return _make_current(
        state, replace(patient, kit_id=state.current.patient.kit_id, recheck_of=earlier.id, referred=False)
    )


def confirm_recheck(state: State) -> State:
    """Link the current patient to the earlier visit with the same label, as the user has confirmed."""
    if (earlier := state.current.earlier) is None:
        return state
    patient = replace(state.current.patient, recheck_of=earlier.patient.id)
    state = edit(earlier_visit.forget(state), patient, "recheck_of")
    age_group = None if patient.class_list or state.current.used else earlier.patient.age_group
    return set_age_group(state, patient, age_group) if age_group else state


def update_roster(state: State, roster: Roster) -> State:
    """Adopt a roster that was read from the disk, adding the latest patients in case it lacks them.

    If this is the first roster or the class list has changed, a label that has no recordings yet is looked up again.
    """
    recordings = (*state.stopped, state.recording)
    recorded = (recording.patient for recording in recordings if recording and recording.numbers)
    was_known = state.is_roster_read and roster.class_list == state.roster.class_list
    state = replace(state, roster=roster.including(*recorded), is_roster_read=True)
    current = state.current
    if was_known or current.used or state.page.guided or not current.patient.label:
        return state
    return next_patient(state, current.patient.label)


def return_to(state: State, patient: Patient) -> State:
    """Make a patient who already has recordings current again.

    If they have no age group, they get the one that the user has chosen in the meantime.
    """
    chosen = state.current.patient.age_group
    state = _make_current(replace(state, current=replace(state.current, used=True, is_named=True)), patient)
    return set_age_group(state, state.current.patient, chosen) if chosen and not patient.age_group else state


def note_recorded(state: State) -> State:
    """Note that a recording is being made for the current patient, whose number is therefore taken."""
    highest = max(state.current.highest, state.current.patient.number or 0)
    return replace(state, current=replace(state.current, since_s=state.now_s, used=True, highest=highest))


def set_age_group(state: State, patient: Patient, age_group: AgeGroup | None) -> State:
    return edit(state, replace(patient, age_group=age_group), "age_group")


def edit(state: State, changed: Patient, field: EditedField) -> State:
    """Change one field of any patient. If they already have recordings, the change is also stored in their record."""
    has_recordings = state.current.used or changed.id != state.current.patient.id
    state = replace_patient(state, changed.id, changed)
    return state.store(effects.EditPatient(changed, field)) if has_recordings else state


def next_age_group(age_group: AgeGroup | None) -> AgeGroup | None:
    """Return the next age group in the cycle that the AGE button steps through, which includes None."""
    groups = (None, *AGE_GROUPS)
    return groups[(groups.index(age_group) + 1) % len(groups)]


def replace_patient(state: State, patient_id: str, patient: Patient) -> State:
    """Replace the patient with `patient_id` throughout the state, after they were edited or joined to another."""

    def updated(known: Patient) -> Patient:
        return patient if known.id in (patient_id, patient.id) else known

    before = state.current
    state = replace(
        state,
        current=replace(before, patient=updated(before.patient), previous=before.previous and updated(before.previous)),
        recording=state.recording and replace(state.recording, patient=updated(state.recording.patient)),
        stopped=tuple(replace(recording, patient=updated(recording.patient)) for recording in state.stopped),
        resting=tuple(replace(resting, patient=updated(resting.patient)) for resting in state.resting),
    )
    return _remember_age_group(state)


def split_off(state: State, patient: Patient) -> tuple[State, Patient]:
    """Take a new number for the second of two patients who were recorded under one number, and return that patient.

    A new patient who is already waiting keeps the number that the screen has shown for them.
    """
    before = state.current
    number = max(before.highest, before.patient.number or 0) + 1
    second = replace(patient.following(state.kit.run_id, number), referred=patient.referred)
    current = replace(
        before,
        patient=second if before.patient.id == patient.id else before.patient,
        previous=second if before.previous and before.previous.id == patient.id else before.previous,
        highest=number,
    )
    return replace(state, current=current), second


def skip_taken_numbers(state: State, highest: int) -> State:
    """Skip the patient numbers up to `highest`, which are in use on the disk although its counter did not say so."""
    before = state.current
    if highest <= before.highest:
        return state
    state = replace(state, current=replace(before, highest=highest))
    return state if before.used else next_patient(state, before.patient.label)


def expire(state: State) -> State:
    """Go on to a new patient once the current one has had no recording for too long. This runs on every tick."""
    current = state.current
    unrecorded_s = state.now_s - current.since_s
    if state.page.guided or (state.recording and state.recording.patient.id == current.patient.id):
        # Copying the state is slow, so the timer is reset only once a second.
        return state if unrecorded_s < 1 else replace(state, current=replace(current, since_s=state.now_s))
    if not current.used and not current.patient.label:
        return state
    return next_patient(state) if unrecorded_s > (_GONE_S if current.used else _NO_SHOW_S) else state


def _make_current(state: State, patient: Patient) -> State:
    current = replace(state.current, patient=patient, since_s=state.now_s, named_s=state.stream_s, earlier=None)
    return _remember_age_group(replace(state, current=current))


def _remember_age_group(state: State) -> State:
    """Save the age group in the settings, so that a restart does not silently change the heart rate limits."""
    return actions.apply(state, replace(state.settings, age_group=state.current.patient.age_group))
