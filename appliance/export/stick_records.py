"""Updates the patients' records on a stick from those of a kit."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from appliance.export.destination import DestinationFolder
from appliance.patients.record import CHANGE_FILE, RECORDS_FOLDER, PatientRecord, encode, file_name
from appliance.patients.register import Records, current_patient_id
from appliance.patients.visit import Visit


def merged(on_stick: Sequence[Visit], from_kit: Sequence[Visit], kit_records: Records) -> dict[str, PatientRecord]:
    """Return the stick's new records, by the patient's id.

    The kit decides to whom each of its recordings belongs. A patient also keeps the recordings that only the stick has.
    """
    records = {visit.patient.id: PatientRecord.of(visit) for visit in from_kit}
    owners = {stored.name: visit.patient for visit in from_kit for stored in visit.recordings}
    for visit in on_stick:
        old = visit.patient
        current_id = current_patient_id(kit_records, old.id)
        owners_on_kit = [owners[stored.name] for stored in visit.recordings if stored.name in owners]
        if old.number is None:  # a patient of release 0.1 can be identified only by their recordings
            current_id = next((owner.id for owner in owners_on_kit if owner.number is None), current_id)
        # A recording that never arrived and has no findings is dropped. It was in progress at an earlier export, and
        # turned out to be empty.
        stick_only = tuple(
            stored
            for stored in visit.recordings
            if stored.name not in owners and (stored.findings or not stored.is_missing)
        )
        if current_id not in records:
            kept = stick_only if owners_on_kit else visit.recordings
            records[old.id] = PatientRecord.of(replace(visit, recordings=kept))
            continue
        record = records[current_id]
        extra = PatientRecord.of(replace(visit, recordings=stick_only)).recordings
        listed = tuple(sorted(record.recordings + extra, key=lambda entry: (entry.number, entry.name)))
        # A kit erases a label with the patient's last recording, but the stick keeps it.
        patient = replace(record.patient, label=record.patient.label or old.label)
        records[current_id] = replace(record, patient=patient, recordings=listed)
        if old.id not in records:  # the kit has joined this patient to another
            records[old.id] = PatientRecord(replace(old, label=None), joined_to=current_id, revision=visit.revision + 1)
    return records


def write(destination: DestinationFolder, records: Iterable[PatientRecord]) -> None:
    """Write records as one atomic change, as on the kit, in case the stick is pulled out."""
    if not (records := list(records)):
        return
    with destination.inner(RECORDS_FOLDER) as folder:
        if len(records) > 1:
            folder.write(CHANGE_FILE, [encode(records)])
        for record in records:
            folder.update(file_name(record.patient.id), encode(record))
        folder.remove(CHANGE_FILE)
