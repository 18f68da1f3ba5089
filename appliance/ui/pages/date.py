"""The page for setting the date and the time, one field after another."""

import calendar
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from appliance.text import screens as words
from appliance.ui import actions, effects
from appliance.ui.page import Key, Keys, Page
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body, Row
from appliance.ui.state import State
from appliance.ui.widgets import LOUDER, QUIETER, back, choices, opens

_FIELDS = tuple(words.DATE_FIELDS)
_YEARS = range(2026, 2100)  # from the year of this release to the last year that a clock module can count


def now(state: State) -> datetime | None:
    """Return the kit's date and time, or None if the daemon has not reported them yet."""
    return state.date.moment + timedelta(seconds=state.now_s - state.date.now_s) if state.date else None


def begin(state: State) -> State:
    """Open the page, unless the network sets the date."""
    if (moment := now(state)) is None or (state.date and state.date.source == "network"):
        return actions.notify(state, words.DATE_FROM_NETWORK())
    return state.show(DatePage(_stepped(moment.replace(second=0, microsecond=0), "year", 0)))


@dataclass(frozen=True)
class DatePage(Page):
    """Shows the date and time that are being set, with the cursor on one field."""

    moment: datetime
    cursor: int = 0

    def keys(self, state: State) -> Keys:
        left = opens(words.BACK(), replace(self, cursor=self.cursor - 1)) if self.cursor else back()
        if self.cursor < len(_FIELDS) - 1:
            right = opens(words.NEXT(), replace(self, cursor=self.cursor + 1))
        else:
            right = Key(words.OK(), lambda state: actions.go_home(state).emit(effects.SetDate(self.moment)))
        return left, self._step_key(LOUDER.label, 1), self._step_key(QUIETER.label, -1), right

    def _step_key(self, label: str, by: int) -> Key:
        page = replace(self, moment=_stepped(self.moment, _FIELDS[self.cursor], by))
        return Key(label, lambda state: state.show(page), repeats=True)

    def body(self, state: State, trace: Trace) -> Body:
        rows = [Row(words.DATE_FIELDS[field](), f"{getattr(self.moment, field):02}") for field in _FIELDS]
        return choices(words.DATE(), "", self.cursor, len(rows), rows.__getitem__)


def _stepped(moment: datetime, field: str, by: int) -> datetime:
    """Add `by` to one field, which wraps round without carrying into the next.

    The year is kept within `_YEARS`, and the day within its month.
    """
    values = {name: getattr(moment, name) for name in _FIELDS}
    values[field] += by
    year = min(max(values["year"], _YEARS[0]), _YEARS[-1])
    month = (values["month"] - 1) % 12 + 1
    _, days = calendar.monthrange(year, month)
    day = (values["day"] - 1) % days + 1 if field == "day" else min(values["day"], days)
    return moment.replace(year=year, month=month, day=day, hour=values["hour"] % 24, minute=values["minute"] % 60)
