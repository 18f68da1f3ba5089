"""Copying recordings out, with their reports, to a folder that any computer can open."""

import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from appliance.errors import StethoError
from appliance.export import fhir, index, stick_programme, stick_records
from appliance.export.destination import DestinationError, Folder, open_destination
from appliance.export.origin import Origin
from appliance.export.original import update_copy
from appliance.export.pages import StickPages
from appliance.export.patient_rows import sane_programme
from appliance.export.plan import Plan, make_plan
from appliance.export.signal_files import WRITERS
from appliance.patients import register
from appliance.patients.record import PatientRecord
from appliance.patients.visit import Visit
from appliance.recordings.exported import ExportedRecording, read_exported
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
    directory: Path | None,
    dest: Path,
    *,
    format: str = "wav",
    patient: str | None = None,
    translate_all: bool = False,
    with_labels: bool = True,
    with_fhir: bool = False,
    progress: Callable[[int, int], object] | None = None,
) -> Summary:
    """Copy what `dest` lacks. On return it is all synced and verified, and `directory` is never changed.

    `directory` is a kit's or an earlier export. With None, `dest` only takes in the notes files that lie on it.
    The pages are in the language that is being spoken. Those of recordings that `directory` does not have keep
    theirs, unless `translate_all`. Raises DestinationError if `dest` is full, read-only or gone.
    `progress(done, total)` counts recordings.
    """
    if format not in WRITERS:
        raise StethoError(f"There is no format {format!r}. Choose from {', '.join(WRITERS)}.")
    origin, dest = Origin.read(Path(directory)) if directory else None, Path(dest)
    if origin and register.export_in(dest).resolve() == origin.directory.resolve():
        raise StethoError(f"{dest} is where the recordings are. Name another folder to export to.")
    chosen = origin.patient_ids(patient) if origin and patient is not None else None
    with open_destination(dest) as destination:
        copies = _copies_in(destination)
        plan = make_plan(dest, [copy.stored for copy in copies.values()], origin, chosen, with_labels=with_labels)
        del origin  # each original is let go once it is copied, so that a Pi never holds them all twice
        pages = StickPages(
            destination, copies, set(plan.originals), index.page_name(destination), translate_all, plan.programme
        )
        run = _Export(plan, pages, format, with_labels=with_labels, with_fhir=with_fhir or fhir.is_kept(destination))
        try:
            run.write_records()
            run.copy(progress or (lambda done, total: None))
            run.update_linked_pages()
        except BaseException:
            with suppress(StethoError):  # what did arrive should be easy to find, if there is still room to say so
                run.write_index()
            raise
        run.write_index()
        run.write_bundles()
    if progress:
        progress(run.total, run.total)
    return run.summary()


def _copies_in(destination: Folder) -> dict[str, ExportedRecording]:
    names = [name for name in destination.names() if FOLDER_NAME.fullmatch(name)]
    read = (read_exported(destination.path / name) for name in names if destination.kind(name) == stat.S_IFDIR)
    return {copy.stored.name: copy for copy in read if copy}


class _Export:
    """The records go first, so that a stick which fills up knows what it lacks.

    The recordings then go patient by patient, so that whoever has arrived has their pages too.
    """

    def __init__(self, plan: Plan, pages: StickPages, format: str, *, with_labels: bool, with_fhir: bool) -> None:
        self._plan, self._visits, self._pages = plan, plan.visits, pages
        self._destination, self._copies, self._own = pages.destination, pages.copies, pages.own
        self._format, self._with_labels, self._with_fhir = format, with_labels, with_fhir
        self._wrote: dict[str, bool] = {}  # by the recording's name
        self._verified: dict[str, int] = {}  # with its number
        self._warnings = list(plan.warnings)
        self._failures: list[str] = []
        mine = [key for key, visit in self._visits.items() if self._own_names(visit)]
        others = [key for key, visit in self._visits.items() if not self._own_names(visit) and pages.is_behind(visit)]
        self._due = mine + others  # the patients who have recordings or pages to be written
        self.total = len(self._own) + sum(len(self._visits[key].present) for key in others)

    def write_records(self) -> None:
        """What no longer holds is removed first, since a full stick can still do that."""
        if outdated := self._plan.outdated:
            index.remove(self._destination, self._pages)
            fhir.withdraw(self._destination, outdated)
        owners = {one.name: visit.patient for visit in self._visits.values() for one in visit.recordings}
        withdrawn = [place for visit in outdated for place in self._pages.withdraw(visit, owners)]
        stick_records.write(self._destination, self._plan.unwritten)
        stick_programme.write(self._destination, self._plan.programme)
        if self._plan.unwritten:
            self.write_index()
        self._pages.remove(withdrawn)

    def copy(self, progress: Callable[[int, int], object]) -> None:
        done = 0
        for key in self._due:
            visit = self._visits[key]
            own = self._own_names(visit)
            try:
                for name in own or [one.name for one in visit.present]:
                    progress(done, self.total)
                    done += 1
                    if original := self._plan.originals.pop(name, None):
                        with _telling(self._failures, f"{_called(original)} is not exported."):
                            self._copy(original, visit.patient)
            finally:
                self._visits[key] = self._read_again(visit)
            if (record := PatientRecord.of(self._visits[key])) != PatientRecord.of(visit):  # it has gained findings
                stick_records.write(self._destination, [record])
            if self._pages.is_behind(self._visits[key]) and not self._make_pages(key, is_own=bool(own)):
                for name in own:
                    self._verified.pop(name, None)
                    self._wrote.pop(name, None)

    def update_linked_pages(self) -> None:
        """A page that was made before its child's other visits had arrived shows them as not copied."""
        children = [child for child in self._plan.programme.participants() if child.visits[1:]]
        for visit in (one.visit for child in children for one in child.visits):
            if self._pages.is_behind(visit):
                self._make_pages(visit.patient.id, is_own=False)

    def write_bundles(self) -> None:
        if self._with_fhir:
            fhir.write(self._destination, sane_programme(self._plan.programme))

    def write_index(self) -> None:
        index.write(self._destination, self._pages)

    def summary(self) -> Summary:
        copied = sum(self._wrote.values())
        return Summary(
            copied,
            len(self._wrote) - copied,
            self._plan.in_progress,
            tuple(self._warnings),
            tuple(self._failures),
            self._destination.path / self._pages.index_name,
            tuple(sorted(self._verified.values())),
        )

    def _own_names(self, visit: Visit) -> list[str]:
        return [one.name for one in visit.recordings if one.name in self._own]

    def _read_again(self, visit: Visit) -> Visit:
        copies = [self._copies[one.name].stored for one in visit.recordings if one.name in self._copies]
        return register.assemble(self._destination.path, {visit.patient.id: PatientRecord.of(visit)}, copies)[0]

    def _copy(self, original: StoredRecording, patient: Patient) -> None:
        name, label = original.name, _called(original)
        with self._destination.inner(name) as folder:
            result = update_copy(original, patient, folder, self._format, with_labels=self._with_labels)
            if (copy := read_exported(folder.path)) is None or read_receipt(folder.path) is None:
                raise DestinationError(self._destination.path, "failed", f"{name} does not read back")
        self._copies[name] = copy
        damage = copy.stored.damage
        if result.unreadable and damage in SOUND_DAMAGES:
            self._failures.append(f"{label} is not exported, but for its notes and what is left. {result.problem}")
            return
        self._wrote[name] = result.wrote
        if damage in SOUND_DAMAGES:
            problem = result.problem or captions.damages(copy.stored)[0]
            (self._failures if result.wrote else self._warnings).append(f"{label} is copied as it is. {problem}")
        elif damage and result.wrote:
            self._warnings.append(f"{label}: {captions.damages(copy.stored)[0]}")
        elif result.problem and not damage:
            where = "on the kit" if original.is_on_kit else "in the source"
            self._warnings.append(f"{label} is damaged {where}, so its good copy is kept. {result.problem}")
        if not damage:
            self._verified[name] = original.number

    def _make_pages(self, key: str, *, is_own: bool) -> bool:
        """Whether they are all there now."""
        errors: list[str] = []
        self._pages.check(self._visits[key])
        self._visits[key] = visit = self._read_again(self._visits[key])
        for one in visit.present:
            with _telling(errors, f"{one.name} has no new report."):
                if self._pages.make_report(one) and one.name in self._wrote:
                    self._wrote[one.name] = True
        with _telling([] if errors else errors, f"The patient of {visit.recordings[-1].name} has no new page."):
            self._pages.make_patient_page(visit)
        (self._failures if is_own else self._warnings).extend(errors)
        return not errors


def _called(original: StoredRecording) -> str:
    """A stick may have that number from several kits."""
    return f"Recording {original.number if original.is_on_kit else original.name}"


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
