"""Finds the quiet intervals between heart sounds, and decides whether each was a pause, a slide or a lift."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.contact.levels import BASS_DB, IS_QUIET, LEVELS_DB, NO_HEART_PROBABILITY, FrameLevels
from appliance.analysis.features import FRAME_S
from appliance.analysis.filler import FillerDetector
from appliance.analysis.heart.sound_table import SoundTable
from appliance.analysis.median import fast_median
from appliance.analysis.reading import BreakKind
from appliance.dsp.arrays import Floats

LONGEST_PAUSE_S = 10.0  # a longer quiet interval is never taken for a pause
SILENT_LIFT_S = 0.6  # this much silence is a lift
NO_HEART_LIFT_S = 3.0  # this long with no heart is a lift, even in noise
MOVE_S = 0.8  # this long with no heart is a move: it is longer than a cough, and shorter than a slide to the next site
_LONGEST_DROPOUT_S = 2.2  # a longer gap leaves time to move the chestpiece unnoticed
_HANDOVER_S = 2.0  # a chestpiece needs at least this long to get from one patient to the next

_TRUSTED_FIT, _TRUSTED_PEAK = 0.6, 0.5
# A diastole is examined if it is this many times longer than usual, and also longer than this many seconds.
_LONG_DIASTOLE_RATIO, _LONG_DIASTOLE_S = 1.7, 0.55
_BEFORE_S = 2.5  # a quiet interval is compared with this much of the sound before it
_RING_S, _RISE_S = 0.2, 0.1  # this much of an interval's start and end belongs to the heart sounds there
_SAME_FLOOR_DB = 6  # a background within this of the heart's own is the same background
_HUSH_DB = 12  # bass that is this far under the heart's quietest moments is silence
_STANDS_OUT_DB = 10  # a beat that is this much louder than everything in an interval cannot be hidden in it
_RIPPLE_DB = 8  # how far the loudest moment of steady noise is above its median


@dataclass(frozen=True)
class QuietInterval:
    """An interval with no heart sounds, from the middle of one trusted sound to the next, or to the present."""

    start_s: float
    end_s: float
    filler_s: float
    no_heart_s: float  # the time in which the network hears no heart
    silent_s: float  # the time with no heart that is also nearly silent, or quieter than this heart's diastole
    beatless: bool  # nothing in it is nearly as loud as a beat
    calm: bool  # it is beatless, and it sounds just like this heart's diastole


def break_kind(quiet: QuietInterval, longest_diastole_s: float = LONGEST_PAUSE_S) -> BreakKind | None:
    """The kind of break that this interval makes, or None.

    The live stream ends a contact at a lift or a move. A file is cut at a lift, but not at a move alone.

    A faint heart's diastole is as silent as a lift, so a calm interval counts as a lift only once it is longer than a
    diastole.
    """
    length_s = quiet.end_s - quiet.start_s
    if quiet.calm:
        if quiet.silent_s >= SILENT_LIFT_S and length_s >= longest_diastole_s:
            return "silence"
        if length_s >= LONGEST_PAUSE_S:
            return "no heart"
    elif quiet.silent_s - quiet.filler_s >= SILENT_LIFT_S or quiet.filler_s >= _LONGEST_DROPOUT_S:
        return "silence"
    elif quiet.no_heart_s - quiet.filler_s >= NO_HEART_LIFT_S:
        return "no heart"
    elif quiet.silent_s >= SILENT_LIFT_S or quiet.no_heart_s >= MOVE_S or length_s >= LONGEST_PAUSE_S:
        return "move"
    return "pause" if length_s >= _HANDOVER_S else None


def trusted_rows(sounds: SoundTable) -> NDArray[np.intp]:
    """The rows of the sounds that are linked to a neighbour by a systole or a diastole that fits well."""
    sure = sounds["peak"] >= _TRUSTED_PEAK
    good = np.append(sounds["linked"] & (sounds["fit"] >= _TRUSTED_FIT), False)
    good[1:-1] &= sure[1:] | sure[:-1]
    return np.flatnonzero(good[1:] | good[:-1])


def measure_interval(
    levels: FrameLevels, heard_from_s: float, start_s: float, end_s: float, filler_s: float
) -> QuietInterval:
    """Measure an interval against the heart before it, which was heard from `heard_from_s` until `start_s`."""
    before = levels.between(max(start_s - _BEFORE_S, heard_from_s), start_s + _RING_S)
    inside = levels.between(start_s + _RING_S, end_s - _RISE_S)
    no_heart = levels.between(start_s, end_s)[:, NO_HEART_PROBABILITY] > 0.5
    no_heart_s = np.count_nonzero(no_heart) * FRAME_S
    if len(inside) < 4 or not len(before):
        return QuietInterval(start_s, end_s, filler_s, no_heart_s, silent_s=0.0, beatless=False, calm=False)
    low_db, usual_db, loud_db = _level_quantiles_db(before, 0.15, 0.45, 0.96)
    ordered_db = np.sort((inside[:-2, LEVELS_DB] + inside[1:-1, LEVELS_DB] + inside[2:, LEVELS_DB]) / 3, axis=0)
    floor_db, peak_db = ordered_db[len(ordered_db) // 2], ordered_db[-1]
    best = (loud_db - usual_db).argmax()  # the range of pitch in which this heart stands out most
    beatless = bool(peak_db[best] < loud_db[best] - _STANDS_OUT_DB)
    same_floor = bool(((floor_db > low_db - _SAME_FLOOR_DB) & (floor_db < usual_db + _SAME_FLOOR_DB)).all())
    calm = beatless and same_floor and not filler_s and bool(peak_db[best] < floor_db[best] + _RIPPLE_DB)
    hushed = inside[:, BASS_DB] < low_db[BASS_DB] - _HUSH_DB
    silent = (inside[:, NO_HEART_PROBABILITY] > 0.5) & ((inside[:, IS_QUIET] > 0) | hushed)
    # Silence that reaches an end of the measured span is taken to fill half of the margin there too.
    silent_s = np.count_nonzero(silent) * FRAME_S + silent[0] * _RING_S / 2 + silent[-1] * _RISE_S / 2
    return QuietInterval(start_s, end_s, filler_s, no_heart_s, float(silent_s), beatless, calm)


def _level_quantiles_db(rows: Floats, *quantiles: float) -> Floats:
    """A row for each quantile, with a column for each of the three levels."""
    quantiles_db: Floats = np.sort(rows[:, LEVELS_DB], axis=0)[(len(rows) * np.array(quantiles)).astype(int)]
    return quantiles_db


def longest_noise_s(levels: FrameLevels, heard_from_s: float, start_s: float, end_s: float) -> tuple[float, float]:
    """The start and the end of the longest span in which noise covered the quiet between this heart's sounds."""
    before, inside = levels.between(max(start_s - _BEFORE_S, heard_from_s), start_s), levels.between(start_s, end_s)
    if len(before) < 1 / FRAME_S:
        return start_s, start_s
    usual_db, loud_db = _level_quantiles_db(before, 0.3, 0.96)
    best = (loud_db - usual_db)[:2].argmax()  # only the lower two levels, which a voice or a breath does not affect
    quiet_frames = np.flatnonzero(np.concatenate([[True], inside[:, best] < usual_db[best] + _RIPPLE_DB, [True]]))
    longest = np.diff(quiet_frames).argmax()
    return start_s + quiet_frames[longest] * FRAME_S, start_s + (quiet_frames[longest + 1] - 1) * FRAME_S


def correct_links(
    sounds: SoundTable, levels: FrameLevels, filler: FillerDetector, after_s: float = -np.inf
) -> list[QuietInterval]:
    """Link the sounds across each pause, and unlink them across filler or lost contact. This changes `sounds`.

    Returns the quiet intervals that end after `after_s`. The levels must reach back far enough to cover them.
    """
    times_s, is_s1, linked = sounds["centre_s"], sounds["is_s1"], sounds["linked"]
    if len(sounds) < 2:
        return []
    steps_s, diastoles = np.diff(times_s), (is_s1 & linked)[1:]
    filler_s = filler.between(times_s, diastoles)
    rows = trusted_rows(sounds)
    linked[1:] &= filler_s == 0
    long_s = (
        max(_LONG_DIASTOLE_RATIO * fast_median(steps_s[diastoles]), _LONG_DIASTOLE_S)
        if diastoles.any()
        else _LONG_DIASTOLE_S
    )
    first, last = rows[:-1], rows[1:]
    doubtful = (last - first > 1) | ~linked[last] | (sounds["fit"][last] < _TRUSTED_FIT) | (steps_s[first] > long_s)
    quiet_intervals = []
    for index in np.flatnonzero(doubtful & (times_s[last] > after_s)):
        start, end = first[index], last[index]
        quiet = measure_interval(
            levels, times_s[rows[0]], times_s[start], times_s[end], float(filler_s[start:end].sum())
        )
        quiet_intervals.append(quiet)
        if quiet.calm and end == start + 1 and is_s1[end] and steps_s[start] < LONGEST_PAUSE_S:
            sounds["calm"][end] = True
            if not linked[end] or sounds["fit"][end] < _TRUSTED_FIT:
                linked[end], sounds["stray"][end] = True, 0
        elif quiet.silent_s >= SILENT_LIFT_S:
            linked[start + 1 : end + 1] = False
    return quiet_intervals
