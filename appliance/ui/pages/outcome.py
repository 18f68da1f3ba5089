"""The end of an examination: the patient's number, and the outcome of all their recordings as the disk has them."""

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

_FORGOTTEN_S = 600.0
_READ_S = 10.0  # with nobody at the buttons, it gives way to the next heart after this long


@dataclass(frozen=True)
class OutcomePage(Page):
    examination: CurrentExamination
    sites_page: Page
    attended: bool
    begin_after_rest: Callable[[State, Patient, Action], State]
    asked_about: tuple[TrackedRecording, ...] = ()  # the patient's recordings, as they stood at the last request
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
            is_saved = all(one.saved or one.fault for one in recordings)
            return number_card(patient, words.ANALYSING() if is_saved else words.SAVING(), "")
        counted = self.examination.by_site(state).values()
        lost = words.PARTLY_SAVED() if any(one.numbers for one in counted) else words.NOT_SAVED()
        warning = f"⚠ {lost}." if any(one.fault for one in counted) else ""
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
        if is_stale and all(one.is_settled for one in recordings):
            numbers = tuple(number for one in recordings for number in one.numbers)
            request = effects.LoadVisit(self.examination.patient.id, numbers, state.now_s)
            return state.show(replace(self, asked_about=recordings, request=request, answer=None)).emit(request)
        if isinstance(event, events.VisitLoaded) and event.request == self.request:
            return state.show(replace(self, answer=event))
        reading, shown_s = state.trusted_reading, state.now_s - state.page_s
        new_heart = reading and reading.heart_rate_bpm and state.stream_s - reading.lifted_s < shown_s
        gone = shown_s > (_READ_S if new_heart and not self.attended else _FORGOTTEN_S)
        return state.show(state.home) if gone else state

    def _recordings(self, state: State) -> tuple[TrackedRecording, ...]:
        return tuple(one for one in state.stopped if one.patient.id == self.examination.patient.id)


@dataclass(frozen=True)
class MorePage(ItemList):
    """What else can be done for the patient whose outcome was shown."""

    title = words.PATIENT
    outcome: OutcomePage = field(kw_only=True)

    def heading(self) -> str:
        return widgets.tag_and_label(self.outcome.examination.patient)

    def leave_key(self) -> Key:
        return opens(words.BACK(), self._afresh)

    def items(self, state: State) -> list[Item]:
        outcome, examination = self.outcome, self.outcome.examination
        patient = outcome.visit.patient if outcome.visit else examination.patient
        measure = actions.unless_recording(lambda state: outcome.begin_after_rest(state, patient, examination.to_next))
        return [
            Item(words.SITES(), lambda state: state.show(outcome.sites_page)),
            Item(words.REFER_ANYWAY(), lambda state: referral.refer(state.show(self._afresh), patient)),
            *([Item(words.MEASURE_NOW(), measure)] if outcome.awaits_rest else []),
        ]

    @property
    def _afresh(self) -> OutcomePage:
        """The outcome may have changed while it was out of sight."""
        return replace(self.outcome, asked_about=(), answer=None)
