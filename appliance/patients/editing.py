"""Makes every change to a kit's patient records. A power cut never leaves a change half made. Imports no numpy.

The patient's record is authoritative. Each `recording.json` repeats the patient's details, and is updated to match.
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
from appliance.recordings.directory import DataDirectory
from appliance.recordings.recording import EditedField, Patient, Recording, folder_name, load, update
from appliance.recordings.stored import StoredRecording


def store_findings(folder: Path, findings: Findings, sha256: dict[str, str]) -> None:
    """Store a recording's findings in its patient's record, and then in its `recording.json`.

    When findings are replaced, the first ones are kept as `first_findings`, because someone may have acted on them.
    Checksums that are already stored are never overwritten.
    """
    directory = folder.parent
    with _locked(directory):
        visits = register.read_visits(directory, register.read_numbered(directory, [int(folder.name)]))
        visit = next((visit for visit in visits if any(stored.folder == folder for stored in visit.present)), None)
        if visit is None:
            raise StethoError(f"{folder} holds no recording.")
        # Other visits may have no record yet either. They are saved in the same change, because a damaged recording
        # next to theirs affects their outcome.
        analysed = visit.with_each(
            lambda stored: _revised(stored.with_findings(findings)) if stored.folder == folder else stored
        )
        _save(directory, [analysed if other is visit else other for other in visits])

        def change(old: Recording) -> Recording:
            first = old.first_findings or (None if old.findings == findings else old.findings)
            return replace(
                _with_patient(old, visit.patient), findings=findings, first_findings=first, sha256=old.sha256 or sha256
            )

        update(folder, change)


def add_all_to_records(directory: Path) -> None:
    """Add every recording to its patient's record. Recordings from an earlier release are in no record until then."""
    with _locked(directory):
        found = catalog.read_all(directory)
        _save(directory, register.read_visits(directory, found))


def set_field(directory: Path, patient: Patient, field: EditedField) -> None:
    """Copy one field of `patient` into their stored record. The other fields of `patient` may be out of date."""
    with _locked(directory):
        record = _find_record(directory, patient)
        edited = replace(record.patient, **{field: getattr(patient, field)})
        _commit(directory, [replace(record, patient=edited, revision=record.revision + 1)])


def note_loss(directory: Path, patient: Patient) -> None:
    """Note in the patient's record that some of their sound never reached the disk."""
    with _locked(directory):
        _commit(directory, [replace(_find_record(directory, patient), may_lack_recordings=True)])


def join(directory: Path, patient_id: str, earlier_id: str) -> Patient:
    """Move all of a patient's recordings to an earlier patient, and return the joined patient.

    Both labels are kept. If the two have different age groups, the group that gives more flags is used.
    """
    with _locked(directory):
        later, earlier = _visits(directory, patient_id, earlier_id)
        recordings = sorted((*earlier.recordings, *map(_revised, later.recordings)), key=lambda stored: stored.number)
        may_lack = earlier.may_lack_recordings or later.may_lack_recordings
        both = Visit(_merged_patient(earlier.patient, later.patient), tuple(recordings), may_lack, earlier.revision + 1)
        age_groups = [visit.patient.age_group for visit in (later, earlier) if visit.patient.age_group]
        choices = [replace(both, patient=replace(both.patient, age_group=group)) for group in age_groups]
        joined = max(choices, key=lambda visit: len(visit.assessment.flags), default=both)
        emptied = PatientRecord(replace(later.patient, label=None), joined_to=earlier_id, revision=later.revision + 1)
        rechecks = [
            replace(record, patient=replace(record.patient, recheck_of=earlier_id), revision=record.revision + 1)
            for record in each_record(directory)
            if record.patient.recheck_of == patient_id and record.patient.id != earlier_id
        ]
        _commit(directory, [_record_of(joined), emptied, *rechecks])
        return joined.patient


def split(directory: Path, patient_id: str, first: int, second: Patient) -> None:
    """Move the recording numbered `first`, and all later ones, to the new patient `second`.

    Both patients keep the age group and any referral.
    """
    with _locked(directory):
        (visit,) = _visits(directory, patient_id)
        kept = tuple(stored for stored in visit.recordings if stored.number < first)
        moved = visit.recordings[len(kept) :]
        if any(stored.state in ("recording", "interrupted") for stored in moved):
            raise StethoError("A recording is still being saved, and cannot be given to another patient yet.")
        DataDirectory(directory).note_patient(second.number)
        second = replace(second, age_group=visit.patient.age_group, referred=visit.patient.referred)
        new = replace(visit, patient=second, recordings=tuple(map(_revised, moved)))
        remaining = replace(
            visit, patient=visit.patient if kept else replace(visit.patient, label=None), recordings=kept
        )
        _commit(directory, [_record_of(remaining), _record_of(new)])


def delete(directory: Path, recordings: Sequence[StoredRecording]) -> None:
    """Delete recordings. Their patients' records still list them, so that a deletion never clears a patient.

    A patient's label is erased together with their last recording.
    """
    folders = {stored.folder for stored in recordings}
    visits = register.read_visits(directory, catalog.read_all(directory))
    affected = [visit for visit in visits if any(stored.folder in folders for stored in visit.present)]
    emptied = [visit.patient.id for visit in affected if all(stored.folder in folders for stored in visit.present)]
    try:
        add_all_to_records(directory)
    except OSError as error:  # on a full disk, it must still be possible to delete whole patients
        if len(emptied) < len(affected):
            raise StethoError(
                f"Cannot write the patients' records in {directory}: {error.strerror}. Nothing was deleted. "
                "Delete all of a patient's recordings first."
            ) from error
    for stored in recordings:
        catalog.delete(stored.folder)
    with suppress(OSError):
        forget_labels(directory, emptied)
        _forget_class_lists(directory)


def forget_labels(directory: Path, patient_ids: Iterable[str]) -> None:
    """Erase these patients' labels from their records.

    A label from a class list that the kit still has is kept. The list contains the label anyway, and the kit needs it
    to know who was seen.
    """
    with _locked(directory):
        wanted = set(patient_ids)
        lists = class_list_files.read_all(directory)
        unlabelled = [
            replace(record, patient=replace(record.patient, label=None))
            for patient_id, record in read_records(directory, wanted).items()
            if patient_id in wanted and record.patient.label and record.patient.class_list not in lists
        ]
        _commit(directory, unlabelled)


def _forget_class_lists(directory: Path) -> None:
    """Erase each closed class list that no recording refers to any more, and its patients' labels."""
    if not class_list_files.read_all(directory):
        return
    needed = {stored.recording.class_list for stored in catalog.read_all(directory) if stored.recording}
    if erased := class_list_files.erase_unused(directory, needed):
        patients = (record.patient for record in each_record(directory))
        forget_labels(directory, [patient.id for patient in patients if patient.class_list in erased])


def _merged_patient(earlier: Patient, later: Patient) -> Patient:
    labels = (label for patient in (earlier, later) for label in (patient.label or "").split(LABEL_JOINER))
    first_labelled = earlier if earlier.label else later
    return replace(
        earlier,
        label=LABEL_JOINER.join(dict.fromkeys(filter(None, labels))) or None,
        class_list=first_labelled.class_list,
        group=first_labelled.group,
        recheck_of=earlier.recheck_of or (None if later.recheck_of == earlier.id else later.recheck_of),
        referred=earlier.referred or later.referred,
    )


def _revised(stored: StoredRecording) -> StoredRecording:
    return replace(stored, revision=stored.revision + 1)


@contextmanager
def _locked(directory: Path) -> Iterator[None]:
    """Lock the records against the daemon's other processes and commands, and finish any interrupted change."""
    with durable.locked_folder(directory / RECORDS_FOLDER):
        if records := unfinished_change(directory):
            _finish_change(directory, records)
        yield


def _visits(directory: Path, *patient_ids: str) -> list[Visit]:
    """Return the visits of patients who are about to be joined or split.

    Every recording is first added to a record. Otherwise a recording that no record lists could be assigned to the
    wrong patient after the change.
    """
    visits = register.read_visits(directory, catalog.read_all(directory))
    _save(directory, visits)
    by_id = {visit.patient.id: visit for visit in visits}
    if not by_id.keys() >= set(patient_ids):
        raise StethoError("That patient's recordings have changed meanwhile. Look at the list again.")
    return [by_id[patient_id] for patient_id in patient_ids]


def _find_record(directory: Path, patient: Patient) -> PatientRecord:
    """Return the patient's stored record. If there is none, build it from their recordings, or start a new one."""
    records = read_records(directory, [patient.id])
    patient_id = register.current_patient_id(records, patient.id)
    if patient_id in records:
        return records[patient_id]
    visits = register.read_visits(directory, catalog.read_all(directory))
    found = next((_record_of(visit) for visit in visits if visit.patient.id == patient_id), None)
    return found or PatientRecord(patient, may_lack_recordings=is_stored(directory, patient_id))


def _record_of(visit: Visit) -> PatientRecord:
    """Return the record to store. A recording in progress is left out, because it may end empty and be removed."""
    closed = tuple(stored for stored in visit.recordings if stored.state != "recording")
    return PatientRecord.of(replace(visit, recordings=closed))


def _save(directory: Path, visits: Sequence[Visit]) -> None:
    """Write each visit's record if it differs from the stored one."""
    stored = read_records(directory, (visit.patient.id for visit in visits))
    changed = [record for record in map(_record_of, visits) if record != stored.get(record.patient.id)]
    if changed and (kit_id := changed[0].patient.kit_id):
        kit_identity.store(directory, kit_id)
    if len(changed) == 1:  # replacing one file is atomic anyway, and every new recording takes this path
        _write(directory, changed[0])
    else:
        _commit(directory, changed)


def _commit(directory: Path, records: list[PatientRecord]) -> None:
    """Write several records as one atomic change. The module `record` describes how."""
    if records:
        durable.replace(directory / RECORDS_FOLDER / CHANGE_FILE, encode(records))
        _finish_change(directory, records)


def _finish_change(directory: Path, records: list[PatientRecord]) -> None:
    """Write the records, update their recordings' `recording.json` to match, and remove the change file."""
    for record in records:
        _write(directory, record)
        for listed in record.recordings:
            folder = directory / folder_name(listed.number)
            with suppress(StethoError):  # the recording is missing or damaged
                metadata = load(folder, brief=True)
                # A recording that is still open is updated later, when its findings are stored.
                if metadata.ended and _with_patient(metadata, record.patient) != metadata:
                    update(folder, partial(_with_patient, patient=record.patient))
    (directory / RECORDS_FOLDER / CHANGE_FILE).unlink()
    durable.sync_folder(directory / RECORDS_FOLDER)


def _write(directory: Path, record: PatientRecord) -> None:
    durable.replace(directory / RECORDS_FOLDER / file_name(record.patient.id), encode(record))


def _with_patient(recording: Recording, patient: Patient) -> Recording:
    """Apply the patient's details except `kit_id`, so that an old recording is not rewritten only to add that."""
    return replace(recording.of(patient), kit_id=recording.kit_id)
