"""Decides when the main loop runs its next frame."""

import math

from appliance.clock import Clock, WakeSignal
from appliance.daemon.capture.receiver import Receiver
from appliance.daemon.peripherals.screen import FRAME_S
from appliance.devices.adc import BURST_S

# Buttons need more frames, to time their repeats and long presses. The faster pace lasts for 3 s after each event.
_FAST_FRAME_S, _FAST_FOR_S = 1 / 16, 3.0
_SLACK_S = BURST_S / 2  # how far a frame may be moved in order to follow a burst


class FramePacer:
    """Makes the main loop sleep between frames. Any thread can end the sleep early by setting `wake`.

    If a burst is played within half a burst of a frame's due time, the frame starts just after that burst. The
    processor's caches are then warm, and the next burst is furthest off. While the daemon is idle, a burst is as long
    as a frame, and every burst is followed by a frame.
    """

    def __init__(self, clock: Clock, receiver: Receiver, wake: WakeSignal) -> None:
        self._clock, self._receiver, self._wake = clock, receiver, wake
        self._due_s = self._button_s = -math.inf

    def start(self) -> None:
        """Call this just before the first frame."""
        self._due_s = self._clock.now()

    def note_button(self, at_s: float) -> None:
        """Call this when a button is pressed or released."""
        self._button_s = at_s

    def buttons_in_use(self, now_s: float) -> bool:
        return now_s - self._button_s < _FAST_FOR_S

    def wait_for_frame(self, *, fast: bool) -> None:
        """Sleeps until the next frame is due. There are 16 frames a second if `fast`, and otherwise 10."""
        frame_s = _FAST_FRAME_S if fast else FRAME_S
        now_s = self._clock.now()
        # Late frames are not made up for in a rush, and frames that were woken early do not delay later ones.
        earliest_s, latest_s = now_s + frame_s / 4, now_s + frame_s + _SLACK_S
        self._due_s = min(max(self._due_s + frame_s, earliest_s), latest_s)
        follows_every_burst = self._receiver.burst_s >= FRAME_S
        self._receiver.wake_after_burst(self._wake, now_s if follows_every_burst else self._due_s - _SLACK_S)
        self._clock.sleep(self._due_s + _SLACK_S - now_s, self._wake)
        self._receiver.wake_after_burst(self._wake, math.inf)
        self._wake.clear()
