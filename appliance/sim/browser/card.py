"""The simulated sound card, with an output that any number of pages can listen to."""

import threading

from appliance.sim.sound_card import SoundCard

_FRAME_BYTES = 2
_KEPT_S = 1.0  # a page that falls further behind than this loses sound


class StreamingCard(SoundCard):
    def __init__(self) -> None:
        super().__init__()
        self._lock = threading.Lock()
        self._latest = bytearray()  # the last frames that were written

    def take(self, data: bytes) -> None:
        with self._lock:
            super().take(data)
            self._latest += data
            del self._latest[: -round(_KEPT_S * self.rate_hz) * _FRAME_BYTES]

    def played_since(self, position: int | None) -> tuple[bytes, int]:
        """The frames that have left the card since `position`, and the position to ask from next. Begin with None.

        Frames that still wait in the card are held back, so this sound belongs with what the LCD shows now.
        """
        with self._lock:
            oldest = self.frames_taken - len(self._latest) // _FRAME_BYTES
            played = max(self.frames_taken - round(self.queued_s * self.rate_hz), oldest, position or 0)
            start = played if position is None else max(position, oldest)
            return bytes(self._latest[(start - oldest) * _FRAME_BYTES : (played - oldest) * _FRAME_BYTES]), played
