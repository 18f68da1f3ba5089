"""A stored recording as the catalogue knows it. This module touches no disk."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from appliance.analysis.findings import Findings
from appliance.recordings.examination import Examination
from appliance.recordings.recording import Recording

State = Literal["complete", "recording", "interrupted", "damaged"]
Damage = Literal["sound missing", "sound cut", "sound changed", "notes unreadable", "notes rebuilt"]


@dataclass(frozen=True)
class StoredRecording:
    folder: Path
    number: int
    state: State
    duration_s: float
    recording: Recording | None  # in brief, since weeks of beats would not fit in a Pi's memory
    damage: Damage | None = None
    problem: str | None = None  # the same, for a terminal

    @property
    def findings(self) -> Findings | None:
        return self.recording.findings if self.recording else None


def examinations(found: Iterable[StoredRecording]) -> dict[int, Examination[StoredRecording]]:
    """By number, from entries that come oldest first. Of a take in several parts, the last stands for it."""
    grouped: dict[int, list[tuple[Recording, StoredRecording]]] = {}
    for one in found:
        if one.recording and one.recording.exam is not None and one.state != "recording":
            grouped.setdefault(one.recording.exam, []).append((one.recording, one))
    result = {}
    for number, group in grouped.items():
        continued = {recording.continues for recording, _ in group}
        heard = [(r.site, r.ended, one) for r, one in group if r.site and one.number not in continued]
        examination = Examination.of(number, group[0][0].organ, heard)
        if examination.takes:
            result[number] = examination
    return result
