"""What the recorder tells of a recording."""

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
class Progress:
    """A recording that is `over` with a `fault` may yet be saved from memory, which a further report then says."""

    serial: int  # the user interface's own count of recordings
    numbers: tuple[int, ...] = ()  # of its parts that hold sound
    over: bool = False
    fault: DiskFault | None = None  # why some of its sound is not on the disk
    lost_s: float = 0.0  # for good

    @property
    def saved(self) -> bool:
        return self.over and self.fault is None

    def complaint(self) -> str:
        """For the journal and the control socket."""
        cause = _CAUSES[self.fault or "failed"]
        if self.lost_s:
            return f"{self.lost_s:.1f} s of the recording are lost: {cause}."
        if self.fault == "empty":
            return f"Nothing was saved: {cause}."
        return f"Sound is left unsaved: {cause}. Its last minute waits in memory, in case the disk comes back."
