"""A screening programme: the visits of a kit or a stick, linked by child, with class lists and doctors' answers."""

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
from appliance.patients.visit import Visit, metadata_of
from appliance.recordings.recording import Patient


@dataclass(frozen=True)
class UnseenChild:
    """A child on a class list whom no kit has seen."""

    list_name: str
    child: ListedChild
    is_absent: bool


@dataclass(frozen=True)
class Programme:
    """The visits, class lists and answers of a kit or a stick.

    The links between them are cached. An entry of `visits` may later gain findings and files, but it must keep its
    patient and the names of its recordings.
    """

    visits: Mapping[str, Visit]  # by the patient's id
    class_lists: Mapping[str, ClassList]
    answers: Sequence[DoctorAnswer]  # oldest first

    @classmethod
    def read(cls, directory: Path, visits: Iterable[Visit], more: Iterable[DoctorAnswer] = ()) -> "Programme":
        """Combine the visits with the directory's class lists and answers, and with any `more` answers."""
        given = answers.distinct([*answers.read_all(directory), *more])
        return cls({visit.patient.id: visit for visit in visits}, class_list_files.read_all(directory), given)

    def participant_of(self, visit: Visit) -> Participant:
        """Return the child whose visit this is. The given `visit` is used in place of the version in `visits`."""
        linked = (visit if key == visit.patient.id else self.visits[key] for key in self._linked[visit.patient.id])
        return Participant(
            tuple(ReviewedVisit(each, self._answers_by_patient.get(each.patient.id, ())) for each in linked)
        )

    def participants(self) -> list[Participant]:
        return [self.participant_of(visit) for key, visit in self.visits.items() if self._linked[key][0] == key]

    def list_name(self, patient: Patient) -> str:
        listed = self.class_lists.get(patient.class_list or "")
        return listed.name if listed else ""

    def unseen(self) -> list[UnseenChild]:
        """Return the listed children whom no kit has seen. Each kit has its own copy of a list.

        A list that was closed before anybody on it was seen was probably loaded by mistake, and is left out.
        """
        canonical = self._canonical_list_ids
        seen_rows = {self._list_row(visit.patient) for visit in self.visits.values()}
        begun = {list_id for list_id, _ in filter(None, seen_rows)}
        lists = [
            listed for listed in self.class_lists.values() if not listed.is_closed or canonical[listed.id] in begun
        ]
        lists.sort(key=lambda listed: (listed.name, -listed.revision, listed.id))
        absent_rows = {(canonical[listed.id], key) for listed in lists for key in listed.absent}
        found: dict[tuple[str, str], UnseenChild] = {}
        for listed in lists:
            for key, child in listed.by_key.items():
                row = canonical[listed.id], key
                if row not in seen_rows:
                    found.setdefault(row, UnseenChild(listed.name, child, row in absent_rows))
        return list(found.values())

    @property
    def lacks_class_lists(self) -> bool:
        """Whether any patient belongs to a class list that is not among `class_lists`."""
        wanted = {visit.patient.class_list for visit in self.visits.values()}
        return not wanted <= {None, *self.class_lists}

    def patient_of(self, answer: DoctorAnswer) -> str | None:
        """Return the id of the patient who now has all the recordings that the answer is about.

        Returns None if there is no such patient, as when the recordings have since been split between two patients.
        """
        if not answer.recordings:
            return self._by_visit_id.get(answer.visit_id)
        owners = {self._owners.get(name) for name in answer.recordings}
        return owners.pop() if len(owners) == 1 else None

    def pinned(self, answer: DoctorAnswer) -> DoctorAnswer:
        """Return the answer with its recordings filled in, so that it finds its patient if the visit's id changes."""
        if answer.recordings or (key := self.patient_of(answer)) is None:
            return answer
        return replace(answer, recordings=tuple(stored.name for stored in self.visits[key].recordings))

    @property
    def unmatched(self) -> list[DoctorAnswer]:
        """The answers in force that match no patient."""
        stray = [answer for answer in self.answers if self.patient_of(answer) is None]
        return [
            answer for answer in stray if any(answer.content) and not any(other.replaces(answer) for other in stray)
        ]

    @cached_property
    def _answers_by_patient(self) -> dict[str | None, tuple[DoctorAnswer, ...]]:
        found: dict[str | None, tuple[DoctorAnswer, ...]] = {}
        for answer in self.answers:
            key = self.patient_of(answer)
            found[key] = (*found.get(key, ()), answer)
        return found

    @cached_property
    def _owners(self) -> dict[str, str]:
        """The patient's id for each recording's name."""
        return {stored.name: key for key, visit in self.visits.items() for stored in visit.recordings}

    @cached_property
    def _by_visit_id(self) -> dict[str, str]:
        found = {}
        for key, visit in self.visits.items():
            with suppress(ArithmeticError, ValueError):  # a worn SD card can corrupt the findings' numbers
                found[visit.id] = key
        return found

    @cached_property
    def _canonical_list_ids(self) -> dict[str, str]:
        """For each list's id, the lowest id among all the copies and corrections of that list."""
        pairs = combinations(self.class_lists.values(), 2)
        groups = _groups(
            self.class_lists, ((first.id, second.id) for first, second in pairs if first.is_version_of(second))
        )
        return {key: min(group) for group in groups for key in group}

    def _list_row(self, patient: Patient) -> tuple[str, str] | None:
        """Identify the patient's row on a class list, by the list's canonical id and the label's key."""
        if not (patient.class_list and patient.label):
            return None
        child = listed.find(patient.label) if (listed := self.class_lists.get(patient.class_list)) else None
        key = label_key(child.label) if child else first_label_key(patient.label)
        return self._canonical_list_ids.get(patient.class_list, patient.class_list), key

    @cached_property
    def _linked(self) -> dict[str, tuple[str, ...]]:
        """For each patient's id, the ids of all the same child's visits, oldest first.

        Visits are linked by `recheck_of`, or by the same row of a class list. The same label alone does not link them.
        """
        patients = (visit.patient for visit in self.visits.values())
        links = [
            (patient.id, link) for patient in patients for link in (patient.recheck_of, self._list_row(patient)) if link
        ]
        ordered = (_in_order([self.visits[key] for key in group]) for group in _groups(self.visits, links))
        return {key: keys for keys in ordered for key in keys}


def _in_order(visits: list[Visit]) -> tuple[str, ...]:
    """Return the patients' ids, oldest visit first.

    Visits from one kit are ordered by number, which works even if its clock was never set. Visits from several kits are
    ordered by date, and those without a reliable date come last.
    """
    is_one_kit = len({visit.patient.kit_id for visit in visits}) == 1

    def when(visit: Visit) -> tuple[bool, str, int, str]:
        metadata = metadata_of(visit.recordings)
        started = metadata.started if not is_one_kit and (metadata.date_source or metadata.time_trusted) else None
        return started is None, started or "", visit.patient.number or 0, visit.patient.id

    return tuple(visit.patient.id for visit in sorted(visits, key=when))


def _groups(keys: Iterable[str], links: Iterable[tuple[str, Hashable]]) -> Iterator[list[str]]:
    """Group the keys that are linked, directly or indirectly (union-find)."""
    parents: dict[Hashable, Hashable] = {}

    def root(node: Hashable) -> Hashable:
        while node in parents:
            node = parents[node]
        return node

    for node, other in links:
        if root(node) != root(other):
            parents[root(node)] = root(other)
    groups = defaultdict(list)
    for key in keys:
        groups[root(key)].append(key)
    return iter(groups.values())
