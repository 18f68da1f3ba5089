"""Runs the whole daemon with the browser demo's examination room, on the stepped clock and without a page."""

from dataclasses import replace

from appliance.patients import register
from appliance.sim import screen_queries
from appliance.sim.browser.room import ExaminationRoom
from tests.daemon.device import Device


class DeviceInRoom(Device):
    """A test device whose chestpiece is on a demo patient."""

    def __init__(self, folder, patient):
        super().__init__(folder)
        self.card.keep = False
        self.room = ExaminationRoom(self.simulated, patient)
        self._run = replace(self._run, synthetic_until_s=self.room.synthetic_until_s)

    def follow_rings(self):
        """Moves the chestpiece to each site that the kit asks for, until it asks for none."""
        while site := screen_queries.asked_site(self.state):
            self.room.place(site)
            if screen_queries.awaits_start(self.state):
                self.wait(1.5)
                self.tap("record")
            self.until(lambda: screen_queries.asked_site(self.state) != site, f"the end of the {site} site")

    def visits(self):
        self.until(lambda: all(recording.findings for recording in self.recordings()), "the findings")
        directory = self.config.storage.directory
        return register.read_visits(directory, register.read_recordings(directory))

    def _seen(self, state):
        self.room.update()
        super()._seen(state)
