"""The recorder's report on how a request to record is going."""

from dataclasses import dataclass

from appliance.constants import DiskFault

_CAUSES: dict[DiskFault, str] = {
    "full": "the disk is full",
    "read-only": "the disk is read-only",
    "denied": "the data directory is not writable",
    "failed": "the disk failed",
    "too slow": "the disk was too slow",
    "empty": "the recording ended before its first sample",
}


@dataclass(frozen=True)
class JobProgress:
    """The state of one `RecordingJob`.

    A job that is `over` with a `fault` may still be saved from memory if the disk recovers. Another report then
    follows.
    """

    serial: int  # the user interface's own count of requests
    numbers: tuple[int, ...] = ()  # of the job's recordings that contain sound
    over: bool = False
    fault: DiskFault | None = None  # why some of its sound is not on the disk
    lost_s: float = 0.0  # sound that can no longer be saved

    @property
    def saved(self) -> bool:
        return self.over and self.fault is None

    def complaint(self) -> str:
        """Describe the fault in a sentence, for the journal and the control socket."""
        cause = _CAUSES[self.fault or "failed"]
        if self.lost_s:
            return f"{self.lost_s:.1f} s of the recording are lost: {cause}."
        if self.fault == "empty":
            return f"Nothing was saved: {cause}."
        return f"Sound is left unsaved: {cause}. Its last minute waits in memory, in case the disk comes back."
