"""Every change to the patients of a kit. Each is all or nothing under a power cut. Imports no numpy.

The record is the truth. Each `recording.json` repeats who its patient is, and is brought into step with it.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from appliance import durable
from appliance.analysis.findings import Findings
from appliance.errors import StethoError
from appliance.patients import class_list_files, kit_identity, register
from appliance.patients.labels import LABEL_JOINER
from appliance.patients.record import (
    CHANGE_FILE,
    RECORDS_FOLDER,
    PatientRecord,
    each_record,
    encode,
    file_name,
    is_stored,
    read_records,
    unfinished_change,
)
from appliance.patients.visit import Visit
from appliance.recordings import catalog
from appliance.recordings.directory import Directory
from appliance.recordings.recording import EditedField, Patient, Recording, folder_name, load, update
from appliance.recordings.stored import StoredRecording


def store_findings(folder: Path, findings: Findings, sha256: dict[str, str]) -> None:
    """The first findings are never overwritten, since someone may have acted on them. Nor are the checksums."""
    directory = folder.parent
    with _locked(directory):
        visits = register.read_visits(directory, register.with_context(directory, [int(folder.name)]))
        visit = next((visit for visit in visits if any(one.folder == folder for one in visit.present)), None)
        if visit is None:
            raise StethoError(f"{folder} holds no recording.")
        # The others may be unlisted too, and then belong in the same change as a damaged one beside them.
        analysed = visit.with_each(lambda one: _revised(one.with_findings(findings)) if one.folder == folder else one)
        _save(directory, [analysed if other is visit else other for other in visits])

        def change(old: Recording) -> Recording:
            first = old.first_findings or (None if old.findings == findings else old.findings)
            return replace(
                _of(old, visit.patient), findings=findings, first_findings=first, sha256=old.sha256 or sha256
            )

        update(folder, change)


def list_all(directory: Path) -> None:
    """Give every recording its place in a record, as those of an earlier release need."""
    with _locked(directory):
        found = catalog.read_all(directory)
        _save(directory, register.read_visits(directory, found))


def set_field(directory: Path, patient: Patient, field: EditedField) -> None:
    """Store that one field as `patient` has it. Its other fields may be out of date."""
    with _locked(directory):
        record = _record(directory, patient)
        edited = replace(record.patient, **{field: getattr(patient, field)})
        _commit(directory, [replace(record, patient=edited, revision=record.revision + 1)])


def note_loss(directory: Path, patient: Patient) -> None:
    """Some of the patient's sound never reached the disk."""
    with _locked(directory):
        _commit(directory, [replace(_record(directory, patient), may_lack_recordings=True)])


def join(directory: Path, patient_id: str, earlier_id: str) -> Patient:
    """Move all of a patient's recordings to an earlier patient. No label is lost, and no flag is lifted by the age."""
    with _locked(directory):
        later, earlier = _visits(directory, patient_id, earlier_id)
        recordings = tuple(sorted((*earlier.recordings, *map(_revised, later.recordings)), key=lambda one: one.number))
        may_lack = earlier.may_lack_recordings or later.may_lack_recordings
        both = Visit(_as_one(earlier.patient, later.patient), recordings, may_lack, earlier.revision + 1)
        groups = [one.patient.age_group for one in (later, earlier) if one.patient.age_group]
        choices = [replace(both, patient=replace(both.patient, age_group=group)) for group in groups]
        joined = max(choices, key=lambda visit: len(visit.assessment.flags), default=both)
        left = PatientRecord(replace(later.patient, label=None), joined_to=earlier_id, revision=later.revision + 1)
        rechecks = [
            replace(one, patient=replace(one.patient, recheck_of=earlier_id), revision=one.revision + 1)
            for one in each_record(directory)
            if one.patient.recheck_of == patient_id and one.patient.id != earlier_id
        ]
        _commit(directory, [_record_of(joined), left, *rechecks])
        return joined.patient


def split(directory: Path, patient_id: str, first: int, second: Patient) -> None:
    """Give the recording numbered `first`, and all after it, to the new patient `second`. A referral holds for both."""
    with _locked(directory):
        (visit,) = _visits(directory, patient_id)
        kept = tuple(one for one in visit.recordings if one.number < first)
        moved = visit.recordings[len(kept) :]
        if any(one.state in ("recording", "interrupted") for one in moved):
            raise StethoError("A recording is still being saved, and cannot be given to another patient yet.")
        Directory(directory).note_patient(second.number)
        second = replace(second, age_group=visit.patient.age_group, referred=visit.patient.referred)
        new = replace(visit, patient=second, recordings=tuple(map(_revised, moved)))
        left = replace(visit, patient=visit.patient if kept else replace(visit.patient, label=None), recordings=kept)
        _commit(directory, [_record_of(left), _record_of(new)])


def delete(directory: Path, doomed: Sequence[StoredRecording]) -> None:
    """Their records go on listing them, so that deleting clears nobody. A patient's label goes with their last one."""
    folders = {one.folder for one in doomed}
    visits = register.read_visits(directory, catalog.read_all(directory))
    affected = [visit for visit in visits if any(one.folder in folders for one in visit.present)]
    emptied = [visit.patient.id for visit in affected if all(one.folder in folders for one in visit.present)]
    try:
        list_all(directory)
    except OSError as error:  # a full disk must still let whole patients go
        if len(emptied) < len(affected):
            raise StethoError(
                f"Cannot write the patients' records in {directory}: {error.strerror}. Nothing was deleted. "
                "Delete all of a patient's recordings first."
            ) from error
    for one in doomed:
        catalog.delete(one.folder)
    with suppress(OSError):
        forget_labels(directory, emptied)
        _forget_class_lists(directory)


def forget_labels(directory: Path, patient_ids: Iterable[str]) -> None:
    """Except those of a class list that the kit still holds: it has them anyway, and must know who was seen."""
    with _locked(directory):
        wanted, lists = set(patient_ids), class_list_files.read_all(directory)
        records = [one for key, one in read_records(directory, wanted).items() if key in wanted and one.patient.label]
        doomed = [one for one in records if one.patient.class_list not in lists]
        _commit(directory, [replace(one, patient=replace(one.patient, label=None)) for one in doomed])


def _forget_class_lists(directory: Path) -> None:
    """A list that is no longer in use is erased, with its patients' labels, once none of their recordings is left."""
    if not class_list_files.read_all(directory):
        return
    needed = {one.recording.class_list for one in catalog.read_all(directory) if one.recording}
    if erased := class_list_files.erase_unused(directory, needed):
        forget_labels(directory, [one.patient.id for one in each_record(directory) if one.patient.class_list in erased])


def _as_one(earlier: Patient, later: Patient) -> Patient:
    labels = (label for one in (earlier, later) for label in (one.label or "").split(LABEL_JOINER))
    first_labelled = earlier if earlier.label else later
    return replace(
        earlier,
        label=LABEL_JOINER.join(dict.fromkeys(filter(None, labels))) or None,
        class_list=first_labelled.class_list,
        group=first_labelled.group,
        recheck_of=earlier.recheck_of or (None if later.recheck_of == earlier.id else later.recheck_of),
        referred=earlier.referred or later.referred,
    )


def _revised(one: StoredRecording) -> StoredRecording:
    return replace(one, revision=one.revision + 1)


@contextmanager
def _locked(directory: Path) -> Iterator[None]:
    """The daemon's processes and the commands take turns. Each first finishes a change that was cut short."""
    with durable.locked_folder(directory / RECORDS_FOLDER):
        if records := unfinished_change(directory):
            _finish_change(directory, records)
        yield


def _visits(directory: Path, *patient_ids: str) -> list[Visit]:
    """For a change to them. Every recording is listed first, so that none can follow them by mistake."""
    visits = register.read_visits(directory, catalog.read_all(directory))
    _save(directory, visits)
    by_id = {visit.patient.id: visit for visit in visits}
    if not by_id.keys() >= set(patient_ids):
        raise StethoError("That patient's recordings have changed meanwhile. Look at the list again.")
    return [by_id[patient_id] for patient_id in patient_ids]


def _record(directory: Path, patient: Patient) -> PatientRecord:
    """The stored one, or else one from the recordings, or else a new one."""
    records = read_records(directory, [patient.id])
    key = register.heir(records, patient.id)
    if key in records:
        return records[key]
    visits = register.read_visits(directory, catalog.read_all(directory))
    found = next((_record_of(visit) for visit in visits if visit.patient.id == key), None)
    return found or PatientRecord(patient, may_lack_recordings=is_stored(directory, key))


def _record_of(visit: Visit) -> PatientRecord:
    """A recording in progress is left out, since it may yet turn out empty and be removed."""
    closed = tuple(one for one in visit.recordings if one.state != "recording")
    return PatientRecord.of(replace(visit, recordings=closed))


def _save(directory: Path, visits: Sequence[Visit]) -> None:
    """Write the records that are behind."""
    stored = read_records(directory, (visit.patient.id for visit in visits))
    behind = [record for record in map(_record_of, visits) if record != stored.get(record.patient.id)]
    if behind and (kit_id := behind[0].patient.kit_id):
        kit_identity.store(directory, kit_id)
    if len(behind) == 1:  # one file is replaced whole anyway, and this is the path of every new recording
        _write(directory, behind[0])
    else:
        _commit(directory, behind)


def _commit(directory: Path, records: list[PatientRecord]) -> None:
    if records:
        durable.replace(directory / RECORDS_FOLDER / CHANGE_FILE, encode(records))
        _finish_change(directory, records)


def _finish_change(directory: Path, records: list[PatientRecord]) -> None:
    for record in records:
        _write(directory, record)
        for listed in record.recordings:
            folder = directory / folder_name(listed.number)
            with suppress(StethoError):  # it is missing or damaged
                notes = load(folder, brief=True)
                if notes.ended and _of(notes, record.patient) != notes:  # an open one follows when it is analysed
                    update(folder, partial(_of, patient=record.patient))
    (directory / RECORDS_FOLDER / CHANGE_FILE).unlink()
    durable.sync_folder(directory / RECORDS_FOLDER)


def _write(directory: Path, record: PatientRecord) -> None:
    durable.replace(directory / RECORDS_FOLDER / file_name(record.patient.id), encode(record))


def _of(recording: Recording, patient: Patient) -> Recording:
    """One from an earlier release is not rewritten just to give it the kit's code."""
    return replace(recording.of(patient), kit_id=recording.kit_id)
