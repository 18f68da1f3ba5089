"""The status that other programs see, and the rules for when a change in it is logged."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from appliance.analysis.findings import Rhythm, Verdict
from appliance.constants import AgeGroup, Mode, Site
from appliance.daemon.control.journal import INFO, Log
from appliance.report import captions
from appliance.ui.pages.examination import ExaminationPage
from appliance.ui.state import State

_SUMMARY_EVERY_S = 60.0
_RATE_CHANGE_EVERY_S = 3.0  # a rate that comes and goes, or wanders, is logged no more often than this
_RATE_CHANGE_SHARE = 0.1
_LINE_EVERY_S = 1.0


@dataclass(frozen=True)
class Status:
    """A summary of the daemon's state. The field names are those of `stetho status --json`."""

    state: Literal["listening", "recording", "playing", "testing", "fault"]
    heart_rate_bpm: float | None
    reason: str | None
    quality: int | None
    irregular: bool
    band_hz: int
    mode: Mode | None
    volume: int
    recording: int | None
    battery_percent: int | None
    # The fields from here on are never written to the journal.
    patient: str | None = None
    patient_number: int | None = None
    murmur: Verdict | None = None
    rhythm: Rhythm | None = None
    site: Site | None = None
    age_group: AgeGroup | None = None
    kit_id: str | None = None
    wheeze: Verdict | None = None  # `wheeze` and `crackles` are None except in lung mode
    crackles: Verdict | None = None
    battery_hours_left: float | None = None

    @classmethod
    def of(cls, state: State) -> "Status":
        reading, settings, battery = state.trusted_reading, state.settings, state.battery
        rate = reading.heart_rate_bpm if reading else None
        lungs = reading.lungs if reading else None
        examining = state.page if isinstance(state.page, ExaminationPage) and state.page.live else None
        patient = examining.examination.patient if examining and examining.examination.after_rest else state.patient
        return cls(
            state=_activity(state),
            heart_rate_bpm=None if rate is None else round(rate, 1),
            reason=reading.reason if reading else "not analysing",
            quality=reading.quality if reading else None,
            irregular=bool(reading and reading.irregular),
            band_hz=settings.band_hz,
            mode=settings.mode,
            volume=settings.volume,
            recording=state.recording.numbers[-1] if state.recording and state.recording.numbers else None,
            battery_percent=round(battery.percent) if battery and battery.percent is not None else None,
            patient=patient.name,
            patient_number=patient.number,
            murmur=reading.murmur.verdict if reading and rate else None,
            rhythm=reading.rhythm if reading else None,
            site=examining.current_site if examining else None,
            age_group=state.current.patient.age_group,
            kit_id=state.patient.kit_id,
            wheeze=lungs.wheeze.verdict if lungs else None,
            crackles=lungs.crackles.verdict if lungs else None,
            battery_hours_left=round(battery.hours_left, 1) if battery and battery.hours_left is not None else None,
        )

    @property
    def line(self) -> str:
        """The one-line summary for the journal and for `systemctl status`."""
        rate = f"no rate ({self.reason})" if self.heart_rate_bpm is None else f"{self.heart_rate_bpm:.0f} bpm"
        doing = self.state.capitalize() + ("" if self.recording is None else f" {self.recording:06}")
        return f"{doing}: {rate}{', irregular' if self.irregular else ''}, {self.band_hz} Hz band"


def screening_fields(state: State) -> dict[str, object]:
    """The screening fields of `stetho status --json`. They are kept out of `Status`, because no frame needs them."""
    return {
        "class_list": _class_list_progress(state),
        "resting": [resting.patient.number for resting in state.resting],
        "seen_before": _earlier_visit(state),
    }


def _class_list_progress(state: State) -> dict[str, object] | None:
    roster = state.roster
    if not roster.class_list:
        return None
    next_label = roster.next_child.label if roster.next_child else None
    return {"total": len(roster.queue), "seen": len(roster.seen), "next": next_label}


def _earlier_visit(state: State) -> dict[str, object] | None:
    earlier = state.current.earlier
    if not earlier:
        return None
    visit = earlier.visit  # None until it has been read from the disk
    dated = captions.dated(visit) if visit else None
    return {
        "patient_number": earlier.patient.number,
        "started": dated.started if dated and captions.date_source(dated) else None,
        "outcome": visit.assessment.outcome if visit and visit.still_shows_outcome else None,
        "flags": visit.assessment.flags if visit else None,
        "linked": state.current.patient.recheck_of is not None,
    }


def _activity(state: State) -> Literal["listening", "recording", "playing", "testing", "fault"]:
    if state.problem("adc"):
        return "fault"
    if state.testing:
        return "testing"
    if state.playback:
        return "playing"
    return "recording" if state.recording and not state.problem("disk") else "listening"


class StatusReporter:
    """Logs changes of the status and a summary each minute, and keeps systemd's status line up to date."""

    def __init__(self, log: Log, notify: Callable[[str], None]) -> None:
        self._log, self._notify = log, notify
        self._logged: Status | None = None
        self._line = ""
        self._logged_s = self._line_s = float("-inf")

    def update(self, status: Status, now_s: float) -> None:
        if event := self._worth_logging(status, now_s - self._logged_s):
            self._logged, self._logged_s = status, now_s
            self._log(
                INFO,
                status.line,
                event=event,
                state=status.state,
                bpm=status.heart_rate_bpm,
                reason=status.reason,
                quality=status.quality,
                band=status.band_hz,
                mode=status.mode,
                volume=status.volume,
                recording=status.recording,
                battery=status.battery_percent,
            )
        if (event or now_s - self._line_s >= _LINE_EVERY_S) and status.line != self._line:
            self._line, self._line_s = status.line, now_s
            self._notify(f"STATUS={self._line}")

    def _worth_logging(self, new: Status, since_s: float) -> str | None:
        """Returns the journal event for this status, "change" or "summary", or None to log nothing."""
        old = self._logged
        if old is None or (old.state, old.band_hz, old.mode) != (new.state, new.band_hz, new.mode):
            return "change"
        if since_s >= _SUMMARY_EVERY_S:
            return "summary"
        if old.heart_rate_bpm is None or new.heart_rate_bpm is None:
            rate_moved = (old.heart_rate_bpm is None) != (new.heart_rate_bpm is None) or old.reason != new.reason
        else:
            rate_moved = abs(new.heart_rate_bpm / old.heart_rate_bpm - 1) > _RATE_CHANGE_SHARE
        has_changed = rate_moved or old.volume != new.volume
        return "change" if has_changed and since_s >= _RATE_CHANGE_EVERY_S else None
