"""One recording that the recorder is to store, and the parts that hold it so far. Positions count samples."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from appliance.constants import SOUND_RATE_HZ, DiskFault, Organ, Site
from appliance.recordings.part_writer import PartWriter
from appliance.recordings.progress import Progress
from appliance.recordings.recording import Mark, Patient


@dataclass(eq=False)
class RecordingJob:
    """The main loop changes the fields up to `marks`, and the recorder's thread the rest."""

    serial: int
    begin: int
    patient: Patient
    organs: list[tuple[int, Organ]]  # from the press on, what the listening mode was for
    site: Site | None = None
    exam: int | None = None
    breaths_per_min: int | None = None
    after_rest: bool = False
    follows: "RecordingJob | None" = None
    stop: int | None = None
    ended: str = "complete"
    lift: int | None = None  # after which another heart may have been heard
    marks: list[tuple[int, str]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.position = self._began = self.begin  # all before `position` is stored, or lost
        self.parts: list[PartWriter] = []  # that may still change
        self.spare: Path | None = None  # a folder that holds nothing of worth
        self.lost = 0
        self.cause: DiskFault | None = None
        self.told: Progress | None = None
        self._released: list[int] = []
        self._released_stop = self.begin

    @property
    def open_part(self) -> PartWriter | None:
        return self.parts[-1] if self.parts and self.parts[-1].ending is None else None

    @property
    def numbers(self) -> tuple[int, ...]:
        return (*self._released, *(int(part.folder.name) for part in self.parts if part.stop > part.start))

    @property
    def stored_until(self) -> int:
        return max([self._released_stop, *(part.stop for part in self.parts if part.stop > part.start)])

    def end_part(self, part: PartWriter, ending: str, *, back_to: int) -> None:
        """What follows a lift is left to the next part, since a repair cuts only one that is open."""
        if self.lift is not None and max(part.start, back_to) < self.lift < part.stop:
            self.position = part.stop = self.lift
        part.end(ending)

    def catch_up(self) -> None:
        """With a beginning that has moved, and with folders that have vanished."""
        if (begin := self.begin) > self._began:
            for part in self.parts:
                part.end("abandoned")
                part.stop = part.start
            if self.parts and self.parts[0].is_there:  # it keeps its number, which the user may have seen
                self.spare = self.parts.pop(0).folder
            self.position = self._began = self._released_stop = begin
            self.lost, self.cause = 0, None
        while self.parts and not self.parts[-1].is_there:
            part = self.parts.pop()
            part.end("disk error")
            if part.stop > part.start:
                self.position = part.start  # so that what the history still has is written again

    def take_spare(self) -> Path | None:
        spare, self.spare = self.spare, None
        return spare if spare and spare.is_dir() else None

    def add(self, part: PartWriter) -> None:
        # A recording that lost its end does not show the lift, and would pass for an earlier part of this one.
        unbroken = self.follows and self.follows.stored_until == self.follows.stop
        before, since = self.numbers or (self.follows.numbers if self.follows and unbroken else ()), self.stored_until
        part.recording = replace(
            part.recording,
            continues=before[-1] if before else None,
            lost_before_s=(part.start - since) / SOUND_RATE_HZ,
            lost_marks=self._marks(part, since if self.numbers else 0, part.start),
        )
        self.parts.append(part)

    def describe(self, part: PartWriter, stop: int) -> None:
        """Give it its marks, and the organ that was listened to for longest."""
        last = self.stop is not None and stop >= self.stop
        edges = [min(max(at, part.start), stop) for at, _ in self.organs] + [stop]
        spans = [(end - start, organ) for start, end, (_, organ) in zip(edges, edges[1:], self.organs, strict=False)]
        lead = sum(length if organ == "lung" else -length for length, organ in spans)
        lifted_at_s = None if self.lift is None or part.ending else max(self.lift - part.start, 0) / SOUND_RATE_HZ
        organ: Organ = ("lung" if lead > 0 else "heart") if lead else self.organs[0][1]
        part.recording = replace(
            part.recording,
            organ=organ,
            lifted_at_s=lifted_at_s,
            marks=self._marks(part, part.start, None if last else stop),
        )

    def finish(self) -> bool:
        """Whether all of it is stored or lost by now. If so, its parts end where it does."""
        if (stop := self.stop) is None or self.position < stop or self.begin > self._began:
            return False
        for part in self.parts:
            if part.stop >= stop:
                part.stop = max(stop, part.start)
                part.end(self.ended)
        return True

    def release(self, before: int | None) -> list[PartWriter]:
        """Hand over the sealed parts: all, or those that ended `before` a position."""
        released = []
        while self.parts and (part := self.parts[0]).ending and not part.needs_seal:
            if part.stop > part.start:
                if before is not None and max(part.stop, self.organs[0][0]) > before:
                    break
                released.append(part)
                self._released.append(int(part.folder.name))
                self._released_stop = part.stop
            self.parts.pop(0)
        return released

    def progress(self, over: bool, fault: DiskFault | None) -> Progress:
        fault = fault or ((self.cause or (None if self.numbers else "empty")) if over else None)
        return Progress(self.serial, self.numbers, over, fault, self.lost / SOUND_RATE_HZ)

    def _marks(self, part: PartWriter, start: int, stop: int | None) -> tuple[Mark, ...]:
        within = [(at, note) for at, note in self.marks if start <= at and (stop is None or at < stop)]
        return tuple(Mark((at - part.start) / SOUND_RATE_HZ, note) for at, note in within)
