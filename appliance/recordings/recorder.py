"""Copies the stream from the history to the disk, in parts, and rides out whatever the disk does."""

import errno
import math
import os
import shutil
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from appliance.clock import Backoff, Clock
from appliance.constants import SOUND_RATE_HZ, DiskFault, Organ, Site
from appliance.dsp.history import History
from appliance.dsp.timebase import SOUND_PER_ECG
from appliance.errors import StethoError
from appliance.recordings.directory import BYTES_PER_S, LOW_BYTES, Directory
from appliance.recordings.job import RecordingJob
from appliance.recordings.part_writer import PartWriter
from appliance.recordings.progress import Progress
from appliance.recordings.recording import Patient, Recording
from appliance.recordings.room import RoomKeeper
from appliance.recordings.wall_clock import WallClock
from appliance.settings.config import Config

SYNC_EVERY_S = 0.5  # with the time that a sync takes, a power cut then costs under a second
_LONGEST_WRITE = 10 * SOUND_RATE_HZ
_TAKEN_BACK = 10 * SOUND_RATE_HZ  # a closed part may still be cut short for this long, once a lift comes to light
_FAULTS: dict[int | None, DiskFault] = {errno.ENOSPC: "full", errno.EROFS: "read-only", errno.EACCES: "denied"}
_REMEDIES = {
    "full": "The disk is full. Export the recordings, then delete some.",
    "read-only": "The disk is read-only. The SD card may be worn out: export, then replace it.",
    "denied": "The data directory is not writable. Check storage.directory and its owner.",
}
_NOT_OURS = "Deleting old recordings cannot win the room back: see what else fills the disk."


class Listener(Protocol):
    """Called from the recorder's thread."""

    def claimed(self) -> None:
        """The directory has become ours, and holds nothing of this run yet."""

    def opened(self, folder: Path) -> None: ...

    def closed(self, serial: int, folder: Path) -> None:
        """The part will not change again."""

    def progressed(self, progress: Progress, patient: Patient) -> None: ...

    def problem(self, part: str, message: str | None) -> None: ...


def _position(stream_s: float) -> int:
    return round(stream_s * 1000) * SOUND_PER_ECG


class Recorder:
    """One thread calls `work` and `close`. The other methods only take a note, and never wait.

    Times are seconds of the stream. One that has passed is honoured: what was written beyond it is taken back.
    """

    def __init__(self, history: History, config: Config, clock: Clock, listener: Listener) -> None:
        self._history, self._config, self._clock, self._listener = history, config, clock, listener
        self.directory, self.dates = Directory(config.storage.directory), WallClock(clock)
        self.room = RoomKeeper(self.directory)
        self._jobs: deque[RecordingJob] = deque()
        self._latest: RecordingJob | None = None
        self._exams: dict[int, int] = {}  # the number of each one's first recording
        self._fault: DiskFault | None = None
        self._organ: Organ = "heart"
        self._retry = Backoff(SYNC_EVERY_S, 8.0)
        self._working_since_s: float | None = None
        self.lost_samples = 0
        # Sound that was sampled before this time on the clock is marked as synthetic. Only the demo sets it.
        self.synthetic_until_s: Callable[[], float] = lambda: -math.inf

    def start(
        self,
        serial: int,
        from_s: float,
        patient: Patient,
        *,
        length_s: float | None = None,
        site: Site | None = None,
        exam: int | None = None,
        after_rest: bool = False,
    ) -> None:
        """Recordings with the same `exam` become one examination."""
        now = self._history.end
        begin = min(max(_position(from_s), 0), now)
        self._add(
            RecordingJob(serial, begin, patient, [(now, self._organ)], site, exam, after_rest=after_rest), length_s
        )

    def store_past(self, serial: int, from_s: float, patient: Patient, breaths_per_min: int | None) -> None:
        """The sound from then until now, which may be that of a breath count. No recording may be running."""
        now = self._history.end
        begin = min(max(_position(from_s), 0), now)
        organ: Organ = "heart" if breaths_per_min is None else "lung"
        self._add(RecordingJob(serial, begin, patient, [(now, organ)], breaths_per_min=breaths_per_min))
        self.stop("complete")

    def split(self, serial: int, at_s: float, patient: Patient) -> None:
        """End the running recording, and go on from its last sample in a new one."""
        if before := self._latest:
            at = self._within(before, at_s)
            job = RecordingJob(serial, at, patient, [(at, self._organ)], follows=before)
            before.marks, job.marks = [m for m in before.marks if m[0] < at], [m for m in before.marks if m[0] >= at]
            self.stop("lifted", at_s)
            self._add(job)

    def begin_later(self, from_s: float) -> None:
        if job := self._latest:
            job.begin = self._within(job, from_s)

    def note_lift(self, at_s: float | None) -> None:
        if job := self._latest:
            job.lift = None if at_s is None else self._within(job, at_s)

    def stop(self, ended: str, at_s: float | None = None) -> None:
        if job := self._latest:
            end = self._history.end if at_s is None else self._within(job, at_s)
            if job.stop is None or job.stop > end:
                job.ended, job.stop = ended, end

    def mark(self, note: str) -> None:
        if self._latest:
            self._latest.marks.append((self._history.end, note))

    def listen_to(self, organ: Organ) -> None:
        if organ != self._organ and self._latest:
            self._latest.organs.append((self._history.end, organ))
        self._organ = organ

    def stalled_s(self) -> float:
        """How long the disk has kept `work` waiting."""
        since_s = self._working_since_s
        return 0.0 if since_s is None else self._clock.now() - since_s

    def work(self, *, urgent: bool = False) -> None:
        """Store all that is due. What cannot be stored stays in the history, and is retried: at once if `urgent`."""
        now_s = self._clock.now()
        if not (urgent or self._retry.due(now_s)):
            return
        self._working_since_s, jobs = now_s, list(self._jobs)
        try:
            self._look_after_directory()
            for job in jobs:
                self._write(job)
        except (OSError, StethoError) as error:
            self._retry.failed(now_s)
            self._fault = self._give_way(error, jobs)
        else:
            self._fault = None
            self._retry.succeeded()
            self._listener.problem("disk", None)
        for job in jobs:
            self._settle(job, self._fault)
        self._working_since_s = None

    def close(self) -> None:
        self.directory.release()

    def _add(self, job: RecordingJob, length_s: float | None = None) -> None:
        job.stop = None if length_s is None else job.begin + _position(length_s)
        self._latest = job
        self._jobs.append(job)

    def _within(self, job: RecordingJob, stream_s: float) -> int:
        return min(max(_position(stream_s), job.begin), self._history.end)

    def _look_after_directory(self) -> None:
        directory, deletes = self.directory, self._config.storage.delete_oldest
        if directory.claim():
            self._exams.clear()
            self._listener.claimed()
            lost_at_reboot = f"Recordings in {directory.path} will not outlive a reboot. Move storage.directory."
            self._listener.problem("storage", lost_at_reboot if directory.is_volatile() else None)
        short = not self.room.make_room(self._clock.now()) if deletes else directory.free_bytes() < LOW_BYTES
        minutes = max(directory.free_bytes(), 0) / BYTES_PER_S / 60
        advice = _NOT_OURS if deletes else "Export the recordings, then delete some."
        self._listener.problem(
            "disk low", f"Under {(minutes // 10 + 1) * 10:.0f} minutes of disk left. {advice}" if short else None
        )
        directory.check_writable()

    def _write(self, job: RecordingJob) -> None:
        part_length = _position(60 * self._config.storage.part_minutes)
        end = self._history.end  # read before the order's stop, so that one which comes meanwhile is not overrun
        end = end if job.stop is None else min(end, job.stop)
        job.catch_up()
        self._skip_lost(job, self._fault or "too slow")
        while job.position < end:
            if (part := job.open_part) and part.stop - part.start == part_length:
                job.end_part(part, "rollover", back_to=self._history.end - _TAKEN_BACK)
                self._seal(job, part)
            part = job.open_part or self._open_part(job)
            stop = min(end, part.start + part_length, job.position + _LONGEST_WRITE)
            chunk, overrun = self._history.read(job.position, stop), min(self._history.oldest, stop) - job.position
            job.describe(part, stop)
            if self._is_synthetic(job.position):
                part.recording = replace(part.recording, synthetic=True)
            part.append(chunk, self._history.bands(chunk.start, stop))
            self.room.wrote((stop - job.position) * BYTES_PER_S // SOUND_RATE_HZ)
            self._lose(job, overrun, "too slow")
            if job.position == part.start:
                self._listener.opened(part.folder)
            job.position = stop
        job.finish()  # before the next recording, which may continue it

    def _is_synthetic(self, position: int) -> bool:
        sampled_s = self._clock.now() - (self._history.end - position) / SOUND_RATE_HZ
        return sampled_s < self.synthetic_until_s()

    def _skip_lost(self, job: RecordingJob, cause: DiskFault) -> None:
        """An open part marks the hole and goes on. With none, the next begins after it."""
        end = self._history.end if job.stop is None else min(self._history.end, job.stop)
        if not job.open_part and job.position < (oldest := min(self._history.oldest, end)):
            resume = min(oldest + SOUND_RATE_HZ, end)  # a little further: the oldest samples are being overwritten
            self._lose(job, resume - job.position, cause)
            job.position = resume

    def _lose(self, job: RecordingJob, count: int, cause: DiskFault) -> None:
        if count > 0:
            self.lost_samples += count
            job.lost, job.cause = job.lost + count, job.cause or cause

    def _open_part(self, job: RecordingJob) -> PartWriter:
        self.directory.note_patient(job.patient.number)
        folder = job.take_spare() or self.directory.new_folder()
        recording = Recording(
            id=os.urandom(8).hex(),
            kit=self._config.kit.name,
            utc_offset_hours=self._config.kit.utc_offset_hours,
            exam=None if job.exam is None else self._exams.setdefault(job.exam, int(folder.name)),
            site=job.site,
            breaths_per_min=job.breaths_per_min,
            after_rest=job.after_rest,
        )
        try:
            part = PartWriter(folder, recording.of(job.patient), job.position)
        except OSError:
            job.spare = folder
            raise
        job.add(part)
        self._date(part)
        return part

    def _date(self, part: PartWriter) -> None:
        """Again when it is closed, since the clock may have been set meanwhile."""
        moment, source = self.dates.before((self._history.end - part.start) / SOUND_RATE_HZ)
        if part.recording.started is None or source not in (None, part.recording.date_source):
            started, trusted = moment.isoformat(timespec="milliseconds"), source in ("network", "module")
            part.recording = replace(part.recording, started=started, time_trusted=trusted, date_source=source)

    def _give_way(self, error: OSError | StethoError, jobs: list[RecordingJob]) -> DiskFault:
        fault, message = _fault(error), str(error)
        if isinstance(error, OSError):
            message = _REMEDIES.get(
                fault, f"Cannot write to {self.directory.path}: {error.strerror}. Check the SD card."
            )
        self._listener.problem("disk", f"Not recording. {message}")
        for job in jobs:
            job.catch_up()
            if part := job.open_part:
                job.end_part(part, "disk error", back_to=self._history.end - _TAKEN_BACK)
            self._skip_lost(job, fault)
        return fault

    def _seal(self, job: RecordingJob, part: PartWriter) -> DiskFault | None:
        """A part that cannot be sealed holds up no other, and is tried again in every round."""
        job.describe(part, part.stop)
        self._date(part)
        try:
            part.seal()
        except OSError as error:
            return _fault(error)
        return None

    def _settle(self, job: RecordingJob, fault: DiskFault | None) -> None:
        """Seal what has ended, and tell how far the recording has come."""
        written = job.finish()
        unsealed = [failure for part in list(job.parts) if part.needs_seal and (failure := self._seal(job, part))]
        fault = next(iter(unsealed), None) if written else fault
        for part in job.release(None if written else self._history.end - _TAKEN_BACK):
            self._listener.closed(job.serial, part.folder)
        if written and not job.parts:
            self._jobs.remove(job)
            job.follows = None
            if spare := job.take_spare():
                with suppress(OSError):
                    shutil.rmtree(spare)
        over = written or (fault is not None and job.stop is not None and job.stop <= self._history.end)
        if (progress := job.progress(over, fault)) != job.told:
            job.told = progress
            self._listener.progressed(progress, job.patient)


def _fault(error: OSError | StethoError) -> DiskFault:
    return _FAULTS.get(getattr(error, "errno", None), "failed")
