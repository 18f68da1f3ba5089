"""The events: everything that the daemon tells the user interface.

Events identify a recording by its `serial`, a count that the user interface assigns in `StartRecording`. The number on
the disk cannot serve, because it is known only later, and because a long recording continues under a new number every
15 minutes. Those continuations keep the serial. The recording that starts at boot has `BOOT_SERIAL`.

The events whose names end in `Requested` come from the control socket. The user interface may refuse a request, so the
daemon looks at the state afterwards to see whether it was granted.

Every `now_s` is read from the same monotonic clock.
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
from appliance.recordings.progress import JobProgress
from appliance.recordings.recording import Patient
from appliance.ui.effects import LoadVisit
from appliance.ui.screen.trace import Trace

BOOT_SERIAL = 0


@dataclass(frozen=True)
class Tick:
    """Time has passed. The daemon sends this for each frame, or less often while it is idle."""

    now_s: float
    stream_s: float  # the stream time of the newest sample


@dataclass(frozen=True)
class Pressed:
    """One of the four buttons went down."""

    button: Button
    now_s: float


@dataclass(frozen=True)
class Released:
    """One of the four buttons came up."""

    button: Button
    now_s: float


@dataclass(frozen=True)
class ButtonsLost:
    """The buttons can no longer be read. A release may have been missed, so no button counts as held any more."""


@dataclass(frozen=True)
class Analysed:
    """The live analysis has a new reading. Its times are stream times, like `Trace.end_s`."""

    reading: Reading


@dataclass(frozen=True)
class WaveFrozen:
    """The snapshot of the trace that `FreezeWave` asked for."""

    trace: Trace


@dataclass(frozen=True)
class RecordRequested:
    """Start a recording."""


@dataclass(frozen=True)
class StopRequested:
    """Stop the running recording."""


@dataclass(frozen=True)
class BandRequested:
    """Listen through a plain frequency band instead of a mode."""

    band_hz: int


@dataclass(frozen=True)
class ModeRequested:
    """Change the listening mode."""

    mode: Mode


@dataclass(frozen=True)
class VolumeRequested:
    """Set the volume."""

    volume: int


@dataclass(frozen=True)
class LanguageRequested:
    """Change the language of the screen."""

    language: str


@dataclass(frozen=True)
class MarkRequested:
    """Put a mark into the running recording."""

    note: str = ""


@dataclass(frozen=True)
class SelfTestRequested:
    """Run the self-test."""


@dataclass(frozen=True)
class PatientRequested:
    """Go on to the next patient. A keyboard or a barcode scanner can also send this.

    Without a label, the patient is the next child on the class list if there is one, and otherwise has only a number.
    """

    label: str | None = None


@dataclass(frozen=True)
class AgeRequested:
    """Set the current patient's age group."""

    age_group: AgeGroup | None


@dataclass(frozen=True)
class ExaminationRequested:
    """Begin a guided examination of the heart."""

    rested: Patient | None = None  # if given, only this patient's heart rate is measured again after their rest


@dataclass(frozen=True)
class ReferralRequested:
    """Flag this patient on the examiner's own judgement."""

    patient: Patient


@dataclass(frozen=True)
class RecheckRequested:
    """Confirm that the current patient is the same person as the earlier patient with their label."""


@dataclass(frozen=True)
class ClassListRequested:
    """Start using a class list, or with None close it."""

    class_list: ClassList | None


@dataclass(frozen=True)
class LabelTyped:
    """A label is being typed on a keyboard. `PatientRequested` follows when Enter is pressed."""

    text: str | None  # the text so far, or None once it is too long


@dataclass(frozen=True)
class PowerButton:
    """The printed board's power button went down or came up."""

    is_down: bool
    now_s: float


@dataclass(frozen=True)
class HeadphonesMoved:
    """The headphones were plugged into the printed board, or pulled out."""

    plugged: bool


@dataclass(frozen=True)
class Stopping:
    """The daemon is about to end."""


@dataclass(frozen=True)
class DateKnown:
    """The kit's date and time, and where they came from."""

    moment: datetime  # the date and time at `now_s`, in the kit's time zone
    now_s: float
    source: DateSource | None  # None if the date has not been set


@dataclass(frozen=True)
class RecordingFinished:
    """A recording has been closed and analysed. A long recording sends this again for each continuation."""

    serial: int
    number: int
    duration_s: float
    findings: Findings | None  # None if the analysis failed


@dataclass(frozen=True)
class PatientsListed:
    """The patients on the disk, newest first."""

    patients: tuple[VisitSummary, ...] = ()
    on_stick: int = 0  # how many recordings are safely on a stick, and may therefore be deleted
    error: str | None = None  # why the disk could not be read, or why a change could not be made


@dataclass(frozen=True)
class NumbersTaken:
    """The highest patient number on the disk. It prevents numbers from being reused if the counter was lost."""

    highest: int


@dataclass(frozen=True)
class RosterRead:
    """The class list in use and the patients who have labels, as read from the disk."""

    roster: Roster


@dataclass(frozen=True)
class ChangeStored:
    """One `effects.Change` has reached the disk."""


@dataclass(frozen=True)
class VisitLoaded:
    """The answer to `LoadVisit`."""

    request: LoadVisit
    visit: Visit | None  # None if the disk has nothing of this patient, or cannot be read


@dataclass(frozen=True)
class PatientsJoined:
    """`JoinPatients` succeeded: the recordings of the patient `former_id` now belong to `patient`."""

    former_id: str
    patient: Patient


@dataclass(frozen=True)
class PlaybackStarted:
    """A recording or a teaching case has been loaded and is playing."""

    sounds: tuple[Sound, ...] = ()  # timed from the start of the recording, whatever the playing speed


@dataclass(frozen=True)
class PlaybackMoved:
    """Playback has reached this position, which is timed like `PlaybackStarted.sounds`."""

    position_s: float


@dataclass(frozen=True)
class PlaybackEnded:
    """Playback reached its end or failed. This is not sent for a playback that was stopped or replaced."""

    error: str | None = None


@dataclass(frozen=True)
class BatteryRead:
    """A reading of the battery gauge.

    The daemon has already filtered single bad readings out of `level`, so "empty" switches the kit off at once.
    """

    percent: float | None  # None if the gauge does not answer
    level: Literal["good", "low", "empty"] = "good"
    hours_left: float | None = None  # until the kit switches itself off; None while the estimate is uncertain


@dataclass(frozen=True)
class ProblemRaised:
    """Something is wrong with a part of the kit. `message` says what happened and what to do.

    `part` can be any name, but some names have special effects:

    - "adc" takes over the screen.
    - "adc" and "analysis" hide the heart rate.
    - "adc", "analysis", "howling", "charger" and every name that begins with "disk" stay on the screen and blink the
      status LED until they are cleared.

    Any other problem is shown once, and is then kept under Warnings in the menu.
    """

    part: str
    message: str


@dataclass(frozen=True)
class ProblemCleared:
    """The problem with this part is over."""

    part: str


@dataclass(frozen=True)
class UsbOffered:
    """A stick was inserted, and the daemon waits for `AnswerUsb`.

    A kit that copies without asking skips this event and sends `UsbCopying`.
    """


@dataclass(frozen=True)
class UsbCopying:
    """Recordings are being copied to the stick."""

    done: int
    total: int


@dataclass(frozen=True)
class UsbDone:
    """The stick is unmounted and safe to remove."""

    copied: int


@dataclass(frozen=True)
class UsbFailed:
    """The copy to the stick failed."""

    message: str


@dataclass(frozen=True)
class UsbClassList:
    """A class list was found on the stick. `remark` says that it is now in use, or what is wrong with it."""

    remark: str


@dataclass(frozen=True)
class UsbRemoved:
    """The stick was pulled out."""


@dataclass(frozen=True)
class SelfTestProgress:
    """The self-test has finished `done` of its `total` checks."""

    done: int
    total: int
    name: str  # the check that is running


@dataclass(frozen=True)
class Check:
    """The result of one check of the self-test."""

    name: str
    outcome: Literal["passed", "failed", "skipped"]
    detail: str


@dataclass(frozen=True)
class SelfTestDone:
    """The self-test has ended.

    The daemon must send this after every `RunSelfTest`, even one that crashed, because no recording can start until
    then.
    """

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
RecorderEvent = JobProgress | RecordingFinished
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
