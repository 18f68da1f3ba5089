"""A programme's counts, for `stetho summary` and the stick's first page. They count children, and not visits."""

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
    """A child counts under the class, the kit and the day of their first visit. What is not known is ""."""

    total: Counts
    visits: int
    synthetic: int  # of the children who are counted, those whose sound the demo generated
    by_class: dict[tuple[str, str], Counts]  # the list's name, and the group
    by_kit: dict[tuple[str, str], Counts]  # its name, and its code
    by_day: dict[str, Counts]
    unseen: list[UnseenChild]
    waiting: list[tuple[Visit, FollowUp]]
    unmatched: list[DoctorAnswer]

    @classmethod
    def of(cls, programme: Programme) -> "ProgrammeCounts":
        children, unseen = programme.participants(), programme.unseen()
        classes = {(one.list_name, one.child.group or ""): Counts() for one in unseen}
        classes |= _by(children, lambda visit: (programme.list_name(visit.patient), visit.patient.group or ""))
        waiting = filter(None, (child.follow_up for child in children))
        return cls(
            total=Counts.of(children),
            visits=len(programme.visits),
            synthetic=sum(any(one.visit.is_synthetic for one in child.visits) for child in children),
            by_class=dict(sorted(classes.items())),
            by_kit=dict(sorted(_by(children, _kit).items())),
            by_day=dict(sorted(_by(children, _day).items())),
            unseen=unseen,
            waiting=sorted(waiting, key=lambda one: (one[1] == "incomplete", _kit(one[0]), _number(one[0]))),
            unmatched=programme.unmatched,
        )

    def unseen_in(self, list_name: str, group: str) -> int:
        return sum((one.list_name, one.child.group or "") == (list_name, group) for one in self.unseen)


def _by(children: Iterable[Participant], group_of: Callable[[Visit], Group]) -> dict[Group, Counts]:
    groups = defaultdict(list)
    for child in children:
        groups[group_of(child.visits[0].visit)].append(child)
    return {group: Counts.of(members) for group, members in groups.items()}


def _kit(visit: Visit) -> tuple[str, str]:
    return captions.dated(visit).kit, visit.patient.kit_id or ""


def _day(visit: Visit) -> str:
    return captions.known_day(captions.dated(visit))


def _number(visit: Visit) -> tuple[int, str]:
    return visit.patient.number or 0, visit.recordings[0].name
