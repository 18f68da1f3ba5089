"""Turns control requests into events for the state machine, and decides when each can be answered."""

from typing import Any

from appliance.constants import AGE_GROUPS, BANDS_HZ, MAX_VOLUME, MODE_BANDS_HZ
from appliance.errors import StethoError
from appliance.patients import class_list
from appliance.patients.labels import MAX_LABEL
from appliance.recordings.recording import Patient
from appliance.text.plain import printable
from appliance.ui import events
from appliance.ui.pages.examination import ExaminationPage
from appliance.ui.pages.outcome import OutcomePage
from appliance.ui.state import State, TrackedRecording

MAX_NOTE = 200
_DISK_TIMEOUT_S = 4.0  # shorter than the 5 s for which a client waits


def event_for(action: Any, value: Any, state: State) -> events.Event:
    """Returns the event for a request. Raises StethoError if the request is wrong or cannot be granted now."""
    if isinstance(value, list) or (isinstance(value, dict) and action not in ("usb", "class-list")):
        raise StethoError("The value must be a text or a number.")
    word = "" if isinstance(value, dict) else str(value).strip().lower()
    match action:
        case "record":
            if state.testing:
                raise StethoError("The self-test is running. Try again when it has ended.")
            return events.RecordRequested()
        case "stop":
            return events.StopRequested()
        case "band":
            return events.BandRequested(_chosen("band", word, _with_next(BANDS_HZ, state.settings.band_hz)))
        case "mode":
            return events.ModeRequested(_chosen("mode", word, _with_next(tuple(MODE_BANDS_HZ), state.settings.mode)))
        case "volume":
            now = state.settings.volume
            volumes = {str(volume): volume for volume in range(MAX_VOLUME + 1)} | {"up": now + 1, "down": now - 1}
            return events.VolumeRequested(_chosen("volume", word, volumes))
        case "mark":
            if not state.recording:
                raise StethoError("Nothing is being recorded, so there is nothing to mark. Run `stetho ctl record`.")
            return events.MarkRequested(_note(value))
        case "selftest":
            if state.recording:
                raise StethoError("A recording is running. Stop it with `stetho ctl stop` before the self-test.")
            return events.SelfTestRequested()
        case "patient":
            return events.PatientRequested(label("" if value is None else str(value)))
        case "age":
            return events.AgeRequested(
                _chosen("age group", word, {group: group for group in AGE_GROUPS} | {"none": None})
            )
        case "examine" | "rested":
            if state.testing:
                raise StethoError("The self-test is running. Try again when it has ended.")
            if state.recording and not state.recording.site:
                raise StethoError("A recording is running. Stop it with `stetho ctl stop` before the examination.")
            if disk := state.problem("disk"):
                raise StethoError(disk.message)
            return events.ExaminationRequested(_rested_patient(word, state) if action == "rested" else None)
        case "refer":
            return events.ReferralRequested(_patient_to_refer(state))
        case "recheck":
            if state.current.earlier is None:
                raise StethoError(
                    "The current patient has no label that was seen before. Run `stetho ctl patient LABEL`."
                )
            return events.RecheckRequested()
        case "class-list":
            return events.ClassListRequested(_class_list(value))
        case "language":
            return events.LanguageRequested(_chosen("language", word, {code: code for code in state.kit.languages}))
        case "usb":
            return _usb(value)
    raise StethoError(
        "The action must be one of status, record, stop, band, mode, volume, mark, patient, age, examine, "
        "rested, refer, recheck and class-list."
    )


def is_reply_ready(action: Any, before: State, after: State, now: State) -> bool:
    """Whether a request can be answered yet. A request that changes stored data is answered once the disk has it.

    `before` and `after` are the states just before and just after the request was handled. Raises StethoError if the
    disk fails or takes too long.
    """
    is_overdue = now.now_s - after.now_s > _DISK_TIMEOUT_S
    if action in ("status", "patient") and _is_reading_records(now) and not is_overdue:
        return False
    if action in ("refer", "recheck", "class-list") and now.unstored:
        if is_overdue:
            raise StethoError("The disk has not taken that yet. The daemon keeps trying.")
        return False
    if action == "record":
        is_stored = _has_started(_recordings_with(after.recording, now)[-1:], now)
    elif action == "stop":
        is_stored = _are_saved(_recordings_with(_latest_recording(before), now))
    elif action == "refer" and after.last_serial > before.last_serial:  # it gave the patient their first recording
        is_stored = _are_saved(_recordings_with(_latest_recording(after), now))
    else:
        return True
    if is_overdue and not is_stored:
        raise StethoError("The disk has not taken the sound yet. It waits in memory for up to a minute.")
    return is_stored


def _is_reading_records(state: State) -> bool:
    """Whether the class list's progress or the patient's earlier visit is still being read from the disk."""
    if state.roster.class_list and not state.is_roster_read:
        return True
    return bool(state.current.earlier and state.current.earlier.request)


def _latest_recording(state: State) -> TrackedRecording | None:
    if state.recording:
        return state.recording
    return state.stopped[-1] if state.stopped else None


def _recordings_with(wanted: TrackedRecording | None, now: State) -> list[TrackedRecording]:
    """The present state of a recording and of the others in its group. A site's recording is taken alone."""
    if wanted is None:
        return []
    known = [recording for recording in (*now.stopped, now.recording) if recording]
    group = [recording for recording in known if recording.group == wanted.group and not recording.site]
    return group or [recording for recording in known if recording.serial == wanted.serial]


def _has_started(recordings: list[TrackedRecording], now: State) -> bool:
    """Whether each recording has its folder on the disk. Raises StethoError if the disk has failed."""
    for recording in recordings:
        if (progress := recording.progress) and progress.fault:
            disk = now.problem("disk")
            cause = disk.message if disk else progress.complaint()
            raise StethoError(f"{cause} It keeps trying until `stetho ctl stop`.")
    return all(recording.numbers for recording in recordings)


def _are_saved(recordings: list[TrackedRecording]) -> bool:
    """Whether each recording is wholly on the disk. Raises StethoError if sound has been lost for good."""
    for recording in recordings:
        if (progress := recording.progress) and progress.fault and progress.over:
            raise StethoError(progress.complaint())
    return all(recording.saved for recording in recordings)


def label(text: str) -> str | None:
    """Checks and cleans a patient's label. An empty label gives None."""
    if len(text.strip()) > MAX_LABEL:
        raise StethoError(f"A label may have {MAX_LABEL} characters at most.")
    return printable(text.strip()) or None


def typed(text: str, ended: bool) -> events.Event:
    """Returns the event for text from a keyboard or barcode scanner. `ended` means that the line is complete.

    A label that is too long is refused and never shortened, because two patients could then get the same label.
    """
    if len(text) > MAX_LABEL:
        return events.LabelTyped(None)
    return events.PatientRequested(label(text)) if ended else events.LabelTyped(text)


def _patient_to_refer(state: State) -> Patient:
    """The patient who is being examined or has just been, unless another was named or recorded since."""
    current, page = state.current, state.page
    if isinstance(page, ExaminationPage | OutcomePage) and page.examination.patient.id != current.patient.id:
        is_later = current.named_s > page.examination.began_s and (current.is_named or current.used)
        if not is_later:
            return page.examination.patient
    if state.recording and not current.used:
        raise StethoError("The running recording is not the current patient's. Stop it first, with `stetho ctl stop`.")
    return current.patient


def _rested_patient(number: str, state: State) -> Patient:
    """The recent patient with this number, which may be followed by "-" and the kit's code."""
    patients = [recording.patient for recording in state.stopped] + [resting.patient for resting in state.resting]
    by_number = {str(patient.number): patient for patient in patients}
    if (patient := by_number.get(number.partition("-")[0])) is None:
        raise StethoError("Give the number of a patient who was recorded lately. `stetho status` shows who is resting.")
    return patient


def _class_list(value: Any) -> class_list.ClassList | None:
    match value:
        case {"name": str(name), "text": str(text)}:
            return class_list.parse(name, text)
        case "none":
            return None
    raise StethoError('The value must be {"name": ..., "text": ...} with the name and the text of a file, or "none".')


def _with_next(choices: tuple[Any, ...], current: Any) -> dict[str, Any]:
    """Maps each choice's name to the choice, and "next" to the choice after `current`."""
    following = choices[(choices.index(current) + 1) % len(choices)] if current in choices else choices[0]
    return {str(choice): choice for choice in choices} | {"next": following}


def _chosen(name: str, word: str, choices: dict[str, Any]) -> Any:
    if word not in choices:
        raise StethoError(f"The {name} must be one of {', '.join(choices)}.")
    return choices[word]


def _note(value: Any) -> str:
    note = "" if value is None else str(value)
    if len(note) > MAX_NOTE:
        raise StethoError(f"A note may have {MAX_NOTE} characters at most.")
    return printable(note)


def _usb(value: Any) -> events.Event:
    """Returns the event for a progress message from the USB export, which runs as a separate program."""
    match value:
        case {"stage": "offer"}:
            return events.UsbOffered()
        case {"stage": "copying", "done": int(done), "total": int(total)} if 0 <= done <= total < 10**9:
            return events.UsbCopying(done, total)
        case {"stage": "done"}:
            done = value.get("done")
            return events.UsbDone(done if isinstance(done, int) and 0 <= done < 10**9 else 0)
        case {"stage": "failed", "message": str(message)}:
            return events.UsbFailed(printable(message))
        case {"stage": "class list", "message": str(message)}:
            return events.UsbClassList(printable(message))
        case {"stage": "removed"}:
            return events.UsbRemoved()
    raise StethoError("That is no stage of a USB export.")
