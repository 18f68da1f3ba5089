"""A kit for the simulation: the real state machine, storage and export, on a stepped clock.

Each sample encodes whose chest it came from and when, so the disk can be checked against what really happened. Only the
analyses and the drawing of reports are replaced by models. A run depends on nothing but its seed.
"""

import os
import random
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np

from appliance.analysis.findings import Findings, Murmur
from appliance.constants import SOUND_RATE_HZ
from appliance.daemon.control import requests
from appliance.daemon.storage.service import StorageService
from appliance.daemon.workers.inbox import Inbox, LogEntry
from appliance.dsp.history import History
from appliance.dsp.timebase import Chunk
from appliance.errors import StethoError
from appliance.recordings.recording import checksum, folder_name, load
from appliance.settings.config import Config, ControlConfig, StorageConfig
from appliance.sim.clock import SteppedClock
from appliance.ui import effects, events, machine
from appliance.ui.present import view
from appliance.ui.screen.trace import TraceBuilder
from appliance.ui.state import KitFeatures
from tests.simulation.chests import (
    NOBODY,
    STEP,
    STEP_S,
    LiveModel,
    SimulatedChild,
    SimulatedHeart,
    findings_for,
    samples_of,
)

_TRACE = TraceBuilder().trace()
_ECG = np.zeros(STEP // 8)


class PowerCut(BaseException):
    """Raised from a call to the disk. It is not an `Exception`, so the code under test cannot catch it."""


@dataclass
class Wanted:
    """A span of sound that the state machine asked to have stored, in steps since the run began."""

    begin: float
    stop: float | None = None
    why: str | None = None
    loss_shown: bool = False


class _InlineChild:
    """Stands in for a job queue's child process, and calls each function directly."""

    def send(self, message, timeout_s):
        self._function, self._arguments = message

    def receive(self, timeout_s):
        try:
            return self._function(*self._arguments)
        except OSError as error:
            raise StethoError(str(error)) from error

    def close(self):
        pass


class World:
    """The kit, its patient and its disk. Time advances in steps of half a second, and `oracle` checks each event."""

    def __init__(self, folder, seed, oracle):
        self.chance, self.oracle = random.Random(seed), oracle
        self.directory, self.stick = folder / "data", folder / "stick"
        storage = StorageConfig(self.directory, part_minutes=self.chance.choice((0.1, 0.3, 15, 15)))
        self.config = Config(storage=storage, control=ControlConfig(folder / "nobody-listens"))
        self.steps = 0
        self.placed = 0  # the step at which the chestpiece was last put on a chest
        # What the chestpiece hears: "heart" or "crying" on a patient, and "silence", "room" or "rain" off one.
        self.chest = "silence"
        self.patient = 1  # counts the real people, whatever numbers the kit gives them
        self.child = SimulatedChild.any(self.chance)
        self.heart = None
        self.hearts = {}  # by step
        self.fault = self.calls_to_cut = None  # the fault is an errno, or "stall"
        self.fault_until = 0
        self.unknowable = set()  # patients whose departure no device could have noticed
        self.taken_back_s = 0.0  # the most that a stop has dropped of a heart whose rate was on the screen
        self.marks = {}  # the step at which each mark was made, by its text
        self.examined = {}  # the person with whom each examination began, by the step of the boot and the examination
        self.storage = None

    def __enter__(self):
        self._patches = ExitStack()
        for name, stand_in in (
            ("os.fsync", self._disk_call),
            ("os.pwrite", self._through(os.pwrite)),
            ("os.ftruncate", self._through(os.ftruncate)),
            ("os.urandom", random.Random(self.chance.random()).randbytes),
            ("appliance.recordings.directory.DataDirectory.is_volatile", lambda _: False),
            ("appliance.recordings.final_analysis.findings_and_checksums", self._analysed),
            ("appliance.export.recording_copy.analyze_source", lambda source: self._findings(source.path)),
            ("appliance.report.building.on_recording", lambda stored: ""),
            (
                "appliance.report.building.on_patient",
                lambda visit, participant: f"{visit.patient.number},{visit.assessment.outcome}",
            ),
            ("appliance.report.page.render", lambda text, place=None: text.encode()),
            *self.oracle.watchers(self),
        ):
            self._patches.enter_context(mock.patch(name, stand_in))
        self.switch_on()
        return self

    def __exit__(self, *_):
        self._drop_storage()
        self._patches.close()

    def switch_on(self):
        self._drop_storage()
        self.calls_to_cut, self.placed = None, max(self.placed, self.steps - round(3 / STEP_S))
        self.clock, self.history, self.inbox = SteppedClock(100.0), History(), Inbox()
        workers = SimpleNamespace(spawn=lambda *_: _InlineChild())
        self.storage = storage = StorageService(self.history, self.config, self.clock, self.inbox, workers)
        self.analysis, self._heard = LiveModel(self.chance), None
        self.booted, self.wanted, self._running, self._problems = self.steps, {}, None, {}
        self.state = machine.start(KitFeatures(run_id=storage.run_id), storage.settings, storage.first_patient, 100.0)
        self.oracle.switched_on(self)

    def shut_down(self):
        self.send(events.Stopping())
        self.storage.work(last_chance=True)
        self.storage.findings.drain()
        self.storage.lists.drain()

    def place(self, chest="heart", *, loudest=False):
        self.chest, self.placed = chest, self.steps
        self.heart = SimulatedHeart(
            self.child.bpm, self.child.murmurs[0] if loudest else self.chance.choice(self.child.murmurs)
        )

    def next_child(self):
        self.patient, self.child = self.patient + 1, SimulatedChild.any(self.chance)

    def wait(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self._step()

    def send(self, event):
        self.state, asked = machine.step(self.state, event)
        for effect in asked:
            self._carry_out(effect)

    def ask(self, action, value=None):
        with suppress(StethoError):
            self.send(requests.event_for(action, value, self.state))

    @property
    def screen(self):
        return view(self.state, _TRACE)

    def is_untouched(self, recording):
        """Whether nobody has damaged or deleted the recording or any of its continuations."""
        folders = [self.directory / folder_name(number) for number in recording.numbers]
        return all(map(Path.exists, folders)) and not self.oracle.spoiled & set(recording.numbers)

    def is_on_disk(self, recording):
        """Whether the disk has exactly the samples that were wanted for this recording."""
        wanted = self.wanted[recording.serial]
        first, last = (round(at * STEP / 8) * 4 for at in (wanted.begin, wanted.stop))
        stored = [samples_of(self.directory / folder_name(number))[1] for number in recording.numbers]
        return bool(stored) and np.array_equal(np.concatenate(stored), np.arange(first, last) // (STEP // 2) + 1)

    def _findings(self, folder):
        with suppress(StethoError):
            if load(folder, brief=True).organ == "lung":
                return Findings(reason="lung mode", murmur=Murmur(reason="lung mode"))
        return findings_for(folder, self.hearts)

    def _analysed(self, folder):
        findings = self._findings(folder)
        self.oracle.analysed(folder, findings)
        return findings, {"sound.wav": checksum(folder / "sound.wav")}

    def _step(self):
        self.steps += 1
        self.fault = self.fault if self.steps < self.fault_until else None
        reading = self.state.reading
        unheard = (
            self.chest == "silence"
            and not reading.heart_rate_bpm
            and not (reading.breaks and reading.breaks[-1].after_heart)
        )
        if (unheard or self.chest == "crying") and self.state.settings.mode == "lung":
            self.unknowable.add(self.patient)
        if self.chest == "heart":
            self.hearts[self.steps] = self.heart
        samples = np.empty(STEP)
        samples[0::2], samples[1::2] = (self.patient if self.chest in ("heart", "crying") else NOBODY), self.steps
        self.history.append(Chunk(self.history.end, samples / 32768, _ECG, ()))
        self.clock.sleep(STEP_S)
        stream_s = self.history.end / SOUND_RATE_HZ
        self.send(events.Tick(self.clock.now(), stream_s))
        if self._heard:
            self.send(events.Analysed(self.analysis.read(self._heard, stream_s - STEP_S)))
        self._heard = {"heart": self.patient, "crying": "noise", "room": "noise"}.get(self.chest, self.chest)
        if self.fault != "stall":
            self.storage.work()
            self.storage.findings.drain()
            self.storage.lists.drain()
        for part, message in list(self.inbox.problems.items()):
            if self._problems.get(part) != message:
                self._problems[part] = message
                self.send(events.ProblemRaised(part, message) if message else events.ProblemCleared(part))
        for item in self.inbox.take():
            if not isinstance(item, LogEntry):
                self.send(item)
                self.oracle.saw(self, item)

    def _carry_out(self, effect):
        now_s = self.history.end / SOUND_RATE_HZ

        def in_steps(stream_s):
            return self.booted + min(now_s if stream_s is None else stream_s, now_s) / STEP_S

        match effect:
            case effects.StartRecording():
                self._running = self.wanted[effect.serial] = Wanted(in_steps(effect.from_s))
                if effect.site:
                    self.examined.setdefault((self.booted, effect.exam), self.patient)
            case effects.StorePastSound():
                self.wanted[effect.serial] = Wanted(max(in_steps(effect.from_s), self.booted), in_steps(None))
            case effects.SplitRecording():
                self._running.stop = max(in_steps(effect.at_s), self._running.begin)
                self._running = self.wanted[effect.serial] = Wanted(self._running.stop)
            case effects.BeginLater():
                self._running.begin = max(in_steps(effect.from_s), self._running.begin)
            case effects.StopRecording():
                if self.chest == "heart" and self.state.trusted_reading and self.state.reading.heart_rate_bpm:
                    self.taken_back_s = max(self.taken_back_s, now_s - (effect.at_s or now_s))
                self._running.stop, self._running.why = max(in_steps(effect.at_s), self._running.begin), effect.why
            case effects.AddMark():
                self.marks[effect.note] = self.steps
            case effects.RestartAnalysis():
                self.analysis.restart(now_s)
            case effects.ApplySettings():
                self.storage.apply(effect.settings)
            case effects.RunSelfTest():
                self.inbox.post(events.SelfTestDone(()))
        if isinstance(effect, effects.StorageEffect):
            self.storage.carry_out(effect)

    def _through(self, call):
        def failing(*arguments):
            self._disk_call()
            return call(*arguments)

        return failing

    def _disk_call(self, *_):
        if self.calls_to_cut is not None:
            self.calls_to_cut -= 1
            if self.calls_to_cut < 0:
                raise PowerCut
        if isinstance(self.fault, int):
            raise OSError(self.fault, os.strerror(self.fault))

    def _drop_storage(self):
        """Closes the storage's files without finishing them, as the end of its process would."""
        if self.storage:
            for job in self.storage.recorder._jobs:
                for writer in job.writers:
                    writer.end("power lost")
            self.storage.recorder.close()
