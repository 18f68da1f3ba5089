"""The page that shows the patient's number in large digits before anything is recorded under it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from appliance.text import screens as words
from appliance.text.phrase import Phrase
from appliance.ui import actions, current_patient, earlier_visit, events
from appliance.ui.page import Action, Key, Keys, Page
from appliance.ui.pages import rest
from appliance.ui.pages.class_list import ClassListPage
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Message
from appliance.ui.state import EarlierVisit, State
from appliance.ui.widgets import (
    NO_KEY,
    age_group_name,
    back,
    class_progress,
    earlier_outcome_text,
    number_card,
    recording_sign,
    tag_and_label,
)

_TIMEOUT_S = 120.0

# A task begins something for the current patient, such as an examination. Its action goes on to the next patient.
Task = Callable[[State, Action], State]


def begin(state: State, task: Task | None) -> State:
    return state.show(PatientPage(task))


def choose(state: State, task: Task | None) -> State:
    """Open the class list if there is one and nobody has been named yet. Otherwise show the patient's number."""
    page = PatientPage(task)
    return state.show(ClassListPage(page) if state.roster.class_list and not state.current.is_named else page)


def to_next(task: Task) -> Action:
    """Return the action of NEXT, which offers any patient who has finished resting, and then the next for `task`."""
    return partial(rest.remind, to_next=partial(choose, task=task))


def for_examination(state: State) -> State:
    """Go on to a new patient for an examination, if the current patient has recordings and no label."""
    return current_patient.next_patient(state) if state.current.used and not state.current.patient.label else state


@dataclass(frozen=True)
class PatientPage(Page):
    """Shows the current patient, and lets the user set their age group, change patients or begin `task`.

    If the patient's label was seen before, the page first shows that visit and asks whether this is the same child.
    """

    task: Task | None
    verb: Phrase = words.START  # the label of the key that begins `task`

    @property
    def asks_about_earlier_visit(self) -> bool:
        return True

    def keys(self, state: State) -> Keys:
        current = state.current
        is_from_list = bool(current.patient.class_list and state.roster.class_list and not current.used)
        leave = back()
        if is_from_list:
            leave = Key(words.LIST(), lambda state: self._to_list(current_patient.drop_label(state)))
        if earlier := current.earlier:
            # The fourth button led here. It does nothing now, so that a double press cannot answer the question.
            return (
                leave,
                Key(words.NO(), self._another_child),
                Key(words.YES(), partial(self._same_child, earlier)),
                NO_KEY,
            )
        go_on = Key(words.OK(), actions.go_home)
        if task := self.task:
            go_on = Key(self.verb(), actions.unless_recording(lambda state: task(state, to_next(task))))
        next_group = current_patient.next_age_group(current.patient.age_group)
        age = Key(words.AGE(), lambda state: current_patient.set_age_group(state, state.current.patient, next_group))
        return leave, age, self._other_patient_key(state, is_from_list), go_on

    def _other_patient_key(self, state: State, is_from_list: bool) -> Key:
        """Return the key that changes patients: to another child on the list, the next patient or the previous one."""
        current = state.current
        if is_from_list and not current.patient.recheck_of:
            return Key(words.ABSENT(), lambda state: self._to_list(current_patient.mark_absent(state)))
        if current.used or current.patient.label:
            return Key(words.NEXT_PATIENT(), lambda state: self._to_list(current_patient.next_patient(state)))
        if previous := current.previous:
            return Key(words.SAME_AS(number=previous.number), lambda state: current_patient.return_to(state, previous))
        return NO_KEY

    def body(self, state: State, trace: Trace) -> Body:
        if earlier := state.current.earlier:
            then = words.READING() if earlier.request else ""
            if earlier.visit:
                then = earlier_outcome_text(earlier.visit)
            return Message(words.ASK_SAME_CHILD(), f"{tag_and_label(earlier.patient)}\n{then}", emphasised=True)
        patient, date = state.current.patient, state.date
        corner = f"{date.moment:%Y-%m-%d}" if date and date.source else words.NO_DATE()
        text = words.COPY_NUMBER(number=patient.full_number)
        if patient.recheck_of:
            text = words.RECHECK(number=patient.full_number)
        elif patient.class_list:
            text = " · ".join(filter(None, (patient.group, class_progress(state))))
        elif patient.label and state.roster.class_list:
            text = f"⚠ {words.NOT_LISTED()}"
        return number_card(patient, age_group_name(patient), text, recording_sign(state) or corner)

    def on_event(self, state: State, event: events.Event) -> State:
        return state.show(state.home) if state.now_s - max(state.touched_s, state.page_s) > _TIMEOUT_S else state

    def _to_list(self, state: State) -> State:
        return state.show(ClassListPage(self)) if state.roster.class_list else state

    def _same_child(self, earlier: EarlierVisit, state: State) -> State:
        """Handle YES. A child who comes back from resting needs only their heart rate measured, and no new visit."""
        resting = next((other for other in state.resting if other.patient.id == earlier.patient.id), None)
        if resting and not state.current.used:
            return current_patient.drop_label(state).show(rest.RestPage(resting, partial(choose, task=self.task)))
        return current_patient.confirm_recheck(state)

    def _another_child(self, state: State) -> State:
        """Handle NO. A class list has each label only once, so another child from it must have got the wrong label."""
        if state.current.patient.recheck_of and not state.current.used:
            return self._to_list(current_patient.drop_label(state))
        return earlier_visit.forget(state)
