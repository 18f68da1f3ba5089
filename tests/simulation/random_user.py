"""The random actions of the simulation: what the user does to the kit, and what goes wrong with it.

The actions stay within what a device could know:

A contact lasts at least six seconds, and at least three after a switch-on. A patient who leaves during an examination
is not replaced within half a minute, and nobody tells the kit that the next patient is the same one. If noise hides a
lift, the next patient is named during the lift. In lung mode, where a pause for breath sounds like a lift, a patient's
heart is heard before the lift.
"""

import errno
import io
import os
import shutil
from contextlib import redirect_stderr, suppress
from dataclasses import replace
from itertools import count
from unittest import mock

from appliance.constants import BUTTONS
from appliance.errors import StethoError
from appliance.export import usb
from appliance.export.destination import DestinationError, DestinationFolder
from appliance.patients import editing
from appliance.recordings import catalog
from appliance.ui import events
from appliance.ui.pages.examination import ExaminationPage
from appliance.ui.pages.stick import front_page
from appliance.ui.screen.views import Choices
from tests.simulation.chests import STEP_S
from tests.simulation.world import PowerCut

_CONFIRMING_KEYS = ("SAME", "GO", "REPEAT", "START", "KEEP")


class RandomUser:
    """The kit's user. Every choice comes from the world's seeded random generator."""

    def __init__(self, world):
        self._world, self._chance = world, world.chance

    def act_at_random(self, actions):
        weights = {
            self._press: 8,
            self._menu: 2,
            self._request: 5,
            self._change: 5,
            self._change_in_rain: 1,
            self._examine: 1.5,
            self._screen_a_child: 3,
            self._edit: 2.5,
            self._export: 1.5,
            self._delete: 1,
            self._damage: 0.7,
            self._break_disk: 1,
            self._cut: 0.4,
        }
        world = self._world
        for _ in range(actions):
            try:
                self._chance.choices(list(weights), list(weights.values()))[0]()
                world.wait(self._chance.choice((0, 0, 0.5, 1, 1, 3, 7)))
                if world.state.off:
                    world.shut_down()
                    world.switch_on()
            except PowerCut:
                world.switch_on()

    def settle(self):
        """Repairs the disk, stops recording, and waits until all pending work is done."""
        world = self._world
        world.fault = world.calls_to_cut = None
        world.send(events.StopRequested())
        self._lift()
        world.send(events.StopRequested())
        world.wait(10)
        world.wait(60 if world.storage._unfinished else 0)

    def open_the_list(self):
        """Opens the list of recordings, and returns whether that worked."""
        self._go_home()
        self._tap("band", 1)
        opened = self._choose("Recordings")
        self._world.wait(0.5)
        return opened

    def copy(self, writes=None):
        """Exports to a stick that is full after that many `writes`. Returns whether the export succeeded."""
        world, write, written = self._world, DestinationFolder.write, count()

        def until_full(folder, name, chunks):
            if writes is not None and next(written) >= writes:
                raise DestinationError(world.stick, "full", "No space left on device")
            return write(folder, name, chunks)

        with mock.patch.object(DestinationFolder, "write", until_full), redirect_stderr(io.StringIO()):
            try:
                usb.copy(world.config, world.stick)
            except StethoError as error:
                world.oracle.copied(world, failed="could not be read" not in str(error))
                return False
        world.oracle.copied(world, failed=False)
        return True

    def _tap(self, button, seconds=0):
        """Presses a button, unless that would falsely tell the kit that the same patient is still there."""
        world = self._world
        page, label = world.state.page, self._labels()[BUTTONS.index(button)]
        if isinstance(page, ExaminationPage) and label in _CONFIRMING_KEYS:
            whose = world.examined.get((world.booted, page.examination.group), world.patient)
            if whose != world.patient or world.chest not in ("heart", "crying"):
                return
        world.send(events.Pressed(button, world.clock.now()))
        world.wait(seconds)
        world.send(events.Released(button, world.clock.now()))

    def _labels(self):
        return [key.label for key in front_page(self._world.state).keys(self._world.state)]

    def _push(self, label):
        """Presses the key with this label, and returns whether there was one."""
        if found := label in self._labels():
            self._tap(BUTTONS[self._labels().index(label)])
        return found

    def _choose(self, text):
        """Chooses the row of a list that begins with `text`, and returns whether there was one."""
        body = self._world.screen.body
        for _ in range(body.total if isinstance(body, Choices) else 0):
            body = self._world.screen.body
            if body.rows[body.cursor - body.first].text.startswith(text):
                self._tap("record")
                return True
            self._push("▼")
        return False

    def _go_home(self):
        self._world.ask("stop")
        for _ in range(12):
            if self._world.state.page != self._world.state.home:
                self._tap("band")
                self._world.wait(0.5)

    def _press(self):
        self._tap(self._chance.choice((*BUTTONS, "record", "record")))

    def _menu(self):
        self._tap("band", 1)
        for _ in range(self._chance.choice((0, 0, 1, 2, 2, 3, 5, 10))):
            self._tap("quieter")
        self._tap("record")

    def _request(self):
        action = self._chance.choice(("record", "record", "stop", "mark", "mark", "patient", "age"))
        if action == "patient":
            self._name(self._world.patient)
        elif action == "age":
            self._set_age_group()
        else:
            self._world.ask(action, f"m{self._world.steps}")

    def _name(self, earliest):
        """Types a label. It records the number of the `earliest` child whom it may rightly be given to."""
        label = f"p{self._world.steps}-{earliest}"
        self._world.ask("patient", label)

    def _set_age_group(self):
        world, group = self._world, self._chance.choice(("school age", "school age", "infant"))
        world.ask("age", group)
        world.oracle.aged(world.state.current.patient)

    def _lift(self, *, crying=False):
        world = self._world
        world.wait(max(6 - (world.steps - world.placed) * STEP_S, 0))
        rated = world.state.trusted_reading and world.state.trusted_reading.heart_rate_bpm
        world.chest = "room" if rated and not crying and self._chance.random() < 0.3 else "silence"
        world.wait(self._chance.choice((4, 8)) if world.chest == "room" else self._chance.choice((2, 3, 8)))

    def _change(self):
        """Moves on to the next patient."""
        world, page = self._world, self._world.state.page
        crying = world.state.settings.mode != "lung" and self._chance.random() < 0.15
        self._lift(crying=crying)
        if isinstance(page, ExaminationPage):
            world.wait(16)
            if world.state.page.live:
                self._tap(self._chance.choice(("louder", "quieter")))
            world.wait(self._chance.choice((16, 16, 54)))
        elif self._chance.random() < 0.3:
            self._tap("record")
        world.next_child()
        world.place("crying" if crying else "heart")
        if self._chance.random() < 0.4:
            world.wait(1)
            world.ask("record")

    def _change_in_rain(self):
        world = self._world
        world.ask("record")
        world.wait(6)
        if world.chest == "heart" and world.state.reading.heart_rate_bpm:
            world.chest = "rain"
            world.wait(1)
            self._name(world.patient + 1)
            world.wait(self._chance.choice((2, 3)))
            world.next_child()
            world.place()
            world.wait(6)

    def _examine(self):
        """Examines some of the sites, and perhaps repeats one."""
        world = self._world
        world.ask("stop")
        if self._chance.random() < 0.5:
            world.ask("examine")
        else:
            self._tap("band", 1)
            self._tap("record")
            self._tap("record")
        self._hear_sites(self._chance.choice((5, 13, 13, 13)) for _ in range(self._chance.randint(1, 4)))
        world.place()
        if self._chance.random() < 0.4:
            self._tap("band", 1)
            for button in ("louder", "record", "record", "record"):
                self._tap(button)
            world.wait(6)
            if self._chance.random() < 0.5:
                world.state = replace(world.state, off="button")

    def _hear_sites(self, lengths_s):
        for seconds in lengths_s:
            self._world.place()
            self._world.wait(seconds)
            self._lift()

    def _screen_a_child(self):
        """Examines a named child fully. A site may be repeated, and a recording added before or after."""
        world, listens = self._world, self._chance.choice(("before", "after", "never"))
        self._go_home()
        self._lift()
        world.next_child()
        self._name(world.patient)
        world.ask("mode", "heart")
        if listens == "before":
            self._listen()
        world.ask("examine")
        self._hear_sites([14] * 4)
        if self._chance.random() < 0.2 and self._push("MORE") and self._choose("See or repeat") and self._push("OPEN"):
            world.place()
            self._push("REPEAT")
            self._lift()
            self._hear_sites([14])
        previous = world.state.current.previous
        if listens == "after" and previous and self._push("NEXT") and self._push(f"AS {previous.number}"):
            self._export()
            self._listen()

    def _listen(self):
        """Records where a murmur is loudest. The disk may be full, and the recording may be harmed afterwards."""
        world = self._world
        if is_lost := self._chance.random() < 0.15:
            world.fault, world.fault_until = errno.ENOSPC, world.steps + round(80 / STEP_S)
        world.place(loudest=True)
        world.ask("record")
        world.wait(7)
        world.ask("stop")
        self._lift()
        world.wait(80 if is_lost else 0)
        self._chance.choice((self._export, self._delete, self._damage, self._set_age_group))()

    def _edit(self):
        """Joins or splits a stored patient, or changes their age group, perhaps while the power fails."""
        if not self.open_the_list():
            return
        for _ in range(self._chance.choice((0, 0, 1))):
            self._push("▼")
        self._push("OPEN")
        self._world.wait(0.5)
        line = self._chance.choice(("Same as", "Same as", "Two patients", "Two patients", "Age"))
        if self._choose(line) and line == "Two patients":
            for _ in range(self._chance.randrange(3)):
                self._push("▼")
            self._push("OK")
        self._push("YES")
        if self._chance.random() < 0.4:
            self._world.calls_to_cut = self._chance.randrange(16)
        self._world.wait(0.5)

    def _export(self):
        if self._world.directory.is_dir():
            self.copy(self._chance.choice((None, None, self._chance.randrange(4), self._chance.randrange(30))))

    def _finished_recordings(self):
        found = catalog.read_all(self._world.directory) if self._world.directory.is_dir() else []
        return [stored for stored in found if stored.findings][-self._chance.choice((1, 6)) :]

    def _delete(self):
        """Deletes recordings with the kit's "Delete copied", with `stetho delete`, or by removing a folder."""
        world, way = self._world, self._chance.choice(("copied", "command", "hand"))
        if way == "copied" and not world.state.page.guided and not world.state.current.patient.label:
            if self.open_the_list() and self._choose("Delete copied"):
                self._push("YES")
                world.wait(0.5)
        elif found := self._finished_recordings():
            stored = self._chance.choice(found)
            with suppress(StethoError):
                if way == "command":
                    editing.delete(world.directory, [stored])
                else:
                    shutil.rmtree(stored.folder)

    def _damage(self):
        world, what = self._world, self._chance.choice(("notes", "notes", "sound", "record", "counter"))
        if not (found := self._finished_recordings()):
            return
        stored = self._chance.choice(found)
        if what == "counter":
            (world.directory / "last-patient").unlink(missing_ok=True)
            world.state = replace(world.state, off="button")
        elif what == "record":
            world.oracle.spoil_record(world, stored)
        else:
            world.oracle.spoiled.add(stored.number)
            os.truncate(stored.folder / ("recording.json" if what == "notes" else "sound.wav"), 100)

    def _break_disk(self):
        world = self._world
        world.fault = self._chance.choice((errno.ENOSPC, errno.EROFS, errno.EIO, "stall"))
        world.fault_until = world.steps + round(self._chance.choice((2, 20, 75, 75)) / STEP_S)
        if self._chance.random() < 0.5:
            self._request()
            world.wait(self._chance.choice((5, 66)))

    def _cut(self):
        """Makes the power fail during one of the next few calls to the disk."""
        self._world.calls_to_cut = self._chance.randrange(8)
