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
        return tuple({one.said: one for one in latest if any(one.said)}.values())

    @property
    def changed(self) -> tuple[DoctorAnswer, ...]:
        """Earlier versions with an opinion or a result that no longer stands. They are shown, and not counted."""
        standing = {None, *self.opinions, *(one.result for one in self.answers)}
        return tuple({one.said[:2]: one for one in self.given if not {one.opinion, one.result} <= standing}.values())

    @property
    def opinions(self) -> tuple[Opinion, ...]:
        return tuple(dict.fromkeys(one.opinion for one in self.answers if one.opinion))

    @property
    def results(self) -> tuple[DoctorResult, ...]:
        """A child who has a result did attend in the end."""
        results = tuple(dict.fromkeys(one.result for one in self.answers if one.result))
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
        """The most pressing thing left to do, and for which visit. A result settles all visits up to its own."""
        if self.is_confirmed:
            return None
        needs = []
        for one in reversed(self.visits):
            if len(one.results) == 1 and one.results != ("did not attend",):
                break
            if need := self._need(one):
                needs.append((one.visit, need))
        return min(needs, key=lambda pair: get_args(FollowUp).index(pair[1]), default=None)

    def _need(self, one: ReviewedVisit) -> FollowUp | None:
        if one.has_conflict:
            return "answers conflict"
        if one.results:
            return "did not attend"
        outcome = one.visit.assessment.outcome
        if outcome == "flagged":  # disagreeing with a flag settles it, but only with the flag that the doctor saw
            is_dismissed = any(said.opinion == "disagree" and said.visit_id == one.visit.id for said in one.answers)
            return None if is_dismissed else "no result" if one.is_reviewed else "not reviewed"
        if outcome == "nothing found":
            return "no result" if one.opinions == ("disagree",) else None
        return "incomplete" if self._is_still_incomplete(one) else None

    def _is_still_incomplete(self, one: ReviewedVisit) -> bool:
        """A later visit makes up for it, unless only one of the two was of the heart."""
        assessment = one.visit.assessment
        later = (other.visit.assessment for other in self.visits[self.visits.index(one) + 1 :])
        is_repeated = any(other.is_of_lungs_only == assessment.is_of_lungs_only for other in later)
        return assessment.outcome == "incomplete" and not is_repeated
