"""A patient's record together with their recordings as they are now found. Imports no numpy."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import msgspec

from appliance.analysis.findings import Findings
from appliance.analysis.joining import join_parts
from appliance.constants import ORGANS, Organ
from appliance.patients.examination import FINISHED, counted_by_site
from appliance.patients.grounds import Fault, SiteResult
from appliance.patients.outcome import Assessment, Outcome, assess
from appliance.recordings.recording import Patient, Recording
from appliance.recordings.stored import StoredRecording

Parts = tuple[StoredRecording, ...]  # the folders that one recording was stored in; nearly always just one


@dataclass(frozen=True)
class Visit:
    """All that one kit recorded of one patient, oldest first. Those that have gone missing are among them."""

    patient: Patient
    recordings: tuple[StoredRecording, ...]
    may_lack_recordings: bool = False  # some may have been lost before the record could list them
    revision: int = 0  # see `PatientRecord.revision`

    @property
    def present(self) -> tuple[StoredRecording, ...]:
        return tuple(one for one in self.recordings if not one.is_missing)

    @property
    def is_synthetic(self) -> bool:
        """One generated recording is enough, since it counts toward the outcome."""
        return any(notes_of([one]).synthetic for one in self.recordings)

    @property
    def still_shows_outcome(self) -> bool:
        """Once all its recordings are deleted it is `incomplete`, whatever it was, unless it is flagged."""
        return bool(self.present or self.assessment.flags)

    @cached_property
    def counted(self) -> list[Parts]:
        """All but the recordings of an examination that were skipped or repeated."""
        examinations: dict[int | None, list[Parts]] = defaultdict(list)
        for parts in self._joined:
            examinations[notes_of(parts).exam].append(parts)
        names = {parts[0].name for parts in examinations.pop(None, ())}
        for examination in examinations.values():
            heard = [
                (site, notes_of(parts[-1:]).ended, findings_of(parts), parts[0].name)
                for parts in examination
                if (site := notes_of(parts).site)
            ]
            names.update(counted_by_site(heard).values())
        return [parts for parts in self._joined if parts[0].name in names]

    @cached_property
    def assessment(self) -> Assessment:
        """Of several breath counts, the latest decides."""
        counted = {parts[0].name for parts in self.counted}
        counts = [count for one in self.recordings if (count := notes_of([one]).breaths_per_min) is not None]
        results = [(parts[0].name in counted, _result(parts, organ)) for parts, organ in self._listened_to()]
        return assess(
            [result for is_counted, result in results if is_counted],
            self.patient.age_group,
            set_aside=[result for is_counted, result in results if not is_counted],
            may_lack_recordings=self.may_lack_recordings,
            breaths_per_min=counts[-1] if counts else None,
            referred=self.patient.referred,
        )

    @property
    def id(self) -> str:
        """Names this patient with just these recordings and this outcome, which is what a doctor's note is about.

        Notes in doctors' browsers are filed under it, so the way in which it is made must never change.
        """
        whose, names = self.patient.number is not None and self.patient.id, [one.name for one in self.recordings]
        values = whose, names, self.assessment.outcome, self.assessment.flags
        return hashlib.sha256(msgspec.json.encode(values)).hexdigest()[:16]

    def _listened_to(self) -> list[tuple[Parts, Organ]]:
        """Each recording with its organ. A long one can have parts of both.

        An earlier release did not judge the lungs. Its outcomes stay as they were until the lungs are analysed anew.
        """
        sounds = [parts for parts in self._joined if notes_of(parts).breaths_per_min is None]
        lungs = [one.findings for parts in sounds for one in _of_organ(parts, "lung")]
        organs = ORGANS if any(not findings or findings.lungs for findings in lungs) else ("heart",)
        return [(parts, organ) for parts in sounds for organ in organs if _of_organ(parts, organ)]

    def with_each(self, change: Callable[[StoredRecording], StoredRecording]) -> "Visit":
        """The change is made to each recording that is present."""
        return replace(self, recordings=tuple(one if one.is_missing else change(one) for one in self.recordings))

    @cached_property
    def _joined(self) -> list[Parts]:
        """A recording that follows a lift is another contact, and no further part of the one before."""
        joined: list[Parts] = []
        for one in self.recordings:
            before = joined[-1][-1:] if joined else ()
            if before and notes_of([one]).continues == before[0].number and notes_of(before).ended != "lifted":
                joined[-1] += (one,)
            else:
                joined.append((one,))
        return joined


@dataclass(frozen=True)
class VisitSummary:
    """Small enough for the device to hold thousands."""

    patient: Patient
    numbers: tuple[int, ...]  # of the recordings that are present
    outcome: Outcome
    rate_bpm: float | None
    damaged: bool = False

    @classmethod
    def of(cls, visit: Visit) -> "VisitSummary":
        numbers, damaged = tuple(one.number for one in visit.present), any(one.damage for one in visit.recordings)
        return cls(visit.patient, numbers, visit.assessment.outcome, visit.assessment.heart_rate_bpm, damaged)


def notes_of(parts: Iterable[StoredRecording]) -> Recording:
    """Those of the first part, or blank ones."""
    return next(iter(parts)).recording or Recording()


def findings_of(parts: Iterable[StoredRecording]) -> Findings | None:
    known = [one.findings for one in parts if one.findings]
    return join_parts(known) if known else None


def _of_organ(parts: Parts, organ: Organ) -> list[StoredRecording]:
    return [one for one in parts if notes_of([one]).organ == organ]


def _result(parts: Parts, organ: Organ) -> SiteResult:
    findings = findings_of(_of_organ(parts, organ))
    notes = notes_of(parts)
    return SiteResult(
        str(parts[0].folder), notes.site, findings, _fault(parts), organ=organ, after_rest=notes.after_rest
    )


def _fault(parts: Parts) -> Fault | None:
    if any(one.is_missing for one in parts):
        return "missing"
    if any(one.damage for one in parts):
        return "damaged"
    last = notes_of(parts[-1:])
    lost_sound = any(one.state == "interrupted" or notes_of([one]).lost_before_s for one in parts)
    if lost_sound or (last.site and last.ended and last.ended not in FINISHED):
        return "broken off"
    return None if all(one.findings and one.state == "complete" for one in parts) else "not analysed"
