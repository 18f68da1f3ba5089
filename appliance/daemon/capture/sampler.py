"""The sampler process: reads the converter and passes the raw bursts on. Nothing downstream can make it wait."""

import gc
import os
from contextlib import suppress
from typing import TYPE_CHECKING

from appliance.clock import Clock
from appliance.daemon.workers import priority
from appliance.daemon.workers.child import START_TIMEOUT_S, ChildProcess, Link, LinkError, framed, serve
from appliance.devices.adc import Adc
from appliance.devices.capture import Capture
from appliance.devices.spi import END_S, Transfer
from appliance.errors import StethoError

if TYPE_CHECKING:
    from appliance.daemon.workers.launcher import Workers
    from appliance.devices.board import Board
    from appliance.settings.config import Config

_BACKLOG_BYTES = 4_000_000  # half a minute of the fastest converter
_HOUSEKEEPING_EVERY_S = 0.08  # how often the daemon's messages are read; while idle, that is after every burst


def launch(config: "Config", board: "Board", workers: "Workers") -> ChildProcess:
    """Starts the sampler process.

    Each of its messages is a pair: the number of bursts dropped so far, and one burst's transfers. The daemon can send
    it the arguments of `Adc.resize`.
    """
    # Imported here so that the sampler process, which runs this module, does not load the configuration's code.
    from appliance.devices.sound_cards import choose_card

    child = workers.spawn("sampler", __name__)
    is_card = config.adc.chip == "alsa"
    opener = board.open_capture if is_card else board.open_adc_spi
    card = choose_card(board.sound_cards, config.adc.device, "capture") if is_card else None
    device = card.name if card else config.adc.device
    with suppress(LinkError):  # the first attempt to receive reports it
        child.send((opener, config.adc.chip, config.adc.speed_hz, device, board.clock), START_TIMEOUT_S)
    return child


class _CardConverter:
    """A sound card as the converter. Its samples are evenly clocked, so they are timed by counting them."""

    def __init__(self, capture: Capture, clock: Clock) -> None:
        self._capture, self._clock = capture, clock
        self._overruns = -1
        self._next_s = 0.0

    def resize(self, burst_s: float, coarse: bool) -> None:
        self._capture.resize(burst_s)

    def read(self) -> list[Transfer]:
        data = self._capture.read()
        length_s = len(data) / 2 / self._capture.rate_hz
        if self._capture.overruns != self._overruns:  # samples were lost, and only the clock can say how many
            self._overruns = self._capture.overruns
            self._next_s = max(self._clock.now() - length_s, self._next_s)
        start_s, self._next_s = self._next_s, self._next_s + length_s
        return [(start_s, self._next_s, data)]


def work(link: Link) -> None:
    """The body of the sampler process. Bursts that do not fit in the pipe wait in a backlog, or else are dropped."""
    opener, chip, speed_hz, device, clock = link.receive()
    backlog, dropped, housekept_s = bytearray(), 0, 0.0
    try:
        source = _CardConverter(Capture(opener, device), clock) if chip == "alsa" else Adc(opener, chip, speed_hz)
        gc.freeze()
        priority.raise_to(priority.SAMPLER)
        guard = priority.SleepGuard()
        # Everything in this loop lengthens the pause between two transfers.
        while True:
            burst = source.read()
            if len(backlog) < _BACKLOG_BYTES:
                backlog += framed((dropped, burst), plain=True)
            else:
                dropped += 1
            try:  # noqa: SIM105 (`suppress` takes as long as the write)
                del backlog[: os.write(link.outgoing, backlog)]
            except BlockingIOError:
                pass
            now_s = burst[-1][END_S]
            if now_s - housekept_s > _HOUSEKEEPING_EVERY_S:
                housekept_s = now_s
                guard.check()
                while link.ready():
                    source.resize(*link.receive())
    except (OSError, StethoError) as error:
        link.send_bytes(bytes(backlog))
        if isinstance(error, StethoError):
            raise
        raise StethoError(f"Reading the ADC failed: {error.strerror}. Check its wiring and supply.") from error


if __name__ == "__main__":
    serve(work)
