"""The visits of a kit or a stick, linked into children, with the class lists and the doctors' answers."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from pathlib import Path

from appliance.patients import answers, class_list_files
from appliance.patients.answers import DoctorAnswer
from appliance.patients.class_list import ClassList, ListedChild
from appliance.patients.labels import first_label_key, label_key
from appliance.patients.participant import Participant, ReviewedVisit
from appliance.patients.visit import Visit, notes_of
from appliance.recordings.recording import Patient


@dataclass(frozen=True)
class UnseenChild:
    list_name: str
    child: ListedChild
    is_absent: bool


@dataclass(frozen=True)
class Programme:
    """`visits` may gain findings and recordings' files later, but must keep their patients and recordings' names."""

    visits: Mapping[str, Visit]  # by the patient's id
    class_lists: Mapping[str, ClassList]
    answers: Sequence[DoctorAnswer]  # oldest first

    @classmethod
    def read(cls, directory: Path, visits: Iterable[Visit], more: Iterable[DoctorAnswer] = ()) -> "Programme":
        given = answers.distinct([*answers.read_all(directory), *more])
        return cls({visit.patient.id: visit for visit in visits}, class_list_files.read_all(directory), given)

    def participant_of(self, visit: Visit) -> Participant:
        """With `visit` in place of what is held of it."""
        linked = (visit if key == visit.patient.id else self.visits[key] for key in self._linked[visit.patient.id])
        return Participant(
            tuple(ReviewedVisit(one, self._answers_by_patient.get(one.patient.id, ())) for one in linked)
        )

    def participants(self) -> list[Participant]:
        return [self.participant_of(visit) for key, visit in self.visits.items() if self._linked[key][0] == key]

    def list_name(self, patient: Patient) -> str:
        listed = self.class_lists.get(patient.class_list or "")
        return listed.name if listed else ""

    def unseen(self) -> list[UnseenChild]:
        """Each kit has its own copy of a list, and a child whom any of them saw is seen.

        A list that was closed before anybody on it was seen was loaded by mistake, and is left out.
        """
        seen = {self._place(visit.patient) for visit in self.visits.values()}
        begun = {place[0] for place in seen if place}
        lists = [one for one in self.class_lists.values() if not one.is_closed or self._schools[one.id] in begun]
        lists.sort(key=lambda one: (one.name, -one.revision, one.id))
        absent = {(self._schools[one.id], key) for one in lists for key in one.absent}
        found: dict[tuple[str, str], UnseenChild] = {}
        for one in lists:
            for key, child in one.by_key.items():
                if (place := (self._schools[one.id], key)) not in seen:
                    found.setdefault(place, UnseenChild(one.name, child, place in absent))
        return list(found.values())

    @property
    def lacks_class_lists(self) -> bool:
        """Whether some patient is of a list that is not here."""
        wanted = {visit.patient.class_list for visit in self.visits.values()}
        return not wanted <= {None, *self.class_lists}

    def patient_of(self, answer: DoctorAnswer) -> str | None:
        """Whoever now has all the recordings that the doctor heard. If they were split in two, nobody can say."""
        if not answer.recordings:
            return self._by_visit_id.get(answer.visit_id)
        owners = {self._owners.get(name) for name in answer.recordings}
        return owners.pop() if len(owners) == 1 else None

    def pinned(self, answer: DoctorAnswer) -> DoctorAnswer:
        """With its recordings, if its file did not name them, so that it keeps its patient when their id changes."""
        if answer.recordings or (key := self.patient_of(answer)) is None:
            return answer
        return replace(answer, recordings=tuple(one.name for one in self.visits[key].recordings))

    @property
    def unmatched(self) -> list[DoctorAnswer]:
        """The answers that stand, and that find no patient here."""
        stray = [one for one in self.answers if self.patient_of(one) is None]
        return [one for one in stray if any(one.said) and not any(other.replaces(one) for other in stray)]

    @cached_property
    def _answers_by_patient(self) -> dict[str | None, tuple[DoctorAnswer, ...]]:
        found: dict[str | None, tuple[DoctorAnswer, ...]] = {}
        for answer in self.answers:
            key = self.patient_of(answer)
            found[key] = (*found.get(key, ()), answer)
        return found

    @cached_property
    def _owners(self) -> dict[str, str]:
        return {one.name: key for key, visit in self.visits.items() for one in visit.recordings}

    @cached_property
    def _by_visit_id(self) -> dict[str, str]:
        found = {}
        for key, visit in self.visits.items():
            with suppress(ArithmeticError, ValueError):  # a worn card has made its findings absurd
                found[visit.id] = key
        return found

    @cached_property
    def _schools(self) -> dict[str, str]:
        """For each list's id, the first id among all the copies and corrections of that list."""
        pairs = combinations(self.class_lists.values(), 2)
        groups = _groups(self.class_lists, ((one.id, other.id) for one, other in pairs if one.is_version_of(other)))
        return {key: min(group) for group in groups for key in group}

    def _place(self, patient: Patient) -> tuple[str, str] | None:
        """Which row of which school's list they are."""
        if not (patient.class_list and patient.label):
            return None
        child = listed.find(patient.label) if (listed := self.class_lists.get(patient.class_list)) else None
        key = label_key(child.label) if child else first_label_key(patient.label)
        return self._schools.get(patient.class_list, patient.class_list), key

    @cached_property
    def _linked(self) -> dict[str, tuple[str, ...]]:
        """For each patient's id, those of all the same child's visits, oldest first. A label alone links nobody."""
        patients = (visit.patient for visit in self.visits.values())
        links = [(one.id, link) for one in patients for link in (one.recheck_of, self._place(one)) if link]
        ordered = (_in_order([self.visits[key] for key in group]) for group in _groups(self.visits, links))
        return {key: keys for keys in ordered for key in keys}


def _in_order(visits: list[Visit]) -> tuple[str, ...]:
    """One kit's numbers are in order even where its clock was never set. Among several kits, such visits come last."""
    is_one_kit = len({visit.patient.kit_id for visit in visits}) == 1

    def when(visit: Visit) -> tuple[bool, str, int, str]:
        notes = notes_of(visit.recordings)
        started = notes.started if not is_one_kit and (notes.date_source or notes.time_trusted) else None
        return started is None, started or "", visit.patient.number or 0, visit.patient.id

    return tuple(visit.patient.id for visit in sorted(visits, key=when))


def _groups(keys: Iterable[str], links: Iterable[tuple[str, Hashable]]) -> Iterator[list[str]]:
    """The keys that are linked to each other, directly or through anything else."""
    parents: dict[Hashable, Hashable] = {}

    def root(one: Hashable) -> Hashable:
        while one in parents:
            one = parents[one]
        return one

    for one, other in links:
        if root(one) != root(other):
            parents[root(one)] = root(other)
    groups = defaultdict(list)
    for key in keys:
        groups[root(key)].append(key)
    return iter(groups.values())
