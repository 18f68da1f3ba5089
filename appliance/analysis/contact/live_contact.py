"""Follows the chestpiece through the live stream: when the current contact began, and what has been heard in it."""

import numpy as np

from appliance.analysis.contact.break_log import LEAD_S
from appliance.analysis.contact.changes import changes_s, same_heart
from appliance.analysis.contact.contacts import may_be_pause
from appliance.analysis.contact.quiet_intervals import (
    LONGEST_PAUSE_S,
    MOVE_S,
    NO_HEART_LIFT_S,
    SILENT_LIFT_S,
    QuietInterval,
    break_kind,
    correct_links,
    longest_noise_s,
    measure_interval,
    trusted_rows,
)
from appliance.analysis.filler import FillerDetector
from appliance.analysis.heart import murmur
from appliance.analysis.heart.even_beats import review_even_beats
from appliance.analysis.heart.sound_table import NO_SOUNDS, SoundTable, joined, since
from appliance.analysis.heart.tracker import SoundTracker
from appliance.analysis.network import Weights
from appliance.analysis.reading import LIFTS, BreakKind
from appliance.constants import SOUND_RATE_HZ
from appliance.dsp.arrays import Floats

_SETTLE_AFTER_S = 2.0  # the network's outputs are final after this long
_KEPT_S = 30.0  # how long the settled heart sounds are kept
_LEVELS_S = LONGEST_PAUSE_S + 5  # how long the frames' levels are kept
# Noise that lasts this long counts as a move, unless the network is this sure of the beats within it.
_RUBBING_S, _SURE_THROUGH_NOISE = 0.92, 0.85
_DETECTION_LAG_S = 1.2  # a heart that began longer ago than this would have been noticed by now
_OVERDUE_S = (1.2, 1.9)  # the least and the most time without a heart sound before the rate is cleared
_SLOWEST_S = 3.3  # a diastole at 19 a minute, plus the time needed to notice its end
_FOUND_SOUNDS = 4  # this many trusted sounds show a heart rather than knocks
_DOUBT_SHOWN_S = 20.0  # how long a doubtful pause is reported


class LiveContact:
    """The state of the current contact. Call `add_sound` with each piece, and `follow` for each reading."""

    def __init__(self, weights: Weights) -> None:
        self._tracker, self._filler = SoundTracker(weights, SOUND_RATE_HZ), FillerDetector(SOUND_RATE_HZ)
        self.levels = self._tracker.levels(0, 0)
        self.contact_s = 0.0  # when the current contact began
        self.endings: list[tuple[BreakKind, float]] = []  # the signs of a contact's end that the last `follow` saw
        self.sounding_s = 0.0  # when the last silence ended
        self._lost_s: float | None = None  # the last sound of a heart that was lost, until the next heart is found
        self._is_lifted = False  # the heart was lost because of a lift
        self._doubt_s = -np.inf  # when the last doubtful pause was noticed
        self._compare_from_s = -np.inf  # earlier beats are not used to look for a change of heart
        self._before_break = NO_SOUNDS  # the last contact's sounds, kept while its end may have been only a pause
        self._network_start_s = 0.0
        self.settled: SoundTable = NO_SOUNDS  # this contact's sounds that will not change again
        self.clean_beats = self._settled_beats = 0
        self._found = False  # a heart has been found in this contact
        self.beating = False  # the next heart sound is not overdue
        self.pausing = False  # the time since the last heart sound sounds like this heart's own diastole

    @property
    def pause_doubtful(self) -> bool:
        return self._tracker.end_s - self._doubt_s < _DOUBT_SHOWN_S

    def restart(self) -> None:
        """Begin a new contact now, and forget everything that was heard before."""
        self._begin_contact(self._tracker.end_s)
        self._restart_network()
        self.sounding_s = self.contact_s
        self._doubt_s = -np.inf
        self._before_break = NO_SOUNDS

    def add_sound(self, sound: Floats) -> None:
        self._tracker.add_sound(sound)
        self._filler.feed(sound)

    def allow_change(self, at_s: float) -> None:
        """Note a change of band. The heart sounds different from this time on, but is still the same heart."""
        self._compare_from_s = at_s

    def follow(self, qrs_s: Floats) -> SoundTable:
        """Analyse the new sound, and return the current contact's heart sounds. The last few are provisional."""
        sounds, quiet_intervals = self._decode(qrs_s)
        now_s, rows = self._tracker.end_s, trusted_rows(sounds)
        times_s = sounds["centre_s"][rows]
        self.endings = []
        for quiet in quiet_intervals:
            self._end_contact_if_broken(quiet, times_s[times_s <= quiet.start_s], quiet.end_s - LEAD_S)
        self._look_for_rubbing(sounds, now_s)
        compared = since(sounds, max(self._compare_from_s, self.contact_s, now_s - _LEVELS_S)).copy()
        review_even_beats(compared)  # on a copy, because the tracker must settle the sounds as they were decoded
        if changed_s := changes_s(compared, quiet_intervals):
            # The new contact starts at the first beat that surely belongs to the new heart.
            self._begin_contact(changed_s[-1] - LEAD_S)
            self.endings.append(("move", self.contact_s))
        times_s = times_s[times_s > self.contact_s]
        if len(times_s):
            self._check_overdue(times_s, now_s)
        else:
            self._wait_for_heart(now_s - _DETECTION_LAG_S, now_s)
        times_s = times_s[times_s > self.contact_s]  # the step above may have advanced `contact_s`
        if len(times_s):
            if not self._found:
                self._wait_for_heart(times_s[0] - LEAD_S, now_s)
            if self._network_start_s < self.contact_s - _DETECTION_LAG_S:
                self._forget_unless_pause(times_s[0])
                self._restart_network()
                sounds, _ = self._decode(qrs_s)
            if len(times_s) >= _FOUND_SOUNDS:
                self._found = True
                self._lost_s = None
                self._is_lifted = False
            self._compare_across_break(sounds, now_s)
        return self._settle(since(sounds, self.contact_s), now_s)

    def _compare_across_break(self, sounds: SoundTable, now_s: float) -> None:
        """Report a doubtful pause if the heart after the break turns out to be the one from before it."""
        if not len(self._before_break):
            return
        is_same = same_heart(self._before_break, since(sounds, self.contact_s))
        if is_same is not None:
            self._doubt_s = now_s if is_same else -np.inf
            self._before_break = NO_SOUNDS

    def _decode(self, qrs_s: Floats) -> tuple[SoundTable, list[QuietInterval]]:
        """The current contact's heart sounds, and the recent quiet intervals between them."""
        tracker = self._tracker
        tracker.run_network()
        self.levels = tracker.levels(tracker.end_s - _LEVELS_S, tracker.end_s)
        sounds = joined(self.settled, since(tracker.unsettled(qrs_s), self.contact_s))
        return sounds, correct_links(sounds, self.levels, self._filler, tracker.settled_s - _SETTLE_AFTER_S)

    def _settle(self, sounds: SoundTable, now_s: float) -> SoundTable:
        """Make the older sounds final, count the clean beats, and return all the sounds."""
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
        """End the contact if the chestpiece was rubbed along the skin.

        The network continues the beat through a second of rubbing, as it does through a cough, but it is less sure of
        those beats.
        """
        start_s, end_s = longest_noise_s(self.levels, self.contact_s, now_s - _SETTLE_AFTER_S - 0.5, now_s)
        if self._found and end_s - start_s >= _RUBBING_S and now_s - start_s > _RUBBING_S + 0.4:
            within = sounds[slice(*np.searchsorted(sounds["centre_s"], (start_s + 0.05, end_s + 0.1)))]
            if len(within) < 2 or np.mean(np.minimum(within["fit"], within["peak"])) < _SURE_THROUGH_NOISE:
                self._lost_s = start_s
                self.endings.append(("move", start_s))
                self._begin_contact(min(end_s, now_s - _DETECTION_LAG_S / 2))

    def _check_overdue(self, times_s: Floats, now_s: float) -> None:
        """Judge the time since the last heart sound. This sets `beating` and `pausing`, and may end the contact."""
        waited_s = now_s - times_s[-1]
        longest_s = float(np.diff(times_s[-7:]).max(initial=0))
        self.beating, self.pausing = True, False
        if waited_s < MOVE_S:
            return
        filler_s = float(self._filler.flat.between(np.array([times_s[-1], now_s]))[0])
        # Gated sound is flat between all its beats, and that is not filler.
        always_flat = (
            filler_s > 0 and len(times_s) > 3 and np.count_nonzero(self._filler.flat.between(times_s[-5:])) > 1
        )
        quiet = measure_interval(self.levels, times_s[0], times_s[-1], now_s, 0 if always_flat else filler_s)
        due_s = max(1.1 * longest_s + 0.2, _OVERDUE_S[0])
        self.beating = waited_s < min(due_s, _SLOWEST_S if quiet.calm else _OVERDUE_S[1])
        self.pausing = quiet.calm
        self._end_contact_if_broken(quiet, times_s, max(now_s - _DETECTION_LAG_S, times_s[-1] + LEAD_S))

    def _end_contact_if_broken(self, quiet: QuietInterval, before_s: Floats, resume_s: float) -> None:
        """Begin a new contact at `resume_s` if this quiet interval was a move or a lift.

        `before_s` are the times of the sounds before the interval. The beats are kept across a pause, so that the pause
        can be measured.
        """
        longest_diastole_s = 1.3 * np.diff(before_s[-7:]).max() + 0.3 if len(before_s) > 2 else _SLOWEST_S
        kind = break_kind(quiet, longest_diastole_s)
        if kind and self._found:
            self.endings.append((kind, quiet.start_s + LEAD_S))
        if kind in (None, "pause"):
            return
        if self._found:
            self._lost_s = quiet.start_s
            self._doubt_s = -np.inf
            self._before_break = self.settled
        self._is_lifted |= quiet.silent_s >= SILENT_LIFT_S or (self._found and kind in LIFTS)
        self._begin_contact(resume_s)

    def _forget_unless_pause(self, found_s: float) -> None:
        """Drop the last contact's sounds, unless the break that ended at `found_s` may have been a pause."""
        if self._lost_s is not None and len(self._before_break) and found_s - self._lost_s < LONGEST_PAUSE_S:
            filler_s = float(self._filler.flat.between(np.array([self._lost_s, found_s]))[0])
            if may_be_pause(
                measure_interval(self.levels, self._before_break["centre_s"][0], self._lost_s, found_s, filler_s)
            ):
                return
        self._before_break = NO_SOUNDS

    def _wait_for_heart(self, until_s: float, now_s: float) -> None:
        """Note that no heart was found before `until_s`.

        After a lift or a lost heart, `contact_s` advances to there.
        """
        if self.levels.idle_share(until_s - SILENT_LIFT_S / 2, min(until_s + SILENT_LIFT_S, now_s)) > 0.9:
            self._is_lifted, self.sounding_s = True, until_s + SILENT_LIFT_S
        elif self._lost_s is None and not self._is_lifted:
            return
        if self._lost_s is not None and until_s - self._lost_s >= NO_HEART_LIFT_S:
            self._is_lifted = True
            self.endings.append(("no heart", self._lost_s))
        self._advance_contact_start(until_s)
        if self._lost_s is None and self.sounding_s < until_s:  # steady sound after a silence, with no heart before it
            self._is_lifted = False

    def _begin_contact(self, at_s: float) -> None:
        self._advance_contact_start(at_s)
        self.settled = NO_SOUNDS
        self.clean_beats = self._settled_beats = 0
        self._found = self.beating = self.pausing = False

    def _advance_contact_start(self, to_s: float) -> None:
        if to_s > self.contact_s:
            self.contact_s = round(float(to_s), 3)
            self.settled = since(self.settled, self.contact_s)

    def _restart_network(self) -> None:
        """Run the network again from the start of the contact, so that it remembers nothing of the last heart."""
        self._tracker.restart(self.contact_s)
        self._network_start_s = self.contact_s
        self.settled = NO_SOUNDS
        self._settled_beats = 0
