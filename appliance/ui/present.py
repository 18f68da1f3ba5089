"""Turns the state into what the screen shows: the open page, and any notice or warning over it."""

from dataclasses import replace

from appliance.text import screens as words
from appliance.text.phrase import using_language
from appliance.ui import actions, buttons
from appliance.ui.pages.stick import front_page
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Banner, ButtonLabel, Message, View
from appliance.ui.state import State
from appliance.ui.widgets import problem_text, recording_sign


def view(state: State, trace: Trace) -> View:
    """Return what the screen shows now, in the user's language."""
    with using_language(state.settings.language):
        page_view, notice = _view(state, trace), state.notice
    return replace(page_view, large_number=notice.text) if notice and notice.large else page_view


def _view(state: State, trace: Trace) -> View:
    elapsed_s = state.now_s - state.page_s
    if state.off:
        goodbye = (
            words.GOING_OFF_BY_ITSELF
            if state.kit.is_printed_board and state.off == "button"
            else words.GOODBYES[state.off]
        )
        return View(Message(words.SWITCHING_OFF(), goodbye(), emphasised=True), elapsed_s=elapsed_s)
    page = front_page(state)
    labels = tuple(ButtonLabel(key.label, key.hold_label) for key in page.keys(state))
    if page.live and (fault := state.problem("adc")):
        body = Message(words.NO_INPUT(), problem_text(fault), recording_sign(state), emphasised=True)
        return View(body, labels, _notice(state), state.now_s - fault.since_s)
    return View(page.body(state, trace), labels, _notice(state) or (_warning(state) if page.live else None), elapsed_s)


def _notice(state: State) -> Banner | None:
    """Return the banner for a button that is being held to switch off, or else for the current notice."""
    if (share := buttons.switch_off_progress(state)) is not None:
        objection = actions.why_stay_on(state)
        return Banner(objection) if objection else Banner(words.ASK_SWITCH_OFF(), share=share)
    notice = state.notice
    return Banner(notice.text, state.now_s - notice.since_s, notice.share) if notice and not notice.large else None


def _warning(state: State) -> Banner | None:
    """Return the banner that lists the problems to be shown, if there are any."""
    if not (problems := state.shown_problems):
        return None
    return Banner("\n".join(f"⚠ {problem_text(problem)}" for problem in problems), state.now_s - problems[0].since_s)
