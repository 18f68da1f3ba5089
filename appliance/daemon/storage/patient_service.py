"""The daemon's side of the patients' records: it lists them, and makes the changes that the user asks for."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import assert_never

from appliance.clock import Backoff
from appliance.daemon.control.journal import WARNING
from appliance.daemon.storage import jobs
from appliance.daemon.storage.job_queue import JobQueue
from appliance.daemon.workers.inbox import Inbox
from appliance.errors import StethoError
from appliance.patients import class_list_files, editing
from appliance.patients.roster import Roster
from appliance.recordings.progress import JobProgress
from appliance.recordings.recording import Patient
from appliance.ui import effects, events

_Edit = tuple[Callable[[], None], str | None]  # a write, and the id of the patient whose outcome depends on it


class PatientService:
    """Carries out the state machine's effects on patients. The work is done in `queue`, so callers never wait.

    An edit, or a note that sound was lost, is retried until it reaches the disk. Until then, that patient's outcome
    cannot be "nothing found".
    """

    def __init__(self, directory: Path, kit_id: str, queue: JobQueue, inbox: Inbox) -> None:
        self._directory, self._kit_id, self._queue, self._inbox = directory, kit_id, queue, inbox
        self._edits: deque[_Edit] = deque()
        self._waiting: dict[int, str] = {}  # by serial, the patient of each recording that is waiting for the disk
        self._noted_losses: set[int] = set()
        self._retry = Backoff(2.0, 30.0)
        self._failing = False

    def carry_out(self, effect: effects.PatientEffect) -> None:
        match effect:
            case effects.ListPatients():
                self._queue.add(self._list, awaited=False)
            case effects.LoadVisit():
                self._queue.add(partial(self._load, effect), awaited=False)
            case effects.ReadRoster():
                self._queue.add(self.read_roster, awaited=False)
            case effects.EditPatient():
                self._edit(partial(self._store, effect), effect.patient.id)
            case effects.UseClassList() | effects.MarkAbsent():
                self._edit(partial(self._store, effect), None)
            case effects.JoinPatients():
                self._queue.add(partial(self._list, partial(self._join, effect)))
            case effects.SplitPatient():
                self._queue.add(partial(self._list, partial(self._split, effect)))
            case effects.DeleteCopied():
                self._queue.add(partial(self._list, partial(self._call, jobs.delete_copied)))
            case _:
                assert_never(effect)

    def follow(self, progress: JobProgress, patient: Patient) -> None:
        """Takes the recorder's report on a recording, and notes in the patient's record if sound was lost."""
        if progress.lost_s and progress.serial not in self._noted_losses:
            self._noted_losses.add(progress.serial)
            self._edit(partial(self._call, editing.note_loss, patient), patient.id)
        if progress.fault and progress.fault != "empty" and not progress.lost_s:
            self._waiting[progress.serial] = patient.id
        else:
            self._waiting.pop(progress.serial, None)

    def retry(self, now_s: float, *, at_once: bool = False) -> None:
        """Queues the edits that failed again, once their wait is over or `at_once`."""
        if self._failing and (at_once or self._retry.due(now_s)):
            self._failing = False
            self._retry.failed(now_s)
            self._queue.add(self._write_edits)

    def read_roster(self) -> None:
        """Reads the class list and the labels seen. It reads only small files, so it needs no process."""
        self._inbox.post(events.RosterRead(Roster.read(self._directory)))

    def _store(self, change: effects.Change) -> None:
        if isinstance(change, effects.EditPatient):
            self._call(editing.set_field, change.patient, change.field)
        elif isinstance(change, effects.MarkAbsent):
            class_list_files.mark_absent(self._directory, change.list_id, change.label)
        elif change.class_list:
            class_list_files.take_into_use(self._directory, self._kit_id, change.class_list)
        else:
            class_list_files.close_current(self._directory)
        if isinstance(change, effects.UseClassList):
            self.read_roster()
        self._inbox.post(events.ChangeStored())

    def _edit(self, edit: Callable[[], None], patient_id: str | None) -> None:
        self._edits.append((edit, patient_id))
        self._queue.add(self._write_edits)

    def _write_edits(self) -> None:
        try:
            while self._edits:
                write, _ = self._edits[0]
                write()
                self._edits.popleft()
        except (StethoError, OSError):  # the recorder reports a disk that cannot be written
            self._failing = True
        else:
            self._retry.succeeded()

    def _unsaved(self) -> set[str]:
        """The ids of the patients whose sound or edits have not reached the disk yet."""
        # Other threads change both collections, so each is copied before it is read.
        waiting, edits = list(self._waiting.values()), list(self._edits)
        return {*waiting, *(patient_id for _, patient_id in edits if patient_id)}

    def _call(self, function: Callable[..., object], *arguments: object) -> None:
        self._queue.call(function, self._directory, *arguments)

    def _join(self, effect: effects.JoinPatients) -> None:
        self._refuse_if_unsaved(effect.patient_id)
        joined = self._queue.call(editing.join, self._directory, effect.patient_id, effect.earlier_id)
        self._inbox.post(events.PatientsJoined(effect.patient_id, joined))

    def _split(self, effect: effects.SplitPatient) -> None:
        self._refuse_if_unsaved(effect.patient_id)
        self._call(editing.split, effect.patient_id, effect.first, effect.second)

    def _refuse_if_unsaved(self, patient_id: str) -> None:
        """Refuses a join or a split, because unsaved data would stay with the wrong patient."""
        if patient_id in self._unsaved():
            raise StethoError("Nothing was changed, since the disk has yet to take some of that patient's sound.")

    def _list(self, change: Callable[[], None] | None = None) -> None:
        """Makes the `change`, if there is one, and then posts the list of patients with any error."""
        error, listed = None, events.PatientsListed()
        self._write_edits()
        try:
            if change:
                change()
                self.read_roster()
        except StethoError as failure:
            error = str(failure)
        try:
            if not self._queue.is_stopping:
                listed = events.PatientsListed(*self._queue.call(jobs.list_patients, self._directory, self._unsaved()))
        except StethoError as failure:
            error = str(failure)
        if error and not self._queue.is_stopping:
            self._inbox.log(WARNING, error, event="problem", part="catalogue")
        self._inbox.post(replace(listed, error=error))

    def _load(self, request: effects.LoadVisit) -> None:
        visit = None
        self._write_edits()
        with suppress(StethoError):
            visit = self._queue.call(jobs.load, self._directory, request.patient_id, request.numbers, self._unsaved())
        self._inbox.post(events.VisitLoaded(request, visit))
