"""Everything that the daemon tells the user interface.

A recording is named by its `serial`, a count that the interface gives it in `StartRecording`, since its number on the
disk comes later and may change when it rolls over into parts. The recording that runs from boot is `BOOT_SERIAL`.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from appliance.analysis.findings import Findings, Sound
from appliance.analysis.reading import Reading
from appliance.constants import AgeGroup, Button, DateSource, Mode
from appliance.patients.class_list import ClassList
from appliance.patients.roster import Roster
from appliance.patients.visit import Visit, VisitSummary
from appliance.recordings.progress import Progress
from appliance.recordings.recording import Patient
from appliance.ui.effects import LoadVisit
from appliance.ui.screen.trace import Trace

BOOT_SERIAL = 0


@dataclass(frozen=True)
class Tick:
    """Sent with each frame. Every `now_s` is read from one monotonic clock."""

    now_s: float
    stream_s: float  # the time of the newest sample


@dataclass(frozen=True)
class Pressed:
    button: Button
    now_s: float


@dataclass(frozen=True)
class Released:
    button: Button
    now_s: float


@dataclass(frozen=True)
class ButtonsLost:
    """A button that is down may never be seen to come up, and must not count as held."""


@dataclass(frozen=True)
class Analysed:
    """The times of the reading's sounds are stream seconds, like `Trace.end_s`."""

    reading: Reading


@dataclass(frozen=True)
class WaveFrozen:
    """The answer to `FreezeWave`."""

    trace: Trace


@dataclass(frozen=True)
class RecordRequested:
    """From the control socket, like the other requests. `State.recording` tells afterwards whether it was granted."""


@dataclass(frozen=True)
class StopRequested:
    pass


@dataclass(frozen=True)
class BandRequested:
    band_hz: int


@dataclass(frozen=True)
class ModeRequested:
    mode: Mode


@dataclass(frozen=True)
class VolumeRequested:
    volume: int


@dataclass(frozen=True)
class LanguageRequested:
    language: str


@dataclass(frozen=True)
class MarkRequested:
    note: str = ""


@dataclass(frozen=True)
class SelfTestRequested:
    pass


@dataclass(frozen=True)
class PatientRequested:
    """From a keyboard too. With no label, it is just the next patient, who with a class list is its next child."""

    label: str | None = None


@dataclass(frozen=True)
class AgeRequested:
    age_group: AgeGroup | None


@dataclass(frozen=True)
class ExaminationRequested:
    rested: Patient | None = None  # only a second measurement of this patient's rate


@dataclass(frozen=True)
class ReferralRequested:
    patient: Patient


@dataclass(frozen=True)
class RecheckRequested:
    """The current patient is the one who had their label before."""


@dataclass(frozen=True)
class ClassListRequested:
    class_list: ClassList | None


@dataclass(frozen=True)
class LabelTyped:
    """So far. `PatientRequested` follows at Enter."""

    text: str | None  # None once it is too long


@dataclass(frozen=True)
class PowerButton:
    is_down: bool
    now_s: float


@dataclass(frozen=True)
class HeadphonesMoved:
    plugged: bool


@dataclass(frozen=True)
class Stopping:
    """The daemon is about to end."""


@dataclass(frozen=True)
class DateKnown:
    moment: datetime  # at `now_s`, in the kit's time zone
    now_s: float
    source: DateSource | None


@dataclass(frozen=True)
class PartFinished:
    """One part of a recording is closed, and has its findings, or could not be given any."""

    serial: int
    number: int
    duration_s: float
    findings: Findings | None


@dataclass(frozen=True)
class PatientsListed:
    """Newest first. `error` says why the disk could not be read, or a change not be made."""

    patients: tuple[VisitSummary, ...] = ()
    on_stick: int = 0  # recordings that may be deleted
    error: str | None = None


@dataclass(frozen=True)
class NumbersTaken:
    """The highest patient's number on the disk, which a lost counter would not have told."""

    highest: int


@dataclass(frozen=True)
class RosterRead:
    roster: Roster


@dataclass(frozen=True)
class ChangeStored:
    """One `Change` has reached the disk."""


@dataclass(frozen=True)
class VisitLoaded:
    request: LoadVisit
    visit: Visit | None  # None where the disk has nothing of the patient, or cannot be read


@dataclass(frozen=True)
class PatientsJoined:
    former_id: str
    patient: Patient


@dataclass(frozen=True)
class PlaybackStarted:
    """A recording or a teaching case has been loaded. Times are its own, whatever the speed."""

    sounds: tuple[Sound, ...] = ()


@dataclass(frozen=True)
class PlaybackMoved:
    position_s: float


@dataclass(frozen=True)
class PlaybackEnded:
    """It ran out or failed. Not sent for one that was stopped, or replaced by another."""

    error: str | None = None


@dataclass(frozen=True)
class BatteryRead:
    """`level` is already proof against single bad readings: "empty" switches off. No percent: the gauge is lost."""

    percent: float | None
    level: Literal["good", "low", "empty"] = "good"
    hours_left: float | None = None  # until the kit switches itself off; None while that is in doubt


@dataclass(frozen=True)
class ProblemRaised:
    """`message` says what happened and what to do. Any `part` will do, and these mean more:

    "adc" takes over the screen; it and "analysis" withhold the rate. They, "howling", "charger" and every part
    that begins with "disk" stay on the screen and blink the LED until cleared. Others are shown once, and then kept
    under the menu.
    """

    part: str
    message: str


@dataclass(frozen=True)
class ProblemCleared:
    part: str


@dataclass(frozen=True)
class UsbOffered:
    """A stick is in, and `AnswerUsb` is wanted. A kit that need not ask goes straight to `UsbCopying`."""


@dataclass(frozen=True)
class UsbCopying:
    done: int
    total: int


@dataclass(frozen=True)
class UsbDone:
    """The stick is unmounted and safe to remove."""

    copied: int


@dataclass(frozen=True)
class UsbFailed:
    message: str


@dataclass(frozen=True)
class UsbClassList:
    """The stick had a class list. `remark` says that it is stored and in use, or what is wrong with it."""

    remark: str


@dataclass(frozen=True)
class UsbRemoved:
    pass


@dataclass(frozen=True)
class SelfTestProgress:
    done: int
    total: int
    name: str  # of the check that is running


@dataclass(frozen=True)
class Check:
    name: str
    outcome: Literal["passed", "failed", "skipped"]
    detail: str


@dataclass(frozen=True)
class SelfTestDone:
    """Must follow every `RunSelfTest`, even one that broke down: no recording starts until it has."""

    checks: tuple[Check, ...]


Usb = UsbOffered | UsbCopying | UsbDone | UsbFailed
Request = (
    RecordRequested
    | StopRequested
    | BandRequested
    | ModeRequested
    | VolumeRequested
    | LanguageRequested
    | MarkRequested
    | SelfTestRequested
    | PatientRequested
    | AgeRequested
    | ExaminationRequested
    | ReferralRequested
    | RecheckRequested
    | ClassListRequested
)
RecorderEvent = Progress | PartFinished
PlayerEvent = PlaybackStarted | PlaybackMoved | PlaybackEnded
Event = (
    Tick
    | Pressed
    | Released
    | ButtonsLost
    | Analysed
    | WaveFrozen
    | Request
    | RecorderEvent
    | PatientsListed
    | NumbersTaken
    | RosterRead
    | ChangeStored
    | VisitLoaded
    | PatientsJoined
    | LabelTyped
    | PowerButton
    | HeadphonesMoved
    | Stopping
    | DateKnown
    | PlayerEvent
    | BatteryRead
    | ProblemRaised
    | ProblemCleared
    | Usb
    | UsbClassList
    | UsbRemoved
    | SelfTestProgress
    | SelfTestDone
)
