"""The battery watch over the real driver and a simulated cell, with no daemon around it, so that hours pass quickly."""

from appliance.daemon.peripherals.battery import BatteryWatch
from appliance.daemon.storage.drain_log import DrainLog
from appliance.daemon.workers.inbox import Inbox
from appliance.settings.config import BatteryConfig
from appliance.sim.cell import Cell
from appliance.sim.i2c import I2cBus


class BatteryBench:
    """A battery watch with its gauge and cell. The bench is also the cell's clock."""

    def __init__(self, folder, gauge, percent=90, read_every_s=10, **options):
        self._now_s, self._read_every_s = 1000.0, read_every_s
        self.cell = Cell(self, percent)
        self.bus, self._inbox, self.log = I2cBus(gauge(cell=self.cell, **options)), Inbox(), DrainLog(folder)
        self._watch = BatteryWatch(BatteryConfig(), lambda: self.bus, self._inbox, self.log)
        self.latest = None

    def now(self):
        return self._now_s

    def run(self, minutes, current_ma=600, *, charger_is_sensed=False):
        """Draws the current for that long, and returns the estimate of the hours left after each reading."""
        self.cell.draw(current_ma)
        estimates = []
        for _ in range(round(60 * minutes / self._read_every_s)):
            self._now_s += self._read_every_s
            self._watch.poll(self._now_s, charging=charger_is_sensed)
            self.log.save(last_chance=False)
            for event in self._inbox.take():
                self.latest = event
            estimates.append(self.latest.hours_left)
        return estimates

    def run_flat(self, currents_ma=(600,)):
        """Draws each current in turn for three minutes until the cell is empty.

        Returns a pair for each reading: the estimate of the hours left, and the true value.
        """
        estimates = []
        while not self.latest or self.latest.level != "empty":
            for current_ma in currents_ma:
                estimates += self.run(3, current_ma)
                if self.latest.level == "empty":
                    break
        return [
            (hours, (len(estimates) - number) * self._read_every_s / 3600) for number, hours in enumerate(estimates)
        ]
