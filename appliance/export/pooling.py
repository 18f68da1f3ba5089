"""Merges the patients' records of two sticks. The result is the same in any order, and however often it is repeated.

Two sticks may contain the same kit's patients as they were on different days. The higher revision is the newer.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import msgspec

from appliance.patients.record import ListedRecording, PatientRecord
from appliance.patients.register import current_patient_id
from appliance.recordings.stored import StoredRecording


def pooled(versions: Iterable[PatientRecord]) -> dict[str, PatientRecord]:
    """Merge all the versions of the records. No recording is dropped, and `may_lack_recordings` is never cleared.

    Each recording goes to the patient who has its newest entry.
    """
    by_patient: dict[str, list[PatientRecord]] = defaultdict(list)
    listings: dict[str, list[tuple[ListedRecording, str]]] = defaultdict(list)
    for record in versions:
        by_patient[record.patient.id].append(record)
        for listed in record.recordings:
            listings[listed.name].append((listed, record.patient.id))
    records = {key: _newest(records) for key, records in by_patient.items()}
    entries_by_patient = defaultdict(list)
    for entries in listings.values():
        listed, owner = max(entries, key=lambda pair: _claim_rank(*pair))
        entries_by_patient[current_patient_id(records, owner)].append(listed)
    return {
        key: replace(
            record, recordings=tuple(sorted(entries_by_patient[key], key=lambda entry: (entry.number, entry.name)))
        )
        for key, record in records.items()
    }


def is_older(stored: StoredRecording, other: StoredRecording) -> bool:
    """Whether `stored` is an older version of the same recording than `other`."""
    return _age_rank(ListedRecording.of(stored)) < _age_rank(ListedRecording.of(other))


def _age_rank(listed: ListedRecording) -> tuple[int, bool, bytes]:
    """Order the versions of an entry, oldest first. The encoded findings only break ties consistently."""
    findings = listed.notes and listed.notes.findings
    return listed.revision, findings is not None, msgspec.json.encode(findings)


def _claim_rank(listed: ListedRecording, patient_id: str) -> tuple[tuple[int, bool, bytes], bytes, str]:
    """Extend `_age_rank`, so that two different entries never tie."""
    return _age_rank(listed), msgspec.json.encode(listed.notes), patient_id


def _newest(versions: list[PatientRecord]) -> PatientRecord:
    """Return the newest version of a record, completed from the older ones.

    A kit erases a label with the patient's last recording, so only an older version may still have it.
    """
    ordered = sorted(
        versions, key=lambda record: (record.revision, bool(record.joined_to), msgspec.json.encode(record.patient))
    )
    newest = ordered[-1]
    patients = [record.patient for record in reversed(ordered)]
    label = None if newest.joined_to else next((patient.label for patient in patients if patient.label), None)
    kit_id = next((patient.kit_id for patient in patients if patient.kit_id), None)
    may_lack = any(record.may_lack_recordings for record in versions)
    return replace(newest, patient=replace(newest.patient, label=label, kit_id=kit_id), may_lack_recordings=may_lack)
