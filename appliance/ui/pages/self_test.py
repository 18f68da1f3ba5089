"""The page that shows the self-test's progress, and then the results of its checks."""

from dataclasses import dataclass, replace

from appliance.text import screens as words
from appliance.text.phrase import worded
from appliance.text.plain import capital
from appliance.ui import actions, effects, events
from appliance.ui.page import Keys, Page
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Message, Row
from appliance.ui.state import State
from appliance.ui.widgets import NO_KEY, arrows, back, choices, opens

_SIGNS = {"failed": "✗", "passed": "✓", "skipped": "-"}  # the checks are listed in this order


def begin(state: State) -> State:
    return replace(state, testing=True).show(SelfTestPage()).emit(effects.RunSelfTest())


@dataclass(frozen=True)
class SelfTestPage(Page):
    """Shows a progress bar, the list of checks, or the details of one check."""

    progress: events.SelfTestProgress | None = None
    checks: tuple[events.Check, ...] | None = None  # None while it runs
    cursor: int = 0
    opened: bool = False  # the details of the check at the cursor are shown

    def keys(self, state: State) -> Keys:
        if self.checks is None:
            return NO_KEY, NO_KEY, NO_KEY, NO_KEY  # the self-test may be asking the user to press each button
        moves = arrows(self.cursor, len(self.checks), lambda to: replace(self, cursor=to))
        if self.opened:
            return opens(words.BACK(), replace(self, opened=False)), *moves, NO_KEY
        return back(), *moves, opens(words.OPEN(), replace(self, opened=True)) if self.checks else NO_KEY

    def body(self, state: State, trace: Trace) -> Body:
        if (checks := self.checks) is None:
            progress = self.progress
            share = progress.done / progress.total if progress and progress.total else 0.0
            return Message(
                words.SELF_TEST(), f"{words.KEEP_QUIET()}\n{_name(progress.name) if progress else ''}", share=share
            )
        if not checks:
            return Message(words.SELF_TEST(), words.NO_CHECKS())
        if self.opened:
            check = checks[self.cursor]
            outcome = words.CHECK_OUTCOMES[check.outcome]()
            return Message(_name(check.name), check.detail, outcome, emphasised=check.outcome == "failed")
        outcomes: list[str] = [check.outcome for check in checks]
        worst = "failed" if "failed" in outcomes else "passed"
        rows = [Row(_name(check.name), _SIGNS[check.outcome]) for check in checks]
        corner = f"{outcomes.count(worst)} {words.CHECK_OUTCOMES[worst]()}"
        return choices(words.SELF_TEST(), corner, self.cursor, len(rows), rows.__getitem__)

    def on_event(self, state: State, event: events.Event) -> State:
        if state.testing and isinstance(event, events.SelfTestProgress):
            return state.show(SelfTestPage(progress=event))
        if state.testing and isinstance(event, events.SelfTestDone):
            checks = tuple(sorted(event.checks, key=lambda check: list(_SIGNS).index(check.outcome)))
            state = replace(state, testing=False, touched_s=state.now_s)
            return actions.forget_own_sound(state.show(SelfTestPage(checks=checks)))
        return state


def _name(check: str) -> str:
    return capital(worded(words.CHECKS, check))
