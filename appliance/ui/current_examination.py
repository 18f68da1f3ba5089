"""The examination that is in progress, which the examination page and the outcome page share."""

from dataclasses import dataclass

from appliance.constants import SITES, Organ, Site
from appliance.patients.examination import counted_by_site
from appliance.recordings.recording import Patient
from appliance.ui.page import Action
from appliance.ui.state import State, TrackedRecording


@dataclass(frozen=True)
class CurrentExamination:
    """Identifies an examination and its patient. Its recordings are kept in `State.stopped`."""

    group: int  # the `TrackedRecording.group` of all its recordings
    organ: Organ
    patient: Patient
    began_s: float  # in stream time
    to_next: Action  # goes on to the next patient
    after_rest: bool = False  # it only measures the heart rate again after a rest, at one site

    @property
    def sites(self) -> tuple[Site, ...]:
        return SITES[self.organ]

    def by_site(self, state: State) -> dict[Site, TrackedRecording]:
        """Return the recording that counts for each site, by the same rule that is applied to stored recordings.

        A recording that was wholly or partly lost counts as unfinished, so it does not replace a finished one.
        """
        candidates = []
        for recording in state.stopped:
            if recording.site and recording.group == self.group:
                is_lost = recording.fault and recording.why != "site abandoned"
                candidates.append((recording.site, None if is_lost else recording.why, recording.findings, recording))
        return counted_by_site(candidates, self.patient.age_group)
