"""Everything that the user interface asks the daemon to do. Effects are carried out in the order given."""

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
    settings: Settings


@dataclass(frozen=True)
class StartRecording:
    """Times here and below are seconds of the stream, and may lie a little in the past."""

    serial: int
    from_s: float
    patient: Patient
    site: Site | None = None
    exam: int | None = None  # the same for all the recordings of one examination
    after_rest: bool = False


@dataclass(frozen=True)
class StorePastSound:
    """As a recording that ends now, such as a breath count. None is running."""

    serial: int
    from_s: float
    patient: Patient
    breaths_per_min: int | None


@dataclass(frozen=True)
class SplitRecording:
    """What comes after `at_s` may be another heart's, and goes into a new recording."""

    serial: int
    at_s: float
    patient: Patient


@dataclass(frozen=True)
class BeginLater:
    """What the running recording holds from before `from_s` was heard before this contact."""

    from_s: float


@dataclass(frozen=True)
class NoteLift:
    """What the running recording holds after `at_s` may be another heart's. None takes that back."""

    at_s: float | None


@dataclass(frozen=True)
class StopRecording:
    why: StopReason
    at_s: float | None = None  # None is now


@dataclass(frozen=True)
class AddMark:
    note: str


@dataclass(frozen=True)
class RestartAnalysis:
    pass


@dataclass(frozen=True)
class FreezeWave:
    """Answer with `WaveFrozen`."""


@dataclass(frozen=True)
class ListPatients:
    """Answer with `PatientsListed`."""


@dataclass(frozen=True)
class LoadVisit:
    """Answer with `VisitLoaded`."""

    patient_id: str
    numbers: tuple[int, ...]  # of recordings that are known to be theirs
    asked_s: float  # tells this request's answer from an earlier one's


@dataclass(frozen=True)
class EditPatient:
    """Store that field of this patient in their record. Answer with `ChangeStored`."""

    patient: Patient
    field: EditedField


@dataclass(frozen=True)
class UseClassList:
    """None puts the list away. Answer with `RosterRead`, and then with `ChangeStored`."""

    class_list: ClassList | None


@dataclass(frozen=True)
class MarkAbsent:
    """Answer with `ChangeStored`."""

    list_id: str
    label: str


@dataclass(frozen=True)
class ReadRoster:
    """Answer with `RosterRead`."""


@dataclass(frozen=True)
class JoinPatients:
    """Answer with `PatientsJoined` if it is done, and in any case with `PatientsListed`."""

    patient_id: str
    earlier_id: str


@dataclass(frozen=True)
class SplitPatient:
    """The recording numbered `first`, and all after it, become `second`'s. Answer with `PatientsListed`."""

    patient_id: str
    first: int
    second: Patient


@dataclass(frozen=True)
class DeleteCopied:
    """Delete the recordings that are safely on a stick. Answer with `PatientsListed`."""


@dataclass(frozen=True)
class SetDate:
    moment: datetime


@dataclass(frozen=True)
class PlayRecording:
    """Replaces whatever is playing."""

    number: int
    from_s: float = 0.0
    half_speed: bool = False
    on_dac: bool = False


@dataclass(frozen=True)
class PlayCase:
    """Loop one of the generator's `CASES` until stopped. Replaces whatever is playing."""

    case: str
    on_dac: bool = False
    seed: int = 0
    bpm: int | None = None  # the case's usual rate


@dataclass(frozen=True)
class StopPlaying:
    pass


@dataclass(frozen=True)
class RunSelfTest:
    pass


@dataclass(frozen=True)
class AnswerUsb:
    copy: bool


@dataclass(frozen=True)
class PowerOff:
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
