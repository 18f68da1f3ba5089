"""Runs the whole daemon on the simulated board and a stepped clock, for tests that use it as a person would."""

import json
import math
import socket
from dataclasses import replace

from appliance.daemon import boot
from appliance.daemon.control.status import Status
from appliance.daemon.options import RunOptions
from appliance.errors import StethoError
from appliance.generator.heart import generate
from appliance.recordings.recording import folders, load
from appliance.settings.config import Config, ControlConfig, StorageConfig
from appliance.sim.analog import Chest
from appliance.sim.board import SimulatedBoard
from appliance.sim.build import Build
from appliance.sim.sound_card import SoundCard
from tests.daemon.stepped import SteppedWorld


class Device:
    """A kit that runs inside a `with` block. Further keywords replace sections of the configuration.

    `status` and `state` are those of the last frame, and `log` has each entry's message and fields. `outcome` is empty
    while the daemon runs, and then holds the result of `boot.run`.
    """

    def __init__(self, folder, case="normal", build=None, input_devices=None, chest=None, **sections):
        config = replace(
            Config(storage=StorageConfig(folder / "data"), control=ControlConfig(folder / "control")), **sections
        )
        heart, self.config, self.clock = generate(case, bpm=90, seconds=20), config, SteppedWorld()
        self.card = SoundCard(self.clock.now, keep=chest is None, paced=False)
        self.simulated = SimulatedBoard(
            config,
            chest or Chest(heart.sound, heart.rate_hz, heart.ecg).levelled(),
            clock=self.clock,
            sound_card=self.card.open,
            input_devices=input_devices,
            build=build or Build(catch_up_s=math.inf),
        )
        self.status, self.log, self.outcome = None, [], []
        self._run = RunOptions(
            log=lambda _, message, **fields: self.log.append((message, fields)), on_frame=self._seen, workers=self.clock
        )

    def __enter__(self):
        self.clock.__enter__()
        board = self.simulated.board
        self._ended = self.clock.start("daemon", lambda: self.outcome.append(boot.run(self.config, board, self._run)))
        self.until(lambda: self.status, "a frame")
        return self

    def __exit__(self, *_):
        self._run.stopping.set()
        self.clock.wait(self._ended, 60)
        self.clock.__exit__()
        self.simulated.__exit__()
        self.clock.check()

    def until(self, condition, what, timeout_s=60):
        """Lets time pass until `condition` returns something true, and returns that. `what` names it for a failure."""
        for _ in range(16 * timeout_s):
            if result := condition():
                return result
            self.clock.check()
            self.wait(1 / 16)
        raise AssertionError(f"never saw {what}")

    def wait(self, seconds):
        self.clock.sleep(seconds)

    def tap(self, *buttons):
        for button in buttons:
            self.simulated.press(button)
            self.simulated.release(button)
            self.wait(0.25)

    def hold(self, button, seconds=0.8):
        self.simulated.press(button)
        self.wait(seconds)
        self.simulated.release(button)
        self.wait(0.2)

    def choose(self, row):
        """Opens the menu from the listening screen, and chooses a row."""
        self.hold("band")
        self.tap(*["quieter"] * row, "record")

    def ask(self, action, value=None):
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect(str(self.config.control.socket))
            connection.sendall(json.dumps({"action": action, "value": value}).encode() + b"\n")
            assert self.clock.select([connection], [], [], 10)[0], "no answer"
            reply = json.loads(connection.recv(2**20))
        if "error" in reply:
            raise StethoError(reply["error"])
        return reply

    def recordings(self):
        return [load(folder) for folder in folders(self.config.storage.directory)]

    def findings(self):
        """The findings of each recording that has them."""
        return [recording.findings for recording in self.recordings() if recording.findings]

    def saved(self):
        """The number of recordings that have been saved with their findings."""
        return sum(fields["event"] == "saved" for _, fields in self.log)

    def _seen(self, state):
        self.state, self.status = state, Status.of(state)
