"""The page that freezes the last seconds of the wave, so that the user can scroll and zoom."""

from dataclasses import dataclass, replace

from appliance.analysis.findings import Sound
from appliance.text import screens as words
from appliance.ui import effects, events, widgets
from appliance.ui.page import Action, Key, Keys, Page
from appliance.ui.screen.canvas import WIDTH
from appliance.ui.screen.trace import SLICE_S, SLICES, Trace
from appliance.ui.screen.views import Body, Message, WaveBody
from appliance.ui.screen.wave import LIVE_ZOOM, ecg_wave, sound_wave
from appliance.ui.state import State


def begin(state: State) -> State:
    reading = state.trusted_reading
    return state.show(FrozenPage(sounds=reading.sounds if reading else ())).emit(effects.FreezeWave())


@dataclass(frozen=True)
class FrozenPage(Page):
    """Shows a section of a snapshot of the trace."""

    trace: Trace | None = None  # None until the daemon has answered
    sounds: tuple[Sound, ...] = ()
    back: int = 0  # slices from the right edge of the screen to the end of the trace
    zoom: int = LIVE_ZOOM  # slices per column

    def keys(self, state: State) -> Keys:
        def go_to(back: int, zoom: int) -> Action:
            clamped = min(max(back, 0), SLICES - WIDTH * zoom)
            return lambda state: state.show(replace(self, back=clamped, zoom=zoom))

        step = WIDTH * self.zoom // 8
        other_zoom = 1 if self.zoom == LIVE_ZOOM else LIVE_ZOOM
        same_middle = self.back + WIDTH * (self.zoom - other_zoom) // 2
        return (
            widgets.back(),
            Key("◀", go_to(self.back + step, self.zoom), repeats=True),
            Key("▶", go_to(self.back - step, self.zoom), repeats=True),
            Key(words.ZOOM() if other_zoom == 1 else words.WIDE(), go_to(same_middle, other_zoom)),
        )

    def body(self, state: State, trace: Trace) -> Body:
        if self.trace is None:
            return Message(words.FROZEN(), "")
        newest_s, oldest_s = self.back * SLICE_S, (self.back + WIDTH * self.zoom) * SLICE_S
        return WaveBody(
            words.FROZEN(),
            words.AGO(oldest_s=oldest_s, newest_s=newest_s),
            sound_wave(self.trace, self.sounds, zoom=self.zoom, back=self.back),
            ecg_wave(self.trace, zoom=self.zoom, back=self.back) if state.settings.show_ecg else None,
            span=(1 - oldest_s / (SLICES * SLICE_S), 1 - newest_s / (SLICES * SLICE_S)),
        )

    def on_event(self, state: State, event: events.Event) -> State:
        return state.show(replace(self, trace=event.trace)) if isinstance(event, events.WaveFrozen) else state
