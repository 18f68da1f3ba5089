"""Recordings by whose they are, and what came of each patient. Imports no numpy."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from appliance.analysis.findings import Findings
from appliance.analysis.joining import join_parts
from appliance.analysis.person import Outcome, PersonFindings, judge_person
from appliance.constants import Site
from appliance.recordings.examination import SITES, Examination
from appliance.recordings.recording import Patient
from appliance.recordings.stored import StoredRecording, examinations


@dataclass(frozen=True)
class Visit:
    """All that one kit recorded of one patient, oldest first."""

    patient: Patient
    entries: tuple[StoredRecording, ...]

    @cached_property
    def examinations(self) -> list[Examination[StoredRecording]]:
        return list(examinations(self.entries).values())

    @cached_property
    def takes(self) -> list[tuple[StoredRecording, ...]]:
        """The parts of each take that counts: all but those of an examination that were skipped or repeated."""
        counted = {one.number for examination in self.examinations for one in examination.takes.values()}
        by_last: dict[int, tuple[StoredRecording, ...]] = {}
        for one in self.entries:
            before = by_last.get(one.recording.continues or -1, ()) if one.recording else ()
            if before and before[-1].recording and before[-1].recording.ended != "lifted":
                by_last[one.number] = (*by_last.pop(before[-1].number), one)
            else:
                by_last[one.number] = (one,)
        return [
            parts
            for last, parts in by_last.items()
            if last in counted or not parts[-1].recording or parts[-1].recording.exam is None
        ]

    @property
    def unfinished_sites(self) -> tuple[Site, ...]:
        """Of the heart: those that every examination left out or broke off."""
        rounds = [one.unfinished_sites for one in self.examinations if one.organ == "heart"]
        return tuple(site for site in SITES["heart"] if rounds and all(site in unfinished for unfinished in rounds))

    @cached_property
    def verdict(self) -> PersonFindings:
        """Of the heart. What is damaged, unanalysed or broken off can flag a patient, but never clears one."""
        hearts = [parts for parts in self.takes if not parts[0].recording or parts[0].recording.organ == "heart"]
        missing = len(self.unfinished_sites)
        missing += sum(any(one.state != "complete" or not one.findings for one in parts) for parts in hearts)
        sites = [findings for parts in hearts if (findings := findings_of(parts))]
        return judge_person(sites, age_group=self.patient.age_group, missing_sites=missing)


@dataclass(frozen=True)
class Listed:
    """A visit, small enough for the device to hold thousands."""

    patient: Patient
    numbers: tuple[int, ...]
    outcome: Outcome
    rate_bpm: float | None
    damaged: bool = False

    @classmethod
    def of(cls, visit: Visit) -> "Listed":
        numbers, damaged = tuple(one.number for one in visit.entries), any(one.damage for one in visit.entries)
        return cls(visit.patient, numbers, visit.verdict.outcome, visit.verdict.heart_rate_bpm, damaged)


def findings_of(parts: Iterable[StoredRecording]) -> Findings | None:
    known = [one.findings for one in parts if one.findings]
    return join_parts(known) if known else None


def visits(entries: Iterable[StoredRecording]) -> list[Visit]:
    """From one kit's entries, oldest first, in the order in which the patients came.

    Where a recording names no patient, its examination, or else it and the parts that continue it, stand for one.
    """
    patients: dict[str, Patient] = {}
    grouped: dict[str, list[StoredRecording]] = {}
    keys: dict[int | None, str] = {}
    for one in entries:
        recording = one.recording
        patient = recording.whose() if recording else None
        if patient is None and recording and recording.exam is not None:
            patient = Patient(f"examination-{recording.exam}", None)
        if patient is None:
            patient = Patient(keys.get(recording.continues if recording else None, f"recording-{one.number}"), None)
            keys[one.number] = patient.id
        patients[patient.id] = patient  # the latest, which may have gained an age group
        grouped.setdefault(patient.id, []).append(one)
    return [Visit(patients[key], tuple(group)) for key, group in grouped.items()]
