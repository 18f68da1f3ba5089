"""Plays recordings, one after another, and then returns to the page that asked for it."""

from dataclasses import dataclass, replace

from appliance.text import findings as finding_words
from appliance.text import screens as words
from appliance.text.phrase import worded
from appliance.ui import actions, effects, events, widgets
from appliance.ui.page import Key, Keys, Page
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Strip, clock
from appliance.ui.state import Playback, State, TrackedRecording
from appliance.ui.widgets import LOUDER, NO_KEY, QUIETER, tag


@dataclass(frozen=True)
class Track:
    number: int
    duration_s: float
    title: str


def tracks_of(heard: list[TrackedRecording]) -> tuple[Track, ...]:
    """Those with a murmur come first."""
    ordered = sorted(heard, key=lambda one: not (one.findings and one.findings.murmur.verdict == "present"))
    return tuple(
        Track(number, lengths_s.get(number, 0.0), f"{tag(one.patient)} {worded(finding_words.SITES, one.site)}")
        for one in ordered
        if one.progress and one.progress.over
        for lengths_s in [{part.number: part.duration_s for part in one.parts}]
        for number in one.numbers
    )


def key(tracks: tuple[Track, ...], back_to: Page) -> Key:
    if not tracks:
        return NO_KEY
    return Key(
        words.PLAY(), actions.unless_recording(lambda state: PlaybackPage(tracks, back_to).play(state, Playback()))
    )


@dataclass(frozen=True)
class PlaybackPage(Page):
    tracks: tuple[Track, ...]  # the first is playing
    back_to: Page

    def play(self, state: State, playback: Playback) -> State:
        effect = effects.PlayRecording(
            self.tracks[0].number, playback.position_s, playback.half_speed, state.plays_on_dac
        )
        state = actions.play(state, effect, playback)
        return state.show(self if state.playback else self.back_to)

    def keys(self, state: State) -> Keys:
        playing = state.playback or Playback()
        other_speed = replace(playing, half_speed=not playing.half_speed)
        speed = Key(words.NORMAL() if playing.half_speed else words.SLOW(), lambda state: self.play(state, other_speed))
        return Key(words.STOP(), actions.stop_playing), LOUDER, QUIETER, speed

    def body(self, state: State, trace: Trace) -> Body:
        track, playing = self.tracks[0], state.playback or Playback()
        title = words.HALF_SPEED() if playing.half_speed else f"▶ {track.title}"
        corner = clock(playing.position_s) + (f"/{clock(track.duration_s)}" if track.duration_s else "")
        played = playing.position_s / track.duration_s if track.duration_s else 0.0
        return Strip(title, corner, widgets.played_wave(playing, trace), span=(0.0, played))

    def on_event(self, state: State, event: events.Event) -> State:
        if isinstance(event, events.PlaybackEnded) and not event.error and self.tracks[1:]:
            return replace(self, tracks=self.tracks[1:]).play(state, Playback())
        # Unlike a teaching case, which never ends, a recording that plays is a sign of use.
        return replace(state, used_s=state.now_s) if state.playback else state.show(self.back_to)
