"""The page that plays recordings one after another, and then returns to the page that opened it."""

from dataclasses import dataclass, replace

from appliance.text import findings as finding_words
from appliance.text import screens as words
from appliance.text.phrase import worded
from appliance.ui import actions, effects, events, widgets
from appliance.ui.page import Key, Keys, Page
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, WaveBody, short_duration
from appliance.ui.state import Playback, State, TrackedRecording
from appliance.ui.widgets import LOUDER, NO_KEY, QUIETER, tag


@dataclass(frozen=True)
class Track:
    """One recording to be played."""

    number: int
    duration_s: float
    title: str


def tracks_of(recordings: list[TrackedRecording]) -> tuple[Track, ...]:
    """Return a track for each recording that is over, and for each continuation. Those with a murmur come first."""
    tracks = []
    for recording in sorted(recordings, key=_has_murmur, reverse=True):
        if recording.progress and recording.progress.over:
            title = f"{tag(recording.patient)} {worded(finding_words.SITES, recording.site)}"
            durations_s = {report.number: report.duration_s for report in recording.finished}
            tracks += [Track(number, durations_s.get(number, 0.0), title) for number in recording.numbers]
    return tuple(tracks)


def _has_murmur(recording: TrackedRecording) -> bool:
    return recording.findings is not None and recording.findings.murmur.verdict == "present"


def key(tracks: tuple[Track, ...], back_to: Page) -> Key:
    """Return the PLAY key for these tracks, or a blank key if there are none."""
    if not tracks:
        return NO_KEY
    return Key(
        words.PLAY(), actions.unless_recording(lambda state: PlaybackPage(tracks, back_to).play(state, Playback()))
    )


@dataclass(frozen=True)
class PlaybackPage(Page):
    """Shows the wave of the recording that is playing."""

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
        corner, played = short_duration(playing.position_s), 0.0
        if track.duration_s:  # it is 0 until the recording has been analysed
            corner += f"/{short_duration(track.duration_s)}"
            played = playing.position_s / track.duration_s
        return WaveBody(title, corner, widgets.played_wave(playing, trace), span=(0.0, played))

    def on_event(self, state: State, event: events.Event) -> State:
        if isinstance(event, events.PlaybackEnded) and not event.error and self.tracks[1:]:
            return replace(self, tracks=self.tracks[1:]).play(state, Playback())
        # A recording that plays counts as use of the kit. A teaching case does not, because it never ends.
        return replace(state, used_s=state.now_s) if state.playback else state.show(self.back_to)
