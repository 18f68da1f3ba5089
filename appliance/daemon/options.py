"""What a caller asks of one run of the daemon."""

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
    stopping: threading.Event = field(default_factory=threading.Event)
    seconds: float | None = None  # record this long from the first sample, and then end
    log: "Log | None" = None  # in place of the journal
    on_frame: "Callable[[State], None] | None" = None
    synthetic_until_s: Callable[[], float] | None = None  # see `Recorder.synthetic_until_s`
    mistake: str | None = None  # in the configuration, for which the settings are not the file's
    workers: Workers = field(default_factory=Workers)
