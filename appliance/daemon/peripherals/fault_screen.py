"""Puts the reason why the daemon cannot start on the LCD, for a user who has no terminal."""

import threading
from contextlib import closing
from functools import partial

from appliance.daemon.peripherals.front import FrontControls
from appliance.daemon.workers.inbox import Inbox
from appliance.devices.board import Board
from appliance.settings.config import Config
from appliance.ui.screen import views


def show(config: Config, board: Board, message: str, until: threading.Event | None = None) -> None:
    """Shows `message`. Its first page stays on the LCD, and the lamps stay lit, after the program has ended.

    If `until` is given, the pages of a long message are first shown in turn. Setting that event cuts this short.
    """
    with closing(FrontControls(config, board, Inbox())) as front:
        if front.lamps:
            front.lamps.show(beat=False, status=True, backlight=1.0)
            front.lamps.leave_lit()
        paging_s = round(views.fault_reading_s(message)) if until else 0
        for elapsed_s in range(paging_s):
            front.draw(partial(views.fault, message, elapsed_s))
            if not front.has_lcd or (until and until.is_set()):
                break
            board.clock.sleep(1.0)
        front.draw(partial(views.fault, message))
