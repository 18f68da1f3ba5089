"""The page for counting breaths. The user taps at each breath, and the rate is shown once the intervals agree.

The count is stored as a recording of those breaths, so that it is kept, exported and moved like the patient's other
recordings.
"""

from dataclasses import dataclass, replace

from appliance.patients import breathing
from appliance.recordings.recording import Patient
from appliance.text import lungs as lung_words
from appliance.text import screens as words
from appliance.ui import actions, current_patient, events, recording_control, widgets
from appliance.ui.page import Action, Key, Keys, Page
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Message
from appliance.ui.state import State
from appliance.ui.widgets import NO_KEY, tag

_BOUNCE_S = 0.2  # a second press this soon counts as the same tap
_TIMEOUT_S = 120.0


def begin(state: State, then: Action | None = None) -> State:
    """Open the page for the current patient. In a lung round, `then` goes on to the sites."""
    return state.show(BreathCountPage(state.current.named_s, state.now_s, then))


@dataclass(frozen=True)
class BreathCountPage(Page):
    """Collects the user's taps, and then shows the breathing rate."""

    named_s: float  # `CurrentPatient.named_s` at the start; the page closes if another patient is named
    opened_s: float
    then: Action | None = None
    taps_s: tuple[float, ...] = ()
    serial: int | None = None  # the recording that holds the count, once the count is complete

    @property
    def guided(self) -> bool:
        return True

    def keys(self, state: State) -> Keys:
        """TAP does nothing once the rate is shown, because the user may well tap once more."""
        patient, is_done = state.current.patient, self.serial is not None
        next_group = current_patient.next_age_group(patient.age_group)
        age = Key(words.AGE(), lambda state: current_patient.set_age_group(state, patient, next_group))
        again = Key(lung_words.COUNT_AGAIN(), lambda state: begin(state, self.then)) if self.taps_s else NO_KEY
        leave = Key(words.OK() if is_done else words.BACK(), actions.go_home)
        if self.then:
            leave = Key(words.NEXT() if is_done else words.SKIP(), self.then)
        return leave, age, again, NO_KEY if is_done else Key(lung_words.TAP())

    def body(self, state: State, trace: Trace) -> Body:
        patient = state.current.patient
        if (per_min := breathing.tapped_rate(self.taps_s)) is not None:
            return self._result(state, patient, per_min)
        agreeing, count = breathing.agreeing(self.taps_s), len(self.taps_s)
        is_uneven = agreeing < count - 1
        text = (lung_words.UNEVEN if is_uneven else lung_words.KEEP_TAPPING)(count=count)
        text = f"{text if count else lung_words.TAP_EACH()}\n{widgets.age_group_name(patient)}"
        share = (agreeing + 1) / (breathing.INTERVALS + 1) if count else None
        return Message(f"{tag(patient)} {lung_words.COUNT_BREATHS()}", text, share=share)

    def on_event(self, state: State, event: events.Event) -> State:
        """Time a tap by its `Pressed` event, which is more exact than the time of the frame that handles it."""
        if state.current.named_s != self.named_s:
            return state.show(state.home)
        if self.serial is None and isinstance(event, events.Pressed) and event.button == "record":
            return self._tap(state, event.now_s)
        if self.serial is None and self.taps_s and state.now_s - self.taps_s[-1] > breathing.LONGEST_INTERVAL_S:
            return state.show(replace(self, taps_s=()))
        return state.show(state.home) if state.now_s - max(state.pressed_s, self.opened_s) > _TIMEOUT_S else state

    def _tap(self, state: State, at_s: float) -> State:
        if at_s <= self.opened_s or (self.taps_s and at_s - self.taps_s[-1] < _BOUNCE_S):
            return state
        taps_s = (*self.taps_s, at_s)
        if (per_min := breathing.tapped_rate(taps_s)) is None:
            return state.show(replace(self, taps_s=taps_s))
        state = recording_control.store_past(state, at_s - taps_s[-breathing.INTERVALS - 1], per_min)
        return state.show(replace(self, taps_s=taps_s, serial=state.last_serial))

    def _result(self, state: State, patient: Patient, per_min: int) -> Body:
        code = breathing.breathing_code(per_min, patient.age_group)
        stored = next((recording for recording in state.stopped if recording.serial == self.serial), None)
        status = words.SAVED() if stored and stored.saved else words.SAVING()
        if stored and stored.fault:
            status = f"⚠ {words.NOT_SAVED()}"
        headline = f"{lung_words.PER_MINUTE_IN_BRIEF(rate=per_min)}\n{lung_words.BREATHING[code]()}"
        text = f"{widgets.age_group_name(patient)}\n{status}"
        return replace(widgets.number_card(patient, headline, text, emphasised=code is not None), label="")
