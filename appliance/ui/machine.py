"""The state machine of the user interface. `step` is a pure function of the state and one event."""

from dataclasses import replace
from typing import assert_never

from appliance.patients.class_list import ClassList
from appliance.patients.roster import Roster
from appliance.recordings.recording import Patient
from appliance.text import screens as words
from appliance.text.phrase import using_language
from appliance.ui import (
    actions,
    buttons,
    current_patient,
    earlier_visit,
    effects,
    events,
    recording_control,
    recording_progress,
    referral,
)
from appliance.ui.effects import Effect, Settings
from appliance.ui.events import Event
from appliance.ui.pages import examination, patient, rest, self_test, stick
from appliance.ui.pages.class_list import ClassListPage
from appliance.ui.pages.examination import ExaminationPage
from appliance.ui.pages.listening import ListeningPage
from appliance.ui.pages.outcome import OutcomePage
from appliance.ui.pages.result import ResultPage
from appliance.ui.state import CurrentPatient, KitFeatures, Problem, State, TrackedRecording
from appliance.ui.widgets import tag_and_label

_IN_FLIGHT_S = 1.0  # a reading that arrives this soon after the analysis restarts may have been made before that
_NEW_CONTACT_S = 5.0  # a heart rate after this long without one means a new patient or site, and lights the screen
_TYPED_SHOWN = 16  # how many of the last characters of a label are shown while it is typed
_SPEAKER_VOLUME = 7  # the volume drops to this, at most, when the headphones are pulled out


def start(
    kit: KitFeatures,
    settings: Settings,
    first: Patient,
    now_s: float,
    *,
    recording: bool = False,
    class_list: ClassList | None = None,
) -> State:
    """Return the state at power-on, in which `first` is the current patient.

    Pass `recording` if the daemon is already making the recording with `BOOT_SERIAL`.
    """
    home = ListeningPage()
    state = State(
        kit,
        settings,
        now_s,
        touched_s=now_s,
        used_s=now_s,
        home=home,
        page=home,
        current=CurrentPatient(first, now_s, highest=(first.number or 1) - 1),
        roster=Roster(class_list),
    )
    running = TrackedRecording(events.BOOT_SERIAL, first, 0.0, 0.0, events.BOOT_SERIAL)
    return current_patient.note_recorded(replace(state, recording=running)) if recording else state


def step(state: State, event: Event) -> tuple[State, tuple[Effect, ...]]:
    """Handle one event, and return the new state and the effects that the daemon must carry out."""
    if isinstance(event, events.Analysed) and state.now_s - state.restarted_s < _IN_FLIGHT_S:
        return state, ()
    with using_language(state.settings.language):
        state = _handle(state, event)
        state = state if state.off else state.page.on_event(state, event)
    return (replace(state, outbox=()), state.outbox) if state.outbox else (state, ())


def _handle(state: State, event: Event) -> State:
    """Do what the event requires whichever page is open. The page itself sees the event afterwards."""
    match event:
        case events.Tick():
            return _advance(state, event.now_s, event.stream_s)
        case events.Analysed():
            return _on_reading(state, event)
        case events.Pressed() | events.Released():
            state = _advance(state, event.now_s, state.stream_s)
            act = buttons.press if isinstance(event, events.Pressed) else buttons.release
            return state if state.off else act(state, event.button)
        case events.ButtonsLost():
            return replace(state, holds=())
        case events.BatteryRead():
            return _on_battery(state, event)
        case events.ProblemRaised():
            return _raise_problem(state, event.part, event.message)
        case events.ProblemCleared():
            return _clear_problem(state, event.part)
        case events.NumbersTaken():
            return current_patient.skip_taken_numbers(state, event.highest)
        case events.RosterRead():
            return current_patient.update_roster(state, event.roster)
        case events.ChangeStored():
            return replace(state, unstored=state.unstored - 1)
        case events.VisitLoaded():
            if event.visit:
                state = rest.on_visit_loaded(state, event.visit)
            return earlier_visit.on_visit_loaded(state, event)
        case events.PatientsJoined():
            return current_patient.replace_patient(state, event.former_id, event.patient)
        case events.LabelTyped():
            text = words.LABEL_TOO_LONG() if event.text is None else event.text[-_TYPED_SHOWN:] + "_"
            return actions.notify(replace(state, touched_s=state.now_s), text)
        case events.DateKnown():
            return replace(state, date=event)
        case events.PowerButton():
            return replace(state, power_held_s=event.now_s if event.is_down else None, touched_s=state.now_s)
        case events.HeadphonesMoved():
            return _on_headphones(state, event.plugged)
        case events.Stopping():
            return recording_control.stop(state, "shutdown")
    if isinstance(event, events.Request):
        return state if state.off else _on_request(replace(state, used_s=state.now_s), event)
    if isinstance(event, events.RecorderEvent):
        return recording_progress.on_recorder_event(state, event)
    if isinstance(event, events.PlayerEvent):
        return _on_player_event(state, event)
    if isinstance(event, events.Usb | events.UsbClassList | events.UsbRemoved):
        return stick.on_usb_event(state, event)
    return state


def _advance(state: State, now_s: float, stream_s: float) -> State:
    """Move both clocks on, and do whatever has become due."""
    # Another thread timestamps a press, which may then be queued behind a later tick. Time must not run backwards.
    now_s = max(now_s, state.now_s)
    busy = state.recording or state.testing or isinstance(state.usb, events.UsbCopying)
    notice = state.notice if state.notice and now_s < state.notice.until_s else None
    state = state.ticked(now_s, stream_s, now_s if busy else state.used_s, notice)
    if state.off:
        return state
    if state.kit.idle_off_s and now_s - state.used_s >= state.kit.idle_off_s:
        return actions.switch_off(state, "idle")
    state = current_patient.expire(state)
    state = recording_control.follow_contact(state)
    return buttons.keep_holding(state)


def _on_reading(state: State, event: events.Analysed) -> State:
    """Store a new reading. A heart rate, or a verdict on the lungs, shows that the kit is in use."""
    now_s = state.now_s
    state = replace(state, reading=event.reading, reading_s=now_s)
    if (reading := state.trusted_reading) and reading.heart_rate_bpm:
        touched_s = now_s if now_s - state.heard_s > _NEW_CONTACT_S else state.touched_s
        state = replace(state, heard_s=now_s, used_s=now_s, touched_s=touched_s)
    elif reading and reading.lungs and reading.lungs.is_judged:
        state = replace(state, used_s=now_s, touched_s=now_s)
    return recording_control.follow_contact(state)


def _on_request(state: State, event: events.Request) -> State:
    match event:
        case events.RecordRequested():
            return state if state.recording or state.testing else recording_control.start(actions.go_home(state))
        case events.StopRequested():
            return recording_control.stop(state, "request")
        case events.BandRequested():
            return actions.set_band(state, event.band_hz)
        case events.ModeRequested():
            return actions.set_mode(state, event.mode)
        case events.VolumeRequested():
            return actions.set_volume(state, event.volume)
        case events.LanguageRequested():
            return actions.apply(state, replace(state.settings, language=event.language))
        case events.MarkRequested():
            return actions.notify(state, words.MARKED()).emit(effects.AddMark(event.note)) if state.recording else state
        case events.SelfTestRequested():
            return state if state.recording or state.testing else self_test.begin(actions.go_home(state))
        case events.PatientRequested():
            return _name_patient(replace(state, notice=None, touched_s=state.now_s), event.label)
        case events.AgeRequested():
            return current_patient.set_age_group(state, state.current.patient, event.age_group)
        case events.ExaminationRequested():
            is_busy = state.testing or (state.recording and not state.recording.site)
            return state if is_busy else _examine(state, event.rested)
        case events.ReferralRequested():
            return referral.refer(state, event.patient)
        case events.RecheckRequested():
            return current_patient.confirm_recheck(state)
        case events.ClassListRequested():
            return state.store(effects.UseClassList(event.class_list))
        case _:
            assert_never(event)


def _name_patient(state: State, label: str | None) -> State:
    """Go on to the patient with this label, ending any examination and showing its outcome.

    A label that is scanned twice in a row still names one patient.
    """
    if label is None and (child := state.roster.next_child):
        label = child.label
    label = state.roster.placed(replace(state.current.patient, label=label)).label  # use the class list's spelling
    if label and label == state.current.patient.label:
        return actions.announce(state, state.current.patient)
    if isinstance(page := state.page, ExaminationPage):
        state = page.finish(state)
        state = state if isinstance(state.page, OutcomePage) else page.examination.to_next(state)
    state = current_patient.name_next_patient(state, label)
    if state.notice or isinstance(state.page, patient.PatientPage | ClassListPage):
        return state
    if isinstance(state.page, OutcomePage | ResultPage):  # a large number would cover the last patient's result
        return actions.notify(state, words.NEXT_IS(patient=tag_and_label(state.current.patient)))
    return actions.announce(state, state.current.patient)


def _examine(state: State, rested: Patient | None) -> State:
    """Begin an examination that the control socket asked for, with nobody at the buttons."""
    state, to_next = actions.go_home(state), patient.to_next(examination.begin)
    if rested:
        return actions.announce(examination.begin_after_rest(state, rested, to_next, attended=False), rested)
    state = examination.begin(patient.for_examination(state), to_next, attended=False)
    return actions.announce(state, state.current.patient)


def _on_player_event(state: State, event: events.PlayerEvent) -> State:
    if state.playback is None:
        return state
    if isinstance(event, events.PlaybackStarted):
        return replace(state, playback=replace(state.playback, sounds=event.sounds))
    if isinstance(event, events.PlaybackMoved):
        return replace(state, playback=replace(state.playback, position_s=event.position_s))
    state = actions.forget_own_sound(state)
    return actions.notify(state, f"{words.CANNOT_PLAY()} {event.error}") if event.error else state


def _on_battery(state: State, event: events.BatteryRead) -> State:
    state = replace(state, battery=event)
    if event.level == "good":
        return _clear_problem(state, "battery")
    if event.level == "low":
        return _raise_problem(state, "battery", "")
    return state if state.off else actions.switch_off(recording_control.stop(state, "battery empty"), "battery empty")


def _on_headphones(state: State, plugged: bool) -> State:
    """Switch between the headphones and the speaker.

    The volume is limited on the change to the speaker, which could otherwise howl and startle a child.
    """
    settings = state.settings
    volume = settings.volume if plugged or settings.output == "speaker" else min(settings.volume, _SPEAKER_VOLUME)
    return actions.apply(state, replace(settings, output="headphones" if plugged else "speaker", volume=volume))


def _raise_problem(state: State, part: str, message: str) -> State:
    if part == "adc" and state.playback:  # the ADC's samples pace the sound card
        state = actions.notify(actions.stop_playing(state), words.CANNOT_PLAY_NOW())
    known = state.problem(part)
    if known and known.message == message:
        return state
    others = tuple(problem for problem in state.problems if problem is not known)
    return replace(state, problems=(*others, Problem(part, message, state.now_s)), touched_s=state.now_s)


def _clear_problem(state: State, part: str) -> State:
    if state.problem(part) is None:
        return state
    state = replace(state, problems=tuple(problem for problem in state.problems if problem.part != part))
    return actions.restart_analysis(state) if part in ("adc", "analysis") else state
