"""The files of the people that paths stand for. Two people's recordings are never taken for one's."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from appliance.errors import StethoError
from appliance.recordings import catalog
from appliance.recordings.paths import Listing, is_recording, recording_folder
from appliance.recordings.patients import Visit, visits
from appliance.recordings.recording import load
from appliance.recordings.stored import State, StoredRecording

_COPY_NAME = re.compile(r".+_([0-9]{6,12})_[0-9a-f]{8}")


@dataclass(frozen=True)
class PersonSites:
    """Either plain files, or a kit's recordings."""

    name: str  # the path that stands for them
    plain: tuple[str, ...] = ()
    visit: Visit | None = None
    skipped: tuple[str, ...] = ()  # files in their folder that hold no sound
    problem: str | None = None  # why it cannot be said which files are theirs

    @property
    def files(self) -> list[str]:
        return [str(one.folder) for parts in self.visit.takes for one in parts] if self.visit else list(self.plain)


class PeopleFinder:
    """Reads each folder of recordings once, however many patients it holds."""

    def __init__(self) -> None:
        self._visits: dict[Path, dict[str, Visit]] = {}

    def one_in(self, found: Listing) -> PersonSites:
        """A folder of one person's files, a single file, or any recording of a patient."""
        people = list(self.each_in(found))
        if len(people) < 2 or all(person.problem for person in people):
            return people[0] if people else PersonSites(found.given)
        heard = [person.visit for person in people if person.visit]
        if len(heard) < len(people) or sum(map(_is_somebodys, heard)) > 1:
            problem = f"{found.given} may hold the recordings of several people. Name one, or add --recursive."
            return PersonSites(found.given, problem=problem)
        # Recordings that say nothing of their patient are whose the user says they are.
        patient = max(heard, key=_is_somebodys).patient
        return PersonSites(found.given, visit=Visit(patient, tuple(one for each in heard for one in each.entries)))

    def each_in(self, found: Listing) -> Iterator[PersonSites]:
        """The plain files are one person's, and the recordings are grouped as on the kit."""
        folders = {name: recording_folder(Path(name)) for name in found.files}
        if plain := tuple(name for name, folder in folders.items() if folder is None):
            yield PersonSites(found.given, plain, skipped=found.skipped)
        seen = set()
        for name, folder in folders.items():
            if folder is None:
                continue
            try:
                visit = self._visit(folder)
            except StethoError as error:
                yield PersonSites(name, problem=str(error))
                continue
            if id(visit) not in seen:
                seen.add(id(visit))
                yield PersonSites(name, visit=visit, problem=_doubt(name, visit))

    def _visit(self, folder: Path) -> Visit:
        if folder.name in ("", ".."):
            folder = Path(os.path.abspath(folder))  # noqa: PTH100 (unlike resolve, it keeps the name of a link)
        if folder.parent not in self._visits:
            kits: dict[str | None, list[StoredRecording]] = defaultdict(list)
            for one in _entries(folder.parent):
                kits[one.recording.kit if one.recording else None].append(one)
            found = (visit for entries in kits.values() for visit in visits(entries))
            self._visits[folder.parent] = {one.folder.name: visit for visit in found for one in visit.entries}
        return self._visits[folder.parent][folder.name]


def _is_somebodys(visit: Visit) -> bool:
    return any(one.recording and (one.recording.patient_id or one.recording.exam is not None) for one in visit.entries)


def _doubt(name: str, visit: Visit) -> str | None:
    if len({one.number for one in visit.entries}) == len(visit.entries):
        return None
    return f"Two kits named alike have the same numbers beside {name}. Give this person's a folder of their own."


def _entries(directory: Path) -> list[StoredRecording]:
    """A kit's own recordings, and exported ones, whose names keep the order in which each kit made them."""
    own = catalog.entries(directory)
    names = {one.folder.name for one in own}
    others = sorted(folder for folder in directory.iterdir() if folder.name not in names and is_recording(folder))
    return [*own, *(_copy(folder, place) for place, folder in enumerate(others))]


def _copy(folder: Path, place: int) -> StoredRecording:
    """Its sound may be in any format, so only reading it shows whether that is whole."""
    number = int(named[1]) if (named := _COPY_NAME.fullmatch(folder.name)) else 10**12 + place
    try:
        recording = load(folder, brief=True)
    except StethoError as error:
        return StoredRecording(folder, number, "damaged", 0.0, None, "notes unreadable", str(error))
    state: State = "damaged" if recording.rebuilt else "complete" if recording.ended else "interrupted"
    return StoredRecording(folder, number, state, recording.duration_s, recording)
