"""From the network's frame probabilities to S1 and S2: a hidden semi-Markov model, decoded by Viterbi.

The textbook decoder tries every duration at every frame. This one lets sounds lie only where their probability has
a peak, however low, which leaves a few dozen candidates a recording. A beat may have no S2: an early one may be too
weak for it, and in a fast heart it may never be heard.
All times here are in frames.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.features import FRAME_S
from appliance.analysis.model import DIASTOLE, NO_HEART, S1, S2, SYSTOLE
from appliance.dsp.arrays import Floats

Ints = NDArray[np.intp]

_EITHER = 4  # a column for the likelier of systole and diastole
_MIN_PEAK = 0.03
_BEYOND_DOUBT = 0.7  # if every candidate is this sure and is taken, there is nothing to choose
_REACH = 6  # no sound lasts longer than this to either side of its peak
_LOOK_BACK = 14  # candidates that may be a sound's predecessor
_FRAME_WEIGHT = 0.17  # neighbouring frames repeat each other's evidence, so each counts for less than a whole
_FLOOR = 2e-3  # the network is never trusted to rule a state out altogether
_BREAK_COST = 4.0  # log odds against the chain of beats starting afresh
# Centre to centre, from 300 a minute to 17.
_SYSTOLE_S, _DIASTOLE_S = (0.08, 0.6), (0.09, 3.3)
_NO_S2_S, _NO_S2_COST = (0.22, 2.2), 1.5  # from a beat with no S2 to the next
_MAKES_UP, _MAKES_UP_ODDS = 0.15, 0.5  # the logarithm of a pause over the usual cycle, and its log odds
_HEARD = 0.5  # the network's probability; a sound below it is placed mainly by its timing
FAINT_S2_SHARE = 0.4  # a heart whose S2 is heard in fewer of its beats is followed by S1 alone; bigeminy has half
# The most that an unusual length can cost. Systole hardly changes; diastole takes up every change of rhythm.
_ODD_SYSTOLE_COST, _ODD_DIASTOLE_COST = 4.0, 2.5


@dataclass(frozen=True)
class Chain:
    """Sounds in order of time, as parallel arrays."""

    state: Ints  # S1 or S2
    first: Ints
    last: Ints  # exclusive
    centre: Floats  # finer than a frame
    width: Floats
    peak: Floats
    linked: NDArray[np.bool_]  # follows the sound before it within one unbroken run of beats

    def take(self, rows: Ints, linked: NDArray[np.bool_]) -> "Chain":
        fields = self.state[rows], self.first[rows], self.last[rows]
        return Chain(*fields, self.centre[rows], self.width[rows], self.peak[rows], linked)


def decode(probability: Floats) -> Chain:
    """The likeliest sounds for (frames, 5) probabilities."""
    found = _candidates(probability)
    if not len(found.state):
        return found
    # Everything is scored against being outside a run of beats, which explains a pause fairly well and a sound badly.
    # Its weights, like the costs above, were chosen on held-back subjects and on a source left out of training.
    quiet = np.maximum(probability[:, SYSTOLE], probability[:, DIASTOLE])
    outside = 0.15 * probability[:, NO_HEART] + 0.6 * quiet + 0.04
    states = np.column_stack([probability[:, :_EITHER], quiet])
    sums = np.zeros((len(probability) + 1, 5))
    np.cumsum(_FRAME_WEIGHT * np.log((states + _FLOOR) / outside[:, None]), axis=0, out=sums[1:])
    own = sums[found.last, found.state] - sums[found.first, found.state]

    before = np.arange(len(own))[:, None] + np.arange(-_LOOK_BACK, 0)
    exists, before = before >= 0, np.maximum(before, 0)
    pause = (S1 + S2 + 1 - found.state)[:, None]  # the state that leads up to each candidate
    gap_s = (found.centre[:, None] - found.centre[before]) * FRAME_S
    limits_s = np.where(pause == SYSTOLE, _SYSTOLE_S, _DIASTOLE_S)
    apart = exists & (gap_s >= _SYSTOLE_S[0])
    follows = apart & (found.state[before] != found.state[:, None])
    follows &= (gap_s >= limits_s[:, :1]) & (gap_s <= limits_s[:, 1:])
    link = np.where(follows, sums[found.first[:, None], pause] - sums[found.last[before], pause], -np.inf)
    lone = exists & (found.state[before] == S1) & (pause == DIASTOLE) & (gap_s >= _NO_S2_S[0]) & (gap_s <= _NO_S2_S[1])
    # A link from S1 to S1 may not skip a sure S2. Its timing may be odd because of an extra beat or a second heart.
    sure_s2s = np.cumsum((found.state == S2) & (found.peak > _BEYOND_DOUBT))
    lone &= sure_s2s[:, None] == sure_s2s[before]
    link[lone] = (sums[found.first[:, None], _EITHER] - sums[found.last[before], _EITHER])[lone] - _NO_S2_COST
    restart = np.where(apart, -_BREAK_COST, -np.inf)

    chain = found.take(*_viterbi(own, link, restart))
    if chain.linked.sum() < 4 or (len(chain.peak) == len(found.peak) and chain.peak.min() > _BEYOND_DOUBT):
        return chain
    # A second pass knows this heart's own durations, and so can tell a faint sound on time from a knock.
    log_gap, lengths = np.log(np.maximum(gap_s, 1e-3)), np.log(np.diff(chain.centre) * FRAME_S)
    is_s1, timed = chain.state == S1, np.zeros_like(link)
    for state, least_spread, most in ((S2, 0.08, _ODD_SYSTOLE_COST), (S1, 0.15, _ODD_DIASTOLE_COST)):
        seen = lengths[chain.linked[1:] & (chain.state[1:] == state) & (chain.state[:-1] != state)]
        rows = found.state == state
        timed[rows] = _timeliness(log_gap[rows], seen, least_spread, most)
    cycles = np.log(np.diff(chain.centre[is_s1]) * FRAME_S)
    if np.count_nonzero(chain.peak[~is_s1] >= _HEARD) < FAINT_S2_SHARE * np.count_nonzero(is_s1):
        # Here a missing S2 is usual. No sound is marked by its timing alone, since a false S1 would hide a pause.
        timed[lone] = _NO_S2_COST + 2 * _timeliness(log_gap[lone], cycles, 0.15, _ODD_DIASTOLE_COST / 2)
        s1_or_s2 = probability[found.centre.astype(int)][:, [S1, S2]].sum(axis=1)
        own[np.maximum(found.peak, s1_or_s2) < _HEARD] = -np.inf
    elif len(cycles):
        # The long pause after an extra beat is what tells it from a gallop.
        timed[lone & (log_gap > middle(cycles) + _MAKES_UP)] = _MAKES_UP_ODDS
    return found.take(*_viterbi(own, link + timed, restart))


def _timeliness(log_gap: Floats, seen: Floats, least_spread: float, most_cost: float) -> Floats:
    """The log odds for gaps of these lengths, in a heart whose usual ones were `seen`. Both are logarithms."""
    if len(seen) < 2:
        return np.zeros_like(log_gap)
    usual = middle(seen)
    spread = max(least_spread, 2 * middle(np.abs(seen - usual)))
    odds: Floats = 0.5 - np.minimum(0.5 * ((log_gap - usual) / spread) ** 2, most_cost)
    return odds


def middle(values: Floats) -> float:
    """The median, at a tenth of np.median's cost on a short array."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def _candidates(probability: Floats) -> Chain:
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
    # The frames on the slopes are partly inside the sound, which is what places it between frames.
    frames = frame[:, None] + offsets
    mass = around * ((frames >= first[:, None] - 1) & (frames <= last[:, None]))
    centre = (mass * (frames + 0.5)).sum(axis=1) / mass.sum(axis=1)
    width = np.minimum(mass.sum(axis=1) / peak, 8)
    return Chain(np.where(column, S2, S1), first, last, centre, width, peak, np.zeros(len(frame), bool))


def _viterbi(own: Floats, link: Floats, restart: Floats) -> tuple[Ints, NDArray[np.bool_]]:
    """The best path's candidates, and whether each is linked to the one before."""
    step, count = np.maximum(link, restart), len(own)
    scores = np.full(count + _LOOK_BACK, -np.inf)  # candidate k is at k + _LOOK_BACK
    came_from, linked = [-1] * count, np.zeros(count, bool)
    far_score, far = _BREAK_COST / 2, -1  # the best path that ended out of sight; at first, the empty one
    for index, gain in enumerate(own.tolist()):
        if index and scores[index - 1] > far_score:
            far_score, far = scores[index - 1], index - 1 - _LOOK_BACK
        options = scores[index : index + _LOOK_BACK] + step[index]
        best = int(options.argmax())
        if options[best] > far_score - _BREAK_COST:
            scores[index + _LOOK_BACK], came_from[index] = options[best] + gain, index - _LOOK_BACK + best
            linked[index] = link[index, best] > restart[index, best]
        else:
            scores[index + _LOOK_BACK], came_from[index] = far_score - _BREAK_COST + gain, far
    path, index = [], int(scores.argmax()) - _LOOK_BACK if scores.max() > 0 else -1
    while index >= 0:
        path.append(index)
        index = came_from[index]
    rows = np.array(path[::-1], np.intp)
    return rows, linked[rows]
