"""The options of one run of the daemon that do not come from the configuration file."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from appliance.daemon.workers.launcher import Workers

if TYPE_CHECKING:
    from appliance.daemon.control.journal import Log
    from appliance.ui.state import State


@dataclass(frozen=True)
class RunOptions:
    """What `stetho run`, the demo or a test passes to `boot.run`."""

    stopping: threading.Event = field(default_factory=threading.Event)  # set it to stop the daemon
    seconds: float | None = None  # record this long from the first sample, and then end
    log: "Log | None" = None  # receives the log entries in place of the journal
    on_frame: "Callable[[State], None] | None" = None  # called by the main loop after each frame
    synthetic_until_s: Callable[[], float] | None = None  # see `Recorder.synthetic_until_s`
    mistake: str | None = None  # a mistake in the configuration file to report; see `config.in_force`
    workers: Workers = field(default_factory=Workers)
