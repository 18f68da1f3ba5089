"""Starts the daemon so that recording begins as early as possible.

The sampler starts first, then the recorder. The slow imports, for the screen and the sound, come last.
"""

import sys

from appliance.daemon.capture import sampler
from appliance.daemon.options import RunOptions
from appliance.devices.board import Board
from appliance.errors import StethoError
from appliance.recordings import lock
from appliance.settings.config import Config

_SWITCH_INTERVAL_S = 0.001  # the longest that another thread may keep the sound waiting for the interpreter's lock


def run(config: Config, board: Board, options: RunOptions) -> bool:
    """Runs the daemon until it stops. Returns True if the power should then be switched off."""
    lock.refuse_if_in_use(config.storage.directory)  # first, or a second sampler would disturb the other daemon
    first_sampler = sampler.launch(config, board, options.workers)
    sys.setswitchinterval(_SWITCH_INTERVAL_S)

    from appliance.daemon.capture.receiver import Receiver
    from appliance.daemon.storage.service import StorageService
    from appliance.daemon.workers.inbox import Inbox
    from appliance.ui.events import BOOT_SERIAL

    inbox = Inbox()
    receiver = Receiver(config, board, options.workers, first_sampler)
    storage = StorageService(receiver.history, config, board.clock, inbox, options.workers)
    if options.synthetic_until_s:
        storage.recorder.synthetic_until_s = options.synthetic_until_s
    if options.seconds or config.storage.record_on_boot:
        storage.recorder.start(BOOT_SERIAL, 0.0, storage.first_patient, length_s=options.seconds)
    receiver.start()
    if fault := receiver.first_fault():
        receiver.stop()
        raise StethoError(fault)
    storage.start()
    daemon = None
    try:
        from appliance.daemon.main_loop import Daemon

        daemon = Daemon(config, board, options, receiver, storage, inbox)
        return daemon.run()
    finally:
        receiver.stop()
        storage.close()
        if daemon:
            daemon.close()
