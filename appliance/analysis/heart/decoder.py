"""Finds S1 and S2 in the network's frame probabilities, by Viterbi decoding of a hidden semi-Markov model.

The textbook decoder tries every duration at every frame. This decoder considers a sound only where its probability has
a peak, however low, which leaves a few dozen candidates in a recording. A beat may lack its S2, because an early beat
may be too weak to make one, and in a fast heart it may never be audible.

Times are in frames, unless their names end in `_s`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.features import FRAME_S
from appliance.analysis.median import fast_median
from appliance.analysis.model import DIASTOLE, NO_HEART, S1, S2, SYSTOLE
from appliance.dsp.arrays import Floats

Ints = NDArray[np.intp]

_EITHER = 4  # a column for the likelier of systole and diastole
_MIN_PEAK = 0.03
_SURE_PEAK = 0.7  # if every candidate is this probable and is on the best path, no second pass is needed
_REACH = 6  # no sound extends more frames than this on either side of its peak
_LOOK_BACK = 14  # any of this many earlier candidates may be a sound's predecessor
_FRAME_WEIGHT = 0.17  # neighbouring frames repeat each other's evidence, so each counts for less than 1
_FLOOR = 2e-3  # the network is never trusted to rule a state out altogether
_BREAK_COST = 4.0  # the log odds against starting a new run of beats
# The shortest and the longest phases, from centre to centre. They cover rates from 17 to 300 a minute.
_SYSTOLE_S, _DIASTOLE_S = (0.08, 0.6), (0.09, 3.3)
_NO_S2_S, _NO_S2_COST = (0.22, 2.2), 1.5  # from a beat with no S2 to the next beat: the range, and the cost
# The interval after an extra beat is longer than the usual cycle by at least this log ratio. It earns these log odds.
_COMPENSATORY_LOG_RATIO, _COMPENSATORY_ODDS = 0.15, 0.5
_AUDIBLE_PEAK = 0.5  # a sound with a lower probability is placed mainly by its timing
# A heart whose S2 is heard in a smaller share of its beats is followed by S1 alone. In bigeminy the share is a half.
FAINT_S2_SHARE = 0.4
# The most that an unusual length can cost. Systole hardly varies, while diastole absorbs every change of rhythm.
_ODD_SYSTOLE_COST, _ODD_DIASTOLE_COST = 4.0, 2.5


@dataclass(frozen=True)
class SoundSequence:
    """Heart sounds in order of time, as parallel arrays."""

    state: Ints  # S1 or S2
    first: Ints  # the sound's first frame
    last: Ints  # the frame after its end
    centre: Floats  # in fractions of a frame
    width: Floats
    peak: Floats  # the sound's highest probability
    linked: NDArray[np.bool_]  # the sound follows the previous one within an unbroken run of beats

    def take(self, rows: Ints, linked: NDArray[np.bool_]) -> "SoundSequence":
        fields = self.state[rows], self.first[rows], self.last[rows]
        return SoundSequence(*fields, self.centre[rows], self.width[rows], self.peak[rows], linked)


def decode(probability: Floats) -> SoundSequence:
    """The most likely sequence of sounds, from probabilities of the shape (frames, 5)."""
    candidates = _find_candidates(probability)
    if not len(candidates.state):
        return candidates
    # Every state is scored against a background state, outside any run of beats. The background explains a quiet phase
    # fairly well and a sound badly. Its weights, like the costs above, were chosen on held-back subjects and on a
    # source that was left out of training.
    quiet = np.maximum(probability[:, SYSTOLE], probability[:, DIASTOLE])
    outside = 0.15 * probability[:, NO_HEART] + 0.6 * quiet + 0.04
    states = np.column_stack([probability[:, :_EITHER], quiet])
    sums = np.zeros((len(probability) + 1, 5))
    np.cumsum(_FRAME_WEIGHT * np.log((states + _FLOOR) / outside[:, None]), axis=0, out=sums[1:])
    sound_score = sums[candidates.last, candidates.state] - sums[candidates.first, candidates.state]

    # The matrices below have a row for each candidate, and a column for each of its possible predecessors.
    before = np.arange(len(sound_score))[:, None] + np.arange(-_LOOK_BACK, 0)
    exists, before = before >= 0, np.maximum(before, 0)
    phase = np.where(candidates.state == S2, SYSTOLE, DIASTOLE)[:, None]  # the phase that leads up to each candidate
    spacing_s = (candidates.centre[:, None] - candidates.centre[before]) * FRAME_S
    limits_s = np.where(phase == SYSTOLE, _SYSTOLE_S, _DIASTOLE_S)
    apart = exists & (spacing_s >= _SYSTOLE_S[0])
    follows = apart & (candidates.state[before] != candidates.state[:, None])
    follows &= (spacing_s >= limits_s[:, :1]) & (spacing_s <= limits_s[:, 1:])
    link = np.where(follows, sums[candidates.first[:, None], phase] - sums[candidates.last[before], phase], -np.inf)
    without_s2 = (
        exists
        & (candidates.state[before] == S1)
        & (phase == DIASTOLE)
        & (spacing_s >= _NO_S2_S[0])
        & (spacing_s <= _NO_S2_S[1])
    )
    # A link from S1 to S1 may not skip a sure S2. Its timing may be odd because of an extra beat or a second heart.
    sure_s2s = np.cumsum((candidates.state == S2) & (candidates.peak > _SURE_PEAK))
    without_s2 &= sure_s2s[:, None] == sure_s2s[before]
    either_score = sums[candidates.first[:, None], _EITHER] - sums[candidates.last[before], _EITHER]
    link[without_s2] = either_score[without_s2] - _NO_S2_COST
    restart = np.where(apart, -_BREAK_COST, -np.inf)

    sequence = candidates.take(*_viterbi(sound_score, link, restart))
    if sequence.linked.sum() < 4 or (len(sequence.peak) == len(candidates.peak) and sequence.peak.min() > _SURE_PEAK):
        return sequence
    # The second pass knows this heart's usual durations, so it can tell a faint sound that is on time from a knock.
    log_spacing, lengths = np.log(np.maximum(spacing_s, 1e-3)), np.log(np.diff(sequence.centre) * FRAME_S)
    is_s1, timed = sequence.state == S1, np.zeros_like(link)
    for state, least_spread, most in ((S2, 0.08, _ODD_SYSTOLE_COST), (S1, 0.15, _ODD_DIASTOLE_COST)):
        seen = lengths[sequence.linked[1:] & (sequence.state[1:] == state) & (sequence.state[:-1] != state)]
        rows = candidates.state == state
        timed[rows] = _timing_log_odds(log_spacing[rows], seen, least_spread, most)
    cycles = np.log(np.diff(sequence.centre[is_s1]) * FRAME_S)
    if np.count_nonzero(sequence.peak[~is_s1] >= _AUDIBLE_PEAK) < FAINT_S2_SHARE * np.count_nonzero(is_s1):
        # In this heart a missing S2 is usual. No sound is placed by its timing alone, since a false S1 would hide a
        # pause.
        on_time = _timing_log_odds(log_spacing[without_s2], cycles, 0.15, _ODD_DIASTOLE_COST / 2)
        timed[without_s2] = _NO_S2_COST + 2 * on_time
        s1_or_s2 = probability[candidates.centre.astype(int)][:, [S1, S2]].sum(axis=1)
        sound_score[np.maximum(candidates.peak, s1_or_s2) < _AUDIBLE_PEAK] = -np.inf
    elif len(cycles):
        # The long interval after an extra beat distinguishes it from a gallop.
        timed[without_s2 & (log_spacing > fast_median(cycles) + _COMPENSATORY_LOG_RATIO)] = _COMPENSATORY_ODDS
    return candidates.take(*_viterbi(sound_score, link + timed, restart))


def _timing_log_odds(log_spacing: Floats, seen: Floats, least_spread: float, most_cost: float) -> Floats:
    """The log odds for spacings of these lengths, given the lengths `seen` in this heart. Both are logarithms."""
    if len(seen) < 2:
        return np.zeros_like(log_spacing)
    usual = fast_median(seen)
    spread = max(least_spread, 2 * fast_median(np.abs(seen - usual)))
    odds: Floats = 0.5 - np.minimum(0.5 * ((log_spacing - usual) / spread) ** 2, most_cost)
    return odds


def _find_candidates(probability: Floats) -> SoundSequence:
    """Every peak in the smoothed probability of S1 or S2, with its extent at half of its height."""
    padded = np.zeros((len(probability) + 2 * _REACH, 2), np.float32)
    padded[_REACH:-_REACH] = probability[:, [S1, S2]]
    smooth = padded[:-4] + 2 * padded[1:-3] + 3 * padded[2:-2] + 2 * padded[3:-1] + padded[4:]
    before, here, after = (smooth[_REACH - 2 + shift :][: len(probability)] for shift in (-1, 0, 1))
    frame, column = np.nonzero((here > before) & (here >= after) & (here > 9 * _MIN_PEAK))

    offsets = np.arange(-_REACH, _REACH + 1)
    around = padded[frame[:, None] + _REACH + offsets, column[:, None]]
    peak = around[:, _REACH - 1 : _REACH + 2].max(axis=1)
    high = around >= 0.5 * peak[:, None]
    first = frame - np.cumprod(high[:, _REACH - 1 :: -1], axis=1).sum(axis=1)
    last = frame + 1 + np.cumprod(high[:, _REACH + 1 :], axis=1).sum(axis=1)
    # The frames on the slopes are partly inside the sound. Including them places the centre between frames.
    frames = frame[:, None] + offsets
    mass = around * ((frames >= first[:, None] - 1) & (frames <= last[:, None]))
    centre = (mass * (frames + 0.5)).sum(axis=1) / mass.sum(axis=1)
    width = np.minimum(mass.sum(axis=1) / peak, 8)
    return SoundSequence(np.where(column, S2, S1), first, last, centre, width, peak, np.zeros(len(frame), bool))


def _viterbi(sound_score: Floats, link: Floats, restart: Floats) -> tuple[Ints, NDArray[np.bool_]]:
    """The candidates on the best path, and whether each is linked to the one before it.

    `link` and `restart` are the scores for reaching a candidate from each predecessor, within a run of beats or by
    starting a new run.
    """
    step, count = np.maximum(link, restart), len(sound_score)
    scores = np.full(count + _LOOK_BACK, -np.inf)  # candidate k is at k + _LOOK_BACK
    came_from, linked = [-1] * count, np.zeros(count, bool)
    far_score, far = _BREAK_COST / 2, -1  # the best path that ended before the look-back; at first the empty path
    for index, gain in enumerate(sound_score.tolist()):
        if index and scores[index - 1] > far_score:
            far_score, far = scores[index - 1], index - 1 - _LOOK_BACK
        options = scores[index : index + _LOOK_BACK] + step[index]
        best = int(options.argmax())
        if options[best] > far_score - _BREAK_COST:
            scores[index + _LOOK_BACK], came_from[index] = options[best] + gain, index - _LOOK_BACK + best
            linked[index] = link[index, best] > restart[index, best]
        else:
            scores[index + _LOOK_BACK], came_from[index] = far_score - _BREAK_COST + gain, far
    path = []
    index = int(scores.argmax()) - _LOOK_BACK if scores.max() > 0 else -1
    while index >= 0:
        path.append(index)
        index = came_from[index]
    rows = np.array(path[::-1], np.intp)
    return rows, linked[rows]
