"""From a control request to the event that the state machine understands."""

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
from appliance.ui.state import State

MAX_NOTE = 200
_DISK_PATIENCE_S = 4.0  # a client waits five


def event_for(action: Any, value: Any, state: State) -> events.Event:
    """Raises StethoError for a request that is wrong, or that cannot be granted now."""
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
            return events.BandRequested(_chosen("band", word, _cycle(BANDS_HZ, state.settings.band_hz)))
        case "mode":
            return events.ModeRequested(_chosen("mode", word, _cycle(tuple(MODE_BANDS_HZ), state.settings.mode)))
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
            return events.ExaminationRequested(_resting(word, state) if action == "rested" else None)
        case "refer":
            return events.ReferralRequested(_to_refer(state))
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


def granted(action: Any, before: State, after: State, now: State) -> bool:
    """Whether the reply can go. One that waits for the disk raises StethoError if that fails."""
    is_overdue = now.now_s - after.now_s > _DISK_PATIENCE_S
    is_reading = (now.roster.class_list and not now.is_roster_read) or (
        now.current.earlier and now.current.earlier.request
    )
    if is_reading and action in ("status", "patient") and not is_overdue:
        return False
    if action in ("refer", "recheck", "class-list") and now.unstored:
        if is_overdue:
            raise StethoError("The disk has not taken that yet. The daemon keeps trying.")
        return False
    if action == "refer" and after.last_serial > before.last_serial:  # the patient has just got their first recording
        action, before = "stop", after
    asked = {"record": after.recording, "stop": before.recording or next(iter(before.stopped[-1:]), None)}.get(
        str(action)
    )
    if asked is None:
        return True
    recordings = [one for one in (*now.stopped, now.recording) if one and one.group == asked.group and not one.site]
    recordings = recordings or [one for one in (*now.stopped, now.recording) if one and one.serial == asked.serial]
    if action == "record":
        recordings = recordings[-1:]
    for progress in (one.progress for one in recordings if one.progress):
        if progress.fault and action == "record":
            disk = now.problem("disk")
            raise StethoError(
                f"{disk.message if disk else progress.complaint()} It keeps trying until `stetho ctl stop`."
            )
        if progress.fault and progress.over:
            raise StethoError(progress.complaint())
    if all(one.numbers if action == "record" else one.saved for one in recordings):
        return True
    if is_overdue:
        raise StethoError("The disk has not taken the sound yet. It waits in memory for up to a minute.")
    return False


def label(text: str) -> str | None:
    if len(text.strip()) > MAX_LABEL:
        raise StethoError(f"A label may have {MAX_LABEL} characters at most.")
    return printable(text.strip()) or None


def typed(text: str, ended: bool) -> events.Event:
    """From a keyboard. A label is never cut short, since two patients' might then be the same."""
    if len(text) > MAX_LABEL:
        return events.LabelTyped(None)
    return events.PatientRequested(label(text)) if ended else events.LabelTyped(text)


def _to_refer(state: State) -> Patient:
    """Whoever is being examined or has just been, unless another patient has been named or recorded since."""
    now, page = state.current, state.page
    if isinstance(page, ExaminationPage | OutcomePage) and page.examination.patient.id != now.patient.id:
        is_later = now.named_s > page.examination.began_s and (now.is_named or now.used)
        if not is_later:
            return page.examination.patient
    if state.recording and not now.used:
        raise StethoError("The running recording is not the current patient's. Stop it first, with `stetho ctl stop`.")
    return now.patient


def _resting(number: str, state: State) -> Patient:
    patients = [one.patient for one in state.stopped] + [one.patient for one in state.resting]
    recent = {str(one.number): one for one in patients}
    if (patient := recent.get(number.partition("-")[0])) is None:
        raise StethoError("Give the number of a patient who was recorded lately. `stetho status` shows who is resting.")
    return patient


def _class_list(value: Any) -> class_list.ClassList | None:
    match value:
        case {"name": str(name), "text": str(text)}:
            return class_list.parse(name, text)
        case "none":
            return None
    raise StethoError('The value must be {"name": ..., "text": ...} with the name and the text of a file, or "none".')


def _cycle(choices: tuple[Any, ...], current: Any) -> dict[str, Any]:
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
