"""Watches the printed board's charger, jack and power button, and switches its amplifiers."""

from contextlib import suppress

from appliance.clock import Backoff
from appliance.daemon.workers.inbox import Inbox
from appliance.devices.expander import Expander, ExpanderInputs
from appliance.ui import events
from appliance.ui.effects import Settings

_CHARGER = (
    "A charger is plugged in. The ECG is not isolated: take any electrodes off. It is not shown or stored meanwhile."
)
_SETTLE_S = 2.0  # the ECG module needs this long to settle once its supply is back
_FAILURES = 3  # this many in a row are reported; a single failure may be a glitch on the bus


class PrintedBoardWatch:
    """Polls the board's I/O expander, and posts events for the headphone jack and the power button.

    `expander` is None if `FrontControls` could not open it, and has reported that. The ECG then stays off.
    """

    def __init__(self, expander: Expander | None, inbox: Inbox, *, has_ecg: bool) -> None:
        self._expander, self._inbox, self._has_ecg = expander, inbox, has_ecg
        self._retry = Backoff(0.5, 8.0)
        self._failures = 0
        self._sensed: ExpanderInputs | None = None
        self._pressed = False
        self._charged_s = float("-inf")
        self.charging = self.ecg_allowed = False

    def poll(self, now_s: float, settings: Settings, *, playing: bool) -> None:
        """Call it in each frame. `playing` means that the card is running, so an amplifier will not pop."""
        if not self._expander or not self._retry.due(now_s):
            return
        try:
            sensed = self._expander.sense()
            # When the plug has moved, both amplifiers stay off until the new output's tone and volume are set.
            is_output_set = sensed.headphones == (settings.output == "headphones")
            is_audible = playing and settings.volume > 0 and is_output_set
            self._expander.drive(
                {"headphones_on": is_audible and sensed.headphones, "speaker_on": is_audible and not sensed.headphones}
            )
        except OSError as error:
            self._failures += 1
            if self._failures >= _FAILURES:
                self._lost(now_s, error)
            return
        self._failures = 0
        self._retry.succeeded()
        self._inbox.problem("expander", None)
        self._report(now_s, sensed, settings)

    def close(self) -> None:
        """Switches the amplifiers off. Call it before the sound card is closed, or they would pop."""
        if self._expander:
            with suppress(OSError):
                self._expander.drive({"headphones_on": False, "speaker_on": False})

    def _report(self, now_s: float, sensed: ExpanderInputs, settings: Settings) -> None:
        before, self._sensed = self._sensed, sensed
        if sensed.headphones != (settings.output == "headphones"):
            self._inbox.post(events.HeadphonesMoved(sensed.headphones))
        # The press that switched the kit on may still be down, so a press counts only after the button was seen up.
        was_up = before is not None and not before.power_button
        self._press(now_s, sensed.power_button and (self._pressed or was_up))
        self.charging = sensed.charger
        if sensed.charger:
            self._charged_s = now_s
        self.ecg_allowed = self._has_ecg and now_s - self._charged_s >= _SETTLE_S
        self._inbox.problem("charger", _CHARGER if sensed.charger and self._has_ecg else None)

    def _press(self, now_s: float, is_down: bool) -> None:
        if is_down != self._pressed:
            self._pressed = is_down
            self._inbox.post(events.PowerButton(is_down, now_s))

    def _lost(self, now_s: float, error: OSError) -> None:
        self._retry.failed(now_s)
        self._press(now_s, False)
        self._sensed, self.charging, self.ecg_allowed = None, False, False
        self._inbox.problem(
            "expander", f"The board's expander does not answer ({error.strerror}). Check kit.board, SDA and SCL."
        )
