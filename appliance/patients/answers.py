"""Doctors' answers as a stick stores them: one file each, in the folder `answers`. Imports no numpy.

An answer is never changed or removed. A doctor who thinks again gives a later one.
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

Opinion = Literal["agree", "disagree"]  # with the kit's outcome
DoctorResult = Literal["normal", "innocent murmur", "heart disease", "lung disease", "did not attend"]
OPINIONS: tuple[Opinion, ...] = get_args(Opinion)
RESULTS: tuple[DoctorResult, ...] = get_args(DoctorResult)
DISEASES: tuple[DoctorResult, ...] = ("heart disease", "lung disease")


@dataclass(frozen=True)
class DoctorAnswer:
    visit_id: str  # see `Visit.id`
    recordings: tuple[str, ...] = ()  # the names of those that the patient had
    opinion: Opinion | None = None
    result: DoctorResult | None = None
    note: str = ""
    noted_utc: str = ""  # as 2026-03-04 05:06:07, or empty where it is not known
    note_id: str = ""  # random, and the same in each version of one browser's note on that visit
    patient: str = ""  # the number, only to name an answer that finds no patient

    @property
    def said(self) -> tuple[Opinion | None, DoctorResult | None, str]:
        return self.opinion, self.result, self.note

    @property
    def file_name(self) -> str:
        """The same however often it is taken in."""
        return f"{hashlib.sha256(replace(self, recordings=(), patient='').encode()).hexdigest()[:16]}.json"

    def encode(self) -> bytes:
        return msgspec.json.encode(self) + b"\n"

    def replaces(self, other: "DoctorAnswer") -> bool:
        return (
            bool(self.note_id and other.noted_utc)
            and self.note_id == other.note_id
            and self.noted_utc > other.noted_utc
        )


def read_all(directory: Path) -> list[DoctorAnswer]:
    found = []
    with suppress(OSError):
        for path in sorted((directory / FOLDER).glob("*.json")):
            with suppress(ValueError):
                found.append(json_file.decode(json_file.plain_contents(path), DoctorAnswer))
    return found


def distinct(answers: Iterable[DoctorAnswer]) -> list[DoctorAnswer]:
    """Oldest first. Of two that are the same, the one that knows more of its recordings is kept."""
    by_name = {one.file_name: one for one in sorted(answers, key=lambda one: (len(one.recordings), one.encode()))}
    return sorted(by_name.values(), key=lambda one: (one.noted_utc, one.file_name))
