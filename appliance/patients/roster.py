"""Tracks which labelled patients a kit has seen, and who on its class list is still to come. Imports no numpy."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from appliance.patients import class_list_files
from appliance.patients.class_list import ClassList, ListedChild
from appliance.patients.labels import label_key, label_keys
from appliance.patients.record import each_record
from appliance.recordings.recording import Patient


@dataclass(frozen=True)
class Roster:
    """The class list in use, and the labelled patients whom the kit has recorded."""

    class_list: ClassList | None = None  # None if no list is in use
    labelled: tuple[Patient, ...] = ()  # all who have a label and a recording, in the order of their numbers

    @classmethod
    def read(cls, directory: Path) -> "Roster":
        recorded = (record.patient for record in each_record(directory) if record.recordings)
        return cls(class_list_files.in_use(directory)).including(*recorded)

    def including(self, *recorded: Patient) -> "Roster":
        """Return the roster with these patients added, if they have a label and are new to it."""
        known = {patient.id for patient in self.labelled}
        new = {patient.id: patient for patient in recorded if patient.label and patient.id not in known}
        if not new:
            return self
        return replace(
            self, labelled=tuple(sorted((*self.labelled, *new.values()), key=lambda patient: patient.number or 0))
        )

    def placed(self, patient: Patient) -> Patient:
        """Return the patient with the details from their row of the class list, if the list has their label.

        If the list gives ages for other children but not for this one, the patient gets no age group.
        """
        if not self.class_list or not (child := self.class_list.by_key.get(label_key(patient.label))):
            return patient
        age_group = child.age_group if self.class_list.has_ages else patient.age_group
        return replace(
            patient, label=child.label, age_group=age_group, class_list=self.class_list.id, group=child.group
        )

    def seen_before(self, patient: Patient) -> Patient | None:
        """Return the latest other patient with the same label who may be the same child.

        A patient from the same class list is certainly the same child, and is preferred.
        """
        if not (key := label_key(patient.label)):
            return None
        namesakes = [other for other in self.labelled if other.id != patient.id and key in label_keys(other.label)]
        listed = [other for other in namesakes if other.class_list and other.class_list == patient.class_list]
        possible = [other for other in namesakes if not _are_in_different_classes(other, patient)]
        return next(reversed(listed or possible), None)

    @cached_property
    def seen(self) -> dict[ListedChild, Patient]:
        """Each listed child's latest visit, in the order of the children's first visits."""
        if not (listed := self.class_list):
            return {}
        visits = ((listed.find(seen.label), seen) for seen in self.labelled if seen.class_list == listed.id)
        return {child: patient for child, patient in visits if child}

    def is_absent(self, child: ListedChild) -> bool:
        return bool(self.class_list and child not in self.seen and label_key(child.label) in self.class_list.absent)

    @cached_property
    def queue(self) -> tuple[ListedChild, ...]:
        """The listed children: first the unseen, then the absent, then the seen.

        The order starts after the child who was seen last, because several kits may each have begun at a different
        place in the list.
        """
        children = self.class_list.children if self.class_list else ()
        start = children.index(next(reversed(self.seen))) + 1 if self.seen else 0
        rotated = children[start:] + children[:start]
        return tuple(sorted(rotated, key=lambda child: (child in self.seen, self.is_absent(child))))

    @property
    def next_child(self) -> ListedChild | None:
        return next((child for child in self.queue[:1] if child not in self.seen and not self.is_absent(child)), None)


def _are_in_different_classes(patient: Patient, other: Patient) -> bool:
    return bool(patient.group and other.group) and label_key(patient.group) != label_key(other.group)
