"""Copying recordings out, with their reports, to a folder that any computer can open."""

import stat
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from appliance.errors import StethoError
from appliance.export import index, stick_records
from appliance.export.destination import DestinationError, Folder, open_destination
from appliance.export.original import update_copy
from appliance.export.pages import StickPages
from appliance.export.signal_files import WRITERS
from appliance.patients import register
from appliance.patients.editing import LABEL_JOINER
from appliance.patients.record import PatientRecord, each_record, read_records, unfinished_change
from appliance.patients.visit import Visit, notes_of
from appliance.recordings import catalog
from appliance.recordings.exported import read_exported
from appliance.recordings.receipt import FOLDER_NAME, read_receipt
from appliance.recordings.recording import Patient
from appliance.recordings.stored import SOUND_DAMAGES, StoredRecording
from appliance.report import captions
from appliance.report.building import refusing_absurd_findings


@dataclass(frozen=True)
class Summary:
    copied: int = 0
    already_there: int = 0
    in_progress: int = 0
    warnings: tuple[str, ...] = ()  # the sound is copied and whole, or an earlier export has told of it
    failures: tuple[str, ...] = ()  # the sound is not copied, or is not what was recorded
    index: Path | None = None
    verified: tuple[int, ...] = ()  # the numbers of those that were just read back whole, and have their pages


def export(
    directory: Path,
    dest: Path,
    *,
    format: str = "wav",
    patient: str | None = None,
    translate_all: bool = False,
    progress: Callable[[int, int], object] | None = None,
) -> Summary:
    """Copy what `dest` lacks. On return it is all synced and verified, and `directory` is never changed.

    The pages are in the language that is being spoken. Those of recordings that `directory` does not have keep
    theirs, unless `translate_all`. Raises DestinationError if `dest` is full, read-only or gone.
    `progress(done, total)` counts recordings.
    """
    if format not in WRITERS:
        raise StethoError(f"There is no format {format!r}. Choose from {', '.join(WRITERS)}.")
    directory, dest = Path(directory), Path(dest)
    found = catalog.read_all(directory)
    if dest.resolve() == directory.resolve():
        raise StethoError(f"{dest} is where the recordings are. Name another folder to export to.")
    chosen = None if patient is None else _patient_ids(register.read_visits(directory, found), patient)
    with open_destination(dest) as destination:
        run = _Export(destination, format, translate_all)
        run.plan(directory, found, chosen)
        del found  # each original is let go once it is copied, so that a Pi never holds them all twice
        try:
            run.write_records()
            run.copy(progress or (lambda done, total: None))
        except BaseException:
            with suppress(StethoError):  # what did arrive should be easy to find, if there is still room to say so
                run.write_index()
            raise
        run.write_index()
    if progress:
        progress(run.total, run.total)
    return run.summary()


class _Export:
    """The records go first, so that a stick which fills up knows what it lacks.

    The recordings then go patient by patient, so that whoever has arrived has their pages too.
    """

    def __init__(self, destination: Folder, format: str, translate_all: bool) -> None:
        self._destination, self._format = destination, format
        names = [name for name in destination.names() if FOLDER_NAME.fullmatch(name)]
        read = (read_exported(destination.path / name) for name in names if destination.kind(name) == stat.S_IFDIR)
        self._copies = {copy.stored.name: copy for copy in read if copy}
        self._originals: dict[str, StoredRecording] = {}  # by the name of the copy
        self._own: set[str] = set()
        self._pages = StickPages(destination, self._copies, self._own, index.page_name(destination), translate_all)
        self._visits: dict[str, Visit] = {}  # as the stick has them
        self._unwritten: list[PatientRecord] = []
        self._outdated: list[Visit] = []  # whose lines and pages on the stick no longer hold
        self._due: list[str] = []  # the patients who have recordings or pages to be written
        self._wrote: dict[int, bool] = {}
        self._verified: set[int] = set()
        self._warnings: list[str] = []
        self._failures: list[str] = []
        self._in_progress = self.total = 0

    def plan(self, directory: Path, found: list[StoredRecording], chosen: set[str] | None) -> None:
        """Patients who are on the stick already are brought up to date even if others were `chosen`."""
        stick, stored = self._destination.path, read_records(self._destination.path)
        copies = [copy.stored for copy in self._copies.values()]
        before = {visit.patient.id: visit for visit in register.assemble(stick, stored, copies)}
        known = {one.name for visit in before.values() for one in visit.recordings}
        # After a split, a recording that only the stick still holds may belong to a patient whom it has never heard of.
        owners = [one.patient.id for one in each_record(directory) if any(r.name in known for r in one.recordings)]
        kit_records, sent = register.records_for(directory, found, (*before, *owners)), []
        for visit in register.assemble(directory, kit_records, found):
            is_chosen = bool(visit.present) and (chosen is None or visit.patient.id in chosen)
            ready = [one for one in visit.present if one.state != "recording"]
            self._in_progress += is_chosen * (len(visit.present) - len(ready))
            self._originals |= {one.name: one for one in ready if is_chosen or self._has_changed_hands(one)}
            if (is_chosen and ready) or visit.patient.id in before or known & {one.name for one in visit.recordings}:
                sent.append(visit)
        self._own.update(self._originals)

        records = stick_records.merged(list(before.values()), sent, kit_records)
        self._visits = {visit.patient.id: visit for visit in register.assemble(stick, records, copies)}
        records |= {key: PatientRecord.of(visit) for key, visit in self._visits.items()}
        unfinished = {record.patient.id: record for record in unfinished_change(stick)}
        self._unwritten = [
            record
            for key, record in (unfinished | records).items()
            if key in unfinished or (record != stored.get(key) and (record.recordings or key in stored))
        ]
        self._outdated = [visit for key, visit in before.items() if PatientRecord.of(visit) != records[key]]
        mine = [key for key, visit in self._visits.items() if self._own_names(visit)]
        others = [
            key for key, visit in self._visits.items() if not self._own_names(visit) and self._pages.is_behind(visit)
        ]
        self._due = mine + others
        self.total = len(self._own) + sum(len(self._visits[key].present) for key in others)

    def write_records(self) -> None:
        """What no longer holds is removed first, since a full stick can still do that."""
        if self._outdated:
            index.remove(self._destination, self._pages)
        owners = {one.name: visit.patient for visit in self._visits.values() for one in visit.recordings}
        withdrawn = [place for visit in self._outdated for place in self._pages.withdraw(visit, owners)]
        if self._unwritten:
            stick_records.write(self._destination, self._unwritten)
            self.write_index()
        self._pages.remove(withdrawn)

    def copy(self, progress: Callable[[int, int], object]) -> None:
        done = 0
        for key in self._due:
            visit = self._visits[key]
            own = self._own_names(visit)
            numbers = {one.number for one in visit.recordings if one.name in own}
            try:
                for name in own or [one.name for one in visit.present]:
                    progress(done, self.total)
                    done += 1
                    if original := self._originals.pop(name, None):
                        with _telling(self._failures, f"Recording {original.number} is not exported."):
                            self._copy(original, visit.patient)
            finally:
                self._visits[key] = self._read_again(visit)
            if (record := PatientRecord.of(self._visits[key])) != PatientRecord.of(visit):  # it has gained findings
                stick_records.write(self._destination, [record])
            if self._pages.is_behind(self._visits[key]) and not self._make_pages(key, is_own=bool(own)):
                self._verified -= numbers
                for number in numbers:
                    self._wrote.pop(number, None)

    def write_index(self) -> None:
        index.write(self._destination, list(self._visits.values()), self._pages)

    def summary(self) -> Summary:
        copied = sum(self._wrote.values())
        return Summary(
            copied,
            len(self._wrote) - copied,
            self._in_progress,
            tuple(self._warnings),
            tuple(self._failures),
            self._destination.path / self._pages.index_name,
            tuple(sorted(self._verified)),
        )

    def _own_names(self, visit: Visit) -> list[str]:
        return [one.name for one in visit.recordings if one.name in self._own]

    def _read_again(self, visit: Visit) -> Visit:
        copies = [self._copies[one.name].stored for one in visit.recordings if one.name in self._copies]
        return register.assemble(self._destination.path, {visit.patient.id: PatientRecord.of(visit)}, copies)[0]

    def _has_changed_hands(self, original: StoredRecording) -> bool:
        """Its copy's notes must follow even if nobody asked for it, or they would name the wrong patient."""
        copy = self._copies.get(original.name)
        return bool(copy and notes_of([copy.stored]).whose() != notes_of([original]).whose())

    def _copy(self, original: StoredRecording, patient: Patient) -> None:
        name, label = original.name, f"Recording {original.number}"
        with self._destination.inner(name) as folder:
            result = update_copy(original, patient, folder, self._format)
            if (copy := read_exported(folder.path)) is None or read_receipt(folder.path) is None:
                raise DestinationError(self._destination.path, "failed", f"{name} does not read back")
        self._copies[name] = copy
        damage = copy.stored.damage
        if result.unreadable and damage in SOUND_DAMAGES:
            self._failures.append(f"{label} is not exported, but for its notes and what is left. {result.problem}")
            return
        self._wrote[original.number] = result.wrote
        if damage in SOUND_DAMAGES:
            problem = result.problem or captions.damages(copy.stored)[0]
            (self._failures if result.wrote else self._warnings).append(f"{label} is copied as it is. {problem}")
        elif damage and result.wrote:
            self._warnings.append(f"{label}: {captions.damages(copy.stored)[0]}")
        elif result.problem and not damage:
            self._warnings.append(f"{label} is damaged on the kit, so its good copy is kept. {result.problem}")
        if not damage:
            self._verified.add(original.number)

    def _make_pages(self, key: str, *, is_own: bool) -> bool:
        """Whether they are all there now."""
        errors: list[str] = []
        self._pages.check(self._visits[key])
        self._visits[key] = visit = self._read_again(self._visits[key])
        for one in visit.present:
            with _telling(errors, f"{one.name} has no new report."):
                if self._pages.make_report(one) and one.name in self._own and one.number in self._wrote:
                    self._wrote[one.number] = True
        with _telling([] if errors else errors, f"The patient of {visit.recordings[-1].name} has no new page."):
            self._pages.make_patient_page(visit)
        (self._failures if is_own else self._warnings).extend(errors)
        return not errors


@contextmanager
def _telling(errors: list[str], consequence: str) -> Iterator[None]:
    """One recording's trouble holds up no other. The stick's ends the export."""
    try:
        with refusing_absurd_findings():
            yield
    except DestinationError:
        raise
    except (StethoError, OSError) as error:
        errors.append(f"{consequence} {error}")


def _patient_ids(visits: list[Visit], wanted: str) -> set[str]:
    """By number or label. `#7` is always a number."""

    def plain(text: str) -> str:
        return " ".join(unicodedata.normalize("NFKC", text).casefold().split())

    known = [visit.patient for visit in visits if visit.patient.number is not None and visit.present]
    digits = plain(wanted).removeprefix("#").lstrip("0")
    matches = [one for one in known if digits in (str(one.number), plain(one.full_number))]
    if not (matches and plain(wanted).startswith("#")):
        labelled = ((one, (one.label, *one.label.split(LABEL_JOINER))) for one in known if one.label)
        matches += [one for one, labels in labelled if plain(wanted) in map(plain, labels)]
    numbers = sorted({one.number or 0 for one in matches})
    if not numbers:
        raise StethoError(f'No patient has the number or label "{wanted}". `stetho list` shows them.')
    if len(numbers) > 1:
        named = ", ".join(f"#{number}" for number in numbers)
        raise StethoError(f"\"{wanted}\" fits the patients {named}. Choose one, as in --patient '#{numbers[0]}'.")
    return {one.id for one in matches}
