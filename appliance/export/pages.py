"""Keeps the reports and the patients' pages on a stick up to date.

The pages are made from the copies on the stick, so they can be remade after the originals have been deleted.
"""

import hashlib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import msgspec

from appliance import __version__
from appliance.export.destination import DestinationFolder
from appliance.patients.programme import Programme
from appliance.patients.visit import Visit
from appliance.recordings.exported import ExportedRecording, escaping_files, read_exported, receipt_of, sound_damage
from appliance.recordings.receipt import EXAMINATION_FILE, PATIENT_FILE, RECEIPT_FILE, REPORT_FILE, PageStamp, Receipt
from appliance.recordings.recording import Patient
from appliance.recordings.stored import StoredRecording
from appliance.report import building, page
from appliance.text.phrase import current_language


@dataclass(frozen=True)
class StickPages:
    """The pages on a stick: a report for each recording, and a page for each patient."""

    destination: DestinationFolder
    copies: dict[str, ExportedRecording]  # by folder name, and kept up to date here
    own: Collection[str]  # the names of the copies whose originals this export has
    index_name: str
    translate_all: bool  # if False, other kits' pages keep their language, or two kits would keep remaking them
    programme: Programme

    def path_of(self, visit: Visit) -> str | None:
        """Return the relative path of the patient's page, or None if it is missing or out of date."""
        if not visit.present:
            return None
        folder_name, name = _page_location(visit)
        stamp = self.copies[folder_name].pages.get(name)
        return f"{folder_name}/{name}" if stamp and stamp.source == self._patient_fingerprint(visit) else None

    def needs_update(self, visit: Visit) -> bool:
        """Whether any of the visit's pages must be made, remade or removed."""
        stamps = (stamp for stored in visit.present for stamp in self.copies[stored.name].pages.values())
        if not self._is_own(visit) and any(_release(stamp.version) > _release(__version__) for stamp in stamps):
            return False  # never replace the pages of a later release, which may show more
        return bool(visit.present) and (
            self._patient_needs_update(visit)
            or any(map(self._report_needs_update, visit.present))
            or bool(self._misplaced_pages(visit))
        )

    def withdraw(self, visit: Visit, owners: Mapping[str, Patient]) -> list[tuple[str, str]]:
        """Delete the page of a patient whose record has changed, and each report that now names the wrong patient.

        `owners` gives each recording's new patient. This only deletes, so it works on a full stick. Pass the result to
        `remove` later, to update the receipts.
        """
        places = []
        for stored in visit.present:
            copy = self.copies[stored.name]
            was, now = visit.patient, owners[stored.name]
            is_renamed = (was.number, was.label) != (now.number, now.label)
            outdated = [name for name in copy.pages if name != REPORT_FILE or is_renamed]
            with self.destination.inner(stored.name) as folder:
                for name in outdated:
                    folder.remove(name)
            kept = {name: stamp for name, stamp in copy.pages.items() if name not in outdated}
            self.copies[stored.name] = replace(copy, pages=kept)
            places += [(stored.name, name) for name in outdated]
        return places

    def verify_copies(self, visit: Visit) -> None:
        """Prepare a visit's folders for making pages.

        Links are removed. Each copy whose original this export lacks is verified, and any damage goes in its receipt.
        """
        for stored in visit.present:
            with self.destination.inner(stored.name) as folder:
                self._clear_links(folder)
                if stored.name not in self.own and (damage := sound_damage(stored)):
                    self._write_receipt(folder, replace(self._receipt(folder), warnings=(damage,), rotted=True))

    def make_report(self, stored: StoredRecording) -> bool:
        """Make a recording's report if it is missing or out of date. Returns whether it was made."""
        if is_outdated := self._report_needs_update(stored):
            with self.destination.inner(stored.name) as folder:
                self._write_page(
                    folder, REPORT_FILE, page.render(building.on_recording(stored)), _report_fingerprint(stored)
                )
        return is_outdated

    def make_patient_page(self, visit: Visit) -> None:
        folder_name, name = _page_location(visit)
        self.remove(self._misplaced_pages(visit))
        if self._patient_needs_update(visit):
            # Remove an outdated page first. It may show another outcome, and the new page may not fit on the stick.
            if not self.path_of(visit) and name in self.copies[folder_name].pages:
                self.remove([(folder_name, name)])
            report = building.on_patient(visit, self.programme.participant_of(visit))
            data = page.render(report, page.StickLocation(visit.id, self.index_name))
            with self.destination.inner(folder_name) as folder:
                self._write_page(folder, name, data, self._patient_fingerprint(visit))

    def _is_own(self, visit: Visit) -> bool:
        return any(stored.name in self.own for stored in visit.recordings)

    def _patient_needs_update(self, visit: Visit) -> bool:
        return self._differs(*_page_location(visit), self._patient_fingerprint(visit), self._is_own(visit))

    def _report_needs_update(self, stored: StoredRecording) -> bool:
        copy = self.copies[stored.name]
        if stored.name not in self.own and (copy.rotted or copy.stored.recording is None):
            return REPORT_FILE not in copy.pages  # the old page may contain the last good sound or metadata
        return self._differs(stored.name, REPORT_FILE, _report_fingerprint(stored), stored.name in self.own)

    def _differs(self, folder_name: str, name: str, fingerprint: str, is_own: bool) -> bool:
        """Whether a page is missing, or was made from other data, by another release or in the wrong language."""
        stamp = self.copies[folder_name].pages.get(name)
        if stamp is None or stamp.source != fingerprint or stamp.version != __version__:
            return True
        return stamp.language != current_language() and (is_own or self.translate_all)

    def _misplaced_pages(self, visit: Visit) -> list[tuple[str, str]]:
        """Return the patients' pages in this visit's folders, other than the one at `_page_location`."""
        found = [(stored.name, name) for stored in visit.present for name in self.copies[stored.name].pages]
        proper = _page_location(visit)
        return [(folder, name) for folder, name in found if name != REPORT_FILE and (folder, name) != proper]

    def _patient_fingerprint(self, visit: Visit) -> str:
        """Hash everything that the patient's page shows, including the child's other visits and the answers on each."""
        shown = []
        for reviewed in self.programme.participant_of(visit).visits:
            linked = reviewed.visit
            answer_names = [answer.file_name for answer in reviewed.given]
            shown.append((linked.patient, linked.may_lack_recordings, _report_fingerprints(linked), answer_names))
        return _fingerprint(self.index_name, visit.patient.id, shown)

    def _write_page(self, folder: DestinationFolder, name: str, data: bytes, fingerprint: str) -> None:
        receipt, stamp = self._receipt(folder), PageStamp(fingerprint, current_language(), __version__)
        sha256 = receipt.sha256 | {name: folder.write(name, [data])}
        self._write_receipt(folder, replace(receipt, sha256=sha256, pages=receipt.pages | {name: stamp}))

    def remove(self, places: list[tuple[str, str]]) -> None:
        """Remove pages, each given by its folder's name and its own, and update their receipts."""
        for folder_name, name in places:
            with self.destination.inner(folder_name) as folder:
                folder.remove(name)
                receipt = self._receipt(folder)
                receipt.sha256.pop(name, None)
                receipt.pages.pop(name, None)
                self._write_receipt(folder, receipt)

    def _receipt(self, folder: DestinationFolder) -> Receipt:
        return receipt_of(folder.path, self.copies[folder.path.name].stored.recording)

    def _write_receipt(self, folder: DestinationFolder, receipt: Receipt) -> None:
        folder.update(RECEIPT_FILE, receipt.encode())
        self.copies[folder.path.name] = read_exported(folder.path) or self.copies[folder.path.name]

    @staticmethod
    def _clear_links(folder: DestinationFolder) -> None:
        for name in escaping_files(folder.path):
            folder.remove(name)


def _page_location(visit: Visit) -> tuple[str, str]:
    """Return the folder and the name of a patient's page.

    It is stored with the last recording of an examination, as in release 0.1, or else with the patient's last
    recording.
    """
    counted = [stored for chain in visit.counted for stored in chain if not stored.is_missing]
    if examined := [stored for stored in counted if stored.metadata.exam is not None]:
        return examined[-1].name, EXAMINATION_FILE
    return visit.present[-1].name, PATIENT_FILE


def _report_fingerprints(visit: Visit) -> list[tuple[str, str]]:
    return [(stored.name, _report_fingerprint(stored)) for stored in visit.recordings]


def _report_fingerprint(stored: StoredRecording) -> str:
    return _fingerprint(stored.recording, stored.number, stored.damage)


def _fingerprint(*values: object) -> str:
    return hashlib.sha256(msgspec.json.encode(values)).hexdigest()[:32]


def _release(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"[0-9]{1,9}", version)[:3]]
