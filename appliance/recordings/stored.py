"""Describes a recording that was found on a disk, with its state and any damage. This module does no I/O."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from appliance.analysis.findings import Findings
from appliance.recordings.recording import Recording

State = Literal["complete", "recording", "interrupted", "damaged"]
Damage = Literal[
    "recording missing",  # its patient's record lists it, but it was deleted or has not been copied
    "sound missing",
    "sound cut",
    "sound changed",
    "notes unreadable",
    "notes rebuilt",
]
WITHOUT_SOUND: tuple[Damage, ...] = ("recording missing", "sound missing")
SOUND_DAMAGES: tuple[Damage, ...] = (*WITHOUT_SOUND, "sound cut", "sound changed")


@dataclass(frozen=True, slots=True)
class StoredRecording:
    """A recording's folder on a kit or a stick, with its metadata and its condition."""

    folder: Path
    number: int
    state: State
    duration_s: float
    recording: Recording | None  # the metadata in brief, since weeks of beats would not fit in a Pi's memory
    damage: Damage | None = None
    problem: str | None = None  # the damage as a sentence, for a terminal
    name: str = ""  # its folder's name on a stick, which is unique among all kits
    revision: int = 0  # see `ListedRecording.revision`

    @property
    def metadata(self) -> Recording:
        """The same as `recording`, but blank instead of None if the metadata could not be read."""
        return self.recording or Recording()

    @property
    def findings(self) -> Findings | None:
        return self.recording.findings if self.recording else None

    @property
    def is_missing(self) -> bool:
        return self.damage == "recording missing"

    @property
    def is_on_kit(self) -> bool:
        return self.folder.name.isdecimal()

    @property
    def lost_its_metadata(self) -> bool:
        return self.recording is None or self.recording.rebuilt or self.damage == "notes unreadable"

    @property
    def is_empty(self) -> bool:
        """Whether it was interrupted before its first sample. The daemon removes such a folder when it next starts."""
        if self.recording is None:
            return not self.duration_s and self.is_on_kit
        unclosed = self.recording.ended is None and self.state != "recording"
        return unclosed and (not self.duration_s or self.recording.lifted_at_s == 0)

    def with_findings(self, findings: Findings | None) -> "StoredRecording":
        return replace(self, recording=replace(self.recording or Recording(ended="unknown"), findings=findings))
