"""Keeps the waveform up to date, and decides in which frames the LCD is drawn."""

from appliance.constants import SOUND_RATE_HZ
from appliance.daemon.peripherals.front import FrontControls
from appliance.dsp.history import History
from appliance.ui.lights import lights
from appliance.ui.present import view
from appliance.ui.screen.trace import SLICE_S, Trace, TraceBuilder
from appliance.ui.state import State

FRAME_S = 0.1  # faster frames would not show, because the LCD's crystals take longer than this to switch
_DIMMED_DRAW_EVERY = 2  # frames for each picture while the backlight is dimmed
IDLE_DRAW_EVERY = 5  # frames for each picture while nothing touches the chestpiece
# The history grows in steps, so the waveform runs this far behind in order to move evenly. The sound is about as late.
_BEHIND_S = 0.08
_SLICE = round(SLICE_S * SOUND_RATE_HZ)


class ScreenUpdater:
    """Drives the LCD and the lamps from the state."""

    def __init__(self, front: FrontControls, history: History, *, with_ecg: bool) -> None:
        self._front, self._history, self._with_ecg = front, history, with_ecg
        self._wave, self._traced = TraceBuilder(), 0
        self._drawn_s = self.due_s = float("-inf")  # when the last picture was drawn, and when the next is due

    def trace(self) -> Trace:
        return self._wave.trace()

    def show(self, state: State, stream_s: float, played: TraceBuilder | None, every: int) -> None:
        """Updates the lamps, and draws the LCD once in `every` frames. `played` is a playback's waveform, if any."""
        lit = lights(state, stream_s)
        if self._front.lamps:
            self._front.lamps.show(lit.beat, lit.status, lit.backlight)
        if lit.backlight < 1 and not played:
            every = max(every, IDLE_DRAW_EVERY if state.reading.reason == "no contact" else _DIMMED_DRAW_EVERY)
        wait_s = (every - 0.5) * FRAME_S  # frames come a little early or late
        is_due = every == 1 or state.off or state.now_s >= self._drawn_s + wait_s
        if is_due:
            self._drawn_s = state.now_s
        self.due_s = self._drawn_s + wait_s
        if not is_due:
            return
        if self._front.has_lcd:
            self._trace_up_to(min(self._history.end, int((stream_s - _BEHIND_S) / SLICE_S) * _SLICE))
        wave = played or self._wave
        self._front.draw(lambda: view(state, wave.trace(with_ecg=state.settings.show_ecg)))

    def _trace_up_to(self, end: int) -> None:
        if (start := self._history.oldest) > self._traced:
            self._wave, self._traced = TraceBuilder(start / SOUND_RATE_HZ), start
        if end > self._traced:
            chunk, self._traced = self._history.read(self._traced, end), end
            self._wave.feed(chunk.sound, chunk.ecg if self._with_ecg else None)
