"""How a patient and a recording are named and dated, and what must be said of a recording wherever it is shown."""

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

_FAULTS = ("power lost", "disk error", "battery empty")
MOST_LISTED = 6


def patient_name(patient: Patient) -> str:
    return referral_words.PATIENT(number=patient.full_number)


def visit_name(visit: Visit) -> str:
    """Release 0.1 knew no patients, so its recordings go by their own numbers."""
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
    """Release 0.1 trusted only the network."""
    return recording.date_source or ("network" if recording.time_trusted else None)


def dated(visit: Visit) -> Recording:
    """The first recording with a date that somebody vouches for, or else the first with any."""
    known = [one.recording for one in visit.recordings if one.recording]
    return max(known, key=lambda one: (bool(one.local_time()), bool(date_source(one))), default=Recording())


def known_day(recording: Recording) -> str:
    """In the kit's time zone, or "" if its clock was not set."""
    return f"{moment:%Y-%m-%d}" if date_source(recording) and (moment := recording.local_time()) else ""


def day(recording: Recording) -> str:
    """In the kit's time zone, and with a remark if it is not to be trusted."""
    if (moment := recording.local_time()) is None:
        return words.DATE_UNKNOWN()
    return known_day(recording) or f"{moment:%Y-%m-%d} ({words.CLOCK_NOT_SET()})"


def whereabouts(visit: Visit) -> tuple[str, str, str]:
    """What helps to find a patient again: their label, their class or else the kit, and the day."""
    recording = dated(visit)
    return printable(visit.patient.label or ""), printable(visit.patient.group or recording.kit), day(recording)


def class_name(list_name: str, group: str | None) -> str:
    return printable(" \u00b7 ".join(filter(None, (list_name, group))))


def date(recording: Recording) -> str:
    """In the kit's time zone, and how far it can be trusted."""
    if (moment := recording.local_time()) is None:
        return words.DATE_UNKNOWN()
    zone = f"{moment:%z}"
    offset = f"{zone[:3]}:{zone[3:5]}" if recording.utc_offset_hours else ""
    return f"{moment:%Y-%m-%d %H:%M} UTC{offset} ({words.DATE_SOURCES[date_source(recording)]()})"


def span(start_s: float, end_s: float) -> str:
    return words.FROM_TO(start=clock(start_s), end=clock(end_s))


def listed(names: Sequence[str], most: int = MOST_LISTED) -> str:
    names = list(dict.fromkeys(names))
    if len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[: most - 1])} {referral_words.AND_MORE(count=len(names) - most + 1)}"


def damages(stored: StoredRecording) -> list[str]:
    """`damage` names only the worst, and notes that were made anew may come with damaged sound."""
    rebuilt = stored.recording and stored.recording.rebuilt and stored.damage != "notes unreadable"
    codes = (stored.damage, "notes rebuilt" if rebuilt else None)
    return [problem_words.DAMAGES[code]() for code in dict.fromkeys(codes) if code]


def losses(stored: StoredRecording) -> list[str]:
    """What is damaged or missing, the gravest first."""
    found = damages(stored)
    if recording := stored.recording:
        left_off = recording.site and recording.ended not in (*FINISHED, "site abandoned", "rollover", "unknown")
        if recording.ended is None:
            found.append(words.NOT_CLOSED())
        elif left_off or recording.ended in _FAULTS:
            found.append(words.BROKE_OFF(ending=worded(finding_words.ENDINGS, recording.ended)))
        if recording.lost_before_s:
            found.append(words.LOST_BEFORE(seconds=recording.lost_before_s))
    return found


def notices(stored: StoredRecording) -> list[str]:
    found = losses(stored)
    if recording := stored.recording:
        if recording.gaps:
            found.append(words.MISSING(len(recording.gaps), seconds=sum(gap.duration_s for gap in recording.gaps)))
        if recording.ended == "site abandoned":
            found.append(words.ABANDONED())
        if recording.ended == "site kept":
            found.append(words.KEPT())
    return found
