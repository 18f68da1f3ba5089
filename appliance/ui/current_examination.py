"""An examination in progress, as its pages share it. Its recordings are those of the state."""

from dataclasses import dataclass

from appliance.constants import SITES, Organ, Site
from appliance.patients.examination import counted_by_site
from appliance.recordings.recording import Patient
from appliance.ui.page import Action
from appliance.ui.state import State, TrackedRecording


@dataclass(frozen=True)
class CurrentExamination:
    group: int
    organ: Organ
    patient: Patient
    began_s: float  # in the stream
    to_next: Action  # leads to the next patient
    after_rest: bool = False  # it is only a second measurement of the rate, at one site

    @property
    def sites(self) -> tuple[Site, ...]:
        return SITES[self.organ]

    def by_site(self, state: State) -> dict[Site, TrackedRecording]:
        """As the disk will have it: a recording that was lost, or lost in part, never replaces a whole one."""
        return counted_by_site(
            (one.site, None if one.fault and one.why != "site abandoned" else one.why, one.findings, one)
            for one in state.stopped
            if one.site and one.group == self.group
        )
