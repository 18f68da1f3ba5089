"""Plays sound on the DAC from a separate process.

Software times each word that goes to the DAC, so that work cannot share an interpreter with other threads.
"""

import threading
from collections.abc import Iterable, Iterator

from appliance.daemon.workers import priority
from appliance.daemon.workers.child import START_TIMEOUT_S, Link, serve
from appliance.daemon.workers.launcher import Workers
from appliance.devices.board import Board
from appliance.devices.dac import Dac
from appliance.dsp.arrays import Floats
from appliance.errors import StethoError


class DacPlayer:
    """Starts the DAC process and sends it blocks of 8 kHz sound. Closing it stops the sound at once."""

    def __init__(self, board: Board, chip: str, workers: Workers) -> None:
        self._child = workers.spawn("DAC", __name__)
        try:
            self._child.send((board.open_dac_spi, chip), START_TIMEOUT_S)
            self._child.receive(START_TIMEOUT_S)
        except StethoError:
            self.close()
            raise

    def play(self, blocks: Iterable[Floats], cancelled: threading.Event | None = None) -> None:
        """Plays the blocks, and waits until they have been heard. It does not wait if `cancelled` is set."""
        for block in blocks:
            self._child.send(block, START_TIMEOUT_S)
        if not (cancelled and cancelled.is_set()):
            self._child.send(None, START_TIMEOUT_S)
            self._child.receive(START_TIMEOUT_S)

    def close(self) -> None:
        self._child.close()


def _blocks(link: Link, first: Floats | None) -> Iterator[Floats]:
    block = first
    while block is not None:
        yield block
        block = link.receive()


def work(link: Link) -> None:
    """The body of the DAC process. None ends a series of blocks, and "ready" says that the series has been played."""
    open_spi, chip = link.receive()
    dac = Dac(open_spi, chip, priority.SleepGuard().check)
    priority.raise_to(priority.SOUND)
    while True:
        link.send("ready")
        dac.play(_blocks(link, link.receive()))


if __name__ == "__main__":
    serve(work)
