"""Keeps the reports on a stick in step with the copies there. They are made from the copies, and so outlive the
originals.
"""

import hashlib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import msgspec

from appliance import __version__
from appliance.export.destination import Folder
from appliance.patients.programme import Programme
from appliance.patients.visit import Visit, notes_of
from appliance.recordings.exported import ExportedRecording, escaping_files, read_exported, receipt_of, sound_damage
from appliance.recordings.receipt import EXAMINATION_FILE, PATIENT_FILE, RECEIPT_FILE, REPORT_FILE, PageStamp, Receipt
from appliance.recordings.recording import Patient
from appliance.recordings.stored import StoredRecording
from appliance.report import building, page
from appliance.text.phrase import spoken


@dataclass(frozen=True)
class StickPages:
    destination: Folder
    copies: dict[str, ExportedRecording]  # by folder name, and kept up to date here
    own: Collection[str]  # the copies whose originals this export has before it
    index_name: str
    translate_all: bool  # otherwise the others keep their language, or two kits would take turns at remaking them
    programme: Programme

    def path_of(self, visit: Visit) -> str | None:
        """Of the patient's page, unless it is missing or out of date."""
        if not visit.present:
            return None
        home, name = _home(visit)
        made = self.copies[home].pages.get(name)
        return f"{home}/{name}" if made and made.source == self._patient_source(visit) else None

    def is_behind(self, visit: Visit) -> bool:
        renderings = (made for one in visit.present for made in self.copies[one.name].pages.values())
        if not self._is_own(visit) and any(_release(made.version) > _release(__version__) for made in renderings):
            return False  # a later release knows what this one does not
        return bool(visit.present) and (
            self._patient_is_behind(visit)
            or any(map(self._report_is_behind, visit.present))
            or bool(self._stale(visit))
        )

    def withdraw(self, visit: Visit, owners: Mapping[str, Patient]) -> list[tuple[str, str]]:
        """Delete the page of a patient whose record has changed, and each report that is now under the wrong name.

        This writes nothing. Give the result to `remove` to bring the receipts up to date.
        """
        places = []
        for one in visit.present:
            copy, was, now = self.copies[one.name], visit.patient, owners[one.name]
            is_renamed = (was.number, was.label) != (now.number, now.label)
            doomed = [name for name in copy.pages if name != REPORT_FILE or is_renamed]
            with self.destination.inner(one.name) as folder:
                for name in doomed:
                    folder.remove(name)
            self.copies[one.name] = replace(copy, pages={n: made for n, made in copy.pages.items() if n not in doomed})
            places += [(one.name, name) for name in doomed]
        return places

    def check(self, visit: Visit) -> None:
        """Read back the copies that have no original here, before pages are made of them, and note any damage."""
        for one in visit.present:
            with self.destination.inner(one.name) as folder:
                self._clear_links(folder)
                if one.name not in self.own and (damage := sound_damage(one)):
                    self._note(folder, replace(self._receipt(folder), warnings=(damage,), rotted=True))

    def make_report(self, stored: StoredRecording) -> bool:
        """Whether it had to be made."""
        if behind := self._report_is_behind(stored):
            with self.destination.inner(stored.name) as folder:
                self._put(folder, REPORT_FILE, page.render(building.on_recording(stored)), _report_source(stored))
        return behind

    def make_patient_page(self, visit: Visit) -> None:
        home, name = _home(visit)
        self.remove(self._stale(visit))
        if self._patient_is_behind(visit):
            if not self.path_of(visit):  # it may show another outcome, and there may be no room for the new one
                self.remove([(home, name)] if name in self.copies[home].pages else [])
            report = building.on_patient(visit, self.programme.participant_of(visit))
            data = page.render(report, page.Place(visit.id, self.index_name))
            with self.destination.inner(home) as folder:
                self._put(folder, name, data, self._patient_source(visit))

    def _is_own(self, visit: Visit) -> bool:
        return any(one.name in self.own for one in visit.recordings)

    def _patient_is_behind(self, visit: Visit) -> bool:
        return self._differs(*_home(visit), self._patient_source(visit), self._is_own(visit))

    def _report_is_behind(self, stored: StoredRecording) -> bool:
        copy = self.copies[stored.name]
        if stored.name not in self.own and (copy.rotted or copy.stored.recording is None):
            return REPORT_FILE not in copy.pages  # the old page may hold the last good sound or notes
        return self._differs(stored.name, REPORT_FILE, _report_source(stored), stored.name in self.own)

    def _differs(self, folder_name: str, name: str, source: str, is_own: bool) -> bool:
        made = self.copies[folder_name].pages.get(name)
        if made is None or made.source != source or made.version != __version__:
            return True
        return made.language != spoken() and (is_own or self.translate_all)

    def _stale(self, visit: Visit) -> list[tuple[str, str]]:
        """Patients' pages that lie where this one's does not belong."""
        found = [(one.name, name) for one in visit.present for name in self.copies[one.name].pages]
        home = _home(visit)
        return [place for place in found if place[1] != REPORT_FILE and place != home]

    def _patient_source(self, visit: Visit) -> str:
        """The page also shows the child's other visits, and the answers on each."""
        shown = [
            (one.visit.patient, one.visit.may_lack_recordings, _sources(one.visit), [a.file_name for a in one.given])
            for one in self.programme.participant_of(visit).visits
        ]
        return _fingerprint(self.index_name, visit.patient.id, shown)

    def _put(self, folder: Folder, name: str, data: bytes, source: str) -> None:
        receipt, made = self._receipt(folder), PageStamp(source, spoken(), __version__)
        sha256 = receipt.sha256 | {name: folder.write(name, [data])}
        self._note(folder, replace(receipt, sha256=sha256, pages=receipt.pages | {name: made}))

    def remove(self, places: list[tuple[str, str]]) -> None:
        for folder_name, name in places:
            with self.destination.inner(folder_name) as folder:
                folder.remove(name)
                receipt = self._receipt(folder)
                receipt.sha256.pop(name, None)
                receipt.pages.pop(name, None)
                self._note(folder, receipt)

    def _receipt(self, folder: Folder) -> Receipt:
        return receipt_of(folder.path, self.copies[folder.path.name].stored.recording)

    def _note(self, folder: Folder, receipt: Receipt) -> None:
        folder.update(RECEIPT_FILE, receipt.encode())
        self.copies[folder.path.name] = read_exported(folder.path) or self.copies[folder.path.name]

    @staticmethod
    def _clear_links(folder: Folder) -> None:
        for name in escaping_files(folder.path):
            folder.remove(name)


def _home(visit: Visit) -> tuple[str, str]:
    """Where a patient's page lies: with the last recording of an examination, as in release 0.1, if there is one."""
    counted = [one for parts in visit.counted for one in parts if not one.is_missing]
    if examined := [one for one in counted if notes_of([one]).exam is not None]:
        return examined[-1].name, EXAMINATION_FILE
    return visit.present[-1].name, PATIENT_FILE


def _sources(visit: Visit) -> list[tuple[str, str]]:
    return [(one.name, _report_source(one)) for one in visit.recordings]


def _report_source(stored: StoredRecording) -> str:
    return _fingerprint(stored.recording, stored.number, stored.damage)


def _fingerprint(*values: object) -> str:
    return hashlib.sha256(msgspec.json.encode(values)).hexdigest()[:32]


def _release(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"[0-9]{1,9}", version)[:3]]
