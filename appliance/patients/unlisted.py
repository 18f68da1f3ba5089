"""Whose a recording is that no record lists: one that is new, or one from a release before there were records."""

from collections import Counter
from collections.abc import Iterator, Sequence

from appliance.patients.visit import notes_of
from appliance.recordings.receipt import read_receipt
from appliance.recordings.recording import Patient
from appliance.recordings.stored import StoredRecording


def patients_of(unlisted: Sequence[StoredRecording]) -> Iterator[tuple[StoredRecording, Patient]]:
    """Oldest first.

    Release 0.1 named no patients. Each of its examinations stands for one, and so does any other recording with its
    parts. Two kits of one name may share a stick, and then only the pages that were made there tell them apart.
    """
    numbers = Counter((notes_of([one]).kit, one.number) for one in unlisted)
    twins = {kit for (kit, _), count in numbers.items() if count > 1}
    on_one_page = _on_one_page([one for one in unlisted if notes_of([one]).kit in twins])
    known: dict[tuple[object, ...], Patient] = {}
    for one in sorted(unlisted, key=lambda one: (one.number, one.name)):
        notes = notes_of([one])
        kit = () if one.is_on_kit else (notes.kit, on_one_page.get(one.name))
        link = (*kit, "recording", notes.continues) if notes.exam is None else (*kit, "examination", notes.exam)
        patient = notes.whose() or known.get(link) or Patient(f"recording-{one.name}", None, kit_id=notes.kit_id)
        if notes.patient_id is None:
            known[(*kit, "recording", one.number) if notes.exam is None else link] = patient
        yield one, patient


def _on_one_page(recordings: Sequence[StoredRecording]) -> dict[str, frozenset[str]]:
    """For each recording's name, the names of all that have been on a page with it."""
    groups: dict[str, frozenset[str]] = {}
    for one in recordings:
        receipt = read_receipt(one.folder)
        names = {one.name, *(receipt.examined if receipt else ())}
        group = frozenset(names).union(*(groups.get(name, ()) for name in names))
        groups |= dict.fromkeys(group, group)
    return groups
