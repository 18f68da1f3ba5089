"""The files of the people that paths stand for. Two people's recordings are never taken for one's."""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from appliance.constants import Organ, Site
from appliance.errors import StethoError
from appliance.patients import register
from appliance.patients.file_names import people_and_sites
from appliance.patients.visit import Visit, notes_of
from appliance.recordings.paths import Listing, recording_folder


@dataclass(frozen=True)
class PersonSites:
    """Either plain files, or a kit's recordings."""

    name: str  # the path that stands for them
    plain: tuple[tuple[str, Site | None], ...] = ()  # each file, with the site that its name gives
    label: str | None = None  # that the files' names give
    visit: Visit | None = None
    skipped: tuple[str, ...] = ()  # files in their folder that hold no sound
    problem: str | None = None  # why it cannot be said which files are theirs
    organ: Organ = "heart"  # of the plain files

    @property
    def files(self) -> list[str]:
        if self.visit is None:
            return [file for file, _ in self.plain]
        return [str(one.folder) for parts in self.visit.counted for one in parts]


class PeopleFinder:
    """Reads each folder of recordings once, however many patients it holds."""

    def __init__(self, organ: Organ = "heart") -> None:
        self._organ = organ  # of plain files
        self._visits: dict[Path, dict[str, Visit]] = {}  # by folder, and then by the recording's name

    def one_in(self, found: Listing) -> PersonSites:
        """A folder of one person's files, a single file, or any recording of a patient."""
        people = list(self.each_in(found))
        if len(people) < 2 or all(person.problem for person in people):
            return people[0] if people else PersonSites(found.given)
        heard = [person.visit for person in people if person.visit]
        if len(heard) < len(people) or sum(map(_is_somebodys, heard)) > 1:
            problem = f"{found.given} may hold the recordings of several people. Name one, or add --recursive."
            if labels := [person.label for person in people if person.label]:
                problem = (
                    f"The file names in {found.given} are of several people, such as {' and '.join(labels[:2])}. "
                    "Give each a folder of their own, or add --recursive."
                )
            return PersonSites(found.given, problem=problem)
        # Recordings that say nothing of their patient are whose the user says they are.
        recordings = tuple(one for visit in heard for one in visit.recordings)
        may_lack = any(visit.may_lack_recordings for visit in heard)
        return PersonSites(found.given, visit=Visit(max(heard, key=_is_somebodys).patient, recordings, may_lack))

    def each_in(self, found: Listing) -> Iterator[PersonSites]:
        """Plain files are grouped by their names, and recordings by their patients' records."""
        folders = {name: recording_folder(Path(name)) for name in found.files}
        files = [name for name, folder in folders.items() if folder is None]
        by_person: dict[str, list[tuple[str, Site | None]]] = defaultdict(list)
        for file, (person, site) in zip(files, people_and_sites(files, self._organ), strict=True):
            by_person[person].append((file, site))
        for person, plain in by_person.items():
            yield PersonSites(found.given, tuple(plain), person or None, skipped=found.skipped, organ=self._organ)
        seen = set()
        for name, folder in folders.items():
            try:
                visit = folder and self.visit_of(folder)
            except StethoError as error:
                yield PersonSites(name, problem=str(error))
                continue
            if visit and id(visit) not in seen:
                seen.add(id(visit))
                yield PersonSites(name, visit=visit)

    def visits_in(self, directory: Path) -> list[Visit]:
        """All of a folder in which `visit_of` has found one."""
        return list({visit.patient.id: visit for visit in self._visits[directory].values()}.values())

    def visit_of(self, folder: Path) -> Visit:
        """Of a recording on a kit or on a stick."""
        if folder.name in ("", ".."):
            folder = Path(os.path.abspath(folder))  # noqa: PTH100 (unlike resolve, it keeps the name of a link)
        own = register.read_one(folder)
        if own and folder.parent not in self._visits:
            found = [own]
            with suppress(StethoError, OSError):  # one that stands alone may lie in a folder that cannot be listed
                found = register.read_any(folder.parent)
            visits = register.read_visits(folder.parent, found)
            self._visits[folder.parent] = {
                name: visit for visit in visits for one in visit.present for name in (one.name, one.folder.name)
            }
        known = self._visits.get(folder.parent, {})
        if own is None or (visit := known.get(folder.name) or known.get(own.name)) is None:
            raise StethoError((own and own.problem) or f"{folder} holds no sound.")
        return visit


def _is_somebodys(visit: Visit) -> bool:
    return any(notes_of([one]).patient_id or notes_of([one]).exam is not None for one in visit.recordings)
