"""Puts one recording's sound and notes into its folder on a stick. A damaged original never replaces a good copy."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from appliance import json_file
from appliance.errors import StethoError
from appliance.export.copies import read_copy, signal_names
from appliance.export.destination import Folder
from appliance.export.receipt import PAGE_FILES, UNREADABLE_FILE, Receipt, folder_name, read_receipt, write_receipt
from appliance.export.signal_files import WRITERS, Files, copied
from appliance.formats.signals import naming_failures
from appliance.formats.wav import HEADER_BYTES
from appliance.recordings import catalog
from appliance.recordings.file_analysis import analyze_source
from appliance.recordings.recording import (
    DAMAGED_FILE,
    ECG_FILE,
    METADATA_FILE,
    SOUND_FILE,
    Recording,
    decode,
    encode,
    load,
)
from appliance.recordings.sources import Source, open_source
from appliance.recordings.stored import Damage, StoredRecording
from appliance.report.building import SOUND_DAMAGES

_IDENTITY_BYTES = 2**18


@dataclass(frozen=True)
class CopyResult:
    wrote: bool
    problem: str | None = None  # what is wrong with the original's sound, even if the copy is good
    unreadable: bool = False  # so that no sound could be made of it


def copy_name(entry: StoredRecording) -> str:
    recording = entry.recording or Recording()
    if recording.id:
        return folder_name(recording.kit, entry.number, recording.id.encode())
    with naming_failures(entry.folder), (entry.folder / SOUND_FILE).open("rb") as file:
        file.seek(HEADER_BYTES)  # a repair changes the header
        return folder_name(recording.kit, entry.number, file.read(_IDENTITY_BYTES))


class Original:
    def __init__(self, entry: StoredRecording) -> None:
        """Raises StethoError if neither its sound nor its notes can be read."""
        self._entry = entry
        self._source: Source | None = None
        self._unreadable: str | None = None
        try:
            if not (source := open_source(entry.folder)).sound.duration_s:
                raise StethoError(f"{entry.folder / SOUND_FILE} holds no sound.")
            self._source, self._stored = source, source.recording
        except StethoError as error:
            if entry.recording is None:
                raise
            self._unreadable, self._stored = str(error), load(entry.folder)
        stored = self._stored or Recording()
        self._stated = {name: stored.sha256[name] for name in (SOUND_FILE, ECG_FILE) if name in stored.sha256}
        self._fingerprint = hashlib.sha256(encode(stored) + str(entry.duration_s).encode()).hexdigest()

    def update(self, folder: Folder, format: str) -> CopyResult:
        """Write what the copy lacks. Its receipt then lists only files that have just been read back."""
        old = read_receipt(folder) or Receipt()
        found = {name: folder.checksum(name) for name in (*old.sha256, *self._stated)}
        held = {name: sha for name, sha in old.sha256.items() if found[name] == sha}
        # The recording's own checksums let an interrupted copy keep its sound.
        proven = {name: sha for name, sha in self._stated.items() if found[name] == sha}
        signals = self._signals(folder, format, old, self._stored or Recording())
        same = old.source == self._fingerprint
        was = next((code for code in old.warnings if code in SOUND_DAMAGES), None)  # the original may be whole again
        if same and held == old.sha256 and not was and {*signals, METADATA_FILE} <= held.keys():
            return CopyResult(wrote=False)

        damage, problem = self._damage()
        sha256 = {name: sha for name, sha in held.items() if name in PAGE_FILES} | proven
        good = {name: sha for name, sha in old.sha256.items() if name in signal_names(folder.path.name)}
        recording = self._recording()
        if damage and good and not old.warnings and good.items() <= held.items():
            damage, sha256 = None, good | sha256
        else:
            sha256 = (held if same and damage == was else {}) | sha256
            for name, chunks in self._signals(folder, format, old, recording).items():
                sha256[name] = sha256.get(name) or folder.write(name, chunks)
            if SOUND_FILE in sha256 and self._stated:  # then the copy itself can be held against the checksums
                damage = None if self._stated.items() <= sha256.items() else damage or "sound changed"
        wrote = any(sha != found.get(name) for name, sha in sha256.items())
        wrote |= self._put_notes(folder, recording, sha256)
        damage = damage or ("notes unreadable" if self._stored is None else None)
        brief = encode(catalog.summarised(decode(encode(recording), brief=True))).decode().strip()
        pages = {name: made for name, made in old.pages.items() if name in sha256}
        warnings = (damage,) if damage else ()
        receipt = Receipt(self._entry.number, self._fingerprint, sha256, old.examined, warnings, pages, notes=brief)
        wrote |= write_receipt(folder, receipt)
        return CopyResult(wrote, problem, unreadable=self._source is None)

    def _damage(self) -> tuple[Damage | None, str | None]:
        checked = catalog.entry(self._entry.folder, verify=True)
        if checked.damage in SOUND_DAMAGES:
            return checked.damage, checked.problem
        return ("sound changed", self._unreadable) if self._unreadable else (None, None)

    def _recording(self) -> Recording:
        """With findings, and with a length. That of a closed one is kept, so that a cut still shows in the copy."""
        recording = self._stored or Recording()
        if self._source is None:
            return recording
        if recording.ended is None:
            recording = recording.cut_to(self._source.sound.duration_s or 0.0)
        return replace(recording, findings=recording.findings or analyze_source(self._source))

    def _signals(self, folder: Folder, format: str, old: Receipt, recording: Recording) -> Files:
        """In `format` and any that the copy has already. What cannot be read as sound goes as it is."""
        source = self._source
        files: Files = {}
        for name, writer in WRITERS.items():
            made = writer(folder.path.name, source, recording) if source else {}
            if name == format or old.sha256.keys() & made.keys() - {ECG_FILE}:
                files |= made
        unread = (SOUND_FILE, ECG_FILE) if source is None else () if source.ecg else (ECG_FILE,)
        return files | {name: _as_it_is(path) for name in unread if (path := self._entry.folder / name).is_file()}

    def _put_notes(self, folder: Folder, recording: Recording, sha256: dict[str, str]) -> bool:
        before = read_copy(folder)
        if before and (before.entry.recording or recording).whose() != recording.whose():
            for name in PAGE_FILES:  # at once, in case the export gets no further
                folder.remove(name)
                sha256.pop(name, None)
        wrote = False
        # A person may still make out the marks in notes that are damaged.
        kept = {DAMAGED_FILE: DAMAGED_FILE} | ({} if self._stored else {UNREADABLE_FILE: METADATA_FILE})
        for name, original in kept.items():
            with suppress(OSError), (self._entry.folder / original).open("rb") as file:
                wrote |= folder.update(name, data := file.read(json_file.MAX_BYTES))
                sha256[name] = hashlib.sha256(data).hexdigest()
        data = encode(recording if self._stored else replace(recording, ended="unknown"))
        sha256[METADATA_FILE] = hashlib.sha256(data).hexdigest()
        return folder.update(METADATA_FILE, data) or wrote


def _as_it_is(path: Path) -> Iterator[bytes]:
    with naming_failures(path):  # or the stick would get the blame
        yield from copied(path)
