"""A programme's counts, for `stetho summary` and the stick's index page. They count children, not visits."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from appliance.patients.answers import DoctorAnswer
from appliance.patients.participant import FollowUp, Participant
from appliance.patients.programme import Programme, UnseenChild
from appliance.patients.visit import Visit
from appliance.report import captions

Group = TypeVar("Group")


@dataclass(frozen=True)
class Counts:
    """How many children of a group were screened, and how many of those are in each state."""

    screened: int = 0
    flagged: int = 0
    incomplete: int = 0
    reviewed: int = 0
    confirmed: int = 0

    @classmethod
    def of(cls, children: list[Participant]) -> "Counts":
        return cls(
            screened=len(children),
            flagged=sum(child.is_flagged for child in children),
            incomplete=sum(child.is_incomplete for child in children),
            reviewed=sum(child.is_reviewed for child in children),
            confirmed=sum(child.is_confirmed for child in children),
        )


@dataclass(frozen=True)
class ProgrammeCounts:
    """The counts of a whole programme, in total and by group.

    A child is counted under the class, the kit and the day of their first visit. An unknown key is "".
    """

    total: Counts
    visits: int
    synthetic: int  # how many of the children have sound that the demo generated
    by_class: dict[tuple[str, str], Counts]  # the list's name, and the group
    by_kit: dict[tuple[str, str], Counts]  # its name, and its code
    by_day: dict[str, Counts]
    unseen: list[UnseenChild]
    waiting: list[tuple[Visit, FollowUp]]  # the follow-up that is still needed, with incomplete visits last
    unmatched: list[DoctorAnswer]

    @classmethod
    def of(cls, programme: Programme) -> "ProgrammeCounts":
        children, unseen = programme.participants(), programme.unseen()
        classes = {_class_of(missed): Counts() for missed in unseen}
        classes |= _counts_by(children, lambda visit: (programme.list_name(visit.patient), visit.patient.group or ""))
        waiting = filter(None, (child.follow_up for child in children))
        return cls(
            total=Counts.of(children),
            visits=len(programme.visits),
            synthetic=sum(any(reviewed.visit.is_synthetic for reviewed in child.visits) for child in children),
            by_class=dict(sorted(classes.items())),
            by_kit=dict(sorted(_counts_by(children, _kit).items())),
            by_day=dict(sorted(_counts_by(children, _day).items())),
            unseen=unseen,
            waiting=sorted(waiting, key=lambda follow_up: _waiting_order(*follow_up)),
            unmatched=programme.unmatched,
        )

    def unseen_in(self, list_name: str, group: str) -> int:
        return sum(_class_of(missed) == (list_name, group) for missed in self.unseen)


def _counts_by(children: Iterable[Participant], group_of: Callable[[Visit], Group]) -> dict[Group, Counts]:
    groups = defaultdict(list)
    for child in children:
        groups[group_of(child.visits[0].visit)].append(child)
    return {group: Counts.of(members) for group, members in groups.items()}


def _kit(visit: Visit) -> tuple[str, str]:
    return captions.dated(visit).kit, visit.patient.kit_id or ""


def _day(visit: Visit) -> str:
    return captions.known_day(captions.dated(visit))


def _class_of(missed: UnseenChild) -> tuple[str, str]:
    return missed.list_name, missed.child.group or ""


def _waiting_order(visit: Visit, need: FollowUp) -> tuple[bool, tuple[str, str], int, str]:
    return need == "incomplete", _kit(visit), visit.patient.number or 0, visit.recordings[0].name
