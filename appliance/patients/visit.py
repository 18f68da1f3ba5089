"""A visit is a patient's record together with their recordings in their present state. Imports no numpy."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import msgspec

from appliance.analysis.findings import Findings
from appliance.analysis.joining import join_recordings
from appliance.constants import ORGANS, Organ
from appliance.patients.examination import FINISHED, counted_by_site
from appliance.patients.grounds import Fault, SiteResult
from appliance.patients.outcome import Assessment, Outcome, assess
from appliance.recordings.recording import Patient, Recording
from appliance.recordings.stored import StoredRecording

RecordingChain = tuple[StoredRecording, ...]  # a recording followed by its continuations; usually there are none


@dataclass(frozen=True)
class Visit:
    """Everything that one kit recorded of one patient. `recordings` is oldest first, and includes missing ones."""

    patient: Patient
    recordings: tuple[StoredRecording, ...]
    may_lack_recordings: bool = False  # some may have been lost before the record could list them
    revision: int = 0  # see `PatientRecord.revision`

    @property
    def present(self) -> tuple[StoredRecording, ...]:
        return tuple(stored for stored in self.recordings if not stored.is_missing)

    @property
    def is_synthetic(self) -> bool:
        """Whether any recording has generated sound. One is enough, because it counts towards the outcome."""
        return any(stored.metadata.synthetic for stored in self.recordings)

    @property
    def still_shows_outcome(self) -> bool:
        """Whether the outcome is still worth showing, because the visit has a recording or a flag.

        Once all its recordings are deleted, an unflagged visit is "incomplete", even if it was "nothing found".
        """
        return bool(self.present or self.assessment.flags)

    @cached_property
    def counted(self) -> list[RecordingChain]:
        """The recordings that count towards the outcome: all except an examination's skipped or repeated ones.

        A recording replaces another only within one examination. If the visit has two examinations, both count.
        """
        examinations: dict[int | None, list[RecordingChain]] = defaultdict(list)
        for chain in self._chains:
            examinations[metadata_of(chain).exam].append(chain)
        names = {chain[0].name for chain in examinations.pop(None, ())}
        for examination in examinations.values():
            attempts = [
                (site, chain[-1].metadata.ended, findings_of(chain), chain[0].name)
                for chain in examination
                if (site := metadata_of(chain).site)
            ]
            names.update(counted_by_site(attempts, self.patient.age_group).values())
        return [chain for chain in self._chains if chain[0].name in names]

    @cached_property
    def assessment(self) -> Assessment:
        """The patient's outcome and its grounds. If breaths were counted more than once, the latest count is used."""
        counted_names = {chain[0].name for chain in self.counted}
        counted: list[SiteResult] = []
        set_aside: list[SiteResult] = []
        for chain, organ in self._chains_by_organ():
            (counted if chain[0].name in counted_names else set_aside).append(_result(chain, organ))
        breath_rates = (stored.metadata.breaths_per_min for stored in reversed(self.recordings))
        return assess(
            counted,
            self.patient.age_group,
            set_aside=set_aside,
            may_lack_recordings=self.may_lack_recordings,
            breaths_per_min=next((rate for rate in breath_rates if rate is not None), None),
            referred=self.patient.referred,
        )

    @property
    def id(self) -> str:
        """A hash of the patient, the recordings' names and the outcome, which together are what a doctor answers on.

        Doctors' browsers store their notes under this id, so the way in which it is computed must never change.
        """
        patient_id = False if self.patient.number is None else self.patient.id
        names = [stored.name for stored in self.recordings]
        values = patient_id, names, self.assessment.outcome, self.assessment.flags
        return hashlib.sha256(msgspec.json.encode(values)).hexdigest()[:16]

    def _chains_by_organ(self) -> list[tuple[RecordingChain, Organ]]:
        """Return each chain with its organ, leaving out breath counts. A chain that has both organs appears twice.

        An earlier release did not judge the lungs. If all the lung recordings have findings from that release, they are
        ignored until they are analysed again, so that the outcome stays as it was.
        """
        sounds = [chain for chain in self._chains if metadata_of(chain).breaths_per_min is None]
        lung_findings = [stored.findings for chain in sounds for stored in _of_organ(chain, "lung")]
        ignores_lungs = all(findings and not findings.lungs for findings in lung_findings)
        organs = ("heart",) if ignores_lungs else ORGANS
        return [(chain, organ) for chain in sounds for organ in organs if _of_organ(chain, organ)]

    def with_each(self, change: Callable[[StoredRecording], StoredRecording]) -> "Visit":
        """Return the visit with `change` applied to each recording that is not missing."""
        return replace(
            self, recordings=tuple(stored if stored.is_missing else change(stored) for stored in self.recordings)
        )

    @cached_property
    def _chains(self) -> list[RecordingChain]:
        """Group each recording with its continuations. After a lift a new chain begins, because the contact is new."""
        chains: list[RecordingChain] = []
        previous = None
        for stored in self.recordings:
            if previous and stored.metadata.continues == previous.number and previous.metadata.ended != "lifted":
                chains[-1] += (stored,)
            else:
                chains.append((stored,))
            previous = stored
        return chains


@dataclass(frozen=True)
class VisitSummary:
    """What the kit's list of patients needs of a visit. It is small enough to keep thousands in memory."""

    patient: Patient
    numbers: tuple[int, ...]  # of the recordings that are present
    outcome: Outcome
    rate_bpm: float | None
    damaged: bool = False

    @classmethod
    def of(cls, visit: Visit) -> "VisitSummary":
        numbers = tuple(stored.number for stored in visit.present)
        damaged = any(stored.damage for stored in visit.recordings)
        return cls(visit.patient, numbers, visit.assessment.outcome, visit.assessment.heart_rate_bpm, damaged)


def metadata_of(recordings: Iterable[StoredRecording]) -> Recording:
    """Return the first recording's metadata, or blank metadata if it has none."""
    return next(iter(recordings)).metadata


def findings_of(chain: Iterable[StoredRecording]) -> Findings | None:
    """Return the joined findings of a recording and its continuations, or None if none of them has findings."""
    known = [stored.findings for stored in chain if stored.findings]
    return join_recordings(known) if known else None


def _of_organ(chain: RecordingChain, organ: Organ) -> list[StoredRecording]:
    return [stored for stored in chain if stored.metadata.organ == organ]


def _result(chain: RecordingChain, organ: Organ) -> SiteResult:
    findings = findings_of(_of_organ(chain, organ))
    metadata = metadata_of(chain)
    return SiteResult(
        str(chain[0].folder), metadata.site, findings, _fault(chain), organ=organ, after_rest=metadata.after_rest
    )


def _fault(chain: RecordingChain) -> Fault | None:
    """Return the most serious thing that is wrong with a chain, or None if it is whole and analysed."""
    if any(stored.is_missing for stored in chain):
        return "missing"
    if any(stored.damage for stored in chain):
        return "damaged"
    last = chain[-1].metadata
    lost_sound = any(stored.state == "interrupted" or stored.metadata.lost_before_s for stored in chain)
    ended_early = last.site and last.ended and last.ended not in FINISHED
    if lost_sound or ended_early:
        return "broken off"
    return None if all(stored.findings and stored.state == "complete" for stored in chain) else "not analysed"
