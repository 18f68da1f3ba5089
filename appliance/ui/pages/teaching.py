"""The page that plays the generator's teaching cases and leads to the quiz."""

from dataclasses import dataclass

from appliance.generator.cases import CASES
from appliance.text import screens as words
from appliance.text import teaching as teaching_words
from appliance.ui import actions, effects
from appliance.ui.case_wave import case_wave
from appliance.ui.page import Action, Key, Keys, Page
from appliance.ui.pages import quiz
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Row, WaveBody
from appliance.ui.state import Playback, State
from appliance.ui.widgets import LOUDER, QUIETER, arrows, back, choices

_LINES = (None, *CASES)  # the first row is the quiz


@dataclass(frozen=True)
class TeachingPage(Page):
    """Lists the cases, or shows the annotated wave of the case that is playing."""

    cursor: int = 1

    def keys(self, state: State) -> Keys:
        if state.playback:
            following = Key(words.NEXT(), _play(self.cursor % len(CASES) + 1))  # wraps round, skipping the quiz
            return Key(words.STOP(), actions.stop_playing), LOUDER, QUIETER, following
        choose = _play(self.cursor) if self.cursor else actions.unless_recording(quiz.begin)
        return back(), *arrows(self.cursor, len(_LINES), TeachingPage), Key(words.PLAY(), choose)

    def body(self, state: State, trace: Trace) -> Body:
        title, caution = teaching_words.TEACHING(), teaching_words.NOT_A_PATIENT()
        case = _LINES[self.cursor]
        if state.playback is None or case is None:
            return choices(title, caution, self.cursor, len(_LINES), lambda at: Row(_name(_LINES[at])))
        wave = case_wave(effects.PlayCase(case), state.playback.position_s, trace)
        return WaveBody(caution, title.upper(), wave, caption=_name(case), emphasised=True)


def _name(case: str | None) -> str:
    return teaching_words.CASES[case]() if case else teaching_words.QUIZ()


def _play(cursor: int) -> Action:
    def play(state: State) -> State:
        effect = effects.PlayCase(list(CASES)[cursor - 1], state.plays_on_dac)
        return actions.play(state.show(TeachingPage(cursor)), effect, Playback())

    return actions.unless_recording(play)
