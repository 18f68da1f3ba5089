"""The names and dates of patients and recordings, and the notices that go with a recording wherever it is shown."""

from collections.abc import Sequence

from appliance.constants import DateSource, Site
from appliance.patients.examination import FINISHED
from appliance.patients.visit import Visit
from appliance.recordings.recording import Patient, Recording
from appliance.recordings.stored import StoredRecording
from appliance.text import findings as finding_words
from appliance.text import problems as problem_words
from appliance.text import referral as referral_words
from appliance.text import reports as words
from appliance.text.phrase import worded
from appliance.text.plain import clock, printable

_FAULTS = ("power lost", "disk error", "battery empty")  # the endings that cut any recording short
_UNBROKEN_SITE_ENDINGS = (*FINISHED, "site abandoned", "rollover", "unknown")  # any other means that a site broke off
MOST_LISTED = 6


def patient_name(patient: Patient) -> str:
    return referral_words.PATIENT(number=patient.full_number)


def visit_name(visit: Visit) -> str:
    """Name a visit by its patient's number. Release 0.1 had none, so its recordings go by their own numbers."""
    if visit.patient.number is not None:
        return patient_name(visit.patient)
    first = visit.recordings[0]
    if first.recording and first.recording.exam is not None:
        return referral_words.EXAMINATION(number=first.recording.exam)
    return recording_name(first)


def recording_name(stored: StoredRecording) -> str:
    return finding_words.RECORDING(number=stored.number) if stored.number else printable(stored.folder.name)


def kit_name(recording: Recording) -> str:
    return printable(recording.kit + (f" ({recording.kit_id})" if recording.kit_id else "")).strip()


def site_name(site: Site | None) -> str:
    return worded(finding_words.SITES | words.LUNG_SITES, site)


def age_group(patient: Patient) -> str:
    group = worded(finding_words.AGE_GROUPS, patient.age_group)
    return referral_words.AGE_GROUP(group=group) if group else referral_words.NO_AGE_GROUP()


def date_source(recording: Recording) -> DateSource | None:
    """Return where the recording's date came from. Release 0.1 stored only whether the network had set it."""
    return recording.date_source or ("network" if recording.time_trusted else None)


def dated(visit: Visit) -> Recording:
    """Return the recording that dates a visit: the first with a date from a known source, or else with any date."""
    known = [stored.recording for stored in visit.recordings if stored.recording]
    return max(
        known, key=lambda recording: (bool(recording.local_time()), bool(date_source(recording))), default=Recording()
    )


def known_day(recording: Recording) -> str:
    """Return the day in the kit's time zone, or "" if the kit's clock was not set."""
    return f"{moment:%Y-%m-%d}" if date_source(recording) and (moment := recording.local_time()) else ""


def day(recording: Recording) -> str:
    """Return the day in the kit's time zone, with a remark if the kit's clock was not set."""
    if (moment := recording.local_time()) is None:
        return words.DATE_UNKNOWN()
    return known_day(recording) or f"{moment:%Y-%m-%d} ({words.CLOCK_NOT_SET()})"


def whereabouts(visit: Visit) -> tuple[str, str, str]:
    """Return what helps to find a patient again: their label, their class or else the kit's name, and the day."""
    recording = dated(visit)
    return printable(visit.patient.label or ""), printable(visit.patient.group or recording.kit), day(recording)


def class_name(list_name: str, group: str | None) -> str:
    return printable(" \u00b7 ".join(filter(None, (list_name, group))))


def date(recording: Recording) -> str:
    """Return the date and time in the kit's time zone, with a remark on where they came from."""
    if (moment := recording.local_time()) is None:
        return words.DATE_UNKNOWN()
    zone = f"{moment:%z}"
    offset = f"{zone[:3]}:{zone[3:5]}" if recording.utc_offset_hours else ""
    return f"{moment:%Y-%m-%d %H:%M} UTC{offset} ({words.DATE_SOURCES[date_source(recording)]()})"


def span(start_s: float, end_s: float) -> str:
    return words.FROM_TO(start=clock(start_s), end=clock(end_s))


def listed(names: Sequence[str], most: int = MOST_LISTED) -> str:
    """Join the distinct names with commas. A list of more than `most` ends with "and 3 more" or the like."""
    names = list(dict.fromkeys(names))
    if len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[: most - 1])} {referral_words.AND_MORE(count=len(names) - most + 1)}"


def damages(stored: StoredRecording) -> list[str]:
    """Describe each kind of damage to a recording.

    `stored.damage` names only the worst kind, but a recording with damaged sound may also have a rebuilt
    recording.json.
    """
    rebuilt = stored.recording and stored.recording.rebuilt and stored.damage != "notes unreadable"
    codes = (stored.damage, "notes rebuilt" if rebuilt else None)
    return [problem_words.DAMAGES[code]() for code in dict.fromkeys(codes) if code]


def losses(stored: StoredRecording) -> list[str]:
    """Describe what is damaged or missing in a recording, the most serious first."""
    found = damages(stored)
    if recording := stored.recording:
        is_unfinished_site = recording.site and recording.ended not in _UNBROKEN_SITE_ENDINGS
        if recording.ended is None:
            found.append(words.NOT_CLOSED())
        elif is_unfinished_site or recording.ended in _FAULTS:
            found.append(words.BROKE_OFF(ending=worded(finding_words.ENDINGS, recording.ended)))
        if recording.lost_before_s:
            found.append(words.LOST_BEFORE(seconds=recording.lost_before_s))
    return found


def notices(stored: StoredRecording) -> list[str]:
    """Describe everything that a listener should know about a recording: its losses, its gaps and how a site ended."""
    found = losses(stored)
    if recording := stored.recording:
        if recording.gaps:
            found.append(words.MISSING(len(recording.gaps), seconds=sum(gap.duration_s for gap in recording.gaps)))
        if recording.ended == "site abandoned":
            found.append(words.ABANDONED())
        if recording.ended == "site kept":
            found.append(words.KEPT())
    return found
