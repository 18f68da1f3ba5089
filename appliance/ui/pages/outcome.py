"""The page at the end of an examination. It shows the outcome of all the patient's recordings on the disk."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from appliance.patients.visit import Visit
from appliance.recordings.recording import Patient
from appliance.text import screens as words
from appliance.ui import actions, effects, events, referral, widgets
from appliance.ui.current_examination import CurrentExamination
from appliance.ui.page import Action, Key, Keys, Page
from appliance.ui.pages import playback
from appliance.ui.pages.item_list import Item, ItemList
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body
from appliance.ui.state import REST_MINUTES, State, TrackedRecording
from appliance.ui.widgets import back, number_card, opens

_TIMEOUT_S = 600.0
_READ_S = 10.0  # if nobody is at the buttons, the page closes after this long once a new heart is heard


@dataclass(frozen=True)
class OutcomePage(Page):
    """Waits until the patient's recordings are analysed, loads their visit from the disk and shows its outcome."""

    examination: CurrentExamination
    sites_page: Page  # the examination's list of sites
    attended: bool
    begin_after_rest: Callable[[State, Patient, Action], State]  # passed in, since importing it would be circular
    asked_about: tuple[TrackedRecording, ...] = ()  # the patient's recordings as they were when `request` was made
    request: effects.LoadVisit | None = None
    answer: events.VisitLoaded | None = None

    @property
    def visit(self) -> Visit | None:
        return self.answer.visit if self.answer else None

    def keys(self, state: State) -> Keys:
        following = Key(words.NEXT_PATIENT(), self.examination.to_next)
        play = playback.key(playback.tracks_of(list(self.examination.by_site(state).values())), self)
        return back(), opens(words.MORE(), MorePage(outcome=self)), play, following

    def body(self, state: State, trace: Trace) -> Body:
        patient, recordings = self.examination.patient, self._recordings(state)
        if self.answer is None or recordings != self.asked_about:
            is_saved = all(recording.saved or recording.fault for recording in recordings)
            return number_card(patient, words.ANALYSING() if is_saved else words.SAVING(), "")
        counted = self.examination.by_site(state).values()
        lost = words.PARTLY_SAVED() if any(recording.numbers for recording in counted) else words.NOT_SAVED()
        warning = f"⚠ {lost}." if any(recording.fault for recording in counted) else ""
        if self.visit is None:
            return number_card(patient, words.ADVICE_FOR["incomplete"](), warning or words.DISK_TROUBLE())
        card = widgets.outcome_card(self.visit, warning)
        return replace(card, headline=words.REST_FIRST(minutes=REST_MINUTES)) if self.awaits_rest else card

    @property
    def awaits_rest(self) -> bool:
        return bool(self.visit and self.visit.assessment.awaits_rest)

    def on_event(self, state: State, event: events.Event) -> State:
        recordings = self._recordings(state)
        is_stale = recordings != self.asked_about or isinstance(event, events.ReferralRequested)
        if is_stale and all(recording.is_settled for recording in recordings):
            numbers = tuple(number for recording in recordings for number in recording.numbers)
            request = effects.LoadVisit(self.examination.patient.id, numbers, state.now_s)
            return state.show(replace(self, asked_about=recordings, request=request, answer=None)).emit(request)
        if isinstance(event, events.VisitLoaded) and event.request == self.request:
            return state.show(replace(self, answer=event))
        reading, shown_s = state.trusted_reading, state.now_s - state.page_s
        new_heart = reading and reading.heart_rate_bpm and state.stream_s - reading.lifted_s < shown_s
        is_over = shown_s > (_READ_S if new_heart and not self.attended else _TIMEOUT_S)
        return state.show(state.home) if is_over else state

    def _recordings(self, state: State) -> tuple[TrackedRecording, ...]:
        return tuple(recording for recording in state.stopped if recording.patient.id == self.examination.patient.id)


@dataclass(frozen=True)
class MorePage(ItemList):
    """A menu of what else can be done for the patient whose outcome was shown."""

    title = words.PATIENT
    outcome: OutcomePage = field(kw_only=True)

    def heading(self) -> str:
        return widgets.tag_and_label(self.outcome.examination.patient)

    def leave_key(self) -> Key:
        return opens(words.BACK(), self._reloading_outcome)

    def items(self, state: State) -> list[Item]:
        outcome, examination = self.outcome, self.outcome.examination
        patient = outcome.visit.patient if outcome.visit else examination.patient
        measure = actions.unless_recording(lambda state: outcome.begin_after_rest(state, patient, examination.to_next))
        return [
            Item(words.SITES(), lambda state: state.show(outcome.sites_page)),
            Item(words.REFER_ANYWAY(), lambda state: referral.refer(state.show(self._reloading_outcome), patient)),
            *([Item(words.MEASURE_NOW(), measure)] if outcome.awaits_rest else []),
        ]

    @property
    def _reloading_outcome(self) -> OutcomePage:
        """The outcome page, set to load the outcome again, since that may have changed while this menu was open."""
        return replace(self.outcome, asked_about=(), answer=None)
