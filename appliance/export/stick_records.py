"""Brings the patients' records on a stick into step with those of a kit."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from appliance.export.destination import Folder
from appliance.patients.record import CHANGE_FILE, RECORDS_FOLDER, PatientRecord, encode, file_name
from appliance.patients.register import Records, heir
from appliance.patients.visit import Visit


def merged(on_stick: Sequence[Visit], from_kit: Sequence[Visit], kit_records: Records) -> dict[str, PatientRecord]:
    """The kit says whose each of its recordings is. A patient keeps those that only the stick still knows of."""
    records = {visit.patient.id: PatientRecord.of(visit) for visit in from_kit}
    owners = {one.name: visit.patient for visit in from_kit for one in visit.recordings}
    for visit in on_stick:
        own = visit.patient
        key = heir(kit_records, own.id)
        if own.number is None:  # such a patient of release 0.1 is known only by their recordings
            sharing = (owners[one.name] for one in visit.recordings if one.name in owners)
            key = next((other.id for other in sharing if other.number is None), key)
        # One that never arrived and has no findings was in progress at an earlier export, and turned out empty.
        left = (one for one in visit.recordings if one.name not in owners and (one.findings or not one.is_missing))
        if key not in records:
            kept = visit.recordings if not any(one.name in owners for one in visit.recordings) else tuple(left)
            records[own.id] = PatientRecord.of(replace(visit, recordings=kept))
            continue
        record, extra = records[key], PatientRecord.of(replace(visit, recordings=tuple(left))).recordings
        patient = replace(record.patient, label=record.patient.label or own.label)  # a kit forgets it with the sound
        listed = tuple(sorted(record.recordings + extra, key=lambda one: (one.number, one.name)))
        records[key] = replace(record, patient=patient, recordings=listed)
        records.setdefault(own.id, PatientRecord(replace(own, label=None), joined_to=key, revision=visit.revision + 1))
    return records


def write(destination: Folder, records: Iterable[PatientRecord]) -> None:
    """All or none, as on the kit, if the stick is pulled out."""
    if not (records := list(records)):
        return
    with destination.inner(RECORDS_FOLDER) as folder:
        if records[1:]:
            folder.write(CHANGE_FILE, [encode(records)])
        for record in records:
            folder.update(file_name(record.patient.id), encode(record))
        folder.remove(CHANGE_FILE)
