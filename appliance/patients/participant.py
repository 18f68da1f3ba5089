"""One child in a screening programme: their visits, the doctors' answers, and any follow-up. Imports no numpy.

Each visit keeps its own outcome, and nothing in this module changes it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

from appliance.patients.answers import DISEASES, DoctorAnswer, DoctorResult, Opinion
from appliance.patients.visit import Visit

# Why a child still needs follow-up, most urgent first.
FollowUp = Literal["answers conflict", "did not attend", "not reviewed", "no result", "incomplete"]


@dataclass(frozen=True)
class ReviewedVisit:
    """A visit, with the answers that doctors have given on it."""

    visit: Visit
    given: tuple[DoctorAnswer, ...] = ()  # every version of every answer, oldest first

    @cached_property
    def answers(self) -> tuple[DoctorAnswer, ...]:
        """The answers in force: the latest version of each note, unless it is empty or repeats another."""
        latest = (answer for answer in self.given if not any(other.replaces(answer) for other in self.given))
        return tuple({(answer.visit_id, answer.content): answer for answer in latest if any(answer.content)}.values())

    @property
    def current(self) -> tuple[DoctorAnswer, ...]:
        """The answers that were given on the visit as it is now, with these recordings and this outcome."""
        return tuple(answer for answer in self.answers if answer.visit_id == self.visit.id)

    @property
    def changed(self) -> tuple[DoctorAnswer, ...]:
        """Earlier versions whose opinion or result is no longer in force. They are shown, but not counted."""
        in_force = {None, *(value for answer in self.answers for value in (answer.opinion, answer.result))}
        withdrawn = (answer for answer in self.given if not {answer.opinion, answer.result} <= in_force)
        return tuple({(answer.opinion, answer.result): answer for answer in withdrawn}.values())

    @property
    def opinions(self) -> tuple[Opinion, ...]:
        """The distinct opinions. If any was given on the visit as it is now, older ones are ignored."""
        answers = self.current if any(answer.opinion for answer in self.current) else self.answers
        return tuple(dict.fromkeys(answer.opinion for answer in answers if answer.opinion))

    @property
    def results(self) -> tuple[DoctorResult, ...]:
        """The distinct results. If any was given on the visit as it is now, older ones are ignored, except diseases.

        "Did not attend" is dropped if there is any other result.
        """
        answers = self.answers
        if any(answer.result for answer in self.current):
            answers = tuple(answer for answer in answers if answer in self.current or answer.result in DISEASES)
        results = tuple(dict.fromkeys(answer.result for answer in answers if answer.result))
        return tuple(result for result in results if result != "did not attend") or results

    @property
    def has_conflict(self) -> bool:
        return len(self.opinions) > 1 or len(self.results) > 1

    @property
    def is_reviewed(self) -> bool:
        """Whether a doctor has answered. "Did not attend" without an opinion does not count."""
        return bool(self.opinions) or (bool(self.answers) and self.results != ("did not attend",))


@dataclass(frozen=True)
class Participant:
    """One child, with all of their visits."""

    visits: tuple[ReviewedVisit, ...]  # oldest first

    def own(self, visit: Visit) -> ReviewedVisit:
        """Return the given visit of this child, with its answers."""
        return next(reviewed for reviewed in self.visits if reviewed.visit.patient.id == visit.patient.id)

    @property
    def is_flagged(self) -> bool:
        """Whether any visit is flagged. A recheck that finds nothing clears nobody, because a murmur can be missed."""
        return any(reviewed.visit.assessment.outcome == "flagged" for reviewed in self.visits)

    @property
    def is_incomplete(self) -> bool:
        return not self.is_flagged and any(map(self._is_still_incomplete, self.visits))

    @property
    def is_reviewed(self) -> bool:
        return any(reviewed.is_reviewed for reviewed in self.visits)

    @property
    def is_confirmed(self) -> bool:
        """Whether, for some visit, a doctor found disease and no other result contradicts that."""
        return any(reviewed.results and set(reviewed.results) <= set(DISEASES) for reviewed in self.visits)

    @cached_property
    def follow_up(self) -> tuple[Visit, FollowUp] | None:
        """The most urgent follow-up and the visit that needs it. None if there is none, or disease is confirmed.

        Each flagged visit needs its own answer, because a doctor who answered on another visit may not have seen it.
        """
        needs = []
        for reviewed in reversed(self.visits):
            if need := self._need(reviewed):
                needs.append((reviewed.visit, need))
        if not needs or self.is_confirmed:
            return None
        return min(needs, key=lambda pair: get_args(FollowUp).index(pair[1]))

    def _need(self, reviewed: ReviewedVisit) -> FollowUp | None:
        if reviewed.has_conflict:
            return "answers conflict"
        if reviewed.results == ("did not attend",):
            return "did not attend"
        outcome = reviewed.visit.assessment.outcome
        if outcome == "flagged":
            if not reviewed.current:
                return "not reviewed"
            is_settled = any(answer.result or answer.opinion == "disagree" for answer in reviewed.current)
            return None if is_settled else "no result"
        if reviewed.results:
            return None
        if outcome == "nothing found":
            return "no result" if reviewed.opinions == ("disagree",) else None
        return "incomplete" if self._is_still_incomplete(reviewed) else None

    def _is_still_incomplete(self, reviewed: ReviewedVisit) -> bool:
        """Whether the visit is incomplete, and no later visit makes up for it.

        A later visit makes up for it if both were of the lungs only, or if both included the heart.
        """
        assessment = reviewed.visit.assessment
        later = (other.visit.assessment for other in self.visits[self.visits.index(reviewed) + 1 :])
        is_repeated = any(other.is_of_lungs_only == assessment.is_of_lungs_only for other in later)
        return assessment.outcome == "incomplete" and not is_repeated
