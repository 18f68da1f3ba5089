"""Infers the patient of a recording that no record lists, because it is new or from a release without records."""

from collections import Counter
from collections.abc import Iterator, Sequence

from appliance.recordings.receipt import read_receipt
from appliance.recordings.recording import Patient
from appliance.recordings.stored import StoredRecording


def patients_of(unlisted: Sequence[StoredRecording]) -> Iterator[tuple[StoredRecording, Patient]]:
    """Yield each recording with its patient, oldest first.

    Release 0.1 stored no patients. Each of its examinations counts as one patient, and so does any other recording
    together with its continuations. Two kits with the same name may have shared a stick. Their recordings can then be
    told apart only by the examination pages on which they appeared together.
    """
    uses = Counter((stored.metadata.kit, stored.number) for stored in unlisted)
    shared_kit_names = {kit for (kit, _), count in uses.items() if count > 1}
    page_groups = _page_groups([stored for stored in unlisted if stored.metadata.kit in shared_kit_names])
    known: dict[tuple[object, ...], Patient] = {}
    for stored in sorted(unlisted, key=lambda stored: (stored.number, stored.name)):
        metadata = stored.metadata
        kit = () if stored.is_on_kit else (metadata.kit, page_groups.get(stored.name))
        if metadata.exam is None:
            earlier_key, own_key = (*kit, "recording", metadata.continues), (*kit, "recording", stored.number)
        else:
            earlier_key = own_key = (*kit, "examination", metadata.exam)
        patient = metadata.named_patient() or known.get(earlier_key)
        if patient is None:
            patient = Patient(f"recording-{stored.name}", None, kit_id=metadata.kit_id)
        if metadata.patient_id is None:
            known[own_key] = patient
        yield stored, patient


def _page_groups(recordings: Sequence[StoredRecording]) -> dict[str, frozenset[str]]:
    """For each recording's name, return the names of all the recordings that have shared a page with it."""
    groups: dict[str, frozenset[str]] = {}
    for stored in recordings:
        receipt = read_receipt(stored.folder)
        names = {stored.name, *(receipt.examined if receipt else ())}
        group = frozenset(names).union(*(groups.get(name, ()) for name in names))
        groups |= dict.fromkeys(group, group)
    return groups
