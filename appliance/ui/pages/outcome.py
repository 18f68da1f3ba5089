"""The end of an examination: the patient's number, one outcome, and its reasons."""

from dataclasses import dataclass, replace

from appliance.analysis.person import PersonFindings, judge_person
from appliance.text import findings as finding_words
from appliance.text import screens as words
from appliance.text.plain import capital
from appliance.ui import events
from appliance.ui.current_examination import CurrentExamination
from appliance.ui.page import Keys, Page
from appliance.ui.pages import playback
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, NumberCard
from appliance.ui.state import State
from appliance.ui.widgets import back, opens

_FORGOTTEN_S = 600.0
_READ_S = 10.0  # with nobody at the buttons, it gives way to the next heart after this long


@dataclass(frozen=True)
class OutcomePage(Page):
    examination: CurrentExamination
    sites_page: Page
    attended: bool

    def keys(self, state: State) -> Keys:
        play = playback.key(playback.tracks_of(list(self.examination.examination(state).takes.values())), self)
        return (
            back(),
            opens(words.SITES(), self.sites_page),
            play,
            opens(words.NEXT_PATIENT(), self.examination.next_page),
        )

    def body(self, state: State, trace: Trace) -> Body:
        examination, patient = self.examination.examination(state), self.examination.patient
        heard = list(examination.takes.values())
        card = NumberCard(patient.number, patient.label or "", words.SAVING(), "")
        if not all(one.analysed or one.fault for one in heard):
            return replace(card, headline=words.ANALYSING()) if all(one.saved for one in heard) else card
        lost = words.PARTLY_SAVED() if any(one.numbers for one in heard) else words.NOT_SAVED()
        lost = f"⚠ {lost}. " if any(one.fault for one in heard) else ""
        if examination.organ == "lung":
            headline = words.ADVICE_FOR["incomplete"]() if examination.unfinished_sites else words.SAVED()
            return replace(card, headline=headline, text=lost + words.FOR_THE_DOCTOR())
        found = [one.findings for one in heard if one.findings]
        missing = len(examination.unfinished_sites) + len(heard) - len(found)
        verdict = judge_person(found, age_group=patient.age_group, missing_sites=missing)
        return replace(
            card,
            headline=words.ADVICE_FOR[verdict.outcome](),
            text=lost + _reasons(verdict, missing),
            corner=finding_words.RATE(bpm=verdict.heart_rate_bpm) if verdict.heart_rate_bpm else "",
            stressed=verdict.outcome == "flagged",
        )

    def on_event(self, state: State, event: events.Event) -> State:
        reading, shown_s = state.trusted_reading, state.now_s - state.page_s
        new_heart = reading and reading.heart_rate_bpm and state.stream_s - reading.lifted_s < shown_s
        gone = shown_s > (_READ_S if new_heart and not self.attended else _FORGOTTEN_S)
        return state.show(state.home) if gone else state


def _reasons(verdict: PersonFindings, missing: int) -> str:
    if verdict.flags:
        return (
            capital(", ".join(finding_words.FLAGS[flag]() for flag in verdict.flags)) + f".\n{words.NOT_A_DIAGNOSIS()}"
        )
    if verdict.outcome == "nothing found":
        return words.NOT_A_DIAGNOSIS()
    return (
        words.SITES_DIFFER()
        if verdict.reason == "rates differ"
        else words.SITES_MISSING()
        if missing
        else words.SITES_UNCLEAR()
    )
