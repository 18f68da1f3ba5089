"""Exports recordings and their reports to a folder that any computer can open."""

import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from appliance.errors import StethoError
from appliance.export import fhir, index, stick_programme, stick_records
from appliance.export.destination import DestinationError, DestinationFolder, open_destination
from appliance.export.export_source import ExportSource
from appliance.export.pages import StickPages
from appliance.export.patient_rows import showable_programme
from appliance.export.plan import ExportPlan, make_plan
from appliance.export.recording_copy import update_copy
from appliance.export.signal_files import WRITERS
from appliance.patients import register
from appliance.patients.record import PatientRecord
from appliance.patients.visit import Visit
from appliance.recordings.exported import ExportedRecording, read_exported
from appliance.recordings.receipt import FOLDER_NAME, read_receipt
from appliance.recordings.recording import Patient
from appliance.recordings.stored import SOUND_DAMAGES, StoredRecording
from appliance.report import captions
from appliance.report.building import reporting_corrupt_findings


@dataclass(frozen=True)
class ExportSummary:
    """What an export did. The counts are of recordings."""

    copied: int = 0
    already_there: int = 0
    in_progress: int = 0  # skipped, because they are still being recorded
    warnings: tuple[str, ...] = ()  # the sound was copied intact, or an earlier export already reported the damage
    failures: tuple[str, ...] = ()  # the sound was not copied, or differs from what was recorded
    index: Path | None = None
    # The numbers of the recordings that were just read back intact, and have their pages.
    verified: tuple[int, ...] = ()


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
) -> ExportSummary:
    """Copy whatever `dest` lacks. On return, everything is synced and verified. `directory` is never changed.

    `directory` is a kit's data directory or an earlier export. If it is None, nothing is copied, and `dest` only
    imports the doctors' notes files that are on it.

    Pages are written in the current language. The pages of recordings that `directory` does not have keep their
    language, unless `translate_all` is set. `progress(done, total)` counts recordings.

    Raises DestinationError if `dest` is full, read-only or gone.
    """
    if format not in WRITERS:
        raise StethoError(f"There is no format {format!r}. Choose from {', '.join(WRITERS)}.")
    source = ExportSource.read(Path(directory)) if directory else None
    dest = Path(dest)
    if source and register.export_in(dest).resolve() == source.directory.resolve():
        raise StethoError(f"{dest} is where the recordings are. Name another folder to export to.")
    chosen = source.patient_ids(patient) if source and patient is not None else None
    with open_destination(dest) as destination:
        copies = _copies_in(destination)
        plan = make_plan(dest, [copy.stored for copy in copies.values()], source, chosen, with_labels=with_labels)
        del source  # so that each original is freed once it is copied, and a Pi never has them all in memory twice
        pages = StickPages(
            destination, copies, set(plan.originals), index.page_name(destination), translate_all, plan.programme
        )
        run = _Export(
            plan, pages, format, with_labels=with_labels, with_fhir=with_fhir or fhir.has_bundles(destination)
        )
        try:
            run.write_records()
            run.copy(progress or (lambda done, total: None))
            run.update_linked_pages()
        except BaseException:
            with suppress(StethoError):  # list what did arrive, if there is still room for the index
                run.write_index()
            raise
        run.write_index()
        run.write_bundles()
    if progress:
        progress(run.total, run.total)
    return run.summary()


def _copies_in(destination: DestinationFolder) -> dict[str, ExportedRecording]:
    names = [name for name in destination.names() if FOLDER_NAME.fullmatch(name)]
    read = (read_exported(destination.path / name) for name in names if destination.kind(name) == stat.S_IFDIR)
    return {copy.stored.name: copy for copy in read if copy}


class _Export:
    """Carries out a plan.

    The patients' records are written first, so that a stick which fills up still shows what it lacks. The recordings
    then follow patient by patient, so that each patient who was copied also has their pages.
    """

    def __init__(self, plan: ExportPlan, pages: StickPages, format: str, *, with_labels: bool, with_fhir: bool) -> None:
        self._plan, self._pages = plan, pages
        self._visits = plan.visits
        self._destination = pages.destination
        self._copies = pages.copies
        self._own = pages.own
        self._format, self._with_labels, self._with_fhir = format, with_labels, with_fhir
        self._wrote: dict[str, bool] = {}  # for each recording's name, whether anything had to be written
        self._verified: dict[str, int] = {}  # the recordings' numbers, by name
        self._warnings = list(plan.warnings)
        self._failures: list[str] = []
        from_source = [patient_id for patient_id, visit in self._visits.items() if self._own_names(visit)]
        others = [
            patient_id
            for patient_id, visit in self._visits.items()
            if not self._own_names(visit) and pages.needs_update(visit)
        ]
        self._due = from_source + others  # the ids of the patients whose recordings or pages must be written
        self.total = len(self._own) + sum(len(self._visits[patient_id].present) for patient_id in others)

    def write_records(self) -> None:
        """Write the patients' records.

        Outdated pages and tables are removed first, which works even on a full stick.
        """
        if outdated := self._plan.outdated:
            index.remove(self._destination, self._pages)
            fhir.withdraw(self._destination, outdated)
        owners = {stored.name: visit.patient for visit in self._visits.values() for stored in visit.recordings}
        withdrawn = [place for visit in outdated for place in self._pages.withdraw(visit, owners)]
        stick_records.write(self._destination, self._plan.unwritten)
        stick_programme.write(self._destination, self._plan.programme)
        if self._plan.unwritten:
            self.write_index()
        self._pages.remove(withdrawn)

    def copy(self, progress: Callable[[int, int], object]) -> None:
        """Copy each due patient's recordings, and then make their pages."""
        done = 0
        for patient_id in self._due:
            visit = self._visits[patient_id]
            own = self._own_names(visit)
            try:
                for name in own or [stored.name for stored in visit.present]:
                    progress(done, self.total)
                    done += 1
                    if original := self._plan.originals.pop(name, None):
                        with _collecting_errors(self._failures, f"{_describe(original)} is not exported."):
                            self._copy(original, visit.patient)
            finally:
                self._visits[patient_id] = self._reread(visit)
            record = PatientRecord.of(self._visits[patient_id])
            if record != PatientRecord.of(visit):  # a recording was analysed while it was copied
                stick_records.write(self._destination, [record])
            needs_pages = self._pages.needs_update(self._visits[patient_id])
            if needs_pages and not self._make_pages(patient_id, is_own=bool(own)):
                for name in own:
                    self._verified.pop(name, None)
                    self._wrote.pop(name, None)

    def update_linked_pages(self) -> None:
        """Remake the pages that were made before the same child's other visits had been copied."""
        children = [child for child in self._plan.programme.participants() if len(child.visits) > 1]
        for visit in (reviewed.visit for child in children for reviewed in child.visits):
            if self._pages.needs_update(visit):
                self._make_pages(visit.patient.id, is_own=False)

    def write_bundles(self) -> None:
        if self._with_fhir:
            fhir.write(self._destination, showable_programme(self._plan.programme))

    def write_index(self) -> None:
        index.write(self._destination, self._pages)

    def summary(self) -> ExportSummary:
        copied = sum(self._wrote.values())
        return ExportSummary(
            copied=copied,
            already_there=len(self._wrote) - copied,
            in_progress=self._plan.in_progress,
            warnings=tuple(self._warnings),
            failures=tuple(self._failures),
            index=self._destination.path / self._pages.index_name,
            verified=tuple(sorted(self._verified.values())),
        )

    def _own_names(self, visit: Visit) -> list[str]:
        """Return the names of the visit's recordings whose originals this export has."""
        return [stored.name for stored in visit.recordings if stored.name in self._own]

    def _reread(self, visit: Visit) -> Visit:
        """Return the visit with its recordings as they now are on the stick."""
        copies = [self._copies[stored.name].stored for stored in visit.recordings if stored.name in self._copies]
        return register.assemble(self._destination.path, {visit.patient.id: PatientRecord.of(visit)}, copies)[0]

    def _copy(self, original: StoredRecording, patient: Patient) -> None:
        """Copy one recording, and note any damage as a failure or a warning."""
        name, label = original.name, _describe(original)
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

    def _make_pages(self, patient_id: str, *, is_own: bool) -> bool:
        """Make a patient's page and their recordings' reports. Returns whether all of them succeeded."""
        errors: list[str] = []
        self._pages.verify_copies(self._visits[patient_id])
        self._visits[patient_id] = visit = self._reread(self._visits[patient_id])
        for stored in visit.present:
            with _collecting_errors(errors, f"{stored.name} has no new report."):
                if self._pages.make_report(stored) and stored.name in self._wrote:
                    self._wrote[stored.name] = True
        # If a report failed, the patient's page fails for the same reason, which need not be given twice.
        with _collecting_errors(
            [] if errors else errors, f"The patient of {visit.recordings[-1].name} has no new page."
        ):
            self._pages.make_patient_page(visit)
        (self._failures if is_own else self._warnings).extend(errors)
        return not errors


def _describe(original: StoredRecording) -> str:
    """Name a recording in a message. On a stick the number is not enough, since several kits may have used it."""
    return f"Recording {original.number if original.is_on_kit else original.name}"


@contextmanager
def _collecting_errors(errors: list[str], consequence: str) -> Iterator[None]:
    """Add an error to `errors`, so that the other recordings go on. A DestinationError still ends the export."""
    try:
        with reporting_corrupt_findings():
            yield
    except DestinationError:
        raise
    except (StethoError, OSError) as error:
        errors.append(f"{consequence} {error}")
