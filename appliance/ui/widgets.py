"""Keys, texts and pieces of a view that several pages share."""

import math
from bisect import bisect
from collections.abc import Callable
from dataclasses import replace

from appliance.analysis.findings import Findings, HeartFindings, Lungs, Murmur
from appliance.constants import AgeGroup
from appliance.patients.grounds import Ground
from appliance.patients.visit import Visit
from appliance.recordings.recording import Patient
from appliance.report import captions, findings_table, grounds, lung_table
from appliance.text import findings as finding_words
from appliance.text import lungs as lung_words
from appliance.text import problems as problem_words
from appliance.text import screens as words
from appliance.text.phrase import worded
from appliance.text.plain import capital
from appliance.ui import actions
from appliance.ui.page import Key, Page
from appliance.ui.screen.canvas import WIDTH
from appliance.ui.screen.trace import SLICE_S, Trace
from appliance.ui.screen.views import (
    LIST_ROWS,
    Body,
    ChargeSign,
    Choices,
    HeartResult,
    Message,
    NumberCard,
    Row,
    short_duration,
)
from appliance.ui.screen.wave import LIVE_ZOOM, Wave, sound_wave
from appliance.ui.state import Playback, Problem, State, TrackedRecording

NO_KEY = Key()
LOUDER = Key("+", lambda state: actions.set_volume(state, state.settings.volume + 1), repeats=True)
QUIETER = Key("\N{MINUS SIGN}", lambda state: actions.set_volume(state, state.settings.volume - 1), repeats=True)


def back() -> Key:
    """Return the BACK key, which goes to the listening page."""
    return Key(words.BACK(), actions.go_home)


def opens(label: str, page: Page) -> Key:
    """Return a key that opens `page`."""
    return Key(label, lambda state: state.show(page))


def arrows(cursor: int, count: int, page_at: Callable[[int], Page]) -> tuple[Key, Key]:
    """Return the up and down keys for a list of `count` rows. `page_at` gives the page with the cursor on a row."""
    if count < 2:
        return NO_KEY, NO_KEY
    return (
        Key("▲", lambda state: state.show(page_at((cursor - 1) % count)), repeats=True),
        Key("▼", lambda state: state.show(page_at((cursor + 1) % count)), repeats=True),
    )


def choices(title: str, corner: str, cursor: int, total: int, row: Callable[[int], Row]) -> Choices:
    """Return the part of a list around the cursor. `row` is called only for the rows that are in sight."""
    first = max(min(cursor - LIST_ROWS // 2, total - LIST_ROWS), 0)
    return Choices(title, corner, tuple(map(row, range(first, min(first + LIST_ROWS, total)))), first, cursor, total)


def recording_sign(state: State) -> str:
    """Return the text for a page's corner that shows a running recording, or "" if there is none."""
    return words.REC() if state.recording else ""


def charge_sign(state: State) -> ChargeSign | None:
    battery = state.battery
    if battery is None or battery.percent is None:
        return None
    percent = min(max(round(battery.percent), 0), 100)
    return ChargeSign(percent, battery.level != "good", _time_left(battery.hours_left))


def _time_left(hours: float | None) -> str:
    """Describe the battery's remaining time. It is rounded down, because the user plans the day by it."""
    if hours is None:
        return ""
    return words.HOURS(hours=math.floor(hours)) if hours >= 1 else words.UNDER_AN_HOUR()


def why_no_rate(state: State) -> str:
    """Return the few words that the screen shows in place of a heart rate."""
    if reading := state.trusted_reading:
        return words.LISTENING() if reading.reason in (None, "too short") else worded(words.NO_RATE, reading.reason)
    awaits_first_reading = state.reading_s == -math.inf and not state.problem("analysis")
    return words.STARTING() if awaits_first_reading else words.NO_ANALYSIS()


def rounded(rate_bpm: float | None) -> int | None:
    return round(rate_bpm) if rate_bpm else None


def murmur_in_brief(murmur: Murmur) -> str:
    if murmur.verdict == "present":
        return words.MURMURS[murmur.phase]()
    return words.NO_MURMUR() if murmur.verdict == "absent" else words.NOT_JUDGED()


def lungs_in_brief(lungs: Lungs) -> str:
    return lung_words.IN_BRIEF[lungs.present]() if lungs.is_judged else worded(lung_words.WHY_UNJUDGED, lungs.reason)


def findings_row(text: str, findings: Findings) -> Row:
    """Return a list's row for a breath count, a lung recording or a heart recording."""
    if findings.breaths_per_min is not None:
        return Row(text, lung_words.PER_MINUTE_IN_BRIEF(rate=findings.breaths_per_min))
    return Row(text, lungs_in_brief(findings.lungs)) if findings.lungs else heart_row(text, findings)


def heart_row(text: str, findings: HeartFindings) -> Row:
    """Return a list's row with the most serious finding and the heart rate."""
    rate = str(rounded(findings.heart_rate_bpm) or "--")
    if findings.murmur.verdict != "present" and findings.irregular:
        return Row(text, capital(finding_words.IRREGULAR()), rate)
    if findings.murmur.verdict != "present" and findings.heart_rate_bpm is None:
        return Row(text, worded(words.NO_RATE, findings.reason), rate)
    return Row(text, murmur_in_brief(findings.murmur), rate)


def findings_body(title: str, corner: str, findings: Findings, age_group: AgeGroup | None = None) -> Body:
    """Return a screen with the findings of one recording."""
    if findings.organ != "heart":
        return Message(title, lung_table.remarks(findings), corner)
    remarks = findings_table.remarks(findings, age_group)
    if findings.heart_rate_bpm is None:
        has_finding = findings.murmur.verdict == "present" or findings.irregular
        text = f"{capital(findings_table.rate(findings))}.\n{findings_table.advice(findings)}"
        return Message(title, f"{remarks}\n{text}" if has_finding else text, corner)
    return HeartResult(title, corner, round(findings.heart_rate_bpm), remarks, findings.murmur.evidence)


def recording_row(text: str, recording: TrackedRecording, no_rate: str = "--") -> Row:
    """Return a list's row with the recording's findings, or with its status while it has none."""
    if recording.findings and not recording.fault:
        return findings_row(text, recording.findings)
    return Row(text, _status_text(recording), no_rate)


def recording_body(title: str, recording: TrackedRecording) -> Body:
    """Return a screen with the recording's findings, or with its status while it has none."""
    if recording.fault:
        return Message(f"⚠ {_status_text(recording)}", _loss_text(recording), emphasised=True)
    if recording.findings is None:
        return Message(title, _status_text(recording))
    return findings_body(
        title, short_duration(recording.findings.duration_s), recording.findings, recording.patient.age_group
    )


def _status_text(recording: TrackedRecording) -> str:
    """Say how far a recording without findings has got."""
    if recording.fault:
        return words.PARTLY_SAVED() if recording.numbers else words.NOT_SAVED()
    if recording.analysed:
        return words.NOT_ANALYSED()
    return words.ANALYSING() if recording.saved else words.SAVING()


def _loss_text(recording: TrackedRecording) -> str:
    """Say how much of a recording was lost, and why."""
    lost_s = recording.progress.lost_s if recording.progress and recording.numbers else 0
    lost = problem_words.SECONDS_LOST(seconds=math.ceil(lost_s)) if lost_s else ""
    return f"{lost} {worded(problem_words.DISK_FAULTS, recording.fault)}".strip()


def problem_text(problem: Problem) -> str:
    """Describe a problem for the user, who cannot repair the kit but must know what to do."""
    if recording := problem.lost:
        status = words.PARTLY_SAVED() if recording.numbers else words.NOT_SAVED()
        return f"{tag(recording.patient)} {status}. {_loss_text(recording)}"
    return problem_words.PARTS[problem.part]() if problem.part in problem_words.PARTS else problem.message


def tag(patient: Patient) -> str:
    """Return the patient's number in short, such as `#12`."""
    return "" if patient.number is None else f"#{patient.number}"


def tag_and_label(patient: Patient) -> str:
    return f"{tag(patient)} {patient.label or ''}".strip()


def age_group_name(patient: Patient) -> str:
    return worded(finding_words.AGE_GROUPS, patient.age_group) or words.NO_AGE()


def number_card(
    patient: Patient, headline: str, text: str, corner: str = "", *, emphasised: bool = False
) -> NumberCard:
    return NumberCard(patient.number, patient.label or "", headline, text, corner, emphasised, patient.kit_id or "")


def outcome_card(visit: Visit, warning: str = "") -> NumberCard:
    """Return the card with a visit's outcome. The grounds come before the label, which may be long."""
    assessment = visit.assessment
    lines = filter(None, (warning, *_grounds_in_brief(visit), visit.patient.label))
    rate = finding_words.RATE(bpm=assessment.heart_rate_bpm) if assessment.heart_rate_bpm else ""
    if assessment.breaths_per_min and not rate:
        rate = lung_words.PER_MINUTE_IN_BRIEF(rate=assessment.breaths_per_min)
    headline, is_flagged = words.ADVICE_FOR[assessment.outcome](), assessment.outcome == "flagged"
    card = number_card(visit.patient, headline, "\n".join(lines), rate, emphasised=is_flagged)
    return replace(card, label="", footer=words.NOT_A_DIAGNOSIS())


def earlier_outcome_text(visit: Visit) -> str:
    """Describe the date and the outcome of an earlier visit.

    If its recordings were deleted, only its flags are known. A visit without flags is then just called unflagged.
    """
    lines = [captions.known_day(captions.dated(visit))]
    if visit.still_shows_outcome:
        lines += [words.ADVICE_FOR[visit.assessment.outcome](), *_grounds_in_brief(visit)]
    else:
        lines.append(words.NO_FLAG_THEN())
    return "\n".join(filter(None, lines))


def _grounds_in_brief(visit: Visit) -> list[str]:
    assessment = visit.assessment
    numbers = {str(recording.folder): recording.number for recording in visit.recordings}

    def place(ground: Ground) -> str:
        number = numbers.get(ground.file or "")
        return worded(finding_words.SITES, ground.site) or (finding_words.RECORDING(number=number) if number else "")

    scope = [lung_words.LUNGS_ONLY()] if assessment.is_of_lungs_only and not assessment.grounds else []
    return [*scope, *grounds.in_brief(assessment, place)]


def class_progress(state: State) -> str:
    """Say how many children of the class list have been seen, such as `12 of 60`."""
    roster = state.roster
    return words.SEEN_OF(seen=len(roster.seen) if state.is_roster_read else "?", total=len(roster.queue))


def played_wave(playback: Playback, trace: Trace) -> Wave:
    """Return the wave of a recording that is being played, with its heart sounds named.

    `trace` ends at the playing position. It holds the original sound, so at half speed it just moves half as fast.
    """
    # A long recording has too many heart sounds to scan for each frame.
    first = bisect(playback.sounds, playback.position_s - WIDTH * LIVE_ZOOM * SLICE_S, key=lambda sound: sound.end)
    last = bisect(playback.sounds, playback.position_s, key=lambda sound: sound.start)
    zero_s = trace.end_s - playback.position_s
    sounds = [
        replace(sound, start=zero_s + sound.start, end=zero_s + sound.end) for sound in playback.sounds[first:last]
    ]
    return sound_wave(trace, sounds)
