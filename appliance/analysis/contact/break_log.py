"""Logs when each contact in the live stream ended and the next began. Recordings are cut by this log alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from appliance.analysis.reading import BreakKind, ContactBreak

LEAD_S = 0.12  # from the start of a contact to the middle of its first heart sound
_KINDS: tuple[BreakKind, ...] = get_args(BreakKind)
_KEPT_BREAKS = 8
_NOISE_CONTACT_S = 5.0  # sound with no heart in it counts as a contact once it has lasted this long after a silence
_TOUCH_S = 1.6  # two silent readings this far apart had sound between them, since readings are at most 1 s apart
_FINDING_S = 4.0  # the longest that the analysis takes to find a new heart
_UNHEARD_S = 3.0  # after this long with no heart sounds, the next heart may be a different one
_SAME_BREAK_S = 0.3  # two signs this close together belong to the same break


class BreakLog:
    """The latest breaks between contacts. The log starts in a break, since nothing is known about earlier times."""

    def __init__(self, start_s: float) -> None:
        self.breaks: tuple[ContactBreak, ...] = (ContactBreak("move", start_s, start_s),)
        self._last_beat_s: float | None = None  # in the current contact

    def end(self, kind: BreakKind, ended_s: float) -> None:
        """Note a sign that the contact ended. A further sign of a known break can only make its kind stronger."""
        last = self.breaks[-1]
        if last.began_s is None or ended_s <= last.began_s + _SAME_BREAK_S:
            self._change_last(replace(last, kind=max(kind, last.kind, key=_KINDS.index)))
        else:
            opened = ContactBreak(kind, ended_s, ended_s, after_heart=self._last_beat_s is not None)
            self.breaks, self._last_beat_s = (*self.breaks, opened)[-_KEPT_BREAKS:], None

    def hear_silence(self, at_s: float) -> None:
        """Note that the chestpiece touched nothing at this time."""
        self.end("silence", at_s)
        if (last := self.breaks[-1]).began_s is None:
            touched_s = at_s if at_s - last.cut_s >= _TOUCH_S else last.touched_s
            self._change_last(replace(last, cut_s=max(last.cut_s, at_s), touched_s=touched_s))

    def hear_noise(self, now_s: float) -> None:
        """Note that there is sound, but that it gives no rate."""
        last = self.breaks[-1]
        if last.began_s is not None:
            return
        if last.after_heart and last.kind != "silence":  # the noise may be the room, or the last patient crying
            self._change_last(replace(last, cut_s=_cut_s(last, now_s)))
        elif now_s - last.cut_s >= _NOISE_CONTACT_S:
            self._change_last(replace(last, began_s=last.cut_s))

    def hear_heart(self, sounds_s: Sequence[float]) -> None:
        """Note that the sound gives a rate. `sounds_s` are the times of the current contact's trusted heart sounds."""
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


def _cut_s(contact_break: ContactBreak, until_s: float) -> float:
    """Where to cut a break that has no silence in it.

    Either heart may extend into the break unrecognised. The cut is in the middle, but at most `_FINDING_S` before the
    end.
    """
    return max((contact_break.ended_s + until_s) / 2, until_s - _FINDING_S)
