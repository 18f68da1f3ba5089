"""Works out what a stick is to hold after an export. It writes nothing."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from appliance.export import pooling, stick_programme, stick_records, unlabelled
from appliance.export.origin import Origin
from appliance.patients import answers, notes_files, register
from appliance.patients.programme import Programme
from appliance.patients.record import PatientRecord, read_records, unfinished_change
from appliance.patients.register import Records
from appliance.patients.visit import Visit, notes_of
from appliance.recordings.stored import StoredRecording


@dataclass(frozen=True)
class Plan:
    visits: dict[str, Visit]  # as the stick has them, by the patient's id. The export keeps them up to date.
    programme: Programme  # of those same visits
    originals: dict[str, StoredRecording]  # to be copied or checked, by the name of the copy
    unwritten: list[PatientRecord]
    outdated: list[Visit]  # whose lines and pages on the stick no longer hold
    in_progress: int
    warnings: list[str]


@dataclass
class _Sent:
    """What the origin brings."""

    programme: Programme = field(default_factory=lambda: Programme({}, {}, ()))
    records: Records = field(default_factory=dict)
    originals: dict[str, StoredRecording] = field(default_factory=dict)
    in_progress: int = 0
    warnings: list[str] = field(default_factory=list)


def make_plan(
    stick: Path, copies: list[StoredRecording], origin: Origin | None, chosen: set[str] | None, *, with_labels: bool
) -> Plan:
    """Patients who are on the stick already are brought up to date even if others were `chosen`."""
    stored, (noted, warnings) = read_records(stick), notes_files.read(stick)
    there = Programme.read(stick, register.assemble(stick, stored, copies), noted)
    if not with_labels:
        unlabelled.refuse_if_labelled(stick, there)
    sent = _sent(origin, there, chosen, with_labels=with_labels) if origin else _Sent()
    before, arriving = list(there.visits.values()), list(sent.programme.visits.values())
    is_pooling = bool(origin and origin.is_stick)
    if is_pooling:
        joined = [one for one in (*stored.values(), *sent.records.values()) if one.joined_to]
        records = pooling.pooled([*map(PatientRecord.of, (*before, *arriving)), *joined])
    else:
        records = stick_records.merged(before, arriving, sent.records)
    visits = {visit.patient.id: visit for visit in register.assemble(stick, records, copies)}
    records |= {key: PatientRecord.of(visit) for key, visit in visits.items()}

    class_lists = stick_programme.merged_lists([*there.class_lists.values(), *sent.programme.class_lists.values()])
    programme = Programme(visits, class_lists, answers.distinct([*there.answers, *sent.programme.answers]))
    unfinished = {record.patient.id: record for record in unfinished_change(stick)}
    unwritten = [
        record
        for key, record in (unfinished | records).items()
        if key in unfinished or (record != stored.get(key) and (record.recordings or key in stored or is_pooling))
    ]
    outdated = [visit for visit in before if PatientRecord.of(visit) != records[visit.patient.id]]
    return Plan(visits, programme, sent.originals, unwritten, outdated, sent.in_progress, warnings + sent.warnings)


def _sent(origin: Origin, there: Programme, chosen: set[str] | None, *, with_labels: bool) -> _Sent:
    known = {one.name: one for visit in there.visits.values() for one in visit.recordings}
    sent = _Sent(records=origin.records(there.visits, known))
    noted, sent.warnings = notes_files.read(origin.directory) if origin.is_stick else ([], [])
    whole = Programme.read(origin.directory, origin.visits(sent.records), noted)
    visits = {}
    for visit in whole.visits.values() if with_labels else unlabelled.visits(whole):
        # A stick that filled up may have only a patient's record, and that can hold a flag.
        is_chosen = bool(visit.present or origin.is_stick) and (chosen is None or visit.patient.id in chosen)
        ready = [one for one in visit.present if one.state != "recording"]
        sent.in_progress += is_chosen * (len(visit.present) - len(ready))
        sent.originals |= {one.name: one for one in ready if _is_wanted(one, known.get(one.name), is_chosen=is_chosen)}
        is_there = visit.patient.id in there.visits or any(one.name in known for one in visit.recordings)
        if is_there or (is_chosen and (ready or origin.is_stick)):
            visits[visit.patient.id] = visit
    given = _answers_for(whole, None if chosen is None else visits)
    sent.programme = Programme(
        visits,
        whole.class_lists if with_labels and chosen is None else {},
        [one if with_labels else unlabelled.answer(one) for one in given],
    )
    if not with_labels:
        sent.records = {
            key: replace(one, patient=replace(one.patient, label=None)) for key, one in sent.records.items()
        }
    return sent


def _answers_for(whole: Programme, patient_ids: Collection[str] | None) -> Iterable[answers.DoctorAnswer]:
    return (whole.pinned(one) for one in whole.answers if patient_ids is None or whole.patient_of(one) in patient_ids)


def _is_wanted(original: StoredRecording, copy: StoredRecording | None, *, is_chosen: bool) -> bool:
    """A copy's notes must follow a change of patient even if nobody asked for it, or they would name the wrong one."""
    if copy is None or copy.is_missing:
        return is_chosen
    if not original.is_on_kit and pooling.is_older(original, copy) and not copy.damage:
        return False
    return is_chosen or notes_of([copy]).whose() != notes_of([original]).whose()
