"""Chooses the page's two changing texts: what to do next, and what there is to hear in this patient."""

from appliance.constants import SITES, Site
from appliance.report.captions import site_name
from appliance.sim import screen_queries
from appliance.sim.browser.patients import DemoPatient
from appliance.sim.browser.room import RoomState
from appliance.text import demo as words
from appliance.text import lungs as lung_words
from appliance.text import reports as report_words
from appliance.text import screens as screen_words
from appliance.text import teaching as teaching_words
from appliance.ui import events
from appliance.ui.pages.breath_count import BreathCountPage
from appliance.ui.pages.listening import ListeningPage
from appliance.ui.pages.outcome import OutcomePage
from appliance.ui.pages.patient import PatientPage
from appliance.ui.pages.self_test import SelfTestPage
from appliance.ui.pages.stick import StickPage, front_page
from appliance.ui.state import State

_NOTICED_S = 4.0  # if the kit has not noticed a new contact within this time, it is not going to


def next_step(state: State, room: RoomState) -> str:
    """The hint for what the user should do next, given the kit's screen and where the chestpiece is."""
    if site := screen_queries.asked_site(state):
        return _while_examining(state, room, site)
    match front_page(state):
        case StickPage(usb=events.UsbOffered()):
            return words.WHEN_OFFERED(copy=screen_words.COPY())
        case StickPage(usb=events.UsbDone()):
            return words.WHEN_COPIED()
        case ListeningPage():
            return _while_listening(state, room)
        case PatientPage() if screen_queries.keys(state)[-1].label == screen_words.START():
            return words.WHEN_NUMBERED(start=screen_words.START())
        case BreathCountPage(serial=None) if room.patient.generated:
            return words.WHEN_COUNTING(tap=lung_words.TAP())
        case OutcomePage() as page if page.visit:
            return words.WHEN_EXAMINED()
        case SelfTestPage() if not room.is_lifted:
            return words.WHEN_TESTING()
    return words.READ_LABELS()


def _while_examining(state: State, room: RoomState, site: Site) -> str:
    if room.is_lifted or room.site != site:
        return words.WHEN_ELSEWHERE(site=site_name(site))
    is_unnoticed = screen_queries.awaits_contact(state) and state.now_s - room.contact_s > _NOTICED_S
    if is_unnoticed or screen_queries.awaits_start(state):
        return words.WHEN_PLACED(start=screen_words.START())
    return words.WHEN_EXAMINING()


def _while_listening(state: State, room: RoomState) -> str:
    if room.is_lifted:
        return words.WHEN_LIFTED()
    if state.recording:
        return words.READ_LABELS()
    mode, is_on_back = state.settings.mode, room.site in SITES["lung"]
    if is_on_back and mode not in ("lung", None):
        return words.WHEN_ON_BACK(mode=screen_words.MODE(), lung=screen_words.MODES["lung"]())
    if not is_on_back and mode == "lung":
        return words.WHEN_ON_CHEST(mode=screen_words.MODE(), heart=screen_words.MODES["heart"]())
    return words.WHEN_LISTENING(examination=screen_words.EXAMINATION(), lungs=screen_words.LUNGS())


def about(patient: DemoPatient, *, is_secret: bool) -> str:
    """The description of a patient. While a mystery patient `is_secret`, it does not give the case away."""
    if patient.generated is None:
        return words.ABOUT_FILE(name=patient.file_name)
    if is_secret:
        return words.ABOUT_MYSTERY()
    case = patient.generated.case
    lesson = teaching_words.LESSONS[case]()
    if site := patient.generated.best_site:
        lesson = f"{lesson} {words.BEST_HEARD(site=site_name(site))}"
    elif patient.has_lung_case:
        lesson = f"{lesson} {words.HEARD_ON_BACK()}"
    return report_words.ABOUT(subject=teaching_words.CASES[case](), text=lesson) if patient.is_mystery else lesson
