"""Runs the daemon's three threads that write to the disk: "recorder", "findings" and "catalogue"."""

import os
import threading
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import assert_never

from appliance.clock import Backoff, Clock
from appliance.daemon.control.journal import INFO, WARNING
from appliance.daemon.storage import jobs
from appliance.daemon.storage.drain_log import DrainLog
from appliance.daemon.storage.job_queue import JobQueue
from appliance.daemon.storage.patient_service import PatientService
from appliance.daemon.workers import priority
from appliance.daemon.workers.inbox import Inbox
from appliance.daemon.workers.launcher import Workers
from appliance.dsp.history import History
from appliance.errors import StethoError
from appliance.patients import editing, kit_identity
from appliance.recordings.progress import JobProgress
from appliance.recordings.recorder import SYNC_EVERY_S, Recorder
from appliance.recordings.recording import Patient, folder_name, numbers
from appliance.recordings.repair import repaired
from appliance.settings import saved_settings
from appliance.settings.config import Config
from appliance.settings.saved_settings import Settings
from appliance.ui import effects, events

# How long a shutdown waits for the last write, and then for the findings. The sum is within the unit's TimeoutStopSec.
_LAST_WRITE_S, _LAST_FINDINGS_S = 12.0, 15.0
_LIKELY_CUT = 2  # a power cut may have caught this many of the newest recordings, so they are repaired first


class StorageService:
    """Carries out the state machine's storage effects, and is the recorder's `Listener`.

    The `findings` queue repairs and analyses finished recordings. The `lists` queue, whose thread and process are
    named "catalogue", reads and edits the patients' records.
    """

    def __init__(self, history: History, config: Config, clock: Clock, inbox: Inbox, workers: Workers) -> None:
        self._config, self._clock, self._inbox, self._workers = config, clock, inbox, workers
        self._directory = config.storage.directory
        self.recorder = Recorder(history, config, clock, listener=self)
        self.findings, self.lists = JobQueue("findings", workers), JobQueue("catalogue", workers)
        self.settings = self._saved_settings = saved_settings.recall(config)
        self.drain_log = DrainLog(self._directory)
        last_patient, self.recorder.directory.last_known = kit_identity.last_numbers(self._directory)
        self.run_id, self._kit_id = os.urandom(6).hex(), kit_identity.kit_id(self._directory)
        self.patients = PatientService(self._directory, self._kit_id, self.lists, inbox)
        nobody = Patient("", None, age_group=self.settings.age_group, kit_id=self._kit_id)
        self.first_patient = nobody.following(self.run_id, last_patient + 1)
        self.apply(self.settings)
        self.lists.add(self.patients.read_roster, awaited=False)
        self._wake = threading.Event()
        self._stopping = self._is_disk_failing = False
        self._unfinished: list[Path] = []  # recordings whose repair or findings could not be written yet
        self._retry = Backoff(2.0, 60.0)

    def start(self) -> None:
        self._recorder_ended = self._workers.start("recorder", self._record)
        self._findings_ended = self._workers.start("findings", self.findings.run)
        self._lists_ended = self._workers.start("catalogue", self.lists.run)

    def apply(self, settings: Settings) -> None:
        """Takes new settings. The recorder's thread saves them in its next round."""
        self.settings = settings
        self.recorder.listen_to(settings.organ)

    def carry_out(self, effect: effects.StorageEffect) -> None:
        """Passes an effect to the recorder or the patient service. It never waits for the disk."""
        if isinstance(effect, effects.PatientEffect):
            self.patients.carry_out(effect)
            return
        match effect:
            case effects.StartRecording():
                self.recorder.start(
                    effect.serial,
                    effect.from_s,
                    effect.patient,
                    site=effect.site,
                    exam=effect.exam,
                    after_rest=effect.after_rest,
                )
            case effects.StorePastSound():
                self.recorder.store_past(effect.serial, effect.from_s, effect.patient, effect.breaths_per_min)
            case effects.SplitRecording():
                self.recorder.split(effect.serial, effect.at_s, effect.patient)
            case effects.BeginLater():
                self.recorder.begin_later(effect.from_s)
            case effects.NoteLift():
                self.recorder.note_lift(effect.at_s)
            case effects.StopRecording():
                self.recorder.stop(effect.why, effect.at_s)
            case effects.AddMark():
                self.recorder.mark(effect.note)
            case _:
                assert_never(effect)
        self._wake.set()

    def work(self, *, last_chance: bool = False) -> None:
        """One round of the recorder's thread. `last_chance` marks the final round, at shutdown."""
        urgent = self._wake.is_set()
        self._wake.clear()
        self.recorder.work(urgent=urgent or last_chance)
        if (settings := self.settings) != self._saved_settings:
            self._saved_settings = settings
            saved_settings.remember(self._config, settings)
        self.drain_log.save(last_chance=last_chance)
        self.patients.retry(self._clock.now(), at_once=last_chance)
        if self._unfinished and not self._is_disk_failing and self._retry.due(self._clock.now()):
            self._retry.failed(self._clock.now())
            while self._unfinished:
                self.findings.add(partial(self._finish, None, self._unfinished.pop(), again=True), awaited=False)

    def close(self) -> None:
        """Ends the running recording, and waits a limited time for it to be stored and analysed."""
        self.recorder.stop("shutdown")
        self._stopping = True
        self._wake.set()
        self._workers.wait(self._recorder_ended, _LAST_WRITE_S)
        self.lists.stop()
        self.findings.stop()
        deadline_s = self._clock.now() + _LAST_FINDINGS_S
        for ended, queue in ((self._findings_ended, self.findings), (self._lists_ended, self.lists)):
            self._workers.wait(ended, max(deadline_s - self._clock.now(), 0))
            queue.abandon()  # what is left is done at the next start
        self.recorder.close()

    def claimed(self) -> None:
        """Called once the recorder has locked the data directory. It finishes what earlier runs left."""
        with suppress(OSError):  # it is then stored with the first record
            kit_identity.store(self._directory, self._kit_id)
        earlier = numbers(self._directory)
        newest = earlier[-_LIKELY_CUT:]
        for number in reversed(newest):
            self.findings.add(partial(self._finish, None, self._directory / folder_name(number)))
        if earlier:
            # No old recording may be deleted to make room until `_scan_directory` has put it in its patient's record.
            self.recorder.disk_space.paused = True
            self.lists.add(partial(self._scan_directory, newest[0]), awaited=False)

    def opened(self, folder: Path) -> None:
        self._inbox.log(INFO, f"Recording to {folder}", event="opened", recording=int(folder.name))

    def closed(self, serial: int, folder: Path) -> None:
        self.findings.add(partial(self._finish, serial, folder))

    def progressed(self, progress: JobProgress, patient: Patient) -> None:
        self.patients.follow(progress, patient)
        self._inbox.post(progress)
        if progress.over and progress.fault:
            self._inbox.log(WARNING, progress.complaint(), event="problem", part="lost")

    def problem(self, part: str, message: str | None) -> None:
        if part == "disk":
            self._is_disk_failing = message is not None
        self._inbox.problem(part, message)

    def _record(self) -> None:
        priority.raise_to(priority.BESIDE_SOUND)
        while not self._stopping:
            due_s = self._clock.now() + SYNC_EVERY_S
            self.work()
            if not self._stopping:
                self._clock.sleep(due_s - self._clock.now(), self._wake)
        self.work(last_chance=True)

    def _finish(self, serial: int | None, folder: Path, *, again: bool = False) -> None:
        """Repairs a recording if it needs that, and stores its findings.

        `serial` identifies a recording that the state machine is waiting for, and is None for any other. `again` means
        that an earlier try failed and was logged.
        """
        number, duration_s = int(folder.name), 0.0
        findings = error = None
        retry = True
        try:
            if recording := repaired(folder):
                duration_s, findings = recording.duration_s, recording.findings
            if recording and findings is None:
                findings, error = self.findings.call(jobs.analyse_recording, folder)
                if error is None:
                    self._inbox.log(INFO, f"Saved {folder}, {duration_s:.1f} s", event="saved", recording=number)
        except (OSError, StethoError) as failure:
            error, retry = str(failure), isinstance(failure, OSError)
        is_left_for_next_start = self._stopping and serial is None
        if error and not is_left_for_next_start and os.access(folder, os.F_OK):  # the user may just have deleted it
            if retry:
                self._unfinished.append(folder)
            if not again:
                text = f"{folder.name} is kept, but has no findings yet: {error}"
                self._inbox.log(WARNING, text, event="problem", part="findings", recording=number)
        if serial is not None:
            self._inbox.post(events.RecordingFinished(serial, number, duration_s, findings))

    def _scan_directory(self, before: int) -> None:
        """Queues older recordings that have no findings, and adds each recording to its patient's record."""
        with suppress(StethoError):  # the recorder reports a directory that cannot be read
            unfinished, highest = self.lists.call(jobs.scan_directory, self._directory, before)
            self._inbox.post(events.NumbersTaken(highest))
            for folder in unfinished:
                self.findings.add(partial(self._finish, None, folder), awaited=False)
            self.lists.call(editing.add_all_to_records, self._directory)
            self.patients.read_roster()
        self.recorder.disk_space.paused = False
