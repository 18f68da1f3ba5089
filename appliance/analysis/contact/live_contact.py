"""Follows the chestpiece through the live stream: since when it has been on this heart, and what it has heard there."""

import numpy as np

from appliance.analysis.contact.break_log import LEAD_S
from appliance.analysis.contact.changes import changes_s, same_heart
from appliance.analysis.contact.contacts import may_be_pause
from appliance.analysis.contact.lulls import (
    EMPTY_LIFT_S,
    LONGEST_PAUSE_S,
    MOVE_S,
    SILENT_LIFT_S,
    Lull,
    break_kind,
    drowned,
    examine,
    mend_links,
    trusted_rows,
)
from appliance.analysis.filler import Filler
from appliance.analysis.heart import murmur
from appliance.analysis.heart.even_beats import review_even_beats
from appliance.analysis.heart.sound_table import NO_SOUNDS, SoundTable, joined, since
from appliance.analysis.heart.tracker import Tracker
from appliance.analysis.network import Weights
from appliance.analysis.reading import LIFTS, BreakKind
from appliance.constants import SOUND_RATE_HZ
from appliance.dsp.arrays import Floats

_SETTLE_AFTER_S = 2.0  # by then the network's outputs are final
_KEPT_S = 30.0  # of sounds
_LEVELS_S = LONGEST_PAUSE_S + 5
_RUBBING_S, _HEARD_THROUGH = 0.92, 0.85  # noise for this long is a move too, unless the beats in it are this sure
_BEHIND_S = 1.2  # a heart that began longer ago than this has been noticed
_OVERDUE_S = (1.2, 1.9)  # the least and the most time without a sound after which the rate is cleared
_SLOWEST_S = 3.3  # a diastole at 19 a minute, and the time to notice its end
_FOUND_SOUNDS = 4  # trusted ones, from which it is a heart and no knock
_DOUBT_SHOWN_S = 20.0


class LiveContact:
    def __init__(self, weights: Weights) -> None:
        self._tracker, self._filler = Tracker(weights, SOUND_RATE_HZ), Filler(SOUND_RATE_HZ)
        self.levels = self._tracker.levels(0, 0)
        self.contact_s = 0.0
        self.endings: list[tuple[BreakKind, float]] = []  # each sign that the last `follow` saw of a contact's end
        self.sounding_s = 0.0  # since when there has been something to hear
        self._lost_s: float | None = None  # the last sound of a heart that was lost, until the next is found
        self._is_lifted = False  # and that loss was a lift
        self._doubt_s = self._compare_from_s = -np.inf
        self._before_lull = NO_SOUNDS  # the last contact's, while what ended it may have been a pause of the heart
        self._heard_from_s = 0.0  # where the network last began
        self.settled: SoundTable = NO_SOUNDS  # of this contact
        self.clean_beats = self._settled_beats = 0
        self._found = False
        self.beating = self.pausing = False  # the next sound is not overdue; the heart's own quiet goes on

    @property
    def pause_doubtful(self) -> bool:
        return self._tracker.end_s - self._doubt_s < _DOUBT_SHOWN_S

    def restart(self) -> None:
        self._begin(self._tracker.end_s)
        self._hear_anew()
        self.sounding_s, self._doubt_s, self._before_lull = self.contact_s, -np.inf, NO_SOUNDS

    def add_sound(self, sound: Floats) -> None:
        self._tracker.add_sound(sound)
        self._filler.feed(sound)

    def allow_change(self, at_s: float) -> None:
        """The band was changed, so the same heart will sound different from here on."""
        self._compare_from_s = at_s

    def follow(self, qrs_s: Floats) -> SoundTable:
        """Take in the new sound, and return the sounds of the present contact, of which the last are provisional."""
        sounds, lulls = self._sounds(qrs_s)
        now_s, rows = self._tracker.end_s, trusted_rows(sounds)
        times_s = sounds["centre_s"][rows]
        self.endings = []
        for lull in lulls:
            self._judge(lull, times_s[times_s <= lull.start_s], lull.end_s - LEAD_S)
        self._look_for_rubbing(sounds, now_s)
        compared = since(sounds, max(self._compare_from_s, self.contact_s, now_s - _LEVELS_S)).copy()
        review_even_beats(compared)  # on a copy, since the tracker must settle the sounds as the network named them
        if changed_s := changes_s(compared, lulls):
            # The first beat that is sure to be the new heart's.
            self._begin(changed_s[-1] - LEAD_S)
            self.endings.append(("move", self.contact_s))
        times_s = times_s[times_s > self.contact_s]
        if len(times_s):
            self._watch(times_s, now_s)
        else:
            self._wait(now_s - _BEHIND_S, now_s)
        if len(times_s := times_s[times_s > self.contact_s]):
            if not self._found:
                self._wait(times_s[0] - LEAD_S, now_s)
            if self._heard_from_s < self.contact_s - _BEHIND_S:
                self._rule_out_pause(times_s[0])
                self._hear_anew()
                sounds, _ = self._sounds(qrs_s)
            if len(times_s) >= _FOUND_SOUNDS:
                self._found, self._lost_s, self._is_lifted = True, None, False
            if (
                len(self._before_lull)
                and (same := same_heart(self._before_lull, since(sounds, self.contact_s))) is not None
            ):
                self._doubt_s, self._before_lull = now_s if same else -np.inf, NO_SOUNDS
        return self._settle(since(sounds, self.contact_s), now_s)

    def _sounds(self, qrs_s: Floats) -> tuple[SoundTable, list[Lull]]:
        tracker = self._tracker
        tracker.listen()
        self.levels = tracker.levels(tracker.end_s - _LEVELS_S, tracker.end_s)
        sounds = joined(self.settled, since(tracker.unsettled(qrs_s), self.contact_s))
        return sounds, mend_links(sounds, self.levels, self._filler, tracker.settled_s - _SETTLE_AFTER_S)

    def _settle(self, sounds: SoundTable, now_s: float) -> SoundTable:
        sounds["linked"][:1] = False
        fresh = sounds[len(self.settled) :]
        count = self._tracker.settle(fresh, now_s - _SETTLE_AFTER_S, _LEVELS_S)
        review_even_beats(sounds)
        clean = murmur.ends_clean_beat(fresh)
        self.clean_beats = self._settled_beats + int(clean.sum())
        self._settled_beats += int(clean[:count].sum())
        self.settled = since(sounds[: len(self.settled) + count], now_s - _KEPT_S)
        self._filler.flat.forget(now_s - _KEPT_S)
        return sounds

    def _look_for_rubbing(self, sounds: SoundTable, now_s: float) -> None:
        """The network carries a beat on through a second of rubbing, as it does through a cough, but less surely."""
        start_s, end_s = drowned(self.levels, self.contact_s, now_s - _SETTLE_AFTER_S - 0.5, now_s)
        if self._found and end_s - start_s >= _RUBBING_S and now_s - start_s > _RUBBING_S + 0.4:
            within = sounds[slice(*np.searchsorted(sounds["centre_s"], (start_s + 0.05, end_s + 0.1)))]
            if len(within) < 2 or np.mean(np.minimum(within["fit"], within["peak"])) < _HEARD_THROUGH:
                self._lost_s = start_s
                self.endings.append(("move", start_s))
                self._begin(min(end_s, now_s - _BEHIND_S / 2))

    def _watch(self, times_s: Floats, now_s: float) -> None:
        """Look at the time since the last sound."""
        waited_s = now_s - times_s[-1]
        longest_s = float(np.diff(times_s[-7:]).max(initial=0))
        self.beating, self.pausing = True, False
        if waited_s < MOVE_S:
            return
        filler_s = float(self._filler.flat.between(np.array([times_s[-1], now_s]))[0])
        always_flat = (
            filler_s > 0 and len(times_s) > 3 and self._filler.flat.between(times_s[-5:]).astype(bool).sum() > 1
        )
        lull = examine(self.levels, times_s[0], times_s[-1], now_s, 0 if always_flat else filler_s)
        due_s = max(1.1 * longest_s + 0.2, _OVERDUE_S[0])
        self.beating = waited_s < (min(due_s, _SLOWEST_S) if lull.calm else min(due_s, _OVERDUE_S[1]))
        self.pausing = lull.calm
        self._judge(lull, times_s, max(now_s - _BEHIND_S, times_s[-1] + LEAD_S))

    def _judge(self, lull: Lull, before_s: Floats, resume_s: float) -> None:
        """`before_s` are the sounds before the lull. Across a pause the beats are kept, so that it can be measured."""
        kind = break_kind(lull, 1.3 * np.diff(before_s[-7:]).max() + 0.3 if len(before_s) > 2 else _SLOWEST_S)
        if kind and self._found:
            self.endings.append((kind, lull.start_s + LEAD_S))
        if kind in (None, "pause"):
            return
        if self._found:
            self._lost_s, self._doubt_s, self._before_lull = lull.start_s, -np.inf, self.settled
        self._is_lifted |= lull.silent_s >= SILENT_LIFT_S or (self._found and kind in LIFTS)
        self._begin(resume_s)

    def _rule_out_pause(self, found_s: float) -> None:
        if self._lost_s is not None and len(self._before_lull) and found_s - self._lost_s < LONGEST_PAUSE_S:
            filler_s = float(self._filler.flat.between(np.array([self._lost_s, found_s]))[0])
            if may_be_pause(examine(self.levels, self._before_lull["centre_s"][0], self._lost_s, found_s, filler_s)):
                return
        self._before_lull = NO_SOUNDS

    def _wait(self, until_s: float, now_s: float) -> None:
        """No heart has been found before this time."""
        if self.levels.idle_share(until_s - SILENT_LIFT_S / 2, min(until_s + SILENT_LIFT_S, now_s)) > 0.9:
            self._is_lifted, self.sounding_s = True, until_s + SILENT_LIFT_S
        elif self._lost_s is None and not self._is_lifted:
            return
        if self._lost_s is not None and until_s - self._lost_s >= EMPTY_LIFT_S:
            self._is_lifted = True
            self.endings.append(("no heart", self._lost_s))
        self._move(until_s)
        if self._lost_s is None and self.sounding_s < until_s:  # steady sound after silence, with no heart before it
            self._is_lifted = False

    def _begin(self, at_s: float) -> None:
        self._move(at_s)
        self.settled = NO_SOUNDS
        self.clean_beats = self._settled_beats = 0
        self._found = self.beating = self.pausing = False

    def _move(self, to_s: float) -> None:
        if to_s > self.contact_s:
            self.contact_s = round(float(to_s), 3)
            self.settled = since(self.settled, self.contact_s)

    def _hear_anew(self) -> None:
        """The network remembers some seconds, and must keep nothing of the last heart."""
        self._tracker.restart(self.contact_s)
        self._heard_from_s, self.settled, self._settled_beats = self.contact_s, NO_SOUNDS, 0
