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
from appliance.patients import editing
from appliance.recordings.progress import Progress
from appliance.recordings.recording import Patient
from appliance.ui import effects, events

_Edit = Callable[[Path, Patient], None]


class PatientService:
    """No method waits: the work is done in `queue`.

    An age group or a loss must reach the record, so it is tried until it does. Meanwhile that patient is not cleared.
    """

    def __init__(self, directory: Path, queue: JobQueue, inbox: Inbox) -> None:
        self._directory, self._queue, self._inbox = directory, queue, inbox
        self._edits: deque[tuple[_Edit, Patient]] = deque()
        self._waiting: dict[int, str] = {}  # whose sound waits in memory for the disk, by the recording's serial
        self._noted_losses: set[int] = set()
        self._retry = Backoff(2.0, 30.0)
        self._failing = False

    def carry_out(self, effect: effects.PatientEffect) -> None:
        match effect:
            case effects.ListPatients():
                self._queue.add(self._list, awaited=False)
            case effects.LoadVisit():
                self._queue.add(partial(self._load, effect), awaited=False)
            case effects.SetAgeGroup():
                self._edit(editing.set_age_group, effect.patient)
            case effects.JoinPatients():
                self._queue.add(partial(self._list, partial(self._join, effect)))
            case effects.SplitPatient():
                self._queue.add(partial(self._list, partial(self._split, effect)))
            case effects.DeleteCopied():
                self._queue.add(partial(self._list, partial(self._call, jobs.delete_copied)))
            case _:
                assert_never(effect)

    def follow(self, progress: Progress, patient: Patient) -> None:
        """What the recorder tells of one of the patient's recordings."""
        if progress.lost_s and progress.serial not in self._noted_losses:
            self._noted_losses.add(progress.serial)
            self._edit(editing.note_loss, patient)
        if progress.fault and progress.fault != "empty" and not progress.lost_s:
            self._waiting[progress.serial] = patient.id
        else:
            self._waiting.pop(progress.serial, None)

    def retry(self, now_s: float, *, at_once: bool = False) -> None:
        if self._failing and (at_once or self._retry.due(now_s)):
            self._failing = False
            self._retry.failed(now_s)
            self._queue.add(self._write_edits)

    def _edit(self, edit: _Edit, patient: Patient) -> None:
        self._edits.append((edit, patient))
        self._queue.add(self._write_edits)

    def _write_edits(self) -> None:
        try:
            while self._edits:
                self._call(*self._edits[0])
                self._edits.popleft()
        except StethoError:  # the recorder reports a disk that cannot be written
            self._failing = True
        else:
            self._retry.succeeded()

    def _unsaved(self) -> set[str]:
        return {*list(self._waiting.values()), *(patient.id for _, patient in list(self._edits))}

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
        """What is still to be saved would stay behind with the wrong patient."""
        if patient_id in self._unsaved():
            raise StethoError("Nothing was changed, since the disk has yet to take some of that patient's sound.")

    def _list(self, change: Callable[[], None] | None = None) -> None:
        error, listed = None, events.PatientsListed()
        self._write_edits()
        try:
            if change:
                change()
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
