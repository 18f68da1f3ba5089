"""The main menu, from which the other pages are reached."""

from collections.abc import Iterator
from dataclasses import replace

from appliance.text import findings as finding_words
from appliance.text import lungs as lung_words
from appliance.text import screens as words
from appliance.text import teaching as teaching_words
from appliance.ui import actions, referral
from appliance.ui.page import Action
from appliance.ui.pages import breath_count, examination, frozen, lung_round, patient, recordings, self_test
from appliance.ui.pages.class_list import ClassListPage
from appliance.ui.pages.item_list import Item, ItemList
from appliance.ui.pages.murmur import MurmurPage
from appliance.ui.pages.patient import PatientPage
from appliance.ui.pages.rest import RestPage
from appliance.ui.pages.settings import SettingsPage
from appliance.ui.pages.teaching import TeachingPage
from appliance.ui.pages.warnings import WarningsPage
from appliance.ui.state import State
from appliance.ui.widgets import charge_sign, class_progress, tag


class MenuPage(ItemList):
    """The main menu. Its corner shows the battery's remaining time, if that is known."""

    title = words.MENU

    def corner(self, state: State) -> str:
        charge = charge_sign(state)
        if state.recording or charge is None or not charge.time_left:
            return super().corner(state)
        return words.TIME_LEFT(percent=charge.percent, time=charge.time_left)

    def items(self, state: State) -> list[Item]:
        ecg = Item(words.HIDE_ECG() if state.settings.show_ecg else words.SHOW_ECG(), _toggle_ecg)
        return [
            Item(words.EXAMINATION(), actions.unless_recording(_examine)),
            Item(words.PATIENT(), lambda state: patient.begin(state, None), tag(state.current.patient)),
            Item(words.RECORDINGS(), recordings.begin),
            Item(words.LUNGS(), _for_patient(lung_round.begin)),
            Item(lung_words.COUNT_BREATHS(), _for_patient(lambda state, _: breath_count.begin(state))),
            *_screening_items(state),
            Item(words.FREEZE(), frozen.begin),
            Item(finding_words.MURMUR(), lambda state: state.show(MurmurPage())),
            *([ecg] if state.kit.has_ecg else []),
            Item(teaching_words.TEACHING(), lambda state: state.show(TeachingPage())),
            Item(words.SETTINGS(), lambda state: state.show(SettingsPage())),
            Item(words.WARNINGS(), lambda state: state.show(WarningsPage()), str(len(state.problems) or "")),
            Item(words.SELF_TEST(), actions.unless_recording(self_test.begin)),
            Item(words.SWITCH_OFF(), actions.switch_off_by_hand),
        ]


def _screening_items(state: State) -> Iterator[Item]:
    """Yield the items for referring a patient and, if there are any, for the class list and resting patients."""
    yield Item(words.REFER_ANYWAY(), lambda state: state.show(PatientPage(_refer, words.REFER)))
    if state.roster.class_list:
        yield Item(
            words.CLASS_LIST(), lambda state: state.show(ClassListPage(PatientPage(None))), class_progress(state)
        )
    if resting := state.resting:
        page = RestPage(resting[0], actions.go_home)
        yield Item(words.RESTING(), lambda state: state.show(page), str(len(resting)))


def _refer(state: State, to_next: Action) -> State:
    return referral.refer(actions.go_home(state), state.current.patient)


def _for_patient(task: patient.Task) -> Action:
    """Return an action that shows the patient's number before `task`, so that the user can change patients first."""
    return actions.unless_recording(lambda state: patient.begin(state, task))


def _examine(state: State) -> State:
    return patient.to_next(examination.begin)(patient.for_examination(state))


def _toggle_ecg(state: State) -> State:
    return actions.apply(state, replace(state.settings, show_ecg=not state.settings.show_ecg)).show(state.home)
