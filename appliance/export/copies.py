"""The recordings that a stick holds, from whichever kit and release, and whose they are."""

import hashlib
import os
import stat
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast, get_args

from appliance import json_file
from appliance.errors import StethoError
from appliance.export.destination import Folder, look_into
from appliance.export.receipt import FOLDER_NAME, PAGE_FILES, RECEIPT_FILE, Receipt, Rendering, read_receipt
from appliance.recordings import catalog
from appliance.recordings.paths import exported_names
from appliance.recordings.patients import Visit, visits
from appliance.recordings.recording import ECG_FILE, METADATA_FILE, SOUND_FILE, Recording, decode
from appliance.recordings.stored import Damage, State, StoredRecording
from appliance.report.building import SOUND_DAMAGES


@dataclass(frozen=True, slots=True)
class Copy:
    """Small enough for a Pi to hold tens of thousands."""

    entry: StoredRecording
    digest: str  # of its notes
    examined: tuple[str, ...]
    pages: dict[str, Rendering]  # those that are there
    rotted: bool = False


def signal_names(folder_name: str) -> tuple[str, ...]:
    """Of the files that hold sound or ECG, in any format."""
    records = (f"{folder_name}.{suffix}" for suffix in ("hea", "dat", "atr", "edf"))
    return SOUND_FILE, ECG_FILE, "sound.flac", "ecg.flac", *records


def read_copies(destination: Folder) -> dict[str, Copy]:
    found = {}
    for name in destination.names():
        if FOLDER_NAME.fullmatch(name) and destination.kind(name) == stat.S_IFDIR:
            with destination.inner(name) as folder:
                if copy := read_copy(folder):
                    found[name] = copy
    return found


def read_copy(folder: Folder) -> Copy | None:
    """None for one that was cut short before its notes, which follow the sound."""
    receipt, data = read_receipt(folder), folder.read(METADATA_FILE, json_file.MAX_BYTES)
    recording, digest = _brief(data), hashlib.sha256(data).hexdigest()
    if receipt is None and recording is None:
        return None
    receipt = receipt or stand_in(folder, recording)
    if recording is None:
        recording, digest = _brief(receipt.notes.encode()), receipt.sha256.get(METADATA_FILE, "")
    damage = _damage(receipt, recording)
    state: State = "damaged" if damage else "complete" if recording and recording.ended else "interrupted"
    entry = StoredRecording(
        folder.path, receipt.number, state, recording.duration_s if recording else 0.0, recording, damage
    )
    # A page that the receipt does not know was made by release 0.1, or has rotted.
    pages = {name: receipt.pages.get(name, Rendering()) for name in PAGE_FILES if folder.kind(name) == stat.S_IFREG}
    return Copy(entry, digest[:32], receipt.examined, pages, receipt.rotted)


def stand_in(folder: Folder, recording: Recording | None) -> Receipt:
    """For a receipt that is lost. Only a WAV file can then still be checked."""
    named = FOLDER_NAME.fullmatch(folder.path.name)
    stated = recording.sha256 if recording else {}
    sha256 = {name: stated[name] for name in (SOUND_FILE, ECG_FILE) if name in stated and folder.kind(name)}
    return Receipt(int(named[1]) if named else 0, sha256=sha256)


def sound_damage(folder: Folder, recording: Recording | None) -> Damage | None:
    """What has befallen the sound since it was copied."""
    receipt, names = read_receipt(folder) or stand_in(folder, recording), signal_names(folder.path.name)
    listed = {name: sha for name, sha in receipt.sha256.items() if name in names}
    if not any(folder.kind(name) == stat.S_IFREG for name in (SOUND_FILE, *exported_names(folder.path))):
        return "sound missing"
    if all(folder.checksum(name) == sha for name, sha in listed.items()):
        return None
    is_cut = folder.kind(SOUND_FILE) == stat.S_IFREG and catalog.entry(folder.path).damage == "sound cut"
    return "sound cut" if is_cut else "sound changed"


def visits_on(entries: Iterable[StoredRecording], together: Iterable[Sequence[str]]) -> list[Visit]:
    """As the device groups them, though kits that share a name also share recordings' numbers.

    A patient's identity is random, and settles it. Release 0.1 stored none, so where two kits of one name show, such
    recordings are grouped only if their folders are known to belong `together`.
    """
    by_kit: dict[str, list[StoredRecording]] = defaultdict(list)
    for one in sorted(entries, key=lambda one: (one.number, one.folder.name)):
        by_kit[one.recording.kit if one.recording else ""].append(one)
    families = _families(together)
    found = []
    for _, of_kit in sorted(by_kit.items()):
        has_twin = len({one.number for one in of_kit}) < len(of_kit)
        groups: dict[object, list[StoredRecording]] = defaultdict(list)
        for one in of_kit:
            identity = one.recording.patient_id if one.recording else None
            groups[identity, identity is None and has_twin and families.get(one.folder.name, one.folder.name)].append(
                one
            )
        found += [visit for group in groups.values() for visit in visits(group)]
    return found


def visit_of(path: Path) -> Visit | None:
    """The patient of an exported recording, with their sound checked. None for what is no export."""
    if not (os.path.lexists(path / RECEIPT_FILE) or FOLDER_NAME.fullmatch(path.name)):
        return None
    with look_into(path) as folder:
        if (named := read_copy(folder)) is None:
            return None
    copies = {}
    # One that was renamed may be another copy of any of its neighbours, so it stands alone.
    with suppress(StethoError), look_into(path.parent) as stick:
        copies = read_copies(stick) if FOLDER_NAME.fullmatch(path.name) else {}
    copies[path.name] = named
    found = visits_on((copy.entry for copy in copies.values()), (copy.examined for copy in copies.values()))
    visit = next(visit for visit in found if named.entry in visit.entries)
    return Visit(visit.patient, tuple(map(_checked, visit.entries)))


def _checked(entry: StoredRecording) -> StoredRecording:
    with look_into(entry.folder) as folder:
        damage = None if entry.damage in SOUND_DAMAGES else sound_damage(folder, entry.recording)
    return replace(entry, state="damaged", damage=damage) if damage else entry


def _brief(data: bytes) -> Recording | None:
    with suppress(ValueError, StethoError):
        return replace(catalog.summarised(decode(data, brief=True)), bands=())
    return None


def _damage(receipt: Receipt, recording: Recording | None) -> Damage | None:
    if receipt.warnings and receipt.warnings[0] in get_args(Damage):
        return cast(Damage, receipt.warnings[0])
    if recording is None or (receipt.warnings and not recording.id):
        return "notes unreadable"
    if receipt.warnings:  # release 0.1 gave a cut copy the length that was left of it
        was_s = recording.findings.duration_s if recording.findings else 0.0
        return "sound cut" if was_s > recording.duration_s + 0.01 else "sound changed"
    return "notes rebuilt" if recording.rebuilt else None


def _families(together: Iterable[Sequence[str]]) -> dict[str, str]:
    """For each folder, one that stands for all that it is linked to."""
    heads: dict[str, str] = {}

    def head(name: str) -> str:
        while (above := heads.setdefault(name, name)) != name:
            heads[name], name = heads[above], above
        return name

    for names in together:
        for name in names[1:]:
            heads[head(name)] = head(names[0])
    return {name: head(name) for name in list(heads)}
