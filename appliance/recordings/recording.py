"""The folder that holds one recording, and its `recording.json`. This module imports no numpy."""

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

EditedField = Literal["age_group", "recheck_of", "referred"]  # of a patient, which a user may change at any time


class DamagedError(StethoError):
    """`recording.json` is there, and makes no sense."""


@dataclass(frozen=True)
class BandChange:
    at_s: float
    band_hz: int


@dataclass(frozen=True)
class Gap:
    """A stretch that was not sampled. The sound file holds filler there, so that later samples keep their time."""

    start_s: float
    duration_s: float
    cause: str


@dataclass(frozen=True)
class Mark:
    at_s: float
    note: str


@dataclass(frozen=True)
class Patient:
    id: str  # random, so that patients differ even where kit names and numbers agree
    number: int | None  # None for recordings of release 0.1, which knew no patients
    label: str | None = None
    age_group: AgeGroup | None = None
    kit_id: str | None = None  # the code of the kit that gave the number
    class_list: str | None = None  # the id of the list that has their label
    group: str | None = None  # their class on that list
    recheck_of: str | None = None  # the id that the same person had at an earlier visit
    referred: bool = False  # on the examiner's own judgement

    def following(self, run_id: str, number: int, label: str | None = None) -> "Patient":
        """A new patient of the same kit. The age group stays, since children come class by class."""
        return Patient(f"{run_id}-{number}", number, label, self.age_group, self.kit_id)

    @property
    def full_number(self) -> str:
        """With the kit's code, such as `12-BKXT`, since another kit has a patient 12 too."""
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
    continues: int | None = None  # the part before this one, whose last sample comes `lost_before_s` before its first
    exam: int | None = None  # the first recording of the guided examination that this one belongs to
    site: Site | None = None
    sha256: dict[str, str] = field(default_factory=dict)  # by file name; set with the findings
    findings: Findings | None = None
    first_findings: Findings | None = None  # what the kit showed, once `findings` have been made anew
    organ: Organ = "heart"
    patient: str | None = None  # the label, or with none the number
    patient_number: int | None = None
    patient_id: str | None = None
    age_group: AgeGroup | None = None
    date_source: DateSource | None = None
    utc_offset_hours: float = 0.0
    lost_before_s: float = 0.0  # of sound that should have been recorded, and that the disk did not take
    lost_marks: tuple[Mark, ...] = ()  # made in that sound, so their times are negative
    lifted_at_s: float | None = None  # only while it is recorded: a repair ends it here, before the next heart
    kit_id: str | None = None
    breaths_per_min: int | None = None  # only in a breath count, whose sound is that of the breaths that were tapped
    after_rest: bool = False  # it is a second measurement of the heart rate
    class_list: str | None = None
    group: str | None = None
    recheck_of: str | None = None
    referred: bool = False
    synthetic: bool = False  # the demo made it, and at least some of its sound is the generator's

    @property
    def rebuilt(self) -> bool:
        """It was made anew from the sound, and so knows nothing of the patient, the date, marks or gaps."""
        return self.ended == "unknown"

    def of(self, patient: Patient) -> "Recording":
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
        return self if named == self else named  # a stick's thousands are then held only once

    def judged_as(self, asked: Organ) -> Organ:
        """Lung sound is never judged as a heart, since breath would pass for a murmur."""
        return self.organ if asked == "heart" else asked

    def whose(self) -> Patient | None:
        if self.patient_id is None:
            return None
        label = None if self.patient == str(self.patient_number) else self.patient
        programme = self.class_list, self.group, self.recheck_of, self.referred
        return Patient(self.patient_id, self.patient_number, label, self.age_group, self.kit_id, *programme)

    def local_time(self) -> datetime | None:
        """In the kit's time zone."""
        try:
            return (start := self.start_time()) and start.astimezone(timezone(timedelta(hours=self.utc_offset_hours)))
        except (ValueError, OverflowError):
            return None

    def cut_to(self, duration_s: float) -> "Recording":
        """Notes are written ahead of their samples, so they may reach past the end of a recording that broke off."""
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
    """Only what an outcome and a list need: no beats, no average beat, and no times of lung sounds."""
    if (findings := recording.findings) is None:
        return recording
    stretches = tuple(replace(one, murmur=replace(one.murmur, evidence=None)) for one in findings.stretches)
    murmur = replace(findings.murmur, evidence=None)
    lungs = findings.lungs and replace(findings.lungs, events=())
    brief = replace(findings, sounds=(), beats=(), ecg=None, hrv=None, murmur=murmur, stretches=stretches, lungs=lungs)
    return replace(recording, findings=findings if brief == findings else brief, first_findings=None)


def folder_name(number: int) -> str:
    return f"{number:06}"


def exported_sound_files(folder: Path) -> tuple[str, ...]:
    """What a recording's sound may be called once it was exported in another format."""
    name = folder.absolute().name
    return f"{name}.hea", f"{name}.edf", "sound.flac"


def numbers(directory: Path) -> list[int]:
    """Of all that is named like a recording, in order. Raises OSError."""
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
    """Raises ValueError. A `brief` one lacks all that grows with the beats, which are then not even parsed."""
    fields = json_file.decode(data, dict[str, msgspec.Raw])
    with suppress(ValueError):
        if (version := json_file.decode(fields.get("format", b""), int)) > FORMAT:
            raise StethoError(f"has format {version}, which needs a newer stetho")
    if brief and (findings := json_file.decode(fields.get("findings", b"null"), _RawFindings)):
        kept = {name: value for name, value in findings.items() if name not in ("sounds", "beats", "ecg", "hrv")}
        data = msgspec.json.encode(fields | {"findings": kept, "first_findings": None})
    return json_file.decode(data, Recording)


def load(folder: Path, *, brief: bool = False) -> Recording:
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
    """Change a closed recording's notes. The daemon and a command may both be at it, so each waits for the other."""
    with folder_lock.locked(folder):
        recording = change(load(folder))
        sound_is_suspect = is_sound_newer(folder)
        durable.replace(folder / METADATA_FILE, encode(recording))
        if sound_is_suspect:  # it must stay so, or an edit would hide the damage from the catalogue
            later_ns = (folder / METADATA_FILE).stat().st_mtime_ns + 100  # the least that Windows can store
            os.utime(folder / SOUND_FILE, ns=(later_ns, later_ns))
        return recording


def is_sound_newer(folder: Path) -> bool:
    """Whether the sound was written to after its notes, as it never is in a closed recording."""
    try:
        return (folder / SOUND_FILE).stat().st_mtime_ns > (folder / METADATA_FILE).stat().st_mtime_ns
    except OSError:
        return False


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
