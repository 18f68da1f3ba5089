"""Tracks one request to record, and the recordings that have been written for it so far.

A request usually gives one recording. It continues in a new one after `storage.part_minutes` or a disk error. A
position is an index into the stream of sound samples since the daemon started.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path

from appliance.constants import SOUND_RATE_HZ, DiskFault, Organ, Site
from appliance.recordings.progress import JobProgress
from appliance.recordings.recording import Mark, Patient
from appliance.recordings.recording_writer import RecordingWriter


@dataclass(eq=False)
class RecordingJob:
    """A request to store the stream from position `begin` to `stop`.

    The main loop changes the dataclass fields. The recorder's thread changes the attributes set in `__post_init__`, and
    clears `follows` when the job is done.
    """

    serial: int  # the user interface's own count of requests
    begin: int
    patient: Patient
    organs: list[tuple[int, Organ]]  # the organ being listened to at the request, and each later change, with positions
    site: Site | None = None
    exam: int | None = None
    breaths_per_min: int | None = None
    after_rest: bool = False
    follows: "RecordingJob | None" = None  # the job that this one continues, after a lift
    stop: int | None = None  # None until the end is known
    ended: str = "complete"  # why it stops; see `Recording.ended`
    lift: int | None = None  # the position of a lift, after which the sound may be another person's
    marks: list[tuple[int, str]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.position = self._began = self.begin  # every sample before `position` is stored or lost
        self.writers: list[RecordingWriter] = []  # one for each recording that may still change, oldest first
        self.spare_folder: Path | None = None  # a folder with nothing worth keeping, which the next recording can reuse
        self.lost_samples = 0  # samples that never reached the disk
        self.cause: DiskFault | None = None  # of the first loss
        self.reported: JobProgress | None = None  # the last progress that was reported
        self._released: list[int] = []  # the numbers of the recordings that are final
        self._released_stop = self.begin

    @property
    def open_writer(self) -> RecordingWriter | None:
        return self.writers[-1] if self.writers and self.writers[-1].ending is None else None

    @property
    def numbers(self) -> tuple[int, ...]:
        """The numbers of this job's recordings that contain sound."""
        return (*self._released, *(int(writer.folder.name) for writer in self.writers if writer.stop > writer.start))

    @property
    def stored_until(self) -> int:
        """The position at which the stored sound ends."""
        return max([self._released_stop, *(writer.stop for writer in self.writers if writer.stop > writer.start)])

    def end_recording(self, writer: RecordingWriter, ending: str, *, back_to: int) -> None:
        """End one recording while the job goes on.

        If it contains a lift after the position `back_to`, it ends at the lift, and the rest is written again to the
        continuation. That sound may be another person's, and a repair after a power cut trims only a recording that is
        still open.
        """
        if self.lift is not None and max(writer.start, back_to) < self.lift < writer.stop:
            self.position = writer.stop = self.lift
        writer.end(ending)

    def catch_up(self) -> None:
        """Start again if `begin` has moved later, and go back over any recordings whose folders have vanished."""
        if (begin := self.begin) > self._began:
            for writer in self.writers:
                writer.end("abandoned")
                writer.stop = writer.start
            if self.writers and self.writers[0].folder_exists:  # keep its number, which the user may have seen
                self.spare_folder = self.writers.pop(0).folder
            self.position = self._began = self._released_stop = begin
            self.lost_samples, self.cause = 0, None
        while self.writers and not self.writers[-1].folder_exists:
            writer = self.writers.pop()
            writer.end("disk error")
            if writer.stop > writer.start:
                self.position = writer.start  # write again whatever the history still has

    def take_spare_folder(self) -> Path | None:
        spare_folder, self.spare_folder = self.spare_folder, None
        return spare_folder if spare_folder and spare_folder.is_dir() else None

    def add(self, writer: RecordingWriter) -> None:
        """Add a new recording. Note in it which recording it continues, and what was lost just before it."""
        earlier = self.numbers
        marks_from = self.stored_until if earlier else 0
        # Link to the previous job only if its end was stored. Otherwise its last recording does not say "lifted", and
        # the two would be read as one contact.
        if not earlier and self.follows and self.follows.stored_until == self.follows.stop:
            earlier = self.follows.numbers
        writer.recording = replace(
            writer.recording,
            continues=earlier[-1] if earlier else None,
            lost_before_s=(writer.start - self.stored_until) / SOUND_RATE_HZ,
            lost_marks=self._marks(writer, marks_from, writer.start),
        )
        self.writers.append(writer)

    def describe(self, writer: RecordingWriter, stop: int) -> None:
        """Update the organ, the lift and the marks in a recording's metadata, for its sound up to `stop`."""
        is_last = self.stop is not None and stop >= self.stop
        lifted_at_s = None if self.lift is None or writer.ending else max(self.lift - writer.start, 0) / SOUND_RATE_HZ
        writer.recording = replace(
            writer.recording,
            organ=self._main_organ(writer.start, stop),
            lifted_at_s=lifted_at_s,
            marks=self._marks(writer, writer.start, None if is_last else stop),
        )

    def finish(self) -> bool:
        """Return whether all of the job's sound is now stored or lost. If so, end its recordings at its `stop`."""
        if (stop := self.stop) is None or self.position < stop or self.begin > self._began:
            return False
        for writer in self.writers:
            if writer.stop >= stop:
                writer.stop = max(stop, writer.start)
                writer.end(self.ended)
        return True

    def release(self, before: int | None) -> list[RecordingWriter]:
        """Remove and return the sealed recordings, which will not change again.

        With `before`, only those that ended before that position are released, because a later one may still be cut
        back.
        """
        released = []
        while self.writers and (writer := self.writers[0]).ending and not writer.needs_seal:
            if writer.stop > writer.start:
                requested_at, _ = self.organs[0]
                if before is not None and max(writer.stop, requested_at) > before:
                    break
                released.append(writer)
                self._released.append(int(writer.folder.name))
                self._released_stop = writer.stop
            self.writers.pop(0)
        return released

    def progress(self, over: bool, fault: DiskFault | None) -> JobProgress:
        """Describe the job. One that is over also reports the cause of any earlier loss, or that it is empty."""
        if over and not fault:
            fault = self.cause or (None if self.numbers else "empty")
        return JobProgress(self.serial, self.numbers, over, fault, self.lost_samples / SOUND_RATE_HZ)

    def _main_organ(self, start: int, stop: int) -> Organ:
        """Return the organ that was listened to for longer between two positions. In a tie it is the job's first."""
        edges = [min(max(at, start), stop) for at, _ in self.organs] + [stop]
        lengths = {"heart": 0, "lung": 0}
        for (_, organ), begin, end in zip(self.organs, edges, edges[1:], strict=False):
            lengths[organ] += end - begin
        if lengths["heart"] == lengths["lung"]:
            _, first_organ = self.organs[0]
            return first_organ
        return "lung" if lengths["lung"] > lengths["heart"] else "heart"

    def _marks(self, writer: RecordingWriter, start: int, stop: int | None) -> tuple[Mark, ...]:
        """Return the marks between two positions, with times from the start of the writer's recording."""
        within = [(at, note) for at, note in self.marks if start <= at and (stop is None or at < stop)]
        return tuple(Mark((at - writer.start) / SOUND_RATE_HZ, note) for at, note in within)
