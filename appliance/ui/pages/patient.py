"""The patient's number, large, before anything is recorded under it."""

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
    found_then,
    number_card,
    recording_sign,
    tag_and_label,
)

_FORGOTTEN_S = 120.0

Task = Callable[[State, Action], State]  # begins something for the current patient. The action leads to the next one.


def begin(state: State, task: Task | None) -> State:
    return state.show(PatientPage(task))


def choose(state: State, task: Task | None) -> State:
    """Open the class list if there is one and nobody has been named, and otherwise the patient's number."""
    page = PatientPage(task)
    return state.show(ClassListPage(page) if state.roster.class_list and not state.current.is_named else page)


def to_next(task: Task) -> Action:
    """What NEXT does: it offers anybody who has finished resting, and then the next patient for `task`."""
    return partial(rest.remind, to_next=partial(choose, task=task))


def for_examination(state: State) -> State:
    """An examination is a new patient's, unless the present one was named."""
    return current_patient.next_patient(state) if state.current.used and not state.current.patient.label else state


@dataclass(frozen=True)
class PatientPage(Page):
    """If their label was seen before, it first says what was found then, and asks whether this is the same child."""

    task: Task | None
    verb: Phrase = words.START

    @property
    def asks_about_earlier_visit(self) -> bool:
        return True

    def keys(self, state: State) -> Keys:
        now = state.current
        is_from_list = now.patient.class_list and state.roster.class_list and not now.used
        leave = (
            Key(words.LIST(), lambda state: self._to_list(current_patient.unname(state))) if is_from_list else back()
        )
        if earlier := now.earlier:  # the button that led here does nothing, so pressing it twice answers nothing
            return leave, Key(words.NO(), self._another_child), Key(words.YES(), partial(self._same, earlier)), NO_KEY
        other = NO_KEY
        if is_from_list and not now.patient.recheck_of:
            other = Key(words.ABSENT(), lambda state: self._to_list(current_patient.mark_absent(state)))
        elif now.used or now.patient.label:
            other = Key(words.NEXT_PATIENT(), lambda state: self._to_list(current_patient.next_patient(state)))
        elif previous := now.previous:
            other = Key(
                words.SAME_AS(number=previous.number), lambda state: current_patient.go_on_with(state, previous)
            )
        go_on = Key(words.OK(), actions.go_home)
        if task := self.task:
            go_on = Key(self.verb(), actions.unless_recording(lambda state: task(state, to_next(task))))
        older = current_patient.older(now.patient.age_group)
        age = Key(words.AGE(), lambda state: current_patient.set_age_group(state, state.current.patient, older))
        return leave, age, other, go_on

    def body(self, state: State, trace: Trace) -> Body:
        if earlier := state.current.earlier:
            then = found_then(earlier.visit) if earlier.visit else words.READING() if earlier.request else ""
            return Message(words.ASK_SAME_CHILD(), f"{tag_and_label(earlier.patient)}\n{then}", stressed=True)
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
        return state.show(state.home) if state.now_s - max(state.touched_s, state.page_s) > _FORGOTTEN_S else state

    def _to_list(self, state: State) -> State:
        return state.show(ClassListPage(self)) if state.roster.class_list else state

    def _same(self, earlier: EarlierVisit, state: State) -> State:
        """A child who comes back from resting needs only their rate measured, and no new visit."""
        resting = next((one for one in state.resting if one.patient.id == earlier.patient.id), None)
        if resting and not state.current.used:
            return current_patient.unname(state).show(rest.RestPage(resting, partial(choose, task=self.task)))
        return current_patient.confirm_recheck(state)

    def _another_child(self, state: State) -> State:
        """A class list has each label only once. So if this is another child, they were given the wrong label."""
        if state.current.patient.recheck_of and not state.current.used:
            return self._to_list(current_patient.unname(state))
        return earlier_visit.forget(state)
