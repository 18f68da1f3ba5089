"""A kit in random hands: the real state machine and the real storage, on the stepped clock.

Each sample says whose chest it came from and when, so the disk can be held against what really happened. Only the
analysis is a model, which is as late as the real one. The seed decides everything.

What no device could know is not asked of it. A contact lasts six seconds or more. A patient who leaves in the middle
of an examination is not replaced within half a minute, and nobody tells the kit that the next is the same one.
In lung mode, where a pause for breath sounds like a lift, a patient's heart is heard before the lift.
"""

import errno
import os
import random
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from types import SimpleNamespace
from unittest import mock

import numpy as np

from appliance.analysis.findings import Findings, Murmur, Reading, Sound
from appliance.constants import BUTTONS, SOUND_RATE_HZ
from appliance.daemon.control import requests
from appliance.daemon.storage.service import StorageService
from appliance.daemon.workers.inbox import Inbox, LogEntry
from appliance.dsp.history import History
from appliance.dsp.timebase import Chunk
from appliance.errors import StethoError
from appliance.settings.config import Config, StorageConfig
from appliance.sim.clock import SteppedClock
from appliance.ui import effects, events, machine
from appliance.ui.pages import examination
from appliance.ui.pages.stick import front_page
from appliance.ui.present import view
from appliance.ui.screen.trace import TraceBuilder
from appliance.ui.state import KitFeatures

STEP_S = 0.5
STEP = round(STEP_S * SOUND_RATE_HZ)
NOBODY = 0
_AFFIRMING = ("SAME", "GO", "REPEAT", "START", "KEEP")
_TRACE = TraceBuilder().trace()
_ECG = np.zeros(STEP // 8)


class PowerCut(BaseException):
    pass


@dataclass
class Wanted:
    """A stretch that the user interface asked to have stored, in steps since the world began."""

    begin: float
    stop: float | None = None
    why: str | None = None
    loss_shown: bool = False


class LiveModel:
    """Readings as `Reading` defines them, of sound that is half a second old."""

    def __init__(self, chance):
        self._chance, self._heard, self._since_s = chance, None, 0.0
        self._contact_s = self._lifted_s = self._lost_s = self._restarted_s = self._found_s = 0.0
        self._rated = self._ever = False
        self._dozes_until_s = 0.0

    def restart(self, now_s):
        self._rated, self._contact_s, self._restarted_s = False, now_s, now_s

    def read(self, heard, now_s):
        """`heard` is "silence", "noise", or a patient's number."""
        if heard != self._heard:
            self._lost_s = now_s - STEP_S if isinstance(self._heard, int) else self._lost_s
            if self._heard == "silence" and now_s - self._since_s > 1:  # it is late to notice a new sound
                self._dozes_until_s = now_s + self._chance.choice((0, STEP_S))
            self._heard, self._since_s, self._found_s = heard, now_s - STEP_S, self._chance.choice((2.0, 2.5, 3.5))
        lasted_s, heart = now_s - max(self._since_s, self._restarted_s), isinstance(heard, int)
        if heard == "silence" and now_s - self._since_s >= 1:
            self._rated, self._contact_s, self._lifted_s = False, now_s, now_s
            return self._reading(reason="no contact")
        if now_s < self._dozes_until_s:
            return self._reading(reason="no contact")
        if heart and lasted_s >= self._found_s:
            self._rated = self._ever = True
        elif heart or lasted_s >= 1.5:
            self._rated = False
        if self._rated:
            last_s = now_s if heart else self._lost_s
            beats = int(last_s - self._contact_s) * 2
            return self._reading(72.0, None, sounds=(Sound("S2", last_s - 0.5, last_s - 0.4),), clean_beats=beats)
        if self._ever and self._restarted_s < self._since_s:
            self._contact_s = max(self._contact_s, now_s - 1)
        if self._ever and not heart and now_s - self._lost_s >= 3:
            self._lifted_s = max(self._lifted_s, now_s - 1)
            self._contact_s = max(self._contact_s, self._lifted_s)
        return self._reading(reason="too short" if heart else "too noisy")

    def _reading(self, *values, **fields):
        return Reading(*values, **fields, contact_s=self._contact_s, lifted_s=self._lifted_s)


class _InlineChild:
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
    def __init__(self, directory, seed, on_frame):
        self.chance, self.directory, self._on_frame = random.Random(seed), directory, on_frame
        self.config = Config(storage=StorageConfig(directory, part_minutes=self.chance.choice((0.1, 0.3, 15))))
        self.steps = 0
        self.chest, self.patient, self._placed = "silence", 1, 0
        self.fault = self._calls_to_cut = None  # the fault is an errno, or "stall"
        self._fault_until = 0
        self.unknowable = set()
        self.taken_back_s = 0.0  # the most that a stop has dropped of a heart whose rate was on the screen
        self.marks, self.left_before, self.examined = {}, {}, {}
        self.storage = None

    def __enter__(self):
        self._patches = ExitStack()
        for name, stand_in in (
            ("os.fsync", self._disk_call),
            ("os.pwrite", self._through(os.pwrite)),
            ("os.ftruncate", self._through(os.ftruncate)),
            ("appliance.recordings.directory.Directory.is_volatile", lambda _: False),
            ("appliance.recordings.finishing.analysed", lambda _: (Findings(72.0, murmur=Murmur("absent")), {})),
        ):
            self._patches.enter_context(mock.patch(name, stand_in))
        self.switch_on()
        return self

    def __exit__(self, *_):
        self._drop_storage()
        self._patches.close()

    def switch_on(self):
        self._drop_storage()
        self.clock, self.history, self.inbox = SteppedClock(100.0), History(), Inbox()
        workers = SimpleNamespace(spawn=lambda *_: _InlineChild())
        self.storage = StorageService(self.history, self.config, self.clock, self.inbox, workers)
        self.analysis, self._heard = LiveModel(self.chance), None
        self.booted, self.wanted, self._running, self._problems = self.steps, {}, None, {}
        kit = KitFeatures(run_id=self.storage.run_id)
        self.state = machine.start(kit, self.storage.settings, 100.0, last_patient=self.storage.last_patient)

    def live(self, actions):
        choices = (self._press, self._menu, self._request, self._change, self._examine, self._break_disk, self._cut)
        for _ in range(actions):
            try:
                self.chance.choices(choices, (10, 2, 5, 6, 2, 1.5, 0.4))[0]()
                self.wait(self.chance.choice((0, 0, 0.5, 1, 1, 3, 7)))
                if self.state.off:
                    self.shut_down()
                    self.switch_on()
            except PowerCut:
                self._calls_to_cut = None
                self.switch_on()

    def settle(self):
        """The disk is mended, and there is time for all that waited."""
        self.fault = self._calls_to_cut = None
        self.send(events.StopRequested())
        self._lift()
        self.send(events.StopRequested())
        self.wait(10)
        self.wait(60 if self.storage._unfinished else 0)

    def shut_down(self):
        self.send(events.Stopping())
        self.storage.work(last_chance=True)
        self.storage.findings.drain()

    def wait(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self._step()

    def send(self, event):
        self.state, asked = machine.step(self.state, event)
        for effect in asked:
            self._carry_out(effect)

    @property
    def screen(self):
        return view(self.state, _TRACE)

    def _step(self):
        self.steps += 1
        self.fault = self.fault if self.steps < self._fault_until else None
        unheard = self.chest == "silence" and self.state.recording and not self.state.recording.heard_s
        if (unheard or self.chest == "crying") and self.state.settings.mode == "lung":
            self.unknowable.add(self.patient)
        samples = np.empty(STEP)
        samples[0::2], samples[1::2] = (NOBODY if self.chest in ("silence", "room") else self.patient), self.steps
        self.history.append(Chunk(self.history.end, samples / 32768, _ECG, ()))
        self.clock.sleep(STEP_S)
        stream_s = self.history.end / SOUND_RATE_HZ
        self.send(events.Tick(self.clock.now(), stream_s))
        if self._heard:
            self.send(events.Analysed(self.analysis.read(self._heard, stream_s - STEP_S)))
        self._heard = {"heart": self.patient, "silence": "silence"}.get(self.chest, "noise")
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
                self._on_frame(self)

    def _carry_out(self, effect):
        now_s = self.history.end / SOUND_RATE_HZ

        def in_steps(stream_s):
            return self.booted + min(now_s if stream_s is None else stream_s, now_s) / STEP_S

        match effect:
            case effects.StartRecording():
                self._running = self.wanted[effect.serial] = Wanted(in_steps(effect.from_s))
                if effect.site:
                    self.examined.setdefault((self.booted, effect.exam), self.patient)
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

    def _tap(self, button, seconds=0):
        page, label = self.state.page, front_page(self.state).keys(self.state)[BUTTONS.index(button)].label
        if isinstance(page, examination.ExaminationPage) and label in _AFFIRMING:
            whose = self.examined.get((self.booted, page.examination.group), self.patient)
            if whose != self.patient or self.chest in ("silence", "room"):
                return
        self.send(events.Pressed(button, self.clock.now()))
        self.wait(seconds)
        self.send(events.Released(button, self.clock.now()))

    def _press(self):
        self._tap(self.chance.choice((*BUTTONS, "record", "record")))

    def _menu(self):
        self._tap("band", 1)
        for _ in range(self.chance.choice((0, 0, 1, 2, 2, 3, 5, 10))):
            self._tap("quieter")
        self._tap("record")

    def _ask(self, action, value=None):
        with suppress(StethoError):
            self.send(requests.event_for(action, value, self.state))

    def _request(self):
        action = self.chance.choice(("record", "record", "stop", "mark", "mark", "patient"))
        if action == "patient":
            self.left_before[f"p{self.steps}"] = self.patient
        self._ask(action, f"{action[0]}{self.steps}")

    def _lift(self, *, crying=False):
        self.wait(max(6 - (self.steps - self._placed) * STEP_S, 0))
        rated = self.state.trusted_reading and self.state.trusted_reading.heart_rate_bpm
        self.chest = "room" if rated and not crying and self.chance.random() < 0.3 else "silence"
        self.wait(self.chance.choice((4, 8)) if self.chest == "room" else self.chance.choice((2, 3, 8)))

    def _place(self, chest="heart"):
        self.chest, self._placed = chest, self.steps

    def _change(self):
        """To the next patient."""
        page = self.state.page
        crying = self.state.settings.mode != "lung" and self.chance.random() < 0.15
        self._lift(crying=crying)
        if isinstance(page, examination.ExaminationPage):
            self.wait(self.chance.choice((32, 32, 70)))
        elif self.chance.random() < 0.3:
            self._tap("record")
        self.patient += 1
        self._place("crying" if crying else "heart")
        if self.chance.random() < 0.4:
            self.wait(1)
            self._ask("record")

    def _examine(self):
        """Some of the sites, and perhaps one again."""
        self._ask("stop")
        if self.chance.random() < 0.5:
            self._ask("examine")
        else:
            self._tap("band", 1)
            self._tap("record")
            self._tap("record")
        for _ in range(self.chance.randint(1, 4)):
            self._place()
            self.wait(self.chance.choice((5, 13, 13, 13)))
            self._lift()
        self._place()
        if self.chance.random() < 0.4:
            self._tap("band", 1)
            for button in ("louder", "record", "record", "record"):
                self._tap(button)
            self.wait(6)
            if self.chance.random() < 0.5:
                self.state = replace(self.state, off="button")

    def _break_disk(self):
        self.fault = self.chance.choice((errno.ENOSPC, errno.EROFS, errno.EIO, "stall"))
        self._fault_until = self.steps + round(self.chance.choice((2, 20, 75, 75)) / STEP_S)
        if self.chance.random() < 0.5:
            self._request()
            self.wait(self.chance.choice((5, 66)))

    def _cut(self):
        self._calls_to_cut = self.chance.randrange(8)

    def _through(self, call):
        def failing(*arguments):
            self._disk_call()
            return call(*arguments)

        return failing

    def _disk_call(self, *_):
        if self._calls_to_cut is not None:
            self._calls_to_cut -= 1
            if self._calls_to_cut < 0:
                raise PowerCut
        if isinstance(self.fault, int):
            raise OSError(self.fault, os.strerror(self.fault))

    def _drop_storage(self):
        """As the end of its process would."""
        if self.storage:
            for order in self.storage.recorder._jobs:
                for part in order.parts:
                    part.end("power lost")
            self.storage.recorder.close()
