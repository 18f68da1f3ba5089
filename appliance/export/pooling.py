"""Pools the patients' records of two sticks. The result is the same in any order, and however often it is done.

Two sticks may hold the same kit's patients as they stood on different days. The higher revision is the newer.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import msgspec

from appliance.patients.record import ListedRecording, PatientRecord
from appliance.patients.register import heir
from appliance.recordings.stored import StoredRecording


def pooled(versions: Iterable[PatientRecord]) -> dict[str, PatientRecord]:
    """No recording is dropped, and no doubt."""
    by_patient: dict[str, list[PatientRecord]] = defaultdict(list)
    listings: dict[str, list[tuple[ListedRecording, str]]] = defaultdict(list)
    for record in versions:
        by_patient[record.patient.id].append(record)
        for listed in record.recordings:
            listings[listed.name].append((listed, record.patient.id))
    records = {key: _newest(records) for key, records in by_patient.items()}
    theirs = defaultdict(list)
    for rivals in listings.values():
        listed, owner = max(rivals, key=lambda pair: (*_rank(pair[0]), pair[1]))
        theirs[heir(records, owner)].append(listed)
    return {
        key: replace(record, recordings=tuple(sorted(theirs[key], key=lambda one: (one.number, one.name))))
        for key, record in records.items()
    }


def is_older(one: StoredRecording, other: StoredRecording) -> bool:
    """Of two versions of one recording."""
    return _rank(ListedRecording.of(one))[:3] < _rank(ListedRecording.of(other))[:3]


def _rank(listed: ListedRecording) -> tuple[int, bool, bytes, bytes]:
    """The bytes only break a tie the same way each time."""
    findings = listed.notes and listed.notes.findings
    return listed.revision, findings is not None, msgspec.json.encode(findings), msgspec.json.encode(listed.notes)


def _newest(versions: list[PatientRecord]) -> PatientRecord:
    """A kit forgets a label with the sound, so an older version may be the only one that has it."""
    ordered = sorted(versions, key=lambda one: (one.revision, bool(one.joined_to), msgspec.json.encode(one.patient)))
    newest, patients = ordered[-1], [one.patient for one in reversed(ordered)]
    label = None if newest.joined_to else next(filter(None, (one.label for one in patients)), None)
    kit_id = next(filter(None, (one.kit_id for one in patients)), None)
    may_lack = any(one.may_lack_recordings for one in versions)
    return replace(newest, patient=replace(newest.patient, label=label, kit_id=kit_id), may_lack_recordings=may_lack)
