"""The format of a recording's folder and its `recording.json`. Imports no numpy.

The field names of these dataclasses are stored in files, and must not change. docs/recordings.md describes them.
"""

import hashlib
import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from typing import Any, Literal

import msgspec

from appliance import durable, folder_lock, json_file
from appliance.analysis.findings import Findings
from appliance.constants import AgeGroup, DateSource, Organ, Site
from appliance.errors import StethoError

FORMAT = 1
SOUND_FILE = "sound.wav"
ECG_FILE = "ecg.wav"
METADATA_FILE = "recording.json"
DAMAGED_FILE = "recording.json.damaged"
_FOLDER_NAME = re.compile(r"[0-9]{6,}")
_RawFindings: Any = dict[str, msgspec.Raw] | None

# The fields of `Patient` that a user may change at any time.
EditedField = Literal["age_group", "recheck_of", "referred"]


class DamagedError(StethoError):
    """`recording.json` exists, but cannot be parsed."""


@dataclass(frozen=True)
class BandChange:
    """The analog band that is in use from `at_s` on."""

    at_s: float
    band_hz: int


@dataclass(frozen=True)
class Gap:
    """A time for which no samples were taken.

    The sound file has filler there, so that later samples keep their time.
    """

    start_s: float
    duration_s: float
    cause: str


@dataclass(frozen=True)
class Mark:
    """A user's timed note in a recording."""

    at_s: float
    note: str


@dataclass(frozen=True)
class Patient:
    """The details of one person at one visit. A recheck of the same person is another Patient."""

    id: str  # random, so that patients differ even where kit names and numbers agree
    number: int | None  # None for recordings of release 0.1, which stored no patients
    label: str | None = None
    age_group: AgeGroup | None = None
    kit_id: str | None = None  # the code of the kit that gave the number
    class_list: str | None = None  # the id of the list that has their label
    group: str | None = None  # their class on that list
    recheck_of: str | None = None  # the id that the same person had at an earlier visit
    referred: bool = False  # on the examiner's own judgement

    def following(self, run_id: str, number: int, label: str | None = None) -> "Patient":
        """Return the next patient of the same kit. The age group is kept, because children come class by class."""
        return Patient(f"{run_id}-{number}", number, label, self.age_group, self.kit_id)

    @property
    def full_number(self) -> str:
        """The number with the kit's code, such as `12-BKXT`, because another kit has a patient 12 too."""
        return "-".join(str(part) for part in (self.number, self.kit_id) if part)

    @property
    def full_name(self) -> str:
        return f"{self.full_number} ({self.label})" if self.label else self.full_number

    @property
    def name(self) -> str | None:
        return self.label or (None if self.number is None else str(self.number))


@dataclass(frozen=True, slots=True)
class Recording:
    """The contents of `recording.json`."""

    format: int = FORMAT
    id: str = ""  # random, so that recordings differ even where kit names and counters agree
    kit: str = ""
    started: str | None = None  # ISO 8601, in UTC
    time_trusted: bool = False
    duration_s: float = 0.0
    ended: str | None = None  # None while it is being recorded
    bands: tuple[BandChange, ...] = ()
    gaps: tuple[Gap, ...] = ()
    marks: tuple[Mark, ...] = ()
    continues: int | None = None  # the number of the recording that this one continues, `lost_before_s` after its end
    exam: int | None = None  # the first recording of the guided examination that this one belongs to
    site: Site | None = None
    sha256: dict[str, str] = field(default_factory=dict)  # by file name; set with the findings
    findings: Findings | None = None
    first_findings: Findings | None = None  # what the kit showed at the time, if `findings` were replaced later
    organ: Organ = "heart"
    patient: str | None = None  # the label, or the number if there is no label
    patient_number: int | None = None
    patient_id: str | None = None
    age_group: AgeGroup | None = None
    date_source: DateSource | None = None
    utc_offset_hours: float = 0.0
    lost_before_s: float = 0.0  # sound just before this recording that could not be written to the disk
    lost_marks: tuple[Mark, ...] = ()  # made during that lost sound, so their times are negative
    lifted_at_s: float | None = None  # only while it is open: a repair ends it here, before the next person's sound
    kit_id: str | None = None
    breaths_per_min: int | None = None  # the tapped rate, if this recording is a breath count
    after_rest: bool = False  # it is a second measurement of the heart rate
    class_list: str | None = None
    group: str | None = None
    recheck_of: str | None = None
    referred: bool = False
    synthetic: bool = False  # the demo made it, and at least some of its sound is the generator's

    @property
    def rebuilt(self) -> bool:
        """Whether the metadata was lost and recreated from the sound. It then has no patient, date, marks or gaps."""
        return self.ended == "unknown"

    def of(self, patient: Patient) -> "Recording":
        """Return this metadata with the patient's details."""
        named = replace(
            self,
            patient=patient.name,
            patient_number=patient.number,
            patient_id=self.patient_id if patient.number is None else patient.id,
            age_group=patient.age_group,
            kit_id=patient.kit_id,
            class_list=patient.class_list,
            group=patient.group,
            recheck_of=patient.recheck_of,
            referred=patient.referred,
        )
        return self if named == self else named  # sharing the object saves memory on a large stick

    def judged_as(self, asked: Organ) -> Organ:
        """Return the organ to analyse. A lung recording is never judged as a heart, since breath can mimic a murmur."""
        return self.organ if asked == "heart" else asked

    def named_patient(self) -> Patient | None:
        """Return the patient whom the metadata names, or None if it names nobody."""
        if self.patient_id is None:
            return None
        label = None if self.patient == str(self.patient_number) else self.patient
        return Patient(
            id=self.patient_id,
            number=self.patient_number,
            label=label,
            age_group=self.age_group,
            kit_id=self.kit_id,
            class_list=self.class_list,
            group=self.group,
            recheck_of=self.recheck_of,
            referred=self.referred,
        )

    def local_time(self) -> datetime | None:
        """Return the start in the kit's time zone, or None if it is unknown or invalid."""
        start = self.start_time()
        try:
            return start and start.astimezone(timezone(timedelta(hours=self.utc_offset_hours)))
        except (ValueError, OverflowError):
            return None

    def cut_to(self, duration_s: float) -> "Recording":
        """Set the final duration, and trim the bands, gaps and marks to it.

        Metadata is written before its samples, so it may reach past the end of an interrupted recording.
        """
        gaps = [gap for gap in self.gaps if gap.start_s < duration_s]
        return replace(
            self,
            duration_s=duration_s,
            lifted_at_s=None,
            bands=tuple(change for change in self.bands if change.at_s < duration_s),
            gaps=tuple(
                replace(gap, duration_s=min(gap.duration_s, round(duration_s - gap.start_s, 6))) for gap in gaps
            ),
            marks=tuple(replace(mark, at_s=min(mark.at_s, duration_s)) for mark in self.marks),
        )

    def start_time(self) -> datetime | None:
        """Return the start in UTC, or None if it is unknown or invalid."""
        try:
            moment = datetime.fromisoformat(self.started or "")
            return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
        except (ValueError, OverflowError):
            return None

    def main_band_hz(self) -> int | None:
        """The analog band that was in use for longest."""
        spent_s: dict[int, float] = {}
        ends_s = [change.at_s for change in self.bands[1:]] + [self.duration_s]
        for change, end_s in zip(self.bands, ends_s, strict=False):
            spent_s[change.band_hz] = spent_s.get(change.band_hz, 0.0) + end_s - change.at_s
        return max(spent_s, key=spent_s.__getitem__, default=None)


def summarised(recording: Recording) -> Recording:
    """Keep only what an outcome and a list need. Beats, the average beat and the times of lung sounds are dropped."""
    if (findings := recording.findings) is None:
        return recording
    stretches = tuple(replace(stretch, murmur=replace(stretch.murmur, evidence=None)) for stretch in findings.stretches)
    murmur = replace(findings.murmur, evidence=None)
    lungs = findings.lungs and replace(findings.lungs, events=())
    brief = replace(findings, sounds=(), beats=(), ecg=None, hrv=None, murmur=murmur, stretches=stretches, lungs=lungs)
    return replace(recording, findings=findings if brief == findings else brief, first_findings=None)


def folder_name(number: int) -> str:
    return f"{number:06}"


def exported_sound_files(folder: Path) -> tuple[str, ...]:
    """Return the names that a recording's sound file can have after an export in a format other than WAV."""
    name = folder.absolute().name
    return f"{name}.hea", f"{name}.edf", "sound.flac"


def numbers(directory: Path) -> list[int]:
    """Return the numbers of all the entries that are named like a recording, in order. Raises OSError."""
    return sorted(map(int, filter(_FOLDER_NAME.fullmatch, os.listdir(directory))))  # noqa: PTH208 (thrice as fast)


def folders(directory: Path) -> list[Path]:
    """The recordings' folders, oldest first."""
    try:
        # Path.is_dir would raise for one entry that cannot be read, and so hide all the others.
        return list(filter(os.path.isdir, (directory / folder_name(number) for number in numbers(directory))))
    except OSError as error:
        raise StethoError(f"Cannot read the recordings in {directory}: {error.strerror}.") from error


def encode(recording: Recording) -> bytes:
    return msgspec.json.encode(recording) + b"\n"


def decode(data: bytes, *, brief: bool = False) -> Recording:
    """Parse `recording.json`. Raises ValueError if it is damaged, and StethoError if its format is too new.

    With `brief`, the fields that grow with the number of beats are skipped without being parsed.
    """
    fields = json_file.decode(data, dict[str, msgspec.Raw])
    with suppress(ValueError):
        if (version := json_file.decode(fields.get("format", b""), int)) > FORMAT:
            raise StethoError(f"has format {version}, which needs a newer stetho")
    if brief and (findings := json_file.decode(fields.get("findings", b"null"), _RawFindings)):
        kept = {name: value for name, value in findings.items() if name not in ("sounds", "beats", "ecg", "hrv")}
        data = msgspec.json.encode(fields | {"findings": kept, "first_findings": None})
    return json_file.decode(data, Recording)


def load(folder: Path, *, brief: bool = False) -> Recording:
    """Read a folder's `recording.json`.

    Raises DamagedError if it cannot be parsed, and StethoError for other faults.
    """
    path = folder / METADATA_FILE
    try:
        return decode(json_file.contents(path), brief=brief)
    except OSError as error:
        raise StethoError(f"Cannot read {path}: {error.strerror}.") from error
    except StethoError as error:
        raise StethoError(f"{path} {error}.") from error
    except ValueError as error:
        raise DamagedError(f"{path} is damaged: {error}.") from error


def update(folder: Path, change: Callable[[Recording], Recording]) -> Recording:
    """Change a closed recording's metadata, under a lock, because the daemon and a command may both be editing it."""
    with folder_lock.locked(folder):
        recording = change(load(folder))
        sound_is_suspect = is_sound_newer(folder)
        durable.replace(folder / METADATA_FILE, encode(recording))
        if sound_is_suspect:  # keep the sound file newer, or this edit would hide its damage from the catalogue
            later_ns = (folder / METADATA_FILE).stat().st_mtime_ns + 100  # the least that Windows can store
            os.utime(folder / SOUND_FILE, ns=(later_ns, later_ns))
        return recording


def is_sound_newer(folder: Path) -> bool:
    """Whether the sound file was modified after the metadata. In a closed recording, that suggests damage."""
    try:
        return (folder / SOUND_FILE).stat().st_mtime_ns > (folder / METADATA_FILE).stat().st_mtime_ns
    except OSError:
        return False


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
