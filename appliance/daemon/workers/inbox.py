"""The inbox through which other threads send events, log entries and problems to the main loop."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from appliance.clock import WakeSignal
from appliance.ui.events import Event

_MAX_ITEMS = 4096  # many minutes of readings; the watchdog restarts a stalled daemon long before the inbox is full


@dataclass(frozen=True)
class LogEntry:
    """An entry for the journal. Only the main loop writes to the journal, because a write can block."""

    priority: int
    message: str
    fields: dict[str, object]


@dataclass
class Inbox:
    """A bounded queue and a table of problems. No method waits. When the queue is full, its oldest item is dropped."""

    queue: deque[Event | LogEntry] = field(default_factory=lambda: deque(maxlen=_MAX_ITEMS))
    problems: dict[str, str | None] = field(default_factory=dict)  # a message for each part, or None once it works
    dropped: int = 0
    wake: WakeSignal = field(default_factory=WakeSignal)  # setting it starts the next frame at once

    def post(self, event: Event | LogEntry) -> None:
        if len(self.queue) == _MAX_ITEMS:
            self.dropped += 1
        self.queue.append(event)

    def take(self) -> Iterator[Event | LogEntry]:
        while self.queue:
            yield self.queue.popleft()

    def log(self, priority: int, message: str, **fields: object) -> None:
        self.post(LogEntry(priority, message, fields))

    def problem(self, part: str, message: str | None) -> None:
        """Sets or clears a part's problem. Repeating a call is harmless, since the main loop reports only changes."""
        self.problems[part] = message
