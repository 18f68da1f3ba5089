"""A simulated sound card whose output any number of web pages can listen to."""

import threading

from appliance.sim.sound_card import SoundCard

_FRAME_BYTES = 2
_KEPT_S = 1.0  # a page that falls further behind than this loses sound


class StreamingCard(SoundCard):
    """Keeps the last second of sound that was written to it, so that each page can fetch what it has not heard."""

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
        """Returns the frames that were played since `position`, and the position for the next call. Begin with None.

        Frames that are still queued in the card are held back, so that the sound matches what the LCD shows now.
        """
        with self._lock:
            oldest = self.frames_taken - len(self._latest) // _FRAME_BYTES
            played = max(self.frames_taken - round(self.queued_s * self.rate_hz), oldest, position or 0)
            start = played if position is None else max(position, oldest)
            return bytes(self._latest[(start - oldest) * _FRAME_BYTES : (played - oldest) * _FRAME_BYTES]), played
