"""Groups the files that a user names by person. Two people's recordings are never treated as one person's."""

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
from appliance.patients.visit import Visit
from appliance.recordings.paths import PathListing, recording_folder


@dataclass(frozen=True)
class PersonSites:
    """One person's sound: either plain files, or a patient's recordings from a kit."""

    name: str  # the path by which the user named this person
    plain: tuple[tuple[str, Site | None], ...] = ()  # each file, with the site that its name gives
    label: str | None = None  # the person's name or code, from the files' names
    visit: Visit | None = None
    skipped: tuple[str, ...] = ()  # files in their folder that hold no sound
    problem: str | None = None  # why their files could not be identified
    organ: Organ = "heart"  # of the plain files

    @property
    def files(self) -> list[str]:
        if self.visit is None:
            return [file for file, _ in self.plain]
        return [str(stored.folder) for chain in self.visit.counted for stored in chain]


class PeopleFinder:
    """Finds the people in a listing. It reads each folder of recordings once, however many patients are in it."""

    def __init__(self, organ: Organ = "heart") -> None:
        self._organ = organ  # of plain files
        self._visits: dict[Path, dict[str, Visit]] = {}  # by folder, and then by the recording's name

    def one_in(self, found: PathListing) -> PersonSites:
        """Return the one person in a listing: a folder of their files, a single file, or any of their recordings.

        If the listing may contain several people, the result has a `problem`.
        """
        people = list(self.each_in(found))
        if len(people) < 2 or all(person.problem for person in people):
            return people[0] if people else PersonSites(found.given)
        visits = [person.visit for person in people if person.visit]
        if len(visits) < len(people) or sum(map(_identifies_patient, visits)) > 1:
            problem = f"{found.given} may hold the recordings of several people. Name one, or add --recursive."
            if labels := [person.label for person in people if person.label]:
                problem = (
                    f"The file names in {found.given} are of several people, such as {' and '.join(labels[:2])}. "
                    "Give each a folder of their own, or add --recursive."
                )
            return PersonSites(found.given, problem=problem)
        # At most one of the visits identifies its patient. The user has named the others as the same person's.
        recordings = tuple(stored for visit in visits for stored in visit.recordings)
        may_lack = any(visit.may_lack_recordings for visit in visits)
        return PersonSites(found.given, visit=Visit(max(visits, key=_identifies_patient).patient, recordings, may_lack))

    def each_in(self, found: PathListing) -> Iterator[PersonSites]:
        """Yield each person in a listing.

        Plain files are grouped by name, and recordings by their patients' records.
        """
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
        """Return all the visits in a directory. `visit_of` must have been called for a recording in it."""
        return list({visit.patient.id: visit for visit in self._visits[directory].values()}.values())

    def visit_of(self, folder: Path) -> Visit:
        """Return the visit to which a recording on a kit or a stick belongs. Raises StethoError if there is none."""
        if folder.name in ("", ".."):
            folder = Path(os.path.abspath(folder))  # noqa: PTH100 (unlike resolve, it keeps the name of a link)
        own = register.read_one(folder)
        if own and folder.parent not in self._visits:
            found = [own]
            with suppress(StethoError, OSError):  # a single recording may be in a folder that cannot be listed
                found = register.read_any(folder.parent)
            visits = register.read_visits(folder.parent, found)
            self._visits[folder.parent] = {
                name: visit
                for visit in visits
                for stored in visit.present
                for name in (stored.name, stored.folder.name)
            }
        known = self._visits.get(folder.parent, {})
        if own is None or (visit := known.get(folder.name) or known.get(own.name)) is None:
            raise StethoError((own and own.problem) or f"{folder} holds no sound.")
        return visit


def _identifies_patient(visit: Visit) -> bool:
    return any(stored.metadata.patient_id or stored.metadata.exam is not None for stored in visit.recordings)
