"""An examination in progress, as its pages share it. Its takes are those of the state."""

from dataclasses import dataclass

from appliance.constants import Organ, Site
from appliance.recordings.examination import SITES, Examination
from appliance.recordings.recording import Patient
from appliance.ui.page import Page
from appliance.ui.state import State, TrackedRecording


@dataclass(frozen=True)
class CurrentExamination:
    group: int
    organ: Organ
    patient: Patient
    next_page: Page  # for the next patient

    @property
    def sites(self) -> tuple[Site, ...]:
        return SITES[self.organ]

    def takes(self, state: State) -> list[TrackedRecording]:
        return [one for one in state.stopped if one.site and one.group == self.group and one.why != "site abandoned"]

    def examination(self, state: State) -> Examination[TrackedRecording]:
        """As the disk will have it: a take that was lost, or lost in part, never replaces a whole one."""
        heard = [(one.site, None if one.fault else one.why, one) for one in self.takes(state) if one.site]
        return Examination.of(self.group, self.organ, heard)
