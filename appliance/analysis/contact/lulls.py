"""Where the chain of beats is broken or slack: whether the heart paused, or the chestpiece was moved or lifted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from appliance.analysis import model
from appliance.analysis.features import BANDS, FRAME_S, total_power
from appliance.analysis.filler import Filler
from appliance.analysis.heart.decoder import middle
from appliance.analysis.heart.sound_table import SoundTable
from appliance.analysis.reading import BreakKind
from appliance.dsp.arrays import Floats

LONGEST_PAUSE_S = 10.0
SILENT_LIFT_S, EMPTY_LIFT_S = 0.6, 3.0  # a lift is this much silence, or this long with no heart
MOVE_S = 0.8  # with no heart: longer than a cough, and shorter than a slide to the next site
_LONGEST_DROPOUT_S = 2.2  # filler for longer than this leaves time to move the chestpiece unnoticed
_HANDOVER_S = 2.0  # the least time without a beat in which a chestpiece gets from one patient to the next

QUIET = 1e-5  # power over all bands, about 45 dB under a full-scale tone
_GROUPS = np.array([(np.arange(BANDS) >= low) & (np.arange(BANDS) < high) for low, high in ((0, 4), (4, 9), (9, 14))]).T
_TO_GROUPS = (_GROUPS / _GROUPS.sum(axis=0)).astype(np.float32)  # 20 to 84 Hz, from there to 230, and on to 590
_NO_HEART, _IS_QUIET, _IS_ECG = 3, 4, 5  # the other columns of the levels
_TRUSTED_FIT, _TRUSTED_PEAK = 0.6, 0.5
_SLACK, _SLACK_FROM_S = 1.7, 0.55  # a diastole this much longer than usual may hide something
_BEFORE_S = 2.5  # of heart, against which a lull is measured
_RING_S, _RISE_S = 0.2, 0.1  # what belongs to the sounds at either end of a lull
_SAME_FLOOR_DB, _HUSH_DB = 6, 12
_STANDS_OUT_DB = 10  # a beat this far over everything in a lull could not have hidden in it
_RIPPLE_DB = 8  # the loudest moment of steady noise, over its median


@dataclass(frozen=True)
class Levels:
    """For each frame: three levels in dB, the probability that it holds no heart, and whether it is quiet or an ECG."""

    table: NDArray[np.float16]
    start_s: float

    def between(self, start_s: float, end_s: float) -> Floats:
        first, last = (max(round((time_s - self.start_s) / FRAME_S), 0) for time_s in (start_s, end_s))
        return self.table[first:last].astype(np.float32)

    def empty_share(self, start_s: float, end_s: float) -> float:
        rows = self.between(start_s, end_s)
        return float(rows[:, _NO_HEART].sum()) / max(len(rows), 1)

    def ecg_share(self, start_s: float, end_s: float) -> float:
        rows = self.between(start_s, end_s)
        return float(rows[:, _IS_ECG].sum()) / max(len(rows), 1)

    def idle_share(self, start_s: float, end_s: float) -> float:
        """Of the frames that hold neither a heart nor anything else."""
        rows = self.between(start_s, end_s)
        return float((rows[:, _NO_HEART] > 0.5) @ rows[:, _IS_QUIET]) / max(len(rows), 1)


def levels_of(power: Floats, bands_db: Floats, outputs: Floats, start_s: float) -> Levels:
    """`outputs` are the network's, with the states as probabilities."""
    marks = outputs[:, model.NO_HEART], total_power(power) < QUIET, outputs[:, model.ELECTRICAL] > 0
    return Levels(np.column_stack([bands_db @ _TO_GROUPS, *marks]).astype(np.float16), start_s)


@dataclass(frozen=True)
class Lull:
    """From the middle of one trusted sound to that of the next, or to the present."""

    start_s: float
    end_s: float
    filler_s: float
    empty_s: float  # with no heart
    silent_s: float  # and with less sound than lies between this heart's beats, or with next to none
    beatless: bool  # nothing in it is nearly as loud as a beat
    calm: bool  # and it sounds just as this heart's diastole does


def break_kind(lull: Lull, longest_diastole_s: float = LONGEST_PAUSE_S) -> BreakKind | None:
    """How the lull ends a contact, if it does. Files and the live stream both go by this rule.

    A faint heart's diastole is as silent as a lift, so a calm lull is a lift only once it outlasts a diastole.
    """
    length_s = lull.end_s - lull.start_s
    if lull.calm:
        if lull.silent_s >= SILENT_LIFT_S and length_s >= longest_diastole_s:
            return "silence"
        if length_s >= LONGEST_PAUSE_S:
            return "no heart"
    elif lull.silent_s - lull.filler_s >= SILENT_LIFT_S or lull.filler_s >= _LONGEST_DROPOUT_S:
        return "silence"
    elif lull.empty_s - lull.filler_s >= EMPTY_LIFT_S:
        return "no heart"
    elif lull.silent_s >= SILENT_LIFT_S or lull.empty_s >= MOVE_S or length_s >= LONGEST_PAUSE_S:
        return "move"
    return "pause" if length_s >= _HANDOVER_S else None


def trusted_rows(sounds: SoundTable) -> NDArray[np.intp]:
    """The sounds that are joined to a neighbour by a pause that fits."""
    sure = sounds["peak"] >= _TRUSTED_PEAK
    good = np.append(sounds["linked"] & (sounds["fit"] >= _TRUSTED_FIT), False)
    good[1:-1] &= sure[1:] | sure[:-1]
    return np.flatnonzero(good[1:] | good[:-1])


def examine(levels: Levels, heard_from_s: float, start_s: float, end_s: float, filler_s: float) -> Lull:
    """The heart was heard from `heard_from_s` until the lull began."""
    before = levels.between(max(start_s - _BEFORE_S, heard_from_s), start_s + _RING_S)
    inside = levels.between(start_s + _RING_S, end_s - _RISE_S)
    empty = levels.between(start_s, end_s)[:, _NO_HEART] > 0.5
    empty_s = np.count_nonzero(empty) * FRAME_S
    if len(inside) < 4 or not len(before):
        return Lull(start_s, end_s, filler_s, empty_s, 0.0, False, False)
    low_db, usual_db, loud_db = np.sort(before[:, :3], axis=0)[(len(before) * np.array((0.15, 0.45, 0.96))).astype(int)]
    ordered_db = np.sort((inside[:-2, :3] + inside[1:-1, :3] + inside[2:, :3]) / 3, axis=0)
    floor_db, peak_db = ordered_db[len(ordered_db) // 2], ordered_db[-1]
    best = (loud_db - usual_db).argmax()  # where this heart is plainest
    beatless = bool(peak_db[best] < loud_db[best] - _STANDS_OUT_DB)
    same_floor = bool(((floor_db > low_db - _SAME_FLOOR_DB) & (floor_db < usual_db + _SAME_FLOOR_DB)).all())
    calm = beatless and same_floor and not filler_s and bool(peak_db[best] < floor_db[best] + _RIPPLE_DB)
    silent = (inside[:, _NO_HEART] > 0.5) & ((inside[:, _IS_QUIET] > 0) | (inside[:, 0] < low_db[0] - _HUSH_DB))
    # Silence that fills the part which was measured filled the ends too.
    silent_s = np.count_nonzero(silent) * FRAME_S + silent[0] * _RING_S / 2 + silent[-1] * _RISE_S / 2
    return Lull(start_s, end_s, filler_s, empty_s, float(silent_s), beatless, calm)


def drowned(levels: Levels, heard_from_s: float, start_s: float, end_s: float) -> tuple[float, float]:
    """The longest unbroken time from `start_s` on for which noise covered the quiet between this heart's sounds."""
    before, inside = levels.between(max(start_s - _BEFORE_S, heard_from_s), start_s), levels.between(start_s, end_s)
    if len(before) < 1 / FRAME_S:
        return start_s, start_s
    usual_db, loud_db = np.sort(before[:, :3], axis=0)[(len(before) * np.array((0.3, 0.96))).astype(int)]
    best = (loud_db - usual_db)[:2].argmax()  # a voice or a breath leaves the lower bands alone
    lulls = np.flatnonzero(np.concatenate([[True], inside[:, best] < usual_db[best] + _RIPPLE_DB, [True]]))
    longest = np.diff(lulls).argmax()
    return start_s + lulls[longest] * FRAME_S, start_s + (lulls[longest + 1] - 1) * FRAME_S


def mend_links(sounds: SoundTable, levels: Levels, filler: Filler, after_s: float = -np.inf) -> list[Lull]:
    """Link the sounds across each pause of the heart, and cut each link across filler or lost contact.

    Returns the lulls that end after `after_s`, for which the levels must reach far enough back.
    """
    times_s, is_s1, linked = sounds["centre_s"], sounds["is_s1"], sounds["linked"]
    if len(sounds) < 2:
        return []
    steps_s, diastoles = np.diff(times_s), (is_s1 & linked)[1:]
    filler_s = filler.between(times_s, diastoles)
    rows = trusted_rows(sounds)
    linked[1:] &= filler_s == 0
    slack_s = max(_SLACK * middle(steps_s[diastoles]), _SLACK_FROM_S) if diastoles.any() else _SLACK_FROM_S
    first, last = rows[:-1], rows[1:]
    doubtful = (last - first > 1) | ~linked[last] | (sounds["fit"][last] < _TRUSTED_FIT) | (steps_s[first] > slack_s)
    lulls = []
    for index in np.flatnonzero(doubtful & (times_s[last] > after_s)):
        start, end = first[index], last[index]
        lull = examine(levels, times_s[rows[0]], times_s[start], times_s[end], float(filler_s[start:end].sum()))
        lulls.append(lull)
        if lull.calm and end == start + 1 and is_s1[end] and steps_s[start] < LONGEST_PAUSE_S:
            sounds["calm"][end] = True
            if not linked[end] or sounds["fit"][end] < _TRUSTED_FIT:
                linked[end], sounds["stray"][end] = True, 0
        elif lull.silent_s >= SILENT_LIFT_S:
            linked[start + 1 : end + 1] = False
    return lulls
