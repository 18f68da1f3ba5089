"""The quiz. A teaching case plays with its wave hidden, the user names it, and then its annotated wave is shown."""

from dataclasses import dataclass, replace

from appliance.generator.quiz import Question, questions
from appliance.text import screens as words
from appliance.text import teaching as teaching_words
from appliance.ui import actions, effects
from appliance.ui.case_wave import case_wave
from appliance.ui.events import Event
from appliance.ui.page import Key, Keys, Page
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Message, Row, WaveBody
from appliance.ui.state import Playback, State
from appliance.ui.widgets import LOUDER, NO_KEY, QUIETER, arrows, back, choices, opens

_LENGTH = 10  # fewer questions than there are cases, so that the last answer cannot be found by elimination


def begin(state: State) -> State:
    """Begin a quiz. The time of the press is the seed that picks the questions."""
    return QuizPage(questions(round(1000 * state.now_s))[:_LENGTH]).ask(state)


@dataclass(frozen=True)
class QuizPage(Page):
    """Asks one question, and then shows its answer."""

    questions: tuple[Question, ...]
    number: int = 0  # an index into `questions`
    cursor: int = 0
    answers: tuple[str, ...] = ()

    def _play_effect(self, state: State) -> effects.PlayCase:
        question = self.questions[self.number]
        return effects.PlayCase(question.case, state.plays_on_dac, seed=question.seed, bpm=question.bpm)

    def ask(self, state: State) -> State:
        return actions.play(state.show(self), self._play_effect(state), Playback())

    def _finish(self, state: State) -> State:
        pairs = zip(self.questions, self.answers, strict=False)
        missed = tuple(question.case for question, answer in pairs if answer != question.case)
        state = actions.stop_playing(state)
        return state.show(ScorePage(len(self.answers), missed) if self.answers else state.home)

    def keys(self, state: State) -> Keys:
        stop = Key(words.STOP(), self._finish)
        if len(self.answers) > self.number:
            following = replace(self, number=self.number + 1, cursor=0)
            go_on = following.ask if following.number < len(self.questions) else self._finish
            return stop, LOUDER, QUIETER, Key(words.NEXT(), go_on)
        offered = self.questions[self.number].choices
        moves = arrows(self.cursor, len(offered), lambda to: replace(self, cursor=to))
        return stop, *moves, opens(words.OK(), replace(self, answers=(*self.answers, offered[self.cursor])))

    def body(self, state: State, trace: Trace) -> Body:
        question, caution = self.questions[self.number], teaching_words.NOT_A_PATIENT()
        if len(self.answers) == self.number or state.playback is None:
            title = teaching_words.QUESTION(number=self.number + 1, count=len(self.questions))
            rows = [Row(teaching_words.CASES[case]()) for case in question.choices]
            return choices(title, caution, self.cursor, len(rows), rows.__getitem__)
        verdict = teaching_words.RIGHT() if self.answers[-1] == question.case else teaching_words.WRONG()
        wave = case_wave(self._play_effect(state), state.playback.position_s, trace)
        return WaveBody(caution, verdict, wave, caption=teaching_words.CASES[question.case](), emphasised=True)

    def on_event(self, state: State, event: Event) -> State:
        """End the quiz if its sound has failed. The state machine has already shown a notice that says why."""
        return self._finish(state) if state.playback is None else state


@dataclass(frozen=True)
class ScorePage(Page):
    """Shows the score, and the cases that the user missed."""

    asked: int
    missed: tuple[str, ...]

    def keys(self, state: State) -> Keys:
        return back(), NO_KEY, NO_KEY, Key(teaching_words.AGAIN(), actions.unless_recording(begin))

    def body(self, state: State, trace: Trace) -> Body:
        names = [teaching_words.CASES[case]() for case in self.missed]
        text = "\n".join([teaching_words.MISSED(), *names]) if names else teaching_words.ALL_RIGHT()
        return Message(teaching_words.SCORE(right=self.asked - len(self.missed), count=self.asked), text)
