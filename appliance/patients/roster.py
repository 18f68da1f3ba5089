"""Whom a kit has seen by label, and who on its class list is still to come. Imports no numpy."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from appliance.patients import class_list_files
from appliance.patients.class_list import ClassList, ListedChild
from appliance.patients.labels import LABEL_JOINER, label_key
from appliance.patients.record import each_record
from appliance.recordings.recording import Patient


@dataclass(frozen=True)
class Roster:
    class_list: ClassList | None = None  # the one in use
    labelled: tuple[Patient, ...] = ()  # all who have a label and a recording, in the order of their numbers

    @classmethod
    def read(cls, directory: Path) -> "Roster":
        recorded = (record.patient for record in each_record(directory) if record.recordings)
        return cls(class_list_files.in_use(directory)).including(*recorded)

    def including(self, *recorded: Patient) -> "Roster":
        known = {one.id for one in self.labelled}
        new = {one.id: one for one in recorded if one.label and one.id not in known}
        if not new:
            return self
        return replace(self, labelled=tuple(sorted((*self.labelled, *new.values()), key=lambda one: one.number or 0)))

    def placed(self, patient: Patient) -> Patient:
        """With all that the class list says of them, if it has their label. If it gives others' ages and not
        theirs, they get no age group.
        """
        if not self.class_list or not (child := self.class_list.by_key.get(label_key(patient.label))):
            return patient
        age_group = child.age_group if self.class_list.has_ages else patient.age_group
        return replace(
            patient, label=child.label, age_group=age_group, class_list=self.class_list.id, group=child.group
        )

    def seen_before(self, patient: Patient) -> Patient | None:
        """The latest who had this label, and may be the same child. One of the same class list surely is."""
        if not (key := label_key(patient.label)):
            return None
        namesakes = [one for one in self.labelled if one.id != patient.id and key in _label_keys(one)]
        listed = [one for one in namesakes if one.class_list and one.class_list == patient.class_list]
        possible = [one for one in namesakes if not _are_in_different_classes(one, patient)]
        return next(reversed(listed or possible), None)

    @cached_property
    def seen(self) -> dict[ListedChild, Patient]:
        """Each listed child's latest visit, in the order of their first."""
        if not (listed := self.class_list):
            return {}
        visits = ((listed.find(one.label), one) for one in self.labelled if one.class_list == listed.id)
        return {child: patient for child, patient in visits if child}

    def is_absent(self, child: ListedChild) -> bool:
        return bool(self.class_list and child not in self.seen and label_key(child.label) in self.class_list.absent)

    @cached_property
    def queue(self) -> tuple[ListedChild, ...]:
        """The unseen, then the absent, then the seen. It goes on after the last who was seen, since each of several
        kits may have begun at another place in the list.
        """
        children = self.class_list.children if self.class_list else ()
        start = children.index(next(reversed(self.seen))) + 1 if self.seen else 0
        turned = children[start:] + children[:start]
        return tuple(sorted(turned, key=lambda child: (child in self.seen, self.is_absent(child))))

    @property
    def next_child(self) -> ListedChild | None:
        return next((child for child in self.queue[:1] if child not in self.seen and not self.is_absent(child)), None)


def _label_keys(patient: Patient) -> set[str]:
    return {label_key(label) for label in (patient.label, *(patient.label or "").split(LABEL_JOINER))}


def _are_in_different_classes(one: Patient, other: Patient) -> bool:
    return bool(one.group and other.group) and label_key(one.group) != label_key(other.group)
