"""The recorder copies sound from the history in memory to recordings on the disk.

If the disk stalls or fails, the sound waits in the history and the write is retried. Sound that is overwritten in the
meantime is counted as lost. A position is an index into the stream of sound samples.
"""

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
from appliance.recordings.directory import BYTES_PER_S, LOW_BYTES, DataDirectory
from appliance.recordings.disk_space import DiskSpaceKeeper
from appliance.recordings.job import RecordingJob
from appliance.recordings.progress import JobProgress
from appliance.recordings.recording import Patient, Recording
from appliance.recordings.recording_writer import RecordingWriter
from appliance.recordings.wall_clock import WallClock
from appliance.settings.config import Config

SYNC_EVERY_S = 0.5  # a power cut then loses under a second, including the time that a sync takes
_MAX_WRITE_SAMPLES = 10 * SOUND_RATE_HZ
_REVISABLE_SAMPLES = 10 * SOUND_RATE_HZ  # a lift is detected late, so a closed recording may be cut back for this long
_FAULTS: dict[int | None, DiskFault] = {errno.ENOSPC: "full", errno.EROFS: "read-only", errno.EACCES: "denied"}
_REMEDIES = {
    "full": "The disk is full. Export the recordings, then delete some.",
    "read-only": "The disk is read-only. The SD card may be worn out: export, then replace it.",
    "denied": "The data directory is not writable. Check storage.directory and its owner.",
}
_DELETING_CANNOT_HELP = "Deleting old recordings cannot win the room back: see what else fills the disk."


class RecorderListener(Protocol):
    """Receives the recorder's notifications. Its methods are called from the recorder's thread."""

    def claimed(self) -> None:
        """The data directory has just been locked, and contains nothing from this run yet."""

    def opened(self, folder: Path) -> None: ...

    def closed(self, serial: int, folder: Path) -> None:
        """The recording is sealed, and the recorder will not change it again."""

    def progressed(self, progress: JobProgress, patient: Patient) -> None: ...

    def problem(self, part: str, message: str | None) -> None:
        """Report a problem with this part of the kit, such as "disk". A message of None clears it."""


def _position(stream_s: float) -> int:
    """Convert stream time to a position, rounded to a whole millisecond so that it falls on an ECG sample."""
    return round(stream_s * 1000) * SOUND_PER_ECG


class Recorder:
    """Stores the requested spans of the stream as recordings.

    One thread calls `work` and `close`. The other public methods only note a request, and never block.

    Times are in seconds of the stream, and may be in the past. If a recording is stopped at a past time, whatever was
    already written beyond it is removed.
    """

    def __init__(self, history: History, config: Config, clock: Clock, listener: RecorderListener) -> None:
        self._history, self._config, self._clock, self._listener = history, config, clock, listener
        self.directory = DataDirectory(config.storage.directory)
        self.dates = WallClock(clock)
        self.disk_space = DiskSpaceKeeper(self.directory)
        self._jobs: deque[RecordingJob] = deque()
        self._latest: RecordingJob | None = None
        self._exams: dict[int, int] = {}  # for each examination, the number of its first recording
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
        """Start recording from `from_s`. Recordings with the same `exam` form one examination."""
        now = self._history.end
        begin = min(max(_position(from_s), 0), now)
        job = RecordingJob(serial, begin, patient, [(now, self._organ)], site, exam, after_rest=after_rest)
        self._add(job, length_s)

    def store_past(self, serial: int, from_s: float, patient: Patient, breaths_per_min: int | None) -> None:
        """Store the sound from `from_s` until now, as for a breath count. No recording may be running."""
        now = self._history.end
        begin = min(max(_position(from_s), 0), now)
        organ: Organ = "heart" if breaths_per_min is None else "lung"
        self._add(RecordingJob(serial, begin, patient, [(now, organ)], breaths_per_min=breaths_per_min))
        self.stop("complete")

    def split(self, serial: int, at_s: float, patient: Patient) -> None:
        """End the running recording at a lift, and continue in a new one without losing a sample."""
        if before := self._latest:
            at = self._clamped_position(before, at_s)
            job = RecordingJob(serial, at, patient, [(at, self._organ)], follows=before)
            job.marks = [(position, note) for position, note in before.marks if position >= at]
            before.marks = [(position, note) for position, note in before.marks if position < at]
            self.stop("lifted", at_s)
            self._add(job)

    def begin_later(self, from_s: float) -> None:
        """Move the start of the running recording later, and discard the sound before it."""
        if job := self._latest:
            job.begin = self._clamped_position(job, from_s)

    def note_lift(self, at_s: float | None) -> None:
        """Note where the running recording must end if the power fails now. None withdraws the note."""
        if job := self._latest:
            job.lift = None if at_s is None else self._clamped_position(job, at_s)

    def stop(self, ended: str, at_s: float | None = None) -> None:
        """End the running recording at `at_s`, or now. If it already has an earlier end, that one is kept."""
        if job := self._latest:
            end = self._history.end if at_s is None else self._clamped_position(job, at_s)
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
        """Return how long the current call of `work` has been waiting for the disk."""
        since_s = self._working_since_s
        return 0.0 if since_s is None else self._clock.now() - since_s

    def work(self, *, urgent: bool = False) -> None:
        """Store all the sound that is due, and report progress.

        After a disk error, the sound stays in the history and retries are spaced out. `urgent` retries at once.
        """
        now_s = self._clock.now()
        if not (urgent or self._retry.due(now_s)):
            return
        self._working_since_s = now_s
        jobs = list(self._jobs)
        try:
            self._check_directory()
            for job in jobs:
                self._write(job)
        except (OSError, StethoError) as error:
            self._retry.failed(now_s)
            self._fault = self._handle_disk_error(error, jobs)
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

    def _clamped_position(self, job: RecordingJob, stream_s: float) -> int:
        return min(max(_position(stream_s), job.begin), self._history.end)

    def _check_directory(self) -> None:
        """Claim the directory, free space or warn of a low disk, and raise OSError if nothing can be written."""
        directory, deletes = self.directory, self._config.storage.delete_oldest
        if directory.claim():
            self._exams.clear()
            self._listener.claimed()
            lost_at_reboot = f"Recordings in {directory.path} will not outlive a reboot. Move storage.directory."
            self._listener.problem("storage", lost_at_reboot if directory.is_volatile() else None)
        if deletes:
            is_low = not self.disk_space.free_space(self._clock.now())
            advice = _DELETING_CANNOT_HELP
        else:
            is_low = directory.free_bytes() < LOW_BYTES
            advice = "Export the recordings, then delete some."
        minutes = max(directory.free_bytes(), 0) / BYTES_PER_S / 60
        rounded_up = (minutes // 10 + 1) * 10
        self._listener.problem("disk low", f"Under {rounded_up:.0f} minutes of disk left. {advice}" if is_low else None)
        directory.check_writable()

    def _write(self, job: RecordingJob) -> None:
        """Write the job's outstanding sound. Each time a recording reaches its maximum length, start a continuation."""
        max_samples = _position(60 * self._config.storage.part_minutes)
        end = self._history.end  # read before `job.stop`, so that a stop which arrives meanwhile is not overrun
        end = end if job.stop is None else min(end, job.stop)
        job.catch_up()
        self._skip_lost(job, self._fault or "too slow")
        while job.position < end:
            if (writer := job.open_writer) and writer.stop - writer.start == max_samples:
                job.end_recording(writer, "rollover", back_to=self._history.end - _REVISABLE_SAMPLES)
                self._seal(job, writer)
            writer = job.open_writer or self._open_writer(job)
            stop = min(end, writer.start + max_samples, job.position + _MAX_WRITE_SAMPLES)
            chunk = self._history.read(job.position, stop)
            overrun = min(self._history.oldest, stop) - job.position  # samples that the history has overwritten
            job.describe(writer, stop)
            if self._is_synthetic(job.position):
                writer.recording = replace(writer.recording, synthetic=True)
            writer.append(chunk, self._history.bands(chunk.start, stop))
            self.disk_space.note_written((stop - job.position) * BYTES_PER_S // SOUND_RATE_HZ)
            self._count_loss(job, overrun, "too slow")
            if job.position == writer.start:
                self._listener.opened(writer.folder)
            job.position = stop
        job.finish()  # before the next job is written, because it may continue this one

    def _is_synthetic(self, position: int) -> bool:
        sampled_s = self._clock.now() - (self._history.end - position) / SOUND_RATE_HZ
        return sampled_s < self.synthetic_until_s()

    def _skip_lost(self, job: RecordingJob, cause: DiskFault) -> None:
        """Skip the sound that the history has overwritten, so that the next recording begins after it.

        This applies only between recordings. An open recording stores the loss as a gap instead.
        """
        end = self._history.end if job.stop is None else min(self._history.end, job.stop)
        if not job.open_writer and job.position < (oldest := min(self._history.oldest, end)):
            resume = min(oldest + SOUND_RATE_HZ, end)  # a margin, since the oldest samples are being overwritten
            self._count_loss(job, resume - job.position, cause)
            job.position = resume

    def _count_loss(self, job: RecordingJob, count: int, cause: DiskFault) -> None:
        if count > 0:
            self.lost_samples += count
            job.lost_samples += count
            job.cause = job.cause or cause

    def _open_writer(self, job: RecordingJob) -> RecordingWriter:
        self.directory.note_patient(job.patient.number)
        folder = job.take_spare_folder() or self.directory.new_folder()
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
            writer = RecordingWriter(folder, recording.of(job.patient), job.position)
        except OSError:
            job.spare_folder = folder
            raise
        job.add(writer)
        self._set_date(writer)
        return writer

    def _set_date(self, writer: RecordingWriter) -> None:
        """Set the recording's start date.

        This is repeated when it is sealed, since the clock may have been set by then.
        """
        moment, source = self.dates.before((self._history.end - writer.start) / SOUND_RATE_HZ)
        if writer.recording.started is None or source not in (None, writer.recording.date_source):
            started, trusted = moment.isoformat(timespec="milliseconds"), source in ("network", "module")
            writer.recording = replace(writer.recording, started=started, time_trusted=trusted, date_source=source)

    def _handle_disk_error(self, error: OSError | StethoError, jobs: list[RecordingJob]) -> DiskFault:
        """Report the error, end every open recording, and return the kind of fault."""
        fault, message = _fault(error), str(error)
        if isinstance(error, OSError):
            message = _REMEDIES.get(
                fault, f"Cannot write to {self.directory.path}: {error.strerror}. Check the SD card."
            )
        self._listener.problem("disk", f"Not recording. {message}")
        for job in jobs:
            job.catch_up()
            if writer := job.open_writer:
                job.end_recording(writer, "disk error", back_to=self._history.end - _REVISABLE_SAMPLES)
            self._skip_lost(job, fault)
        return fault

    def _seal(self, job: RecordingJob, writer: RecordingWriter) -> DiskFault | None:
        """Seal a recording, and return the fault if that fails.

        Each later call of `work` tries a failed seal again. The failure does not hold up any other recording.
        """
        job.describe(writer, writer.stop)
        self._set_date(writer)
        try:
            writer.seal()
        except OSError as error:
            return _fault(error)
        return None

    def _settle(self, job: RecordingJob, fault: DiskFault | None) -> None:
        """Seal and release the job's recordings that have ended, and report its progress if that has changed."""
        is_written = job.finish()
        seal_faults = [self._seal(job, writer) for writer in list(job.writers) if writer.needs_seal]
        if is_written:  # only a failure to seal can still affect this job
            fault = next(filter(None, seal_faults), None)
        for writer in job.release(None if is_written else self._history.end - _REVISABLE_SAMPLES):
            self._listener.closed(job.serial, writer.folder)
        if is_written and not job.writers:
            self._jobs.remove(job)
            job.follows = None
            if spare_folder := job.take_spare_folder():
                with suppress(OSError):
                    shutil.rmtree(spare_folder)
        is_over = is_written or (fault is not None and job.stop is not None and job.stop <= self._history.end)
        progress = job.progress(is_over, fault)
        if progress != job.reported:
            job.reported = progress
            self._listener.progressed(progress, job.patient)


def _fault(error: OSError | StethoError) -> DiskFault:
    return _FAULTS.get(getattr(error, "errno", None), "failed")
