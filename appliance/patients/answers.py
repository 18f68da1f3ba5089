"""Doctors' answers as a stick stores them: one file each, in the folder `answers`. Imports no numpy.

An answer is never changed or removed. When a doctor edits a note, the new version is stored as another answer.
"""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, get_args

import msgspec

from appliance import json_file

FOLDER = "answers"

Opinion = Literal["agree", "disagree"]  # whether the doctor agrees with the kit's outcome
DoctorResult = Literal["normal", "innocent murmur", "heart disease", "lung disease", "did not attend"]
OPINIONS: tuple[Opinion, ...] = get_args(Opinion)
RESULTS: tuple[DoctorResult, ...] = get_args(DoctorResult)
DISEASES: tuple[DoctorResult, ...] = ("heart disease", "lung disease")


@dataclass(frozen=True)
class DoctorAnswer:
    """One version of a doctor's note on one visit."""

    visit_id: str  # see `Visit.id`
    recordings: tuple[str, ...] = ()  # the names of the recordings that the visit had when the doctor answered
    opinion: Opinion | None = None
    result: DoctorResult | None = None
    note: str = ""
    noted_utc: str = ""  # such as 2026-03-04 05:06:07, or empty if the time is unknown
    note_id: str = ""  # random, and shared by all versions of one browser's note on this visit
    patient: str = ""  # the patient's number, used only to name an answer that matches no patient

    @property
    def content(self) -> tuple[Opinion | None, DoctorResult | None, str]:
        return self.opinion, self.result, self.note

    @property
    def file_name(self) -> str:
        """A hash of the answer, so that importing the same answer twice gives one file."""
        return f"{hashlib.sha256(replace(self, recordings=(), patient='').encode()).hexdigest()[:16]}.json"

    def encode(self) -> bytes:
        return msgspec.json.encode(self) + b"\n"

    def replaces(self, other: "DoctorAnswer") -> bool:
        """Whether this answer is a later version of the same note as `other`."""
        return (
            bool(self.note_id and other.noted_utc)
            and self.note_id == other.note_id
            and self.noted_utc > other.noted_utc
        )


def read_all(directory: Path) -> list[DoctorAnswer]:
    """Read every answer in a kit's or stick's directory. Damaged files are skipped."""
    found = []
    with suppress(OSError):
        for path in sorted((directory / FOLDER).glob("*.json")):
            with suppress(ValueError):
                found.append(json_file.decode(json_file.plain_contents(path), DoctorAnswer))
    return found


def distinct(answers: Iterable[DoctorAnswer]) -> list[DoctorAnswer]:
    """Return the answers without duplicates, oldest first.

    Of two duplicates, the one that lists more recordings is kept.
    """
    by_name = {
        answer.file_name: answer
        for answer in sorted(answers, key=lambda answer: (len(answer.recordings), answer.encode()))
    }
    return sorted(by_name.values(), key=lambda answer: (answer.noted_utc, answer.file_name))
