"""Flags a patient on the examiner's own judgement."""

from dataclasses import replace

from appliance.recordings.recording import Patient
from appliance.text import screens as words
from appliance.ui import actions, current_patient, recording_control
from appliance.ui.state import State
from appliance.ui.widgets import tag

_MOMENT_S = 0.1  # too short to hold a beat, since the chestpiece may be on somebody else


def refer(state: State, patient: Patient) -> State:
    """Flag the patient.

    A patient who has no recording gets a very short one, so that they have a date and a report, and are exported.
    """
    is_unrecorded = patient.id == state.current.patient.id and not state.current.used
    if is_unrecorded and state.recording:
        return actions.notify(state, words.STOP_RECORDING_FIRST())
    state = current_patient.edit(state, replace(patient, referred=True), "referred")
    state = recording_control.store_past(state, _MOMENT_S) if is_unrecorded else state
    return actions.notify(state, words.REFERRED(patient=tag(patient)))


def withdraw(state: State, patient: Patient) -> State:
    return current_patient.edit(state, replace(patient, referred=False), "referred")
