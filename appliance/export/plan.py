"""Works out what a stick should contain after an export. This module writes nothing."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from appliance.export import pooling, stick_programme, stick_records, unlabelled
from appliance.export.export_source import ExportSource
from appliance.patients import answers, notes_files, register
from appliance.patients.programme import Programme
from appliance.patients.record import PatientRecord, read_records, unfinished_change
from appliance.patients.register import Records
from appliance.patients.visit import Visit
from appliance.recordings.stored import StoredRecording


@dataclass(frozen=True)
class ExportPlan:
    """What an export has to write, and the state of the stick afterwards."""

    visits: dict[str, Visit]  # by the patient's id; the export updates them as the recordings arrive
    programme: Programme  # shares the dict `visits`
    originals: dict[str, StoredRecording]  # to be copied or checked, by the name of the copy
    unwritten: list[PatientRecord]  # the records that must be written to the stick
    outdated: list[Visit]  # the visits, as they were, whose rows and pages on the stick are now wrong
    in_progress: int
    warnings: list[str]


@dataclass
class _Incoming:
    """What the source contributes to the export."""

    programme: Programme = field(default_factory=lambda: Programme({}, {}, ()))
    records: Records = field(default_factory=dict)
    originals: dict[str, StoredRecording] = field(default_factory=dict)
    in_progress: int = 0
    warnings: list[str] = field(default_factory=list)


def make_plan(
    stick: Path,
    copies: list[StoredRecording],
    source: ExportSource | None,
    chosen: set[str] | None,
    *,
    with_labels: bool,
) -> ExportPlan:
    """Plan the export of the `chosen` patients, or of all if it is None. `copies` are the stick's recordings.

    Patients who are already on the stick are updated even if they were not chosen.
    """
    stored = read_records(stick)
    from_notes_files, warnings = notes_files.read(stick)
    on_stick = Programme.read(stick, register.assemble(stick, stored, copies), from_notes_files)
    if not with_labels:
        unlabelled.refuse_if_labelled(stick, on_stick)
    incoming = _read_incoming(source, on_stick, chosen, with_labels=with_labels) if source else _Incoming()
    before = list(on_stick.visits.values())
    arriving = list(incoming.programme.visits.values())
    is_pooling = bool(source and source.is_stick)
    if is_pooling:
        joined = [record for record in (*stored.values(), *incoming.records.values()) if record.joined_to]
        records = pooling.pooled([*map(PatientRecord.of, (*before, *arriving)), *joined])
    else:
        records = stick_records.merged(before, arriving, incoming.records)
    visits = {visit.patient.id: visit for visit in register.assemble(stick, records, copies)}
    records |= {key: PatientRecord.of(visit) for key, visit in visits.items()}

    class_lists = stick_programme.merged_lists(
        [*on_stick.class_lists.values(), *incoming.programme.class_lists.values()]
    )
    programme = Programme(visits, class_lists, answers.distinct([*on_stick.answers, *incoming.programme.answers]))
    unfinished = {record.patient.id: record for record in unfinished_change(stick)}
    unwritten = [
        record
        for key, record in (unfinished | records).items()
        if key in unfinished or (record != stored.get(key) and (record.recordings or key in stored or is_pooling))
    ]
    outdated = [visit for visit in before if PatientRecord.of(visit) != records[visit.patient.id]]
    return ExportPlan(
        visits, programme, incoming.originals, unwritten, outdated, incoming.in_progress, warnings + incoming.warnings
    )


def _read_incoming(
    source: ExportSource, on_stick: Programme, chosen: set[str] | None, *, with_labels: bool
) -> _Incoming:
    known = {stored.name: stored for visit in on_stick.visits.values() for stored in visit.recordings}
    incoming = _Incoming(records=source.records(on_stick.visits, known))
    from_notes_files, incoming.warnings = notes_files.read(source.directory) if source.is_stick else ([], [])
    source_programme = Programme.read(source.directory, source.visits(incoming.records), from_notes_files)
    visits = {}
    for visit in source_programme.visits.values() if with_labels else unlabelled.visits(source_programme):
        # A stick that filled up may have a patient's record but none of their recordings. It may contain a flag.
        is_chosen = bool(visit.present or source.is_stick) and (chosen is None or visit.patient.id in chosen)
        ready = [stored for stored in visit.present if stored.state != "recording"]
        if is_chosen:
            incoming.in_progress += len(visit.present) - len(ready)
        incoming.originals |= {
            stored.name: stored for stored in ready if _is_wanted(stored, known.get(stored.name), is_chosen=is_chosen)
        }
        is_on_stick = visit.patient.id in on_stick.visits or any(stored.name in known for stored in visit.recordings)
        if is_on_stick or (is_chosen and (ready or source.is_stick)):
            visits[visit.patient.id] = visit
    given = _answers_for(source_programme, None if chosen is None else visits)
    incoming.programme = Programme(
        visits,
        source_programme.class_lists if with_labels and chosen is None else {},
        [answer if with_labels else unlabelled.answer(answer) for answer in given],
    )
    if not with_labels:
        incoming.records = {
            key: replace(record, patient=replace(record.patient, label=None))
            for key, record in incoming.records.items()
        }
    return incoming


def _answers_for(source_programme: Programme, patient_ids: Collection[str] | None) -> Iterable[answers.DoctorAnswer]:
    return (
        source_programme.pinned(answer)
        for answer in source_programme.answers
        if patient_ids is None or source_programme.patient_of(answer) in patient_ids
    )


def _is_wanted(original: StoredRecording, copy: StoredRecording | None, *, is_chosen: bool) -> bool:
    """Whether to copy or check a recording.

    A copy whose patient has changed is updated even if it was not chosen, or its metadata would name the wrong patient.
    A good copy is never replaced by an older version from another stick.
    """
    if copy is None or copy.is_missing:
        return is_chosen
    if not original.is_on_kit and pooling.is_older(original, copy) and not copy.damage:
        return False
    return is_chosen or copy.metadata.named_patient() != original.metadata.named_patient()
