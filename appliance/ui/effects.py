"""The effects: everything that the user interface asks the daemon to do.

The daemon carries them out in the order given. Some are answered with an event from `events`, which the effect's
docstring names. `from_s` and `at_s` of the effects that record are stream times, and may be a little in the past.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from appliance.constants import Site
from appliance.patients.class_list import ClassList
from appliance.recordings.recording import EditedField, Patient
from appliance.settings.saved_settings import Settings as Settings

# These become `ended` in recording.json.
StopReason = Literal["button", "request", "shutdown", "site complete", "site kept", "site abandoned", "battery empty"]
OffReason = Literal["button", "idle", "battery empty"]


@dataclass(frozen=True)
class ApplySettings:
    """Put these settings into effect and save them."""

    settings: Settings


@dataclass(frozen=True)
class StartRecording:
    """Start a recording whose first sample is at `from_s`. Later events identify it by `serial`."""

    serial: int
    from_s: float
    patient: Patient
    site: Site | None = None
    exam: int | None = None  # the same for all the recordings of one examination
    after_rest: bool = False


@dataclass(frozen=True)
class StorePastSound:
    """Store the sound from `from_s` until now as a recording, as for a breath count. No recording may be running."""

    serial: int
    from_s: float
    patient: Patient
    breaths_per_min: int | None


@dataclass(frozen=True)
class SplitRecording:
    """End the running recording at `at_s` and continue in a new one, since what follows may be another heart."""

    serial: int
    at_s: float
    patient: Patient


@dataclass(frozen=True)
class BeginLater:
    """Drop the running recording's sound from before `from_s`, which belongs to an earlier contact."""

    from_s: float


@dataclass(frozen=True)
class NoteLift:
    """Note on the disk that the running recording's sound after `at_s` may be another heart.

    The recording then ends there if the power fails. None withdraws the note.
    """

    at_s: float | None


@dataclass(frozen=True)
class StopRecording:
    """End the running recording."""

    why: StopReason
    at_s: float | None = None  # None means now


@dataclass(frozen=True)
class AddMark:
    """Put a mark, with the user's note, into the running recording."""

    note: str


@dataclass(frozen=True)
class RestartAnalysis:
    """Make the live analysis forget what it has heard so far."""


@dataclass(frozen=True)
class FreezeWave:
    """Take a snapshot of the live trace. The answer is `WaveFrozen`."""


@dataclass(frozen=True)
class ListPatients:
    """List the patients on the disk. The answer is `PatientsListed`."""


@dataclass(frozen=True)
class LoadVisit:
    """Read one patient's record and recordings. The answer is `VisitLoaded`."""

    patient_id: str
    numbers: tuple[int, ...]  # the recordings that are known to be this patient's
    asked_s: float  # distinguishes the answer to this request from the answer to an earlier one


@dataclass(frozen=True)
class EditPatient:
    """Store one field of `patient` in their record. The answer is `ChangeStored`."""

    patient: Patient
    field: EditedField


@dataclass(frozen=True)
class UseClassList:
    """Start using a class list, or with None close it. The answers are `RosterRead` and then `ChangeStored`."""

    class_list: ClassList | None


@dataclass(frozen=True)
class MarkAbsent:
    """Store that a child on a class list is absent. The answer is `ChangeStored`."""

    list_id: str
    label: str


@dataclass(frozen=True)
class ReadRoster:
    """Read the class list and the labelled patients from the disk. The answer is `RosterRead`."""


@dataclass(frozen=True)
class JoinPatients:
    """Move a patient's recordings to an earlier patient.

    The answer is `PatientsJoined` if that succeeds, followed in every case by `PatientsListed`.
    """

    patient_id: str
    earlier_id: str


@dataclass(frozen=True)
class SplitPatient:
    """Move a patient's recordings, from number `first` on, to the patient `second`. The answer is `PatientsListed`."""

    patient_id: str
    first: int
    second: Patient


@dataclass(frozen=True)
class DeleteCopied:
    """Delete the recordings that are safely on a stick. The answer is `PatientsListed`."""


@dataclass(frozen=True)
class SetDate:
    """Set the kit's date and time."""

    moment: datetime


@dataclass(frozen=True)
class PlayRecording:
    """Play a stored recording, in place of whatever is playing. `from_s` counts from the start of the recording."""

    number: int
    from_s: float = 0.0
    half_speed: bool = False
    on_dac: bool = False


@dataclass(frozen=True)
class PlayCase:
    """Play one of the generator's `CASES` in a loop until it is stopped, in place of whatever is playing."""

    case: str
    on_dac: bool = False
    seed: int = 0
    bpm: int | None = None  # None means the case's usual rate


@dataclass(frozen=True)
class StopPlaying:
    """Stop the recording or teaching case that is playing."""


@dataclass(frozen=True)
class RunSelfTest:
    """Run the self-test. The answers are `SelfTestProgress` while it runs, and then `SelfTestDone`."""


@dataclass(frozen=True)
class AnswerUsb:
    """Give the user's answer to `UsbOffered`: whether to copy the recordings to the stick."""

    copy: bool


@dataclass(frozen=True)
class PowerOff:
    """Switch the kit off."""

    why: OffReason


Change = EditPatient | UseClassList | MarkAbsent
PatientEffect = ListPatients | LoadVisit | ReadRoster | Change | JoinPatients | SplitPatient | DeleteCopied
StorageEffect = (
    StartRecording | StorePastSound | SplitRecording | BeginLater | NoteLift | StopRecording | AddMark | PatientEffect
)
Effect = (
    ApplySettings
    | StorageEffect
    | SetDate
    | RestartAnalysis
    | FreezeWave
    | PlayRecording
    | PlayCase
    | StopPlaying
    | RunSelfTest
    | AnswerUsb
    | PowerOff
)
