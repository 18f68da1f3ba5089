"""Copying recordings out, with their reports, to a folder that any computer can open."""

import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from appliance.errors import StethoError
from appliance.export import index
from appliance.export.copies import read_copies, read_copy, visits_on
from appliance.export.destination import DestinationError, Folder, open_destination
from appliance.export.original import Original, copy_name
from appliance.export.pages import StickPages
from appliance.export.receipt import read_receipt
from appliance.export.signal_files import WRITERS
from appliance.recordings import catalog
from appliance.recordings.patients import Visit, visits
from appliance.recordings.stored import StoredRecording
from appliance.report import captions
from appliance.report.building import SOUND_DAMAGES, refusing_absurd_findings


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
    found = catalog.entries(directory)
    if dest.resolve() == directory.resolve():
        raise StethoError(f"{dest} is where the recordings are. Name another folder to export to.")
    chosen = found if patient is None else _recordings_of(found, patient)
    in_progress = sum(entry.state == "recording" for entry in chosen)
    with open_destination(dest) as destination:
        run = _Export(destination, format, translate_all)
        run.plan(list(filter(_has_content, found)), {entry.number for entry in chosen})
        del found, chosen  # each original is let go once it is copied, so that a Pi never holds them all twice
        try:
            run.copy(progress or (lambda done, total: None))
        except BaseException:
            with suppress(StethoError):  # what did arrive should be easy to find, if there is still room to say so
                run.write_index()
            raise
        run.write_index()
    if progress:
        progress(run.total, run.total)
    return replace(run.summary(), in_progress=in_progress)


class _Export:
    """Goes patient by patient, so that whoever has arrived when the stick is full has their pages too."""

    def __init__(self, destination: Folder, format: str, translate_all: bool) -> None:
        self._destination, self._format = destination, format
        self._copies = read_copies(destination)
        self._originals: dict[str, StoredRecording] = {}  # by the name of the copy
        self._own: set[str] = set()
        self._pages = StickPages(destination, self._copies, self._own, index.page_name(destination), translate_all)
        self._together = [copy.examined for copy in self._copies.values() if copy.examined]
        self._patients: list[list[str]] = []
        self._wrote: dict[int, bool] = {}
        self._verified: set[int] = set()
        self._warnings: list[str] = []
        self._failures: list[str] = []
        self.total = 0

    def plan(self, entries: list[StoredRecording], chosen: set[int]) -> None:
        for visit in visits(entries):
            names = []
            for entry in visit.entries:
                with _telling(self._failures if entry.number in chosen else [], _not_exported(entry)):
                    names.append(name := copy_name(entry))
                    if entry.number in chosen or self._has_changed_hands(name, entry):
                        self._originals[name] = entry
            self._together.append(tuple(names))
        self._own.update(self._originals)
        coming = {name: replace(one, folder=self._destination.path / name) for name, one in self._originals.items()}
        planned = visits_on(({n: copy.entry for n, copy in self._copies.items()} | coming).values(), self._together)
        mine, others = [], []
        for visit in planned:
            if self._own.intersection(names := [one.folder.name for one in visit.entries]):
                mine.append((visit.entries[0].number, names))
            elif self._pages.is_behind(visit):
                others.append(names)
        self._patients = [names for _, names in sorted(mine)] + others
        self.total = len(self._own) + sum(map(len, others))

    def copy(self, progress: Callable[[int, int], object]) -> None:
        done = 0
        for names in self._patients:
            own = [name for name in names if name in self._own]
            numbers = {self._originals[name].number for name in own}
            for name in own or names:
                progress(done, self.total)
                done += 1
                if entry := self._originals.pop(name, None):
                    with _telling(self._failures, _not_exported(entry)):
                        self._copy(name, entry)
            for visit in visits_on((self._copies[name].entry for name in names if name in self._copies), [names]):
                if self._pages.is_behind(visit) and not self._make_pages(visit, is_own=bool(own)):
                    self._verified -= numbers
                    for number in numbers:
                        self._wrote.pop(number, None)

    def write_index(self) -> None:
        found = visits_on((copy.entry for copy in self._copies.values()), self._together)
        index.write(self._destination, found, self._pages)

    def summary(self) -> Summary:
        copied = sum(self._wrote.values())
        return Summary(
            copied,
            len(self._wrote) - copied,
            warnings=tuple(self._warnings),
            failures=tuple(self._failures),
            index=self._destination.path / self._pages.index_name,
            verified=tuple(sorted(self._verified)),
        )

    def _has_changed_hands(self, name: str, entry: StoredRecording) -> bool:
        """Its copy must follow even if nobody asked for it, or it would stay in the wrong patient's page."""
        copied = self._copies[name].entry.recording if name in self._copies else None
        return bool(copied and entry.recording and copied.whose() != entry.recording.whose())

    def _copy(self, name: str, entry: StoredRecording) -> None:
        original, label = Original(entry), f"Recording {entry.number}"
        with self._destination.inner(name) as folder:
            result = original.update(folder, self._format)
            if (copy := read_copy(folder)) is None or read_receipt(folder) is None:
                raise DestinationError(self._destination.path, "failed", f"{name} does not read back")
        self._copies[name] = copy
        is_whole = copy.entry.damage not in SOUND_DAMAGES
        if result.unreadable and not is_whole:
            self._failures.append(f"{label} is not exported, but for its notes and what is left. {result.problem}")
            return
        self._wrote[entry.number] = result.wrote
        if not is_whole:
            problem = result.problem or captions.damages(copy.entry)[0]
            (self._failures if result.wrote else self._warnings).append(f"{label} is copied as it is. {problem}")
        elif result.problem:
            self._warnings.append(f"{label} is damaged on the kit, so its good copy is kept. {result.problem}")
        elif copy.entry.damage and result.wrote:
            self._warnings.append(f"{label}: {captions.damages(copy.entry)[0]}")
        if not copy.entry.damage:
            self._verified.add(entry.number)

    def _make_pages(self, visit: Visit, *, is_own: bool) -> bool:
        """Whether they are all there now."""
        errors: list[str] = []
        visit = self._pages.check(visit)
        for one in visit.entries:
            with _telling(errors, f"{one.folder.name} has no new report."):
                if self._pages.make_report(one) and one.folder.name in self._own and one.number in self._wrote:
                    self._wrote[one.number] = True
        with _telling([] if errors else errors, f"The patient of {visit.entries[-1].folder.name} has no new page."):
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


def _not_exported(entry: StoredRecording) -> str:
    return f"Recording {entry.number} is not exported."


def _has_content(entry: StoredRecording) -> bool:
    """One that was cut short before its first sample has nothing to copy, and would fail for ever."""
    lifted_at_once = entry.recording is not None and entry.recording.lifted_at_s == 0
    return entry.state == "damaged" or (entry.state != "recording" and entry.duration_s > 0 and not lifted_at_once)


def _recordings_of(found: list[StoredRecording], wanted: str) -> list[StoredRecording]:
    """By number or label. `#7` is always a number."""

    def plain(text: str) -> str:
        return " ".join(unicodedata.normalize("NFKC", text).casefold().split())

    known = [visit for visit in visits(found) if visit.patient.number is not None]
    digits = plain(wanted).removeprefix("#").lstrip("0")
    matches = [visit for visit in known if str(visit.patient.number) == digits]
    if not (matches and plain(wanted).startswith("#")):
        matches += [visit for visit in known if visit.patient.label and plain(visit.patient.label) == plain(wanted)]
    numbers = sorted({visit.patient.number or 0 for visit in matches})
    if not numbers:
        raise StethoError(f'No patient has the number or label "{wanted}". `stetho list` shows them.')
    if len(numbers) > 1:
        named = ", ".join(f"#{number}" for number in numbers)
        raise StethoError(f"\"{wanted}\" fits the patients {named}. Choose one, as in --patient '#{numbers[0]}'.")
    return list({entry.number: entry for visit in matches for entry in visit.entries}.values())
