"""The guided examination of the heart. The lung round builds on it.

After the first site, listening begins only with a new contact or a press, so that one site's beats are never stored
under the next site's name. Recording begins with the first clean beats and reaches back to include them. The recording
is abandoned if the contact breaks. Once no heart has been heard for long enough to change patients, nothing more is
recorded until the user confirms that the patient is the same.
"""

from dataclasses import dataclass, replace
from typing import Literal, Self

from appliance.constants import MODE_BANDS_HZ, SITES, Organ, Site
from appliance.recordings.progress import JobProgress
from appliance.recordings.recording import Patient
from appliance.text import findings as finding_words
from appliance.text import grounds as ground_words
from appliance.text import screens as words
from appliance.text.phrase import worded
from appliance.ui import actions, current_patient, effects, events, recording_control, widgets
from appliance.ui.current_examination import CurrentExamination
from appliance.ui.page import Action, Key, Keys, Page
from appliance.ui.pages.outcome import OutcomePage
from appliance.ui.screen import views
from appliance.ui.screen.guide import GUIDE_COLUMNS
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Message, Row
from appliance.ui.screen.wave import sound_wave
from appliance.ui.state import State, TrackedRecording
from appliance.ui.widgets import LOUDER, NO_KEY, QUIETER, arrows, choices, tag

# A site needs both: a dozen beats to average a murmur over, and two or three breaths for a doctor to listen to.
CLEAN_BEATS = 12
SITE_S = 10.0
PARTED_S = 30.0  # after this long without a heart, another patient may have sat down
_ABANDONED_S = 180.0  # the examination ends after this long without a press or a finished site
_LAG_S = 1.5  # the analysis reports a beat up to a second late, and the recording should begin a little before it
_TAIL_S = 0.3  # a recording ends this long after the last heart sound, since later sound may be another contact's
_CORRECTION_S = 1.0  # if a contact's start moves by less than this, it is the same contact with a corrected time
_GIVE_UP_S = 15.0  # after this long without a rate the site starts again, so that noise is not recorded for ever
_OFFER_KEEP_S = 8.0  # after this much sound without a rate, KEEP offers to record the site as it is

Stage = Literal[
    "move",  # the screen shows where to put the chestpiece
    "listen",  # waiting for clean beats, and then recording them
    "keep",  # recording for a set time, whatever the sound is like
    "ask",  # asking whether this is still the same patient
    "list",  # the list of the sites
    "detail",  # the findings of one site
]


def begin(state: State, to_next: Action, *, attended: bool = True) -> State:
    """Begin an examination of the current patient."""
    state, page = ExaminationPage.new(_for_heart(state), "heart", state.current.patient, to_next, attended=attended)
    return page.listen(state)


def begin_after_rest(state: State, patient: Patient, to_next: Action, *, attended: bool = True) -> State:
    """Measure a patient's heart rate again, at the last site only. The current patient does not change."""
    state, page = ExaminationPage.new(_for_heart(state), "heart", patient, to_next, attended=attended)
    last = len(SITES["heart"]) - 1
    return replace(page, examination=replace(page.examination, after_rest=True), site=last, reached=last).listen(state)


def _for_heart(state: State) -> State:
    """Switch to heart mode if the present band or mode would hide a murmur."""
    would_hide_murmurs = state.settings.band_hz < MODE_BANDS_HZ["heart"] or not state.analyses_heart
    return actions.set_mode(state, "heart") if would_hide_murmurs else state


@dataclass(frozen=True)
class ExaminationPage(Page):
    """Leads the user through the sites, and records each of them."""

    examination: CurrentExamination
    confirmed_s: float  # when the examination began, a site was last finished, or the user last confirmed the patient
    attended: bool  # false if the control socket began it, so that nobody can answer a question
    site: int = 0  # an index into `examination.sites`
    stage: Stage = "move"
    since_s: float = 0.0  # the stream time at which this stage began
    begun: bool = False  # something has been recorded
    running: bool = False  # this site's recording is running
    reached: int = 0  # the first site that has been neither finished nor skipped
    question_due: bool = False  # the question "same patient?" is due, and waits for the noise to end

    title = words.EXAMINATION
    no_rate = "--"  # shown in the list for a site without a heart rate

    @classmethod
    def new(
        cls, state: State, organ: Organ, patient: Patient, to_next: Action, *, attended: bool = True
    ) -> tuple[State, Self]:
        """Return the page of a new examination, and the state in which a serial is reserved as its group."""
        state = replace(state, last_serial=state.last_serial + 1)  # so that no other examination has this group
        examination = CurrentExamination(state.last_serial, organ, patient, state.stream_s, to_next)
        return state, cls(examination, state.now_s, attended)

    @property
    def current_site(self) -> Site:
        return self.examination.sites[self.site]

    @property
    def live(self) -> bool:
        return self.stage in ("move", "listen", "keep")

    @property
    def guided(self) -> bool:
        return True

    def keys(self, state: State) -> Keys:
        if self.stage == "ask":
            return Key(words.NO(), self.finish), NO_KEY, NO_KEY, Key(words.SAME(), self._resume)
        if self.live:
            skip = Key(words.SKIP(), self._next_site, hold_label=words.LIST(), hold=self._to_stage("list"))
            main = Key(words.START() if self.stage == "move" else words.REPEAT(), self._begin_site)
            return skip, LOUDER, QUIETER, Key(words.KEEP(), self._keep) if self._offers_keep(state) else main
        moves = arrows(self.site, len(self.examination.sites), lambda to: replace(self, site=to))
        is_recorded = self._recording(state, self.site) is not None
        go_to_site = Key(words.REPEAT() if is_recorded else words.GO(), self._resume)
        if self.stage == "detail":
            return Key(words.BACK(), self._to_stage("list")), *moves, go_to_site
        return (
            Key(words.DONE(), self.finish),
            *moves,
            Key(words.OPEN(), self._to_stage("detail")) if is_recorded else go_to_site,
        )

    def body(self, state: State, trace: Trace) -> Body:
        patient = self.examination.patient
        if self.stage == "ask":
            return widgets.number_card(patient, words.STILL_SAME(), "", emphasised=True)
        if self.live:
            return self._guide(state, trace)
        if self.stage == "list":
            title = f"{tag(patient)} {self.title()}"
            rows = [self._row(state, site) for site in range(len(self.examination.sites))]
            corner = words.BPM() if any(row.rate for row in rows) else ""
            return choices(title, corner, self.site, len(rows), rows.__getitem__)
        title, recording = f"{tag(patient)} {self._name(self.site)}", self._recording(state, self.site)
        return widgets.recording_body(title, recording) if recording else Message(title, words.NOT_RECORDED())

    def on_event(self, state: State, event: events.Event) -> State:
        if isinstance(event, JobProgress):
            return self._on_progress(state, event)
        if isinstance(event, events.StopRequested) and not self.attended:
            return self.finish(state)
        if self.running and not state.recording:  # stopped from outside, so the next reading must not start it again
            return self.move(state)
        if state.now_s - max(self.confirmed_s, state.pressed_s) > _ABANDONED_S:
            return self.finish(state)
        if self.stage == "keep":
            return self._continue_keeping(state)
        if self.live and (self.question_due or self._may_have_changed_patient(state)):
            return self._ask(state)
        if state.recording and state.now_s - state.heard_s > _GIVE_UP_S:
            return self.listen(state)
        return self._on_reading(state) if isinstance(event, events.Analysed) else state

    def leave(self, state: State) -> State:
        """Abandon the running site and go on to a new patient, so that no later recording is added to this one."""
        state = recording_control.stop(state, "site abandoned")
        is_current = state.current.patient.id == self.examination.patient.id and state.current.used
        return current_patient.next_patient(state) if is_current else state

    def finish(self, state: State) -> State:
        """End the examination, and show its outcome if anything was recorded."""
        state = replace(self.leave(state), notice=None)
        if not self._has_outcome(state):
            return state.show(state.home)
        sites_page = replace(
            self, stage="list", site=self.site if self.examination.after_rest else 0, running=False, attended=True
        )
        return state.show(OutcomePage(self.examination, sites_page, self.attended, begin_after_rest))

    def _has_outcome(self, state: State) -> bool:
        return bool(self.examination.by_site(state))

    def _may_have_changed_patient(self, state: State) -> bool:
        """Return whether no heart has been heard for so long that the patient may have changed."""
        unheard_s = state.now_s - max(self.confirmed_s, state.heard_s)
        return self.begun and unheard_s > PARTED_S

    def _ask(self, state: State) -> State:
        """Ask whether this is still the same patient, or end the examination if nobody is there to answer.

        A child who cries under the chestpiece has not left, so the question waits until the noise is over.
        """
        if not self.attended:
            return self.finish(state)
        reading = state.trusted_reading
        if self.stage == "listen" and reading and not reading.heart_rate_bpm and reading.reason != "no contact":
            return replace(state, page=replace(self, question_due=True))
        return self._to_stage("ask")(state)

    def _confirmed(self, state: State) -> "ExaminationPage":
        """Return this page after the user has said, or shown by a press, that the patient is still the same."""
        return replace(self, confirmed_s=state.now_s, question_due=False)

    def _resume(self, state: State) -> State:
        return self._confirmed(state).move(state)

    def _begin_site(self, state: State) -> State:
        """Handle START or REPEAT. Neither counts as an answer to a question about the patient that is already due."""
        return (self if self.question_due else self._confirmed(state)).listen(state)

    def move(self, state: State) -> State:
        """Show where to put the chestpiece for this site."""
        return self._to_stage("move")(state)

    def listen(self, state: State) -> State:
        """Begin listening at this site, or begin again."""
        return actions.restart_analysis(self._to_stage("listen")(state))

    def _to_stage(self, stage: Stage) -> Action:
        """Return an action that abandons any running recording and goes to `stage`."""

        def go(state: State) -> State:
            page = replace(self, stage=stage, since_s=state.stream_s, running=False)
            return recording_control.stop(state, "site abandoned").show(page)

        return go

    def _on_reading(self, state: State) -> State:
        """Act on a new reading: notice a new contact, and start, correct, abandon or complete the site's recording."""
        if (reading := state.trusted_reading) is None:
            return state
        if self.stage == "move" and reading.contact_s > self.since_s:
            return state.show(replace(self, stage="listen"))
        if state.recording and reading.contact_s > state.recording.began_s:
            if reading.heart_rate_bpm and reading.contact_s < state.recording.began_s + _CORRECTION_S:
                return recording_control.begin_later(state, state.recording, reading.contact_s)
            return recording_control.stop(state, "site abandoned", reading.contact_s).show(replace(self, running=False))
        if self.stage != "listen" or not reading.heart_rate_bpm or not reading.clean_beats:
            return state
        if state.recording is None:
            clean_s = min(reading.clean_beats * 60 / reading.heart_rate_bpm + _LAG_S, recording_control.PRE_ROLL_S)
            return self._record(state, max(state.stream_s - clean_s, self.since_s, reading.contact_s))
        if self._progress(state) < 1:
            return state
        return self._complete(state, "site complete", reading.sounds[-1].end + _TAIL_S if reading.sounds else None)

    def _record(self, state: State, from_s: float) -> State:
        """Start this site's recording at the stream time `from_s`."""
        patient, group, after_rest = self.examination.patient, self.examination.group, self.examination.after_rest
        if state.current.patient.id == patient.id:  # the patient may have been edited since the examination began
            state, patient = current_patient.note_recorded(state), state.current.patient
        state = recording_control.begin(state, patient, from_s, self.current_site, group, after_rest=after_rest)
        return state.show(replace(self, begun=True, running=True))

    def _complete(self, state: State, why: effects.StopReason, at_s: float | None = None) -> State:
        """Stop the site's recording as finished, and go on to the next site."""
        state = replace(recording_control.stop(state, why, at_s), touched_s=state.now_s)
        return self._confirmed(state)._next_site(state)

    def _offers_keep(self, state: State) -> bool:
        """Return whether there has been sound without a usable heart rate for long enough to offer KEEP."""
        reading = state.trusted_reading
        unrated = not (reading and reading.heart_rate_bpm and reading.clean_beats)
        return (
            self.stage == "listen"
            and unrated
            and state.stream_s - max(self.since_s, state.reading.silent_s) > _OFFER_KEEP_S
        )

    def _keep(self, state: State) -> State:
        """Record this site from now on, whatever it sounds like."""
        state = recording_control.stop(state, "site abandoned")
        return replace(self._confirmed(state), stage="keep", since_s=state.stream_s)._record(state, state.stream_s)

    def _continue_keeping(self, state: State) -> State:
        """Complete a kept site once it is long enough. If the chestpiece falls silent first, listen again."""
        silent_s = state.reading.silent_s
        if silent_s > self.since_s:
            return self.listen(recording_control.stop(state, "site abandoned", silent_s))
        return state if self._progress(state) < 1 else self._complete(state, "site kept")

    def _on_progress(self, state: State, progress: JobProgress) -> State:
        """Tell the user when a site's recording has been saved."""
        own = (
            recording for recording in self.examination.by_site(state).values() if recording.serial == progress.serial
        )
        if (recording := next(own, None)) and recording.saved and self.live:
            return actions.notify(state, words.SITE_DONE(site=worded(finding_words.SITES, recording.site)))
        return state

    def _next_site(self, state: State) -> State:
        """Go on to the first site that is still to do, or finish. After a repeat, that need not be the next site."""
        reached = max(self.reached, self.site + 1)
        if reached < len(self.examination.sites):
            return replace(self, site=reached, reached=reached).move(state)
        return replace(self, reached=reached).finish(state)

    def _guide(self, state: State, trace: Trace) -> views.SiteGuide:
        """Return the picture of the sites, with an instruction or with the progress at this site."""
        sites = self.examination.sites
        done = tuple(bool((recording := self._recording(state, at)) and recording.saved) for at in range(len(sites)))
        title = ground_words.AFTER_REST() if self.examination.after_rest else self._name(self.site)
        guide = views.SiteGuide(self.site, done, title, "", tag(self.examination.patient), self.examination.organ)
        reading = state.trusted_reading
        lifted = reading is not None and reading.reason == "no contact"
        if self.stage == "move" or (lifted and not state.recording):
            return replace(guide, text=words.PLACES[sites[self.site]]())
        return self._while_listening(state, replace(guide, share=self._progress(state)), trace)

    def _while_listening(self, state: State, guide: views.SiteGuide, trace: Trace) -> views.SiteGuide:
        reading = state.trusted_reading
        text = words.HOLD_STILL() if reading and reading.reason in (None, "too short") else widgets.why_no_rate(state)
        return replace(
            guide,
            text=words.KEEPING() if self.stage == "keep" else text,
            rate_bpm=widgets.rounded(reading.heart_rate_bpm) if reading else None,
            sound=sound_wave(trace, columns=GUIDE_COLUMNS),
        )

    def _progress(self, state: State) -> float:
        """Return how much of this site has been recorded, from 0 to 1."""
        reading, recording = state.trusted_reading, state.recording
        if recording and self.stage == "keep":
            return min((state.stream_s - recording.began_s) / SITE_S, 1.0)
        if recording is None or reading is None:
            return 0.0
        heard_s = reading.sounds[-1].end + _TAIL_S if reading.sounds else state.stream_s
        return max(min(reading.clean_beats / CLEAN_BEATS, (heard_s - recording.began_s) / SITE_S, 1.0), 0.0)

    def _row(self, state: State, site: int) -> Row:
        if recording := self._recording(state, site):
            return widgets.recording_row(self._name(site), recording, self.no_rate)
        is_skipped = site < self.reached and not self.examination.after_rest
        return Row(self._name(site), words.SKIPPED() if is_skipped else words.NOT_DONE(), self.no_rate)

    def _recording(self, state: State, site: int) -> TrackedRecording | None:
        return self.examination.by_site(state).get(self.examination.sites[site])

    def _name(self, site: int) -> str:
        return finding_words.SITES[self.examination.sites[site]]()
