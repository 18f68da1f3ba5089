"""Starts the daemon in the order that loses least: the sampler, then the recorder, and only then the heavy imports."""

import sys

from appliance.daemon.capture import sampler
from appliance.daemon.options import RunOptions
from appliance.devices.board import Board
from appliance.errors import StethoError
from appliance.recordings import lock
from appliance.settings.config import Config

_SWITCH_INTERVAL_S = 0.001  # how long another thread may keep the sound waiting for the interpreter


def run(config: Config, board: Board, asked: RunOptions) -> bool:
    """Returns when the daemon has stopped: True if it asks for the power to be switched off."""
    lock.refuse_if_in_use(config.storage.directory)  # before the other daemon's converter is disturbed
    first_sampler = sampler.launch(config, board, asked.workers)
    sys.setswitchinterval(_SWITCH_INTERVAL_S)

    from appliance.daemon.capture.receiver import Receiver
    from appliance.daemon.storage.service import StorageService
    from appliance.daemon.workers.inbox import Inbox
    from appliance.ui.events import BOOT_SERIAL

    inbox = Inbox()
    receiver = Receiver(config, board, asked.workers, first_sampler)
    storage = StorageService(receiver.history, config, board.clock, inbox, asked.workers)
    if asked.synthetic_until_s:
        storage.recorder.synthetic_until_s = asked.synthetic_until_s
    if asked.seconds or config.storage.record_on_boot:
        storage.recorder.start(BOOT_SERIAL, 0.0, storage.first_patient, length_s=asked.seconds)
    receiver.start()
    if fault := receiver.first_fault():
        receiver.stop()
        raise StethoError(fault)
    storage.start()
    daemon = None
    try:
        from appliance.daemon.main_loop import Daemon

        daemon = Daemon(config, board, asked, receiver, storage, inbox)
        return daemon.run()
    finally:
        receiver.stop()
        storage.close()
        if daemon:
            daemon.close()
