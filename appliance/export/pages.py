"""Keeps the reports on a stick in step with the copies there. They are made from the copies, and so outlive the
originals.
"""

import re
import stat
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace

from appliance import __version__
from appliance.errors import StethoError
from appliance.export.copies import Copy, read_copy, signal_names, sound_damage, stand_in
from appliance.export.destination import Folder
from appliance.export.receipt import (
    EXAMINATION_FILE,
    PATIENT_FILE,
    REPORT_FILE,
    Receipt,
    Rendering,
    fingerprint,
    read_receipt,
    write_receipt,
)
from appliance.formats import wfdb
from appliance.recordings.patients import Visit
from appliance.recordings.recording import METADATA_FILE
from appliance.recordings.stored import StoredRecording
from appliance.report import building, page
from appliance.text.phrase import spoken


def visit_id(visit: Visit) -> str:
    """Names this patient with just these recordings and this outcome, which is what a doctor's note is about."""
    whose = visit.patient.number is not None and visit.patient.id
    return fingerprint(whose, [one.folder.name for one in visit.entries], visit.verdict.outcome, visit.verdict.flags)[
        :16
    ]


@dataclass(frozen=True)
class StickPages:
    destination: Folder
    copies: dict[str, Copy]  # by folder name, and kept up to date here
    own: Collection[str]  # the copies whose originals this export has before it
    index_name: str
    translate_all: bool  # otherwise the others keep their language, or two kits would take turns at remaking them

    def path_of(self, visit: Visit) -> str | None:
        """Of the patient's page, unless it is missing or of other recordings."""
        home, name = _home(visit)
        made = self.copies[home].pages.get(name)
        return f"{home}/{name}" if made and made.source == self._patient_source(visit) else None

    def is_behind(self, visit: Visit) -> bool:
        renderings = (made for one in visit.entries for made in self.copies[one.folder.name].pages.values())
        if not self._is_own(visit) and any(_release(made.version) > _release(__version__) for made in renderings):
            return False  # a later release knows what this one does not
        return (
            self._patient_is_behind(visit)
            or any(map(self._report_is_behind, visit.entries))
            or bool(self._stale(visit))
        )

    def check(self, visit: Visit) -> Visit:
        """Read back the copies that have no original here, before pages are made of them, and note any damage."""
        for one in visit.entries:
            with self.destination.inner(one.folder.name) as folder:
                self._clear_links(folder)
                if one.folder.name not in self.own and (damage := sound_damage(folder, one.recording)):
                    self._note(folder, replace(self._receipt(folder), warnings=(damage,), rotted=True))
        return Visit(visit.patient, tuple(self.copies[one.folder.name].entry for one in visit.entries))

    def make_report(self, entry: StoredRecording) -> bool:
        """Whether it had to be made."""
        if behind := self._report_is_behind(entry):
            with self.destination.inner(entry.folder.name) as folder:
                data = page.render(building.on_recording(entry))
                self._note(folder, self._put(folder, REPORT_FILE, data, self._report_source(entry)))
        return behind

    def make_patient_page(self, visit: Visit) -> None:
        names = tuple(one.folder.name for one in visit.entries)
        home, name = _home(visit)
        stale = self._stale(visit)
        if self._patient_is_behind(visit):
            try:
                data = page.render(building.on_patient(visit), page.Place(visit_id(visit), self.index_name))
                with self.destination.inner(home) as folder:
                    receipt = self._put(folder, name, data, self._patient_source(visit))
                    self._note(folder, replace(receipt, examined=names))
            except BaseException:
                if self._is_own(visit) and not self.path_of(visit):  # it may show somebody else's recording
                    self._remove([*stale, (home, name)])
                raise
        self._remove(stale)

    def _is_own(self, visit: Visit) -> bool:
        return any(one.folder.name in self.own for one in visit.entries)

    def _patient_is_behind(self, visit: Visit) -> bool:
        return self._differs(*_home(visit), self._patient_source(visit), self._is_own(visit))

    def _report_is_behind(self, entry: StoredRecording) -> bool:
        name = entry.folder.name
        if name not in self.own and (self.copies[name].rotted or entry.recording is None):
            return REPORT_FILE not in self.copies[name].pages  # the old page may hold the last good sound or notes
        return self._differs(name, REPORT_FILE, self._report_source(entry), name in self.own)

    def _differs(self, folder_name: str, name: str, source: str, is_own: bool) -> bool:
        made = self.copies[folder_name].pages.get(name)
        if made is None or made.source != source or made.version != __version__:
            return True
        return made.language != spoken() and (is_own or self.translate_all)

    def _stale(self, visit: Visit) -> list[tuple[str, str]]:
        """Patients' pages that lie where this one's does not belong."""
        found = [(one.folder.name, name) for one in visit.entries for name in self.copies[one.folder.name].pages]
        home = _home(visit)
        return [place for place in found if place[1] != REPORT_FILE and place != home]

    def _report_source(self, entry: StoredRecording) -> str:
        return fingerprint(self.copies[entry.folder.name].digest, entry.number, entry.damage)

    def _patient_source(self, visit: Visit) -> str:
        return fingerprint(self.index_name, [(one.folder.name, self._report_source(one)) for one in visit.entries])

    def _put(self, folder: Folder, name: str, data: bytes, source: str) -> Receipt:
        receipt, made = self._receipt(folder), Rendering(source, spoken(), __version__)
        sha256 = receipt.sha256 | {name: folder.write(name, [data])}
        return replace(receipt, sha256=sha256, pages=receipt.pages | {name: made})

    def _remove(self, places: list[tuple[str, str]]) -> None:
        for folder_name, name in places:
            with self.destination.inner(folder_name) as folder:
                folder.remove(name)
                receipt = self._receipt(folder)
                receipt.sha256.pop(name, None)
                receipt.pages.pop(name, None)
                self._note(folder, receipt)

    def _receipt(self, folder: Folder) -> Receipt:
        return read_receipt(folder) or stand_in(folder, self.copies[folder.path.name].entry.recording)

    def _note(self, folder: Folder, receipt: Receipt) -> None:
        write_receipt(folder, receipt)
        self.copies[folder.path.name] = read_copy(folder) or self.copies[folder.path.name]

    @staticmethod
    def _clear_links(folder: Folder) -> None:
        """The readers of sound go by path, and would follow a link or a stranger's WFDB header out of the stick."""
        for name in (*signal_names(folder.path.name), METADATA_FILE):
            if folder.kind(name) != stat.S_IFREG:
                folder.remove(name)
        header = folder.path / f"{folder.path.name}.hea"
        with suppress(OSError, StethoError):
            if any(name != f"{folder.path.name}.dat" for name in wfdb.signal_files(header)):
                folder.remove(header.name)


def _home(visit: Visit) -> tuple[str, str]:
    """Where a patient's page lies: with the last take of an examination, as in release 0.1, if there is one."""
    if examined := [take for one in visit.examinations for take in one.takes.values()]:
        return max(examined, key=lambda one: one.number).folder.name, EXAMINATION_FILE
    return visit.entries[-1].folder.name, PATIENT_FILE


def _release(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"[0-9]{1,9}", version)[:3]]
