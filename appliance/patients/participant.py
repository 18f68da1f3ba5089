"""One child of a programme: their visits, what doctors said of each, and what is still to be done. Imports no numpy.

Each visit keeps its own outcome. Nothing here changes one.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

from appliance.patients.answers import DISEASES, DoctorAnswer, DoctorResult, Opinion
from appliance.patients.visit import Visit

# The most pressing first.
FollowUp = Literal["answers conflict", "did not attend", "not reviewed", "no result", "incomplete"]


@dataclass(frozen=True)
class ReviewedVisit:
    visit: Visit
    given: tuple[DoctorAnswer, ...] = ()  # all the answers, oldest first

    @cached_property
    def answers(self) -> tuple[DoctorAnswer, ...]:
        """Those that stand: the latest version of each note, unless it is empty or repeats another."""
        latest = (one for one in self.given if not any(other.replaces(one) for other in self.given))
        return tuple({(one.visit_id, one.said): one for one in latest if any(one.said)}.values())

    @property
    def current(self) -> tuple[DoctorAnswer, ...]:
        """Those that were given on the visit as it is now, with these recordings and this outcome."""
        return tuple(one for one in self.answers if one.visit_id == self.visit.id)

    @property
    def changed(self) -> tuple[DoctorAnswer, ...]:
        """Earlier versions with an opinion or a result that no longer stands. They are shown, and not counted."""
        standing = {None, *(said for one in self.answers for said in (one.opinion, one.result))}
        return tuple({one.said[:2]: one for one in self.given if not {one.opinion, one.result} <= standing}.values())

    @property
    def opinions(self) -> tuple[Opinion, ...]:
        """An opinion on the visit as it is now outranks one from before it changed."""
        answers = self.current if any(one.opinion for one in self.current) else self.answers
        return tuple(dict.fromkeys(one.opinion for one in answers if one.opinion))

    @property
    def results(self) -> tuple[DoctorResult, ...]:
        """A result on the visit as it is now outranks an older one, unless that is a disease.

        "Did not attend" is dropped once there is any other result.
        """
        answers = self.answers
        if any(one.result for one in self.current):
            answers = tuple(one for one in answers if one in self.current or one.result in DISEASES)
        results = tuple(dict.fromkeys(one.result for one in answers if one.result))
        return tuple(one for one in results if one != "did not attend") or results

    @property
    def has_conflict(self) -> bool:
        return len(self.opinions) > 1 or len(self.results) > 1

    @property
    def is_reviewed(self) -> bool:
        return bool(self.opinions) or (bool(self.answers) and self.results != ("did not attend",))


@dataclass(frozen=True)
class Participant:
    visits: tuple[ReviewedVisit, ...]  # oldest first

    def own(self, visit: Visit) -> ReviewedVisit:
        return next(one for one in self.visits if one.visit.patient.id == visit.patient.id)

    @property
    def is_flagged(self) -> bool:
        """At any visit. A murmur can be missed, so a recheck that finds nothing clears nobody."""
        return any(one.visit.assessment.outcome == "flagged" for one in self.visits)

    @property
    def is_incomplete(self) -> bool:
        return not self.is_flagged and any(map(self._is_still_incomplete, self.visits))

    @property
    def is_reviewed(self) -> bool:
        return any(one.is_reviewed for one in self.visits)

    @property
    def is_confirmed(self) -> bool:
        """A doctor found disease, and no answer on that visit denies it."""
        return any(one.results and set(one.results) <= set(DISEASES) for one in self.visits)

    @cached_property
    def follow_up(self) -> tuple[Visit, FollowUp] | None:
        """The most pressing thing left to do, and for which visit.

        Each flag needs an answer of its own, since a doctor who answered on another visit may not have known of it.
        """
        needs = [(one.visit, need) for one in reversed(self.visits) if (need := self._need(one))]
        is_left = needs and not self.is_confirmed
        return min(needs, key=lambda pair: get_args(FollowUp).index(pair[1])) if is_left else None

    def _need(self, one: ReviewedVisit) -> FollowUp | None:
        if one.has_conflict:
            return "answers conflict"
        if one.results == ("did not attend",):
            return "did not attend"
        outcome = one.visit.assessment.outcome
        if outcome == "flagged":
            is_settled = any(said.result or said.opinion == "disagree" for said in one.current)
            return None if is_settled else "no result" if one.current else "not reviewed"
        if one.results:
            return None
        if outcome == "nothing found":
            return "no result" if one.opinions == ("disagree",) else None
        return "incomplete" if self._is_still_incomplete(one) else None

    def _is_still_incomplete(self, one: ReviewedVisit) -> bool:
        """A later visit makes up for it, unless only one of the two was of the heart."""
        assessment = one.visit.assessment
        later = (other.visit.assessment for other in self.visits[self.visits.index(one) + 1 :])
        is_repeated = any(other.is_of_lungs_only == assessment.is_of_lungs_only for other in later)
        return assessment.outcome == "incomplete" and not is_repeated
