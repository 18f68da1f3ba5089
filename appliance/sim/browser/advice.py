"""The two texts of the page that follow what happens: what to do next, and what there is to hear in this patient."""

from appliance.constants import SITES
from appliance.report.captions import site_name
from appliance.sim import prompts
from appliance.sim.browser.patients import DemoPatient
from appliance.sim.browser.room import Placement
from appliance.text import demo as words
from appliance.text import reports as report_words
from appliance.text import screens as screen_words
from appliance.text import teaching as teaching_words
from appliance.ui import events
from appliance.ui.pages.listening import ListeningPage
from appliance.ui.pages.outcome import OutcomePage
from appliance.ui.state import State

_NOTICED_S = 4.0  # by then the kit has noticed a new contact, if it is going to


def next_step(state: State, placement: Placement) -> str:
    if isinstance(state.usb_shown, events.UsbOffered):
        return words.WHEN_OFFERED(copy=screen_words.COPY())
    if isinstance(state.usb_shown, events.UsbDone):
        return words.WHEN_COPIED()
    if site := prompts.asked_site(state):
        if placement.is_lifted or placement.site != site:
            return words.WHEN_ELSEWHERE(site=site_name(site))
        is_unnoticed = prompts.awaits_contact(state) and state.now_s - placement.lands_s > _NOTICED_S
        if is_unnoticed or prompts.awaits_start(state):
            return words.WHEN_PLACED(start=screen_words.START())
        return words.WHEN_EXAMINING()
    if isinstance(state.page, OutcomePage) and not state.usb_shown:
        return words.WHEN_EXAMINED()
    if isinstance(state.page, ListeningPage) and not state.usb_shown:
        return _while_listening(state, placement)
    return words.OTHERWISE()


def _while_listening(state: State, placement: Placement) -> str:
    if placement.is_lifted:
        return words.WHEN_LIFTED()
    if state.recording:
        return words.OTHERWISE()
    if placement.site in SITES["lung"] and state.settings.mode not in ("lung", None):
        return words.WHEN_ON_BACK(mode=screen_words.MODE(), lung=screen_words.MODES["lung"]())
    return words.WHEN_LISTENING(examination=screen_words.EXAMINATION(), lungs=screen_words.LUNGS())


def about(patient: DemoPatient, *, is_secret: bool) -> str:
    if patient.generated is None:
        return words.ABOUT_FILE(name=patient.file_name)
    if is_secret:
        return words.ABOUT_MYSTERY()
    case = patient.generated.case
    lesson = teaching_words.LESSONS[case]()
    if site := patient.generated.best_site:
        lesson = f"{lesson} {words.BEST_HEARD(site=site_name(site))}"
    return report_words.ABOUT(subject=teaching_words.CASES[case](), text=lesson) if patient.is_mystery else lesson
