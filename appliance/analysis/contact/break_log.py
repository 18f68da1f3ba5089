"""When each contact of the live stream ended, and the next began. Recordings are cut by this, and by nothing else."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from appliance.analysis.reading import BreakKind, ContactBreak

LEAD_S = 0.12  # from the start of a contact to the middle of its first sound
_KINDS: tuple[BreakKind, ...] = get_args(BreakKind)
_KEPT = 8  # breaks
_SOUND_S = 5.0  # sound with no heart in it is a contact too, once it has lasted this long after a silence
_TOUCH_S = 1.6  # between two times of silence: the readings come up to a second apart
_FINDING_S = 4.0  # the longest that a new heart sounds before the analysis has found it
_UNHEARD_S = 3.0  # a heart that is found after this long without one may be another
_SAME_BREAK_S = 0.3  # two signs this close together are of one break


class BreakLog:
    """It begins in a break, since nothing is known of the time before."""

    def __init__(self, start_s: float) -> None:
        self.breaks: tuple[ContactBreak, ...] = (ContactBreak("move", start_s, start_s),)
        self._last_beat_s: float | None = None  # of the present contact

    def end(self, kind: BreakKind, ended_s: float) -> None:
        """A further sign of a break that is known already can only make its kind graver."""
        last = self.breaks[-1]
        if last.began_s is None or ended_s <= last.began_s + _SAME_BREAK_S:
            self._change_last(replace(last, kind=max(kind, last.kind, key=_KINDS.index)))
        else:
            opened = ContactBreak(kind, ended_s, ended_s, after_heart=self._last_beat_s is not None)
            self.breaks, self._last_beat_s = (*self.breaks, opened)[-_KEPT:], None

    def hear_silence(self, at_s: float) -> None:
        self.end("silence", at_s)
        if (last := self.breaks[-1]).began_s is None:
            touched_s = at_s if at_s - last.cut_s >= _TOUCH_S else last.touched_s
            self._change_last(replace(last, cut_s=max(last.cut_s, at_s), touched_s=touched_s))

    def hear_noise(self, now_s: float) -> None:
        """Sound that gives no rate."""
        last = self.breaks[-1]
        if last.began_s is not None:
            return
        if last.after_heart and last.kind != "silence":  # it may be the room's, or the last patient's crying
            self._change_last(replace(last, cut_s=_cut_s(last, now_s)))
        elif now_s - last.cut_s >= _SOUND_S:
            self._change_last(replace(last, began_s=last.cut_s))

    def hear_heart(self, sounds_s: Sequence[float]) -> None:
        """The times of the present contact's trusted sounds, while they give a rate."""
        if self.breaks[-1].began_s is not None and sounds_s:
            since_s = self._last_beat_s or self.breaks[-1].began_s
            if sounds_s[0] - since_s > _UNHEARD_S:
                self.end("pause", self._last_beat_s or max(sounds_s[0] - _FINDING_S, since_s + 2 * _SAME_BREAK_S))
        last = self.breaks[-1]
        later_s = [time_s for time_s in sounds_s if time_s > last.ended_s + LEAD_S / 2]
        if later_s and last.began_s is None:
            began_s = max(later_s[0] - LEAD_S, last.ended_s)
            cut_s = min(last.cut_s, began_s) if last.kind == "silence" else _cut_s(last, began_s)
            self._change_last(replace(last, cut_s=cut_s, began_s=began_s))
        if later_s:
            self._last_beat_s = later_s[-1]

    def _change_last(self, changed: ContactBreak) -> None:
        self.breaks = (*self.breaks[:-1], changed)


def _cut_s(one: ContactBreak, until_s: float) -> float:
    """With no silence to go by, either heart may reach some way into the break unrecognised."""
    return max((one.ended_s + until_s) / 2, until_s - _FINDING_S)
